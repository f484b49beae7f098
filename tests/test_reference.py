"""Other packages' outputs, met through the command line. Each file names its source."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import close, close_covariance, estimator

import cprsim
from cprsim.core.stack import Stack
from cprsim.inference import cointegration, unit_root
from cprsim.numerics.long_run import long_run

FOLDER = Path(__file__).with_name("reference")
KERNELS = {"ba": "bartlett", "pa": "parzen", "qs": "qs"}
RULES = {"and": "andrews", "And91": "andrews", "nw": "newey_west", "NW": "newey_west"}
REGRESSORS = {"a": ["x1", "x2"], "b": ["x"]}


def cases(package, function):
    found = [
        c
        for c in json.loads((FOLDER / f"{package}.json").read_text())["cases"]
        if c["fn"] == function
    ]
    assert found
    return [(case["data"], case["settings"], case["out"]) for case in found]


@pytest.fixture
def ask(cli):
    def call(command, data, settings, *options, y="y"):
        rule = settings.get("bandwidth", settings.get("M"))
        arguments = [command, FOLDER / f"data_{data}.csv", "--y", y, "--format", "json", *options]
        arguments += ["--x", *REGRESSORS[data], "--degree", settings.get("power_of_last_x", 1)] * (
            y == "y" and "--dof" not in options
        )
        arguments += ["--trend", settings["trend"], "--kernel", KERNELS[settings["kernel"]]]
        status, output, errors = cli(*arguments, "--bandwidth", RULES.get(rule, rule))
        assert status == 0, errors
        return json.loads(output)

    return call


def values(mapping):
    return list(mapping.values())


def test_long_run_covariances_and_bandwidths():
    for function in ("getBandwidth", "getLongRunVar"):
        for data, settings, out in cases("cointReg", function):
            eta, rule = pd.read_csv(FOLDER / f"eta_{data}.csv").to_numpy().T, settings["bandwidth"]
            options = {
                "bandwidth": RULES.get(rule) or float(rule),
                "demean": bool(settings.get("demeaning")),
            }
            window = estimator("fmols", kernel=KERNELS[settings["kernel"]], **options).window(0)
            omega, delta, m = (each[0] for each in long_run(Stack.of([eta], 1), window))
            ours = {
                "Omega": omega,
                "Delta": delta,
                "Sigma": delta + delta.T - omega,
                "bandwidth": m,
            }
            for name, theirs in out.items():
                close(ours[name], theirs)


@pytest.mark.parametrize(
    "package,function,options",
    [
        ("cointReg", "cointRegFM", ["fmols"]),
        ("cointReg", "cointRegIM", ["imols", "--b", "none"]),
        ("cointReg", "cointRegD", ["dols", "--lags", 2, "--leads", 1]),
        ("cireg", "fmcmpr", ["fmols"]),
        ("cireg", "imcmpr", ["imols", "--b", "none"]),
        ("cireg", "dcmpr", ["dols", "--lags", 2, "--leads", 1]),  # its errors use FM's omega
        ("cpr_econometrics", "fm_cpr", ["fmols"]),
    ],
)
def test_estimates(ask, package, function, options):
    for data, settings, out in cases(package, function):
        ours = ask("fit", data, settings, "--estimator", *options)
        size = len(ours["params"])
        theta = next(value for key, value in out.items() if key.startswith("theta"))
        close(values(ours["params"]), np.atleast_1d(theta)[:size])
        if "se" in out:
            close(values(ours["std_errors"]), np.atleast_1d(out["se"])[:size])
        if "bandwidth" in out:
            close(ours["bandwidth"], out["bandwidth"])


def test_fixed_b_errors_with_the_first_residual():
    from helpers import estimate

    for data, settings, out in cases("cireg", "imcmpr"):
        frame = pd.read_csv(FOLDER / f"data_{data}.csv")
        options = {"trend": settings["trend"], "kernel": KERNELS[settings["kernel"]], "b": out["b"]}
        options |= {"degree": settings["power_of_last_x"], "first_residual": True}
        covariance = estimate("imols", frame["y"], frame[REGRESSORS[data]], **options)[1]
        close(np.sqrt(np.diag(covariance)), out["se_fixed_b"][: len(covariance)])


def test_dols_slopes_of_arch(ask):
    for data, settings, out in cases("arch", "DynamicOLS"):
        ours = ask("fit", data, settings, "--estimator", "dols", "--lags", 2, "--leads", 1)[
            "params"
        ]
        close([ours[name] for name in REGRESSORS[data]], out["params"][: len(REGRESSORS[data])])


def test_group_mean(cli):
    for _, settings, out in cases("groupmeanfm", "GroupMeanFMOLS"):
        _, output, _ = cli(
            *(
                "fit",
                FOLDER / "data_panel.csv",
                "--y",
                "y",
                "--x",
                "x",
                "--unit",
                "id",
                "--time",
                "t",
            ),
            *("--degree", settings["q"], "--trend", ["c", "ct"][settings["type"] - 1], "--demean"),
            *(
                "--kernel",
                KERNELS[settings["kern"]],
                "--bandwidth",
                settings["band"],
                "--format",
                "json",
            ),
            *("--variance", ["standard", "robust"][settings["corrrob"]]),
        )
        close(values(json.loads(output)["params"]), out["beta"])
        close_covariance(np.array(json.loads(output)["covariance"]), np.array(out["V"]))


def test_pooled_estimators_of_the_papers_program():
    cases = json.loads((FOLDER / "pooled_authors.json").read_text())["cases"]
    frame = pd.read_csv(FOLDER / "data_panel.csv").sort_values(["id", "t"])
    y, x = (frame[name].to_numpy().reshape(frame["id"].nunique(), -1) for name in "yx")
    assert len(cases) == 48
    for case in cases:
        for call in case["cprsim"]:
            flags = call["flags"].partition("--time t")[2].replace("--round-up", "--round_up true")
            options = {
                key: yaml.safe_load(text) for key, text in re.findall(r"--(\S+) (\S+)", flags)
            }
            slopes, covariance = estimator(options.pop("estimator"), **options).estimate(
                cprsim.Sample(y, x)
            )
            close(slopes, case["out"][call["params"]])
            if call["covariance"]:
                close_covariance(covariance, np.array(case["out"][call["covariance"]]))


@pytest.mark.parametrize(
    "package,function,test,key",
    [
        ("cireg", "shinfmcmprstat", "ct", "CT"),
        ("cpr_econometrics", "fm_cpr", "ct", "CT"),
        ("cpr_econometrics", "pu_test", "pu", "PU"),
        ("cireg", "phzstat", "pp", "ztst"),
        ("cireg", "phzfbstat", "pp_fixed_b", "ztsb"),
    ],
)
def test_statistics(ask, monkeypatch, package, function, test, key):
    for module in (cointegration, unit_root):  # the p-values of these many designs are not compared
        monkeypatch.setattr(module, "null_draws", lambda *_: np.arange(100.0))
    for data, settings, out in cases(package, function):
        series = {"y": REGRESSORS[data][0]} if "step" in settings else {}
        steps = ["--steps", settings["step"]] if series else []
        close(ask("test", data, settings, "--test", test, *steps, **series)["statistic"], out[key])


def test_phillips_perron_of_arch(ask):
    for data, settings, out in cases("arch", "PhillipsPerron"):
        window = {"kernel": "ba", "M": out["lags"] + 1}
        series = "y" if settings["series"] == "y" else REGRESSORS[data][0]
        ours = ask("test", data, settings | window, "--test", "pp", "--dof", y=series)
        close(ours["statistic"], out["stat"])
        assert ours["pvalue"] == pytest.approx(out["pvalue"], abs=0.015)  # theirs is MacKinnon's


@pytest.mark.parametrize(
    "test,degree,printed",
    [
        ("ct", 2, (0.086, 0.106)),
        ("pu", 2, (45.237, 52.952)),
        ("ct", 3, (0.081, 0.101)),
        ("pu", 3, (47.925, 55.926)),
    ],
)
def test_critical_values_of_frondel_table_7(test, degree, printed):
    table = cprsim.test(FOLDER / "data_b.csv", test, "y", "x", degree=degree, trend="ct").tidy()
    close(table.loc[0, ["critical_10", "critical_5"]].to_numpy(float), printed, 0.03)
