"""Tests, by the names that `methods.NAME.type` and `--test` take, and inference on slopes."""

BUILT_IN = {
    "ct": "cprsim.inference.cointegration.CT",
    "pu": "cprsim.inference.cointegration.PU",
    "pp": "cprsim.inference.unit_root.PhillipsPerron",
    "pp_fixed_b": "cprsim.inference.unit_root.FixedBPhillipsPerron",
}
