"""Estimators, by the names that `methods.NAME.type` and `--estimator` take."""

BUILT_IN = {
    "ols": "cprsim.estimators.ols.OLS",
    "fmols": "cprsim.estimators.fmols.FMOLS",
    "dols": "cprsim.estimators.dols.DOLS",
    "imols": "cprsim.estimators.imols.IMOLS",
    "pooled_ols": "cprsim.estimators.pooled.PooledOLS",
    "pooled_mols": "cprsim.estimators.pooled.PooledModifiedOLS",
    "pooled_fmols": "cprsim.estimators.pooled.PooledFMOLS",
    "group_mean": "cprsim.estimators.group_mean.GroupMean",
    "lsdv": "cprsim.estimators.lsdv.LSDV",
    "cup": "cprsim.estimators.cup.Cup",
    "cupbc": "cprsim.estimators.cup.CupBC",
    "cupfm": "cprsim.estimators.cup.CupFM",
    "two_step_fm": "cprsim.estimators.cup.TwoStepFM",
    "lsfm": "cprsim.estimators.lsfm.LSFM",
    "panel_dols": "cprsim.estimators.panel_dols.PanelDOLS",
}
