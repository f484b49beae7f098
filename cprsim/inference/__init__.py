"""Tests, by the names that `methods.NAME.type` and `--test` take, and inference on slopes."""

BUILT_IN = {
    "ct": "cprsim.inference.cointegration.CT",
    "pu": "cprsim.inference.cointegration.PU",
    "pp": "cprsim.inference.unit_root.PhillipsPerron",
    "pp_fixed_b": "cprsim.inference.unit_root.FixedBPhillipsPerron",
    "cd": "cprsim.inference.panel.dependence.CD",
    "ips": "cprsim.inference.panel.unit_root.IPS",
    "cips": "cprsim.inference.panel.unit_root.CIPS",
    "slopes": "cprsim.inference.panel.slopes.Slopes",
    "pedroni": "cprsim.inference.panel.pedroni.Pedroni",
    "kao": "cprsim.inference.panel.kao.Kao",
    "westerlund": "cprsim.inference.panel.westerlund.Westerlund",
}
