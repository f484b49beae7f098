"""Built-in and users' methods follow one protocol, in studies and on data."""

import json
import pickle
from dataclasses import dataclass
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from helpers import close, cointegrated, estimate
from scipy import stats

import cprsim

PANEL = {"unit": "country", "time": "year", "log": True}
SERIES = {"type": "polynomial", "T": 60, "beta": [5, -0.3], "rho": 0.3}


@pytest.fixture
def run(tmp_path):
    def call(methods, dgp=SERIES, **more):
        return cprsim.run(
            {"dgp": dgp, "methods": methods, "reps": 60} | more, out=tmp_path, n_jobs=1
        )

    return call


def of(results, method):
    rows = results.summary.query("method == @method").drop(columns="method")
    return rows.reset_index(drop=True)


def value(results, method, metric, target="beta1"):
    return of(results, method).query("metric == @metric and target == @target")["value"].item()


@dataclass
class Wrapped(cprsim.Estimator):
    inner: object

    def estimate(self, sample):
        return self.inner.estimate(sample)


@dataclass
class WrappedTest(cprsim.Test):
    inner: object

    def test(self, sample):
        return self.inner.test(sample)


@dataclass
class Answering(cprsim.Estimator):
    """OLS, handed back in the form that `form` gives it."""

    form: object

    def estimate(self, sample):
        return self.form(*cprsim.method("ols").estimate(sample))


def chi_squared(slopes, covariance):
    def pvalue(matrix, values):
        d = matrix @ slopes - values
        return stats.chi2.sf(d @ np.linalg.solve(matrix @ covariance @ matrix.T, d), len(d))

    return pvalue


@pytest.mark.parametrize(
    "name,options,dgp",
    [
        ("fmols", {"kernel": "qs"}, SERIES),
        ("dols", {"degree": 1}, SERIES),
        ("imols", {"b": "auto", "trend": "ct", "first_residual": True}, SERIES),
        ("pooled_mols", {"infeasible": True}, SERIES | {"N": 4}),
        ("lsfm", {}, {"type": "global_trends", "T": 30, "N": 5}),
        ("panel_dols", {}, {"type": "three_way", "T": 30, "N": 3, "M": 2}),
        ("ct", {"trend": "ct"}, SERIES),
        ("pp_fixed_b", {"trend": "ct", "steps": 2}, SERIES),
    ],
)
def test_a_wrapper_gives_the_built_ins_numbers(run, name, options, dgp):
    inner = cprsim.method(name, **options)
    wrapper = WrappedTest(inner) if isinstance(inner, cprsim.Test) else Wrapped(inner)
    results = run({"built_in": {"type": name} | options, "wrapped": wrapper}, dgp)
    pd.testing.assert_frame_equal(of(results, "built_in"), of(results, "wrapped"), rtol=1e-10)
    assert not results.summary["failed"].any() and results.summary["value"].notna().all()


def test_a_built_in_on_one_sample(rng):
    y, x = cointegrated(rng, 80)
    answer = cprsim.method("fmols", degree=2).estimate(cprsim.Sample(y, x))
    theta, covariance, details = estimate("fmols", y, x, degree=2)
    close(answer[0], theta[1:])
    close(pickle.loads(pickle.dumps(answer)).covariance, covariance[1:, 1:])
    assert answer.extras == {"bandwidth": details["bandwidth"]}
    with pytest.raises(cprsim.InputError, match="collinear"):
        cprsim.method("fmols").estimate(cprsim.Sample(y, np.ones(80)))
    with pytest.raises(cprsim.InputError, match="Did you mean 'kernel'"):
        cprsim.method("fmols", kernal="qs")


def test_a_built_in_process_draws_from_the_generator():
    process = cprsim.process("polynomial", T=50, N=3)
    first, again, other = (process.draw(np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert first.x.shape == (3, 50, 1) and first.degree == (3,)
    assert (first.y == again.y).all() and not (first.y == other.y).any()
    assert (first.periods(10).x0 == first.x[:, 9]).all()


def test_long_run(rng):
    eta = rng.standard_normal((90, 2))
    ours, theirs = cprsim.long_run(eta, kernel="qs"), naive.long_run(eta, "qs")
    for mine, expected in zip((ours.omega, ours.delta, ours.bandwidth), theirs, strict=True):
        close(mine, expected)
    close(ours.sigma, eta.T @ eta / 90)
    with pytest.raises(cprsim.InputError, match=r"\(T, K\)"):
        cprsim.long_run(eta.T)


def test_an_overridden_estimate_is_honoured(run):
    class Shifted(type(cprsim.method("fmols"))):
        def estimate(self, sample):
            slopes, covariance = super().estimate(sample)
            return slopes + 1, covariance

    results = run({"fmols": {}, "shifted": Shifted})
    close(value(results, "shifted", "bias"), value(results, "fmols", "bias") + 1)
    one = {"units": "Simulated A", "degree": 2} | PANEL
    fits = [cprsim.fit("example", "co2", "gdp", estimator=e, **one) for e in ("fmols", Shifted)]
    close(fits[1].params, fits[0].params.iloc[1:] + 1)


def test_a_sample_that_lost_its_degree_is_refused(run):
    class Forgetful(cprsim.Estimator):
        def estimate(self, sample):
            return cprsim.method("ols").estimate(cprsim.Sample(sample.y, sample.x))

    with pytest.raises(cprsim.InputError, match="without a degree"):
        run({"forgetful": Forgetful})


def test_no_covariance_and_extras(run):
    forms = {"bare": lambda b, v: b, "pair": lambda b, v: (b, None, {"first": b[0]})}
    results = run({"ols": {}} | {name: Answering(form) for name, form in forms.items()})
    for name in forms:
        assert value(results, name, "rmse") == value(results, "ols", "rmse")
        assert not {"size", "coverage"} & set(of(results, name)["metric"])
    close(value(results, "pair", "mean", "first"), 5 + value(results, "ols", "bias"))
    assert results.draws(method="pair")["extra_first"].notna().all()


@pytest.mark.parametrize("equivariant", [False, True])
def test_own_pvalues_give_size_power_and_intervals(run, equivariant):
    own = type("Own", (Answering,), {"equivariant": equivariant})(
        lambda b, v: cprsim.Estimate(b, pvalue=chi_squared(b, v))
    )
    shown = [{"metric": "length"}, {"metric": "power"}]
    curve = {"alternatives": {"end": [5.1, -0.3], "steps": 2}, "table": {"show": shown}}
    results = run({"ols": {}, "own": own}, reps=20, **curve)
    both = of(results, "own").merge(of(results, "ols"), on=["target", "metric", "step"])
    compared = both.query("metric != 'power'")
    assert {"size", "coverage", "length", "rejection"} <= set(compared["metric"])
    close(compared["value_x"], compared["value_y"], 1e-5)
    draws = results.draws(method="ols")  # of 20 replications, the null's most extreme is the cut
    t = [abs(draws["beta1"] + shift - 5) / draws["cov_1_1"] ** 0.5 for shift in (0, 0.05, 0.1)]
    power = both.query("metric == 'power' and target == 'beta1'")["value_x"]
    close(power, [(each >= t[0].max()).mean() for each in t])


def test_own_intervals(run):
    own = Answering(lambda b, v: cprsim.Estimate(b, interval=lambda j, p: (b[j] - p / 9, b[j] + 1)))
    results = run({"own": own})
    errors = results.draws()["beta1"] - 5
    close(value(results, "own", "length"), 1 + 0.95 / 9)
    assert value(results, "own", "coverage") == errors.between(-1, 0.95 / 9).mean() < 1


def test_metrics_equal_their_formulas(run):
    shown = {"show": {"metric": "coverage", "target": "turning_point"}}
    own = {"above": lambda draws, process: draws["beta1"] > process.beta[0]}
    own["upper"] = lambda draws: draws["beta1"].mean()
    results = run({"fmols": {}}, table=shown, metrics=own, reps=400)
    draws, z = results.draws(), stats.norm.isf(0.025)
    b1, b2 = draws["beta1"], draws["beta2"]
    point = -b1 / (2 * b2)
    variance = (
        draws["cov_1_1"] + 4 * point * draws["cov_2_1"] + 4 * point**2 * draws["cov_2_2"]
    ) / (2 * b2) ** 2
    for target, errors, s in [
        ("beta2", b2 + 0.3, draws["cov_2_2"] ** 0.5),
        ("turning_point", point - 5 / 0.6, variance**0.5),
    ]:
        expected = {"coverage": (abs(errors) < z * s).mean(), "length": 2 * z * s.mean()}
        expected |= {"median_bias": errors.median(), "median_error": abs(errors).median()}
        close(
            [value(results, "fmols", metric, target) for metric in expected], [*expected.values()]
        )
    rows = of(results, "fmols").query("target in ('draws', 'beta1')").set_index("metric")
    close(rows.loc["above", "value"], (b1 > 5).mean())
    close(rows.loc["upper", "mcse"], rows.loc["bias", "mcse"], 0.15)


def test_the_turning_point_of_a_cubic_is_its_maximum():
    from cprsim.inference.turning import turning_point

    for slopes in ([5, -3, 0.3], [5, 3, -0.3], [1, -2, -0.5], [-1, 2, 0.5]):
        curve = np.polynomial.Polynomial([0, *slopes])
        point = turning_point(np.array([slopes], float))[0]
        assert abs(curve.deriv()(point)) < 1e-10 and curve.deriv(2)(point) < 0


class Coin(cprsim.Test):
    def test(self, sample):
        return sample.y[0, 0], sample.rng.uniform(), {"periods": sample.y.shape[1]}


@dataclass
class Noise(cprsim.DGP):
    mean: float = 0.0

    def draw(self, rng):
        return cprsim.Sample([self.mean + rng.standard_normal(), rng.uniform(), 0.0])


def test_a_methods_stream_is_its_own(run):
    results = run({"a": Coin, "b": Coin}, Noise, reps=500)
    first, second = (results.draws(method=name) for name in "ab")
    assert first["pvalue"].equals(second["pvalue"]) and first["pvalue"].nunique() == 500
    assert stats.kstest(first["pvalue"], "uniform").pvalue > 0.001
    assert value(results, "a", "rejection", "test") == (first["pvalue"] <= 0.05).mean()


def test_power_is_corrected_against_the_null_cell(run):
    class Liberal(cprsim.Test):
        def test(self, sample):
            return sample.y[0, 0], stats.norm.sf(2 * sample.y[0, 0])

    results = run({"z": Liberal}, Noise, grid={"mean": [2.0]}, null_cell={"mean": 0}, reps=2000)
    rows = results.summary.set_index("metric")
    for metric, truth in {"rejection": 2 - 1.645 / 2, "power": 2 - 1.645}.items():
        assert abs(rows.loc[metric, "value"] - stats.norm.cdf(truth)) < 3 * rows.loc[metric, "mcse"]


def test_a_process_needs_beta_only_where_it_is_used(run):
    class Walks(cprsim.DGP):
        def draw(self, rng):
            return cprsim.Sample(*rng.standard_normal((2, 30)).cumsum(1))

    assert set(run({"ols": {}}, Walks).summary["metric"]) == {"mean", "sd"}
    with pytest.raises(cprsim.InputError, match="needs 'beta'"):
        run({"ols": {}}, Walks, table={"show": {"metric": "bias"}})


@pytest.mark.parametrize(
    "methods,more,cause",
    [
        ({"a": Answering(lambda b, v: (b[:1], v))}, {}, "must return the 2 slopes"),
        ({"a": Answering(lambda b, v: (b, v, {"x": b}))}, {}, "single numbers"),
        ({"a": Answering(lambda b, v: cprsim.Estimate(b, pvalue=lambda *_: 7))}, {}, "p-value"),
        ({"a": print}, {}, "subclass of cprsim.Estimator or cprsim.Test"),
        ({"ct": {}}, {"table": {"show": {"metric": "power"}}}, "null_cell"),
        ({"ct": {}}, {"null_cell": {"T": 20}}, "cannot change T"),
        ({"ct": {}}, {"grid": {"N": [3]}}, "takes one series"),
        ({"ols": {}}, {"table": {"show": {"metric": "coverge"}}}, "Did you mean 'coverage'"),
        ({"ols": {}}, {"metrics": {"m": lambda draws: draws["nothing"]}}, "'m' failed for ols"),
    ],
)
def test_misuse_is_named(run, methods, more, cause):
    with pytest.raises(cprsim.InputError, match=cause):
        run(methods, **more)


def test_fit_takes_a_users_estimator():
    def fit(estimator, **more):
        return cprsim.fit("example", "co2", "gdp", estimator=estimator, **PANEL, **more)

    theirs = fit("pooled_fmols", degree=2)
    given = fit(Wrapped(cprsim.method("pooled_fmols")), degree=2)
    inferred = fit(Wrapped(cprsim.method("pooled_fmols", degree=2)))
    for ours in (given, inferred):
        pd.testing.assert_frame_equal(ours.tidy(), theirs.tidy())
        pd.testing.assert_frame_equal(ours.turning_points(), theirs.turning_points())
        np.testing.assert_allclose(ours.residuals, theirs.residuals, atol=1e-10)
    one = {"units": "Simulated A", "degree": 2}
    own, ols = (
        fit(Answering(lambda b, v: cprsim.Estimate(b, pvalue=chi_squared(b, v))), **one),
        fit("ols", **one),
    )
    close(own.conf_int(), ols.conf_int().iloc[1:], 1e-6)
    close(own.wald("gdp = 8")[1:4], ols.wald("gdp = 8")[1:4])
    assert "std. error" not in str(fit(Answering(lambda b, v: b), **one))


def test_test_takes_a_users_test():
    def test(method, *x):
        return cprsim.test("example", method, "co2", *x, **PANEL)

    ct = cprsim.method("ct", degree=2, trend="ct")
    pd.testing.assert_series_equal(test(WrappedTest(ct), "gdp").pvalue, test(ct, "gdp").pvalue)
    whole = test(type("Whole", (Coin,), {"panel": True, "null": "luck"}))
    assert whole.tidy()["unit"].tolist() == ["all"] and "reject luck" in str(whole)


def test_the_command_line_takes_a_users_class_and_its_options(cli):
    cli("new", "mine")
    model = ["--y", "co2", "--x", "gdp", "--unit", "country", "--units", "Simulated A"]
    call = ["fit", "example", *model, "--estimator", "mine.LaggedIV", "--format", "json"]
    assert json.loads(cli(*call, "--lag", 3)[1])["settings"]["lag"] == 3
    assert "Did you mean 'lag'" in cli(*call, "--lagg", 3)[2]


def test_results_show_as_html(run):
    results = run({"ols": {"label": "<b>&"}})
    frame = cprsim.read("example").rename(columns={"gdp": "<i>"})
    others = (
        cprsim.fit(frame, "co2", "<i>", **PANEL),
        cprsim.test(frame, "pp", "<i>", trend="ct", **PANEL),
    )
    for page in (each._repr_html_() for each in (results, *others)):
        assert "<table>" in page and "&lt;" in page and "<b>" not in page and "<i>" not in page
    old = cprsim.load(Path(__file__).with_name("stored_v1") / "stored")
    assert "Failed replications" in old._repr_html_()


@dataclass
class Knowing(cprsim.DGP):
    beta: tuple[float, ...] = (2.0,)

    def draw(self, rng):
        u, x = rng.standard_normal((2, 30))
        y = self.beta[0] * x + u
        return cprsim.Sample(y, x, known={"u": u, "at": 3})


class Infeasible(cprsim.Estimator):
    def estimate(self, sample):
        at, u = sample.known["at"], sample.periods(stop=9).known["u"]
        slope = (sample.y[0, at] - u[at]) / sample.x[0, at, 0]
        sample.known["u"][:] = 0  # the next method must not see that
        return [slope]


def test_a_method_reads_what_the_process_knows(run):
    close(run({"a": Infeasible, "b": Infeasible}, Knowing).draws()["beta1"], 2.0)


@pytest.mark.parametrize("hole,named", [(np.nan, "NaN in y"), (np.inf, "an infinite value in y")])
def test_a_hole_in_a_sample_is_named_where_a_method_fails_on_it(run, hole, named):
    class Holed(Knowing):
        def draw(self, rng):
            sample = super().draw(rng)
            sample.y[0, 5] = hole if sample.known["u"][0] > 1 else 0
            return sample

    results = run({"fmols": {}, "ct": {}, "copes": Infeasible}, Holed)
    messages = results.draws().dropna(subset="message").groupby("method")["message"].unique()
    assert messages.map(list).to_dict() == dict.fromkeys(
        ["ct", "fmols"], [f"Holed.draw gave {named}"]
    )
