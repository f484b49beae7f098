"""Estimators, by the names that `methods.NAME.type` and `--estimator` take."""

BUILT_IN = {
    "ols": "cprsim.estimators.series.ols.OLS",
    "fmols": "cprsim.estimators.series.fmols.FMOLS",
    "dols": "cprsim.estimators.series.dols.DOLS",
    "imols": "cprsim.estimators.series.imols.IMOLS",
    "pooled_ols": "cprsim.estimators.pooled.estimators.PooledOLS",
    "pooled_mols": "cprsim.estimators.pooled.estimators.PooledModifiedOLS",
    "pooled_fmols": "cprsim.estimators.pooled.estimators.PooledFMOLS",
    "group_mean": "cprsim.estimators.group_mean.estimator.GroupMean",
    "ecm": "cprsim.estimators.ecm.estimator.ECM",
    "group_ecm": "cprsim.estimators.heterogeneous.group_ecm.GroupECM",
    "mg": "cprsim.estimators.heterogeneous.mean_group.MeanGroup",
    "cce_mg": "cprsim.estimators.heterogeneous.mean_group.CCEMeanGroup",
    "cce_pooled": "cprsim.estimators.heterogeneous.mean_group.CCEPooled",
    "cs_ardl": "cprsim.estimators.heterogeneous.mean_group.CSARDL",
    "pmg": "cprsim.estimators.heterogeneous.pmg.PooledMeanGroup",
    "lsdv": "cprsim.estimators.cup.lsdv.LSDV",
    "cup": "cprsim.estimators.cup.estimators.Cup",
    "cupbc": "cprsim.estimators.cup.estimators.CupBC",
    "cupfm": "cprsim.estimators.cup.estimators.CupFM",
    "two_step_fm": "cprsim.estimators.cup.estimators.TwoStepFM",
    "lsfm": "cprsim.estimators.cup.lsfm.LSFM",
    "panel_dols": "cprsim.estimators.panel_dols.estimator.PanelDOLS",
}

# What `fit` takes for one series, for a panel, and for a panel with two unit columns.
DEFAULTS = ("fmols", "group_mean", "panel_dols")

# What `calibrate` tries on one series, on a panel, and on a panel whose units keep their own
# slopes. It fits its process with the last.
COMPARED = (
    ("ols", "fmols", "dols", "imols", "ecm"),
    ("pooled_ols", "pooled_mols", "pooled_fmols", "group_mean", "panel_dols", "cupfm", "ecm"),
    (
        "pooled_fmols",
        "group_mean",
        "ecm",
        "pmg",
        "mg",
        "cce_mg",
        "cce_pooled",
        "cs_ardl",
        "group_ecm",
    ),
)
