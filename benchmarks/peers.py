"""Time other packages on the samples in a file. Run by run.py, in their own environment."""

import itertools
import json
import sys
from importlib.metadata import version

import cpr
import numpy as np
from arch.unitroot.cointegration import FullyModifiedOLS
from pycupfm.estimators import run_all_estimators
from timing import seconds

data = dict(np.load(sys.argv[1]))
series = itertools.cycle(zip(data["y"][:, 0], data["x"][:, 0, 0], strict=True))
panels = itertools.cycle(zip(data["panel_y"], data["panel_x"], strict=True))


def with_arch(y, x):
    fit = FullyModifiedOLS(y, x, trend="c").fit("bartlett", bandwidth=4)  # its bandwidth is M - 1
    return fit.params.iloc[0], fit.std_errors


def with_cpr(y, x):
    return cpr.fm_cpr(y[:, None], x[:, None], orders=2, deter=0, kern="ba", band="And91")


def with_pycupfm(y, x):
    return run_all_estimators(y.reshape(-1, 1), x.reshape(-1, 1), *y.shape, r=1, bandwidth=10)


calls = {
    "arch": lambda: with_arch(*next(series)),
    "cpr-econometrics": lambda: with_cpr(*next(series)),
    "pycupfm": lambda: with_pycupfm(*next(panels)),
}
print(json.dumps({name: [version(name), seconds(call, 3)] for name, call in calls.items()}))
