"""Data-generating processes, by the names that `dgp.type` takes."""

BUILT_IN = {
    "polynomial": "cprsim.dgp.polynomial.Polynomial",
    "global_trends": "cprsim.dgp.global_trends.GlobalTrends",
    "three_way": "cprsim.dgp.three_way.ThreeWay",
    "linear": "cprsim.dgp.linear.Linear",
    "general": "cprsim.dgp.general.General",
    "calibrated": "cprsim.dgp.calibrated.Calibrated",
}
