"""Print the seconds that one redraw takes in the package Westerlund. Run by run.py."""

import sys

import numpy as np
import pandas as pd
from timing import seconds
from Westerlund import WesterlundTest

REDRAWS = 5

data = np.load(sys.argv[1])
unit, period = np.indices(data["y"].shape).reshape(2, -1)
y, x = data["y"].ravel(), data["x"].ravel()
frame = pd.DataFrame({"id": unit, "t": period, "y": y, "x": x, "x2": x**2})


def run(redraws):
    options = {"lags": 2, "constant": True, "bootstrap": redraws, "seed": 0}
    WesterlundTest(frame, "y", ["x", "x2"], "id", "t", **options).run()


print((seconds(lambda: run(1 + REDRAWS)) - seconds(lambda: run(1))) / REDRAWS)
