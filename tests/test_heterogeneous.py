"""Estimators for panels whose slopes differ or that share trends."""

import json
from pathlib import Path

import naive_ecm
import naive_panel as naive
import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, cases, close, close_covariance, draw, frame_of
from scipy import stats

import cprsim
from cprsim.core.sample import Batch
from cprsim.estimators.base import without_curve
from cprsim.fitting.scatter import doubt_of_common_slopes

NAMES = ["mg", "cce_mg", "cce_pooled", "pmg", "cs_ardl", "group_ecm"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def fit(frame, name, degree=2, x="x", **options):
    return cprsim.fit(frame, "y", x, unit="id", time="t", estimator=name, degree=degree, **options)


def agree(found, slopes, covariance, tolerance):
    close(found.params, slopes, tolerance)
    close_covariance(found.covariance.to_numpy(), np.array(covariance), tolerance)


@pytest.fixture(scope="module")
def ragged():
    design = {"N": 7, "T": 80, "beta": [1, -0.1], "slope_sd": 0.02, "shocks": 1, "ragged": 0.25}
    frame, rng = frame_of(draw(**design)), np.random.default_rng(0)
    return frame.assign(w=rng.standard_normal(len(frame)).cumsum(), c=rng.random(len(frame)))


def parts(frame):
    groups = [group for _, group in frame.groupby("id")]
    units = [(g["y"].to_numpy(), np.column_stack([g["w"], g["x"], g["x"] ** 2])) for g in groups]
    return units, [g["t"].min() for g in groups], [g[["c"]].to_numpy() for g in groups]


def test_other_packages_give_the_same(recorded):
    data, frame = recorded
    names = {"mg": "mg", "ccemg": "cce_mg", "ccep": "cce_pooled"}
    for case in cases("plm") + cases("csdm") + cases("pesaran_pmg"):
        given, out = case["settings"], case["out"]
        if case["data"] != data:
            continue
        if case["fn"] in names:
            found = fit(frame, names[case["fn"]], given["q"], trend=given["det"])
            close(found.params, out["beta"], 1e-6)
            close(found.std_errors, np.sqrt(np.diag(out["V"])), 1e-6)
        elif case["fn"] == "csardl":
            orders = {"order": given["py"], "lags": given["px"], "mean_lags": given["csa_lags"]}
            found = fit(frame, "cs_ardl", given["q"], **orders)
            close([found.params, found.std_errors], [out["theta"], out["se"]], 1e-6)
        elif case["fn"] == "pmg":
            found = fit(frame, "pmg", given["q"], order=given["py"], lags=given["px"])
            agree(found, out["theta"], out["V"], 1e-6)
            ours = [found.details[key] for key in ("adjustment", "log_likelihood", "hausman")]
            close(ours, [out["phi"], out["loglik"], out["hausman"]], 1e-6)


def test_pmg_gives_the_printed_consumption_function(real_data):
    data = real_data / "pss1999.csv", "consumption", ["income", "inflation"]
    found = cprsim.fit(*data, unit="country", estimator="pmg")
    printed = [[0.9044336, -0.4658438], [0.0086815, 0.0567332]]
    np.testing.assert_allclose([found.params, found.std_errors], printed, atol=2e-6)


def test_pmg_takes_the_higher_of_two_maxima_and_says_so(recorded):
    data, frame = recorded
    found = fit(frame, "pmg", 3 if data == "real" else 1)
    assert found.details["maxima"] >= 2 and "more than one maximum" in found.summary()
    highest = 1991.77 if data == "real" else -967.92
    assert found.details["log_likelihood"] == pytest.approx(highest, abs=0.01)


@pytest.mark.parametrize("terms", [0, 1, 2])
def test_an_unbalanced_panel_with_a_control_meets_the_formulas(ragged, terms):
    (units, starts, controls), trend = parts(ragged), ["n", "c", "ct"][terms]
    data, model = (
        (units, starts, terms, controls),
        {"x": ["w", "x"], "controls": "c", "trend": trend},
    )
    agree(fit(ragged, "mg", **model), *naive.mg(*data), 1e-8)
    agree(fit(ragged, "cce_mg", **model), *naive.mg(*data, True), 1e-8)
    agree(fit(ragged, "cce_pooled", **model), *naive.cce_pooled(*data), 1e-8)
    agree(
        fit(ragged, "cs_ardl", order=2, mean_lags=1, **model), *naive.cs_ardl(*data, 2, 1, 1), 1e-8
    )
    agree(fit(ragged, "pmg", **model), *naive.pmg(*data), 1e-7)


def test_group_ecm_is_the_mean_of_each_units_ecm_given_the_others(ragged):
    (units, starts, controls), slopes = parts(ragged), []
    steps = [(np.diff(y), np.diff(z, axis=0)) for y, z in units]
    for i, (y, z) in enumerate(units):
        others = naive.period_means(steps[:i] + steps[i + 1 :], starts[:i] + starts[i + 1 :])
        mean_steps = np.zeros((len(y), 4))
        known = np.nan_to_num(others[starts[i] : starts[i] + len(y) - 1])
        mean_steps[1 : len(known) + 1] = known
        linear, regressors = [True, True] + [False] * 5, np.hstack([z, mean_steps.cumsum(0)])
        unit = naive_ecm.Unit(y, regressors, controls[i], 0, linear, 1, 2, 2, 3)
        unit.extra = 0
        slopes.append(naive_ecm.fit([unit], np.empty((0, 7)), np.empty(0))[0][:3])
    found = fit(ragged, "group_ecm", x=["w", "x"], controls="c", order=2, lags=2, leads=3)
    agree(found, *naive.mean_group(slopes), 1e-6)


def test_group_ecms_tests_intervals_and_turning_point_agree(ragged):
    found = fit(ragged, "group_ecm")
    table, peak = found.tidy(), found.turning_points().iloc[0]
    close(table["t"], table["estimate"] / table["std_error"])
    close(table["pvalue"], 2 * stats.t.sf(abs(table["t"]), 6))
    close([found.wald([[1, 0]], table[end][0]).pvalue for end in ("low", "high")], 0.05)
    close([found.wald([[1, 2 * peak[end]]], 0).pvalue for end in ("low", "high")], 0.05, 1e-5)
    joint = found.wald("x = 1, x^2 = -0.1")
    close(joint.pvalue, stats.f.sf(joint.statistic * 5 / 12, 2, 5))


@pytest.mark.parametrize("design", [{"feedback": 0.5}, {"trends": 1, "slope_sd": 0.3}])
def test_group_ecm_holds_its_size_and_has_power(design):
    found = cprsim.method("group_ecm").run(draw(200, T=60, drift=0.3, **design))
    rates = [
        np.mean(found.pvalues(np.ones((200, 1, 1)), np.full((200, 1), b)) <= 0.05) for b in (1, 1.5)
    ]
    assert 0.01 <= rates[0] <= 0.11 and rates[1] > 0.7


def test_the_variance_from_dispersion():
    found = fit(pd.read_csv(REFERENCE / "data_panel.csv"), "group_mean", variance="dispersion")
    agree(found, *naive.mean_group(found.details["unit_slopes"]), 1e-10)


@pytest.mark.parametrize("name", NAMES)
def test_no_unit_is_dropped_in_silence(ragged, name):
    two_values = ragged["x"].where(ragged["id"] != 3, ragged["t"] % 2)
    with pytest.raises(cprsim.InputError, match="failed for 3"):
        fit(ragged.assign(x=two_values), name)
    with pytest.raises(cprsim.InputError, match="at least 3 units"):
        fit(ragged.query("id < 2"), name)


def test_a_fit_that_assumes_common_slopes_warns_when_they_differ():
    differ, same = (frame_of(draw(T=100, slope_sd=sd, drift=0.3)) for sd in (0.3, 0))
    for name in ("group_mean", "pooled_fmols", "ecm", "pmg", "cupfm", "panel_dols"):
        assert "slopes clearly differ" in fit(differ, name, 1).summary(), name
        assert "group_ecm" not in fit(same, name, 1).summary(), name
    assert "differ" not in " ".join(fit(differ, "mg", 1).notes)


@pytest.mark.parametrize("design", [{"rho": 0.8}, {"shocks": 1, "break_sd": 3}, {"trends": 1}])
def test_that_warning_is_rare_under_common_slopes(design):
    batch, fired = draw(100, T=60, drift=0.3, **design), 0
    for r in range(100):
        one = Batch.of([batch.sample(r)], (1,))
        fired += "slopes" in doubt_of_common_slopes(
            one, without_curve(one, np.ones((1, 1)), (1,)), 1
        )
    assert fired <= 5


def test_calibrate_can_keep_each_units_slopes(cli):
    frame_of(draw(N=12, T=80, slope_sd=0.3, drift=0.3)).to_csv("data.csv", index=False)
    data = "data.csv", "--y", "y", "--x", "x", "--unit", "id", "--time", "t"
    assert cli("calibrate", "own", *data, "--slopes", "own")[0] == 0
    assert cli("calibrate", "same", *data, "--estimator", "mg")[0] == 0
    versions = [
        json.loads(Path(f"{n}.data.json").read_text())["format_version"] for n in ("own", "same")
    ]
    summary = cprsim.run("own", reps=96, n_jobs=1).summary
    size = summary.query("metric == 'size' and target == 'beta1'").set_index("method")["value"]
    assert versions == [2, 1] and set(NAMES) <= set(size.index)
    assert size["group_ecm"] < 0.15 < 0.5 < size["group_mean"]
