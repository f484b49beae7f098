"""What an applied paper needs of `fit`: controls, prewhitening, diagnostics, and its tables."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import close, close_covariance, cointegrated, estimate
from scipy import stats

import cprsim
from cprsim.fitting import diagnostics
from cprsim.inference import turning
from cprsim.simulation import samples

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PANEL = {"unit": "country", "time": "year", "log": True}
EXAMPLE = ["example", "--y", "co2", "--x", "gdp", "--unit", "country", "--log", "--degree", 2]


def example(**options):
    return cprsim.fit("example", "co2", "gdp", **{"degree": 2, **PANEL, **options})


def warnings_of(fit):
    return " ".join(note for note in fit.notes if note.startswith("Warning"))


def test_prewhitening_against_cpr_econometrics():
    folder = Path(__file__).with_name("reference")
    for case in json.loads((folder / "cpr_prewhitened.json").read_text())["cases"]:
        eta = pd.read_csv(folder / f"eta_{case['data']}.csv").to_numpy()
        ours = cprsim.long_run(eta, case["kernel"], case["bandwidth"], prewhiten=True)
        close(ours.omega, case["omega"])
        close(np.diag(ours.delta), np.diag(case["delta"]))
        close(cprsim.long_run(eta, case["kernel"], prewhiten=True).bandwidth, case["bandwidth"])


def test_prewhitening_finds_the_long_run_of_a_var(rng):
    a, eta = np.array([[0.8, 0.3], [0.0, -0.2]]), rng.standard_normal((40_000, 2))
    eta[1:, 1] += 0.5 * eta[:-1, 0]
    for t in range(1, len(eta)):
        eta[t] += a @ eta[t - 1]
    delta = sum(eta[: len(eta) - j].T @ eta[j:] for j in range(70)) / len(eta)
    ours = cprsim.long_run(eta, "qs", 60, prewhiten=True)
    np.testing.assert_allclose(ours.delta, delta, rtol=0.1, atol=0.15)
    scaled = cprsim.long_run(eta.cumsum(0) * [1e6, 1], bandwidth=3, prewhiten=True).omega
    close(
        scaled[1, 1], cprsim.long_run(eta.cumsum(0), bandwidth=3, prewhiten=True).omega[1, 1], 1e-6
    )


@pytest.mark.parametrize(
    "name,options",
    [("fmols", {}), ("dols", {"lags": 1}), ("imols", {}), ("ols", {"variance": "hac"})]
    + [("group_mean", {"common_bandwidth": True}), ("group_mean", {"effects": "two_way"})]
    + [("pooled_fmols", {"effects": "two_way"}), ("pooled_mols", {}), ("panel_dols", {})]
    + [("cupbc", {})],
)
def test_prewhitening_reaches_every_estimator(rng, monkeypatch, name, options):
    """With A held at zero and every period kept, it must change nothing."""
    from cprsim.lanes import kernel
    from cprsim.numerics import prewhitening

    y, x = cointegrated(rng, *([] if name in ("fmols", "dols", "imols", "ols") else [6]), 60)
    plain, white = (estimate(name, y, x, prewhiten=each, **options) for each in (False, True))
    assert not np.allclose(plain[1], white[1], rtol=1e-3, atol=0)

    # Only plain Python sees the patch.
    monkeypatch.setattr(prewhitening, "whiten", lambda eta: (eta, np.zeros((len(eta), len(eta)))))
    monkeypatch.setattr(type(cprsim.method(name)), "iterates", False)
    monkeypatch.setattr(kernel, "MOST_INTERPRETED", 10**9)
    with kernel.interpreted():
        same = estimate(name, y, x, prewhiten=True, **options)
    close(same[0], plain[0])
    close_covariance(same[1], plain[1])


def test_prewhitening_in_a_study_reduces_the_size(tmp_path):
    methods = {"plain": {"type": "fmols"}, "white": {"type": "fmols", "prewhiten": True}}
    study = {"dgp": {"type": "polynomial", "beta": [1], "rho": 0.7}, "methods": methods}
    rows = cprsim.run(study, out=tmp_path).summary.query("metric == 'size' and target == 'beta1'")
    assert rows["value"].iloc[1] < rows["value"].iloc[0] - 0.03


def test_controls_against_the_formulas(rng):
    (y, x), time = cointegrated(rng, 80), np.arange(80)
    z = np.column_stack([time > 30, rng.standard_normal(80)])
    design = np.column_stack([np.ones(80), x, x**2, z])
    options = {"ols": {}, "fmols": {"bandwidth": 5}, "dols": {"lags": 0, "bandwidth": 5}}
    fits = {n: cprsim.fit(y, x, controls=z, degree=2, estimator=n, **o) for n, o in options.items()}
    theta = np.linalg.lstsq(design, y)[0]
    u, v = y - design @ theta, np.diff(x[:, 0])
    close(fits["ols"].params, theta)
    close(fits["ols"].residuals, u)
    close_covariance(fits["ols"].covariance, u @ u / 75 * np.linalg.inv(design.T @ design))
    close(fits["dols"].params, np.linalg.lstsq(np.column_stack([design[1:], v]), y[1:])[0][:5])

    omega, delta = cprsim.long_run(np.column_stack([u[1:], v]), bandwidth=5)[:2]
    g, bread = omega[0, 1] / omega[1, 1], np.linalg.inv(design[1:].T @ design[1:])
    bias = (delta[1, 0] - g * delta[1, 1]) * np.array([0, 80, 2 * x.sum(), 0, 0])
    close(fits["fmols"].params, bread @ (design[1:].T @ (y[1:] - g * v) - bias))
    close_covariance(fits["fmols"].covariance, (omega[0, 0] - g * omega[0, 1]) * bread)
    assert list(fits["fmols"].params.index) == ["const", "x", "x^2", "control1", "control2"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"variance": "robust"},
        {"effects": "two_way"},
        {"estimator": "ecm", "effects": "two_way"},
    ],
)
def test_a_panel_is_free_of_what_its_controls_explain(rng, options):
    y, x = cointegrated(rng, 5, 60)
    z = np.stack([np.arange(60) > 30 + 0 * y, np.zeros_like(y), rng.standard_normal(y.shape)], 2)
    z[2, 40:, 1] = 1  # a dummy of one unit
    first, moved = (
        cprsim.fit(y + z @ each, x, controls=z, **options) for each in ([0, 0, 0], [3, -2, 5])
    )
    close(moved.params, first.params, 1e-7)
    close(moved.std_errors, first.std_errors, 1e-7)
    np.testing.assert_allclose(moved.residuals, first.residuals, atol=1e-7)
    assert not np.allclose(cprsim.fit(y, x, **options).params, first.params)


def test_a_break_is_harmless_with_its_dummy():
    batch = next(
        samples.batches([cprsim.process("polynomial", T=200, beta=[1], rho=0.3)], 0, 0, 1500)
    )
    dummy = 1.0 * (np.arange(200) >= 120)
    for name in ("fmols", "dols", "group_mean"):
        for controls, sizes in ((None, (0.4, 1)), (dummy[None, None], (0.04, 0.13))):
            fresh = type(batch)(
                batch.y.beside(batch.y + 5 * dummy), batch.x, (1,), controls=controls
            )
            result = cprsim.method(name).run(fresh)
            j = result.deterministics
            t = (result.coefficients[:, j] - 1) / np.sqrt(result.covariance[:, j, j])
            assert sizes[0] < np.mean(abs(t) > 1.96) < sizes[1]


def test_other_methods_refuse_controls(cli):
    dummy = ["--controls", "year>=1990"]
    assert "derived without them" in cli("fit", *EXAMPLE, *dummy, "--estimator", "pooled_fmols")[2]
    assert "critical values" in cli("test", *EXAMPLE, *dummy, "--test", "ct")[2]


def test_diagnostics_against_their_formulas():
    frame = cprsim.read("example").query("country > 'Simulated B' or year > 1950")
    frame = frame.query("country != 'Simulated H' or year < 2000")
    for data in (frame, cprsim.read("example")):
        fit = cprsim.fit(data, "co2", "gdp", degree=2, **PANEL)
        e = fit.residuals.unstack(0)
        y = np.log(data.pivot(index="year", columns="country", values="co2"))
        shared, pairs = (1.0 * e.notna()).T @ (1.0 * e.notna()), np.triu_indices(8, 1)
        cd = (np.sqrt(shared) * e.corr()).to_numpy()[pairs].sum() / np.sqrt(28)
        expected = [1 - (e**2).sum().sum() / ((y - y.mean()) ** 2).sum().sum()]
        expected += [(e * e.shift()).sum().sum() / (e.shift() ** 2 + 0 * e).sum().sum()]
        close(list(fit.diagnostics.values()), [*expected, cd, 2 * stats.norm.sf(abs(cd))])
    assert fit.nobs == 792 and json.loads(fit.export("json"))["diagnostics"] == fit.diagnostics


def test_cd_has_its_size_and_its_warning_survives_serial_correlation(rng):
    white = rng.standard_normal((1000, 10, 60))
    walks = white.cumsum(2)
    for panels, sizes in (
        (white, (0.03, 0.07)),
        (walks, (0.3, 1)),
        (map(diagnostics.innovations, walks), (0.03, 0.08)),
    ):
        assert sizes[0] < np.mean([diagnostics.pesaran_cd(e)[1] < 0.05 for e in panels]) < sizes[1]


def test_how_often_a_default_fit_warns(rng):
    walks = [cprsim.fit(*rng.standard_normal((2, 10, 60)).cumsum(2)) for _ in range(100)]
    assert sum("--estimator ecm" in warnings_of(fit) for fit in walks) >= 90
    for units in (1, 10):
        process = cprsim.process("polynomial", T=100, N=units, rho=0.3)
        drawn = (process.draw(rng) for _ in range(100))
        assert sum(bool(warnings_of(cprsim.fit(s.y, s.x, degree=3))) for s in drawn) <= 10


def test_each_warning_names_its_remedy(rng):
    sample = cprsim.process("polynomial", N=10, beta=[1], dependence=0.5).draw(rng)
    assert "--effects two_way" in warnings_of(cprsim.fit(sample.y, sample.x))
    assert not warnings_of(cprsim.fit(sample.y, sample.x, variance="robust"))
    assert "depend on the units" in cprsim.fit(sample.y, sample.x).summary()
    assert "depend on the units" not in cprsim.fit(sample.y, sample.x, bandwidth=4).summary()
    assert "drifts" in warnings_of(example(estimator="pooled_mols"))
    assert "--start zero" in warnings_of(example(start="zero"))


def test_fieller_and_lind_mehlum_against_their_formulas():
    fit = example(last=1985)
    turn, test = fit.turning_points(0.9).iloc[0], fit.inverted_u().iloc[0]
    for end in np.log(turn[["fieller_low", "fieller_high"]].astype(float)):
        assert fit.wald([1, 2 * end]).pvalue == pytest.approx(0.1)
    gdp = cprsim.read("example").query("year <= 1985")["gdp"]
    weights = np.array([[1, 2 * np.log(gdp.min())], [-1, -2 * np.log(gdp.max())]])
    t = (weights @ fit.params / np.sqrt(np.diag(weights @ fit.covariance @ weights.T))).min()
    close([test["t"], test["pvalue"], test["high"]], [t, stats.norm.sf(t), gdp.max()], 1e-6)
    flat = turning.fieller(np.array([1.0, -0.1]), np.diag([0.01, 0.01]), 3.84)
    assert len(flat) == 2 and np.isinf([flat[0, 0], flat[1, 1]]).all()
    assert np.isinf(turning.fieller(np.array([0.1, -0.1]), np.eye(2), 3.84)).all()


def test_fieller_covers_and_lind_mehlum_holds_its_size(rng):
    """The true curve turns at the largest x, which is the edge of Lind and Mehlum's null."""
    x, covered, rejected = rng.standard_normal(150).cumsum(), 0, 0
    for _ in range(300):
        y = -0.002 * (x - x.max()) ** 2 + rng.standard_normal(150)
        fit = cprsim.fit(y, x, degree=2, estimator="ols")
        stretches = turning.fieller(fit.params.values[1:], fit.covariance.values[1:, 1:], 3.8415)
        covered += any(low <= x.max() <= high for low, high in stretches)
        rejected += fit.inverted_u()["pvalue"][0] <= 0.05
    assert 0.91 < covered / 300 < 0.98 and rejected / 300 < 0.08


def test_several_estimators_side_by_side(cli):
    names = ["pooled_ols", "group_mean", "ecm"]
    command = ["fit", "--estimator", *names, *EXAMPLE, "--kernel", "qs", "--wald", "gdp = 8"]
    content = json.loads(cli(*command, "--format", "json")[1])
    close(list(content["fits"]["group_mean"]["params"].values()), example(kernel="qs").params)
    for format in ("text", "csv", "html", "latex"):
        output = cli(*command, "--format", format)[1].replace("\\_", "_")
        assert all(name in output for name in names) and "gdp" in output
    assert "takes 'factors'" in cli(*command, "--factors", 2)[2]
    assert "pooled_ols: 'trend' must be" in cli(*command, "--trend", "ct")[2]
    assert len(example(estimator=names[:2]).plot().axes) == 2


@pytest.mark.filterwarnings("error:constrained_layout")
def test_the_forest_plot_leaves_room_for_its_legend(tmp_path):
    figure = example(by_unit=True).plot(file=tmp_path / "forest.png")
    assert figure.legends[0].get_window_extent().y1 < figure.axes[1].get_tightbbox().y0


def test_by_unit(cli):
    units = example(by_unit=True)
    slopes = units.tidy().pivot(index="unit", columns="term", values="estimate")
    close(slopes, units.panel.details["unit_slopes"])
    assert len(units.plot().axes[0].get_yticklabels()) == len(units.turning_points()) == 8
    alone = example(estimator="dols", units="Simulated C")
    close(example(estimator="dols", by_unit=True).fits["Simulated C"].params, alone.params)
    for format in ("text", "json", "csv", "html", "latex"):
        assert "Simulated H" in cli("fit", *EXAMPLE, "--by-unit", "--format", format)[1]


def test_the_panel_plot_is_in_the_datas_units_and_none_hides_units(rng):
    fit = example()
    plot = fit.plot("panel").axes[0]
    x, y = plot.lines[1].get_data()
    assert x[y.argmax()] == pytest.approx(fit.turning_points()["point"][0], rel=0.02)
    assert len(plot.lines[0].get_xdata()) == 800 and plot.get_xscale() == "log"
    with pytest.warns(UserWarning, match="24 of 30 units"):
        cprsim.fit(*cointegrated(rng, 30, 40)).plot("fitted")


@pytest.mark.parametrize(
    "options",
    [
        {"effects": "two_way", "trend": "ct"},
        {"controls": "year>1990"},
        {"units": "Simulated A", "trend": "ct"},
    ],
)
def test_predict(options):
    fit, frame = example(**options), cprsim.read("example")
    frame = frame.query("country == 'Simulated A'") if "units" in options else frame
    close(fit.predict(frame), fit.fitted)
    x, slopes = np.log([5000, 30_000]), fit.params[["gdp", "gdp^2"]]
    close(np.diff(fit.predict([5000, 30_000])), np.diff(slopes @ [x, x**2]))
    if "units" in options:
        later = fit.predict({"gdp": [5000], "year": [2030]})
        close(later, fit.params @ [1, 110, x[0], x[0] ** 2])


def test_a_summary_fits_on_one_screen_and_reads_as_sentences():
    for options in ({}, {"estimator": "ecm"}, {"units": "Simulated A", "estimator": "imols"}):
        lines = example(**options).summary().splitlines()
        assert len(lines) <= 24 and max(map(len, lines)) <= 100
        assert not any(word.count("=") and len(word) > 1 for word in " ".join(lines).split())


def test_predict_finds_the_period_in_the_index_or_in_two_columns():
    frame = pd.read_csv(Path(__file__).with_name("files") / "year_quarter.csv")
    for data in (frame, frame[["ly", "lx"]]):
        fit = cprsim.fit(data, "ly", "lx", trend="ct")
        close(fit.predict(data[40:41]), fit.fitted.iloc[40:41])
