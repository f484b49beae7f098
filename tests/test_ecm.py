"""The error-correction estimator: its formulas, its tests and intervals, and `calibrate`."""

import json
import shutil
from pathlib import Path

import naive_ecm
import numpy as np
import pandas as pd
import pytest
from helpers import close, close_covariance, cointegrated, first_batch

import cprsim
from cprsim.core.sample import Batch
from cprsim.core.stack import Stack
from cprsim.simulation import samples

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PANEL = {"unit": "country", "time": "year", "log": True}
RAGGED = ((0, 50), (7, 43), (3, 38), (12, 45))


@pytest.mark.parametrize(
    "units,degrees,orders,options,spans,controls",
    [
        (1, (2,), (2, 3, 1), {}, None, 0),
        (1, (1, 1), (1, 0, 0), {"trend": "n"}, None, 0),
        (1, (1, 3), (5, 4, 0), {"trend": "ct"}, None, 1),
        (4, (3,), (3, 2, 2), {"effects": "two_way"}, None, 0),
        (4, (2, 1), (2, 1, 1), {}, RAGGED, 2),
        (4, (2,), (2, 2, 1), {"effects": "two_way", "trend": "ct"}, RAGGED, 2),
    ],
)
@pytest.mark.parametrize("walk", [0, 3])  # an integrated error takes phi to its cap
def test_against_the_formulas(rng, units, degrees, orders, options, spans, controls, walk):
    y, x = cointegrated(rng, units, 50, regressors=len(degrees))
    y += walk * rng.standard_normal(y.shape).cumsum(1)
    starts, lengths = zip(*spans or [(0, 50)] * units, strict=True)
    dummy = np.add.outer(starts, np.arange(50)) > 30
    z = np.stack([dummy, rng.standard_normal(y.shape)], axis=2)[..., :controls]
    batch = Batch(Stack.of([y], 1), Stack.of([x.transpose(0, 2, 1)], 1), degrees, spans=spans)
    batch.controls = z.transpose(0, 2, 1) if controls else None
    given = dict(zip(("order", "lags", "leads"), orders, strict=True))
    method = cprsim.method("ecm", **given, **options)
    ours = method.run(batch)

    y, x, z = ([own[:n] for own, n in zip(each, lengths, strict=True)] for each in (y, x, z))
    model = (degrees, method.deterministics, orders, "effects" in options)
    theirs, size = naive_ecm.units_of(y, x, *model, list(starts), z), sum(degrees)
    beta, _, covariance = naive_ecm.fit(theirs, np.empty((0, size)), np.empty(0))
    close(ours.coefficients[0], beta, 1e-7)
    close_covariance(ours.covariance[0], covariance, 1e-6)
    for count, away in ((1, 1.5), (2, 0.7), (size, 0.5), (1, 30)):
        matrix = rng.standard_normal((count, size))
        values = matrix @ beta + away * np.linalg.cholesky(matrix @ covariance @ matrix.T).sum(1)
        expected = naive_ecm.plain_pvalue(theirs, matrix, values)
        close(ours.plain_pvalues(matrix[None], values[None]), [expected], 1e-5)


def test_the_pvalue_is_the_least_on_the_way():
    process = cprsim.process("polynomial", T=60, beta=[1, 0.5], rho=0.9)
    result = cprsim.method("ecm").run(next(samples.batches([process], 0, 0, 40)))
    matrix, errors = np.tile([1.0, 0], (40, 1, 1)), np.sqrt(result.covariance[:, :1, 0])
    values = [result.coefficients[:, :1] + far * errors for far in np.geomspace(0.1, 500, 200)]
    least, plain = (
        np.array([test(matrix, c) for c in values])
        for test in (result.pvalues, result.plain_pvalues)
    )
    assert (plain - least).max() > 0.1
    # Near the estimate, where p-values are large, the search overlooks small ripples.
    wanted = np.minimum.accumulate(plain)
    np.testing.assert_allclose(least[wanted < 0.08], wanted[wanted < 0.08], atol=0.003)


@pytest.mark.parametrize("effects", ["individual", "two_way"])
def test_units_origins_and_order_do_not_matter(rng, effects):
    y, x = cointegrated(rng, 6, 70)

    def highest(y, x, scale=1):
        found = cprsim.method("ecm", degree=3, effects=effects).estimate(cprsim.Sample(y, x))
        pvalue = found.pvalue([0, 0, 1], 0.002 * scale)
        return found.slopes[2] / scale, found.covariance[2, 2] / scale**2, pvalue

    order, expected = rng.permutation(6), highest(y, x)
    close(highest(y[order], x[order]), expected, 1e-7)
    close(highest(1e6 * y, -1e-3 * x, -1e15), expected, 1e-7)
    close(highest(y + rng.normal(0, 100, (6, 1)), x + 10), expected, 1e-7)
    moved = highest(y + 3 * x[..., 0] - x[..., 0] ** 2, x)
    close(moved, expected, 1e-7)


def test_size_coverage_and_power_in_a_study(tmp_path):
    study = {
        "dgp": {"type": "polynomial", "T": 60, "N": 12, "beta": [2, -0.5], "rho": 0.8},
        "grid": {"case": {"plain": {}, "ragged": {"ragged": 0.3}, "slow": {"inertia": 0.6}}},
        "methods": {"ecm": {"effects": "two_way"}, "group_mean": {}},
        "alternatives": {"end": [5, -0.5], "steps": 3},
        "power": True,
        "table": {"show": {"metric": "median_length", "target": "beta1"}},
    }
    results = cprsim.run(study, reps=200, out=tmp_path)
    rows = results.summary.query("target == 'beta1'").set_index(["method", "metric"]).sort_index()
    size, coverage = (rows.loc["ecm", name]["value"].to_numpy() for name in ("size", "coverage"))
    assert size.max() < 0.1 and rows.loc["group_mean", "size"]["value"].max() > 0.25
    np.testing.assert_allclose(coverage, 1 - size)
    power = rows.loc["ecm", "rejection"].pivot(index="case", columns="step", values="value")
    assert (np.diff(power) >= 0).all() and power[3].min() > 0.9
    assert not results.summary["failed"].any()


def persistent(seed, units):
    process = cprsim.process("polynomial", T=50, N=units, beta=[1, -0.1], rho=0.95, drift=0.5)
    sample, (unit, year) = process.draw(np.random.default_rng(seed)), np.indices((units, 50))
    columns = {"y": sample.y, "x": sample.x, "unit": unit, "year": year}
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def test_tests_and_intervals_agree_and_show_their_shape():
    for seed in range(6):
        frame = persistent(seed, 1 + seed % 3 * 3)
        fit = cprsim.fit(frame, "y", "x", unit="unit", degree=2, estimator="ecm")
        content, turn = json.loads(fit.export("json")), fit.turning_points().iloc[0]
        for row in fit.tidy().itertuples():
            assert (row.pvalue > 0.05) == (row.low < 0 < row.high)
            close(fit.wald(f"{row.term} = 0").pvalue, row.pvalue)
            for end in filter(np.isfinite, (row.low, row.high)):
                near = [row.estimate + share * (end - row.estimate) for share in (0.99, 1.01, 9)]
                accepted = [fit.wald(f"{row.term} = {c}").pvalue > 0.05 for c in near]
                assert accepted == [True, False, False]
            assert content["interval_shapes"][row.term] == row.shape
            assert (None in content["conf_int"][row.term]) == ("open" in row.shape)
            assert "open" not in row.shape or "cannot identify the long run" in fit.summary()
        for end in filter(np.isfinite, turn[["low", "high"]].astype(float)):
            assert fit.wald([1, 2 * end]).pvalue == pytest.approx(0.05, abs=1e-4)


def test_a_plot_shows_an_open_interval():
    fit = cprsim.fit("example", "co2", "gdp", degree=2, estimator="ecm", last=1950, **PANEL)
    shape = fit.turning_points()["shape"][0]
    legend = [text.get_text() for text in fit.plot().legends[0].texts]
    assert "open" in shape and any("without an end" in text for text in legend)


def test_open_and_broken_intervals_are_shown():
    class Vague(cprsim.Estimator):
        def estimate(self, sample):
            def pvalue(matrix, values):  # it rejects only a slope between 2 and 5
                return float(not 2 < values[0] < 5)

            return cprsim.Estimate([1.0], [[1.0]], pvalue=pvalue)

    fit = cprsim.fit(persistent(0, 1), "y", "x", estimator=Vague)
    content = json.loads(fit.export("json"))
    assert content["interval_shapes"] == {"x": "open and broken"}
    assert content["conf_int"]["x"] == [None, pytest.approx(2)]
    assert all(w in fit.summary() for w in (" open ", "cannot identify the long run", "is broken"))


def test_no_cointegration_gets_a_warning(rng):
    walks = pd.DataFrame(rng.standard_normal((20, 80, 2)).cumsum(1).reshape(-1, 2), columns=[*"yx"])
    walks["unit"], walks["year"] = np.divmod(walks.index, 80)
    with pytest.warns(UserWarning, match="may not identify a long-run relation"):
        cprsim.fit(walks, "y", "x", unit="unit", estimator="ecm")


def test_the_linear_process_follows_its_equations():
    batch = first_batch(cprsim.process("linear", T=40_000, beta=[1, 2], rho=0.7))
    u, steps = batch.y[0, 0] - [1, 2] @ batch.x[0, 0], np.diff(batch.x[0, 0])
    shocks = np.cov([u[1:] - 0.7 * u[:-1], *steps])
    expected = [[1.98, 0.7, 0.7], [0.7, 1.25, 0], [0.7, 0, 1.25]]
    np.testing.assert_allclose(shocks, expected, atol=0.04)


def test_a_calibrated_sample_follows_its_equation(cli):
    frame = cprsim.read("example").query("country != 'Simulated B' or year > 1940")
    cprsim.calibrate("mine", frame, "co2", "gdp", degree=2, **PANEL)
    fit = cprsim.fit(frame, "co2", "gdp", degree=2, estimator="ecm", **PANEL)
    process = cprsim.process("calibrated", file="mine.data.json")
    close(process.beta, fit.params)
    change, signs = first_batch(process).y[0] - process.data.y, []
    for i, (start, length) in enumerate(process.layout.spans[:2]):
        filtered = np.convolve(change[i], np.r_[1, -fit.details["phi"][i]])[5 : length - 2]
        e = fit.details["innovations"][i, 5 : length - 2]
        signs.append(((filtered / e + 1) / fit.details["innovation_scale"][i])[20 - start :])
    close(abs(signs[0]), 1, 1e-6)
    close(signs[0], signs[1], 1e-6)
    assert abs(signs[0].mean()) < 0.5


def test_calibrate_writes_a_study_that_needs_nothing_else(cli):
    cprsim.read("example").rename(columns={"gdp": "${g}: #"}).to_csv("data.csv", index=False)
    model = ["data.csv", "--y", "co2", "--x", "${g}: #", "--unit", "country", "--log"]
    assert cli("calibrate", "a/mine", *model, "--degree", 2, "--kernel", "qs")[0] == 0
    assert "exists already" in cli("calibrate", "a/mine", *model)[2]
    assert "takes 'factors'" in cli("calibrate", "b", *model, "--degree", 2, "--factors", 2)[2]
    Path("data.csv").unlink()
    shutil.move("a", "moved")
    for shard in ("0/2", "1/2"):
        assert cli("experiment=moved/mine.yaml", "reps=60", f"shard={shard}")[0] == 0
    results = cprsim.run("moved/mine.yaml", reps=60)
    assert not results.provenance["blocks_simulated"] and (results.folder / "figure.png").is_file()
    assert "rough" in str(results) and "beta2 is (log ${g}: #)^2" in str(results)
    assert results.config["methods"]["group_mean"] == {"kernel": "qs"}
    assert {"ecm", "pooled_fmols"} < set(results.summary["method"])
    Path("moved/mine.data.json").write_text("{}")
    assert "Cannot read the study's data" in cli("experiment=moved/mine.yaml")[2]


def test_calibrated_to_the_long_panel(cli, real_data):
    file = real_data / "ekc_long.csv"
    cprsim.calibrate("long", file, "co2_pc", "gdp_pc", degree=2, first=1878, **PANEL)
    rows = cprsim.run("long", reps=300).summary.query("metric == 'size' and target == 'beta2'")
    sizes = rows.set_index("method")["value"]
    assert sizes["group_mean"] > 0.3 and sizes["ecm"] < 0.1
