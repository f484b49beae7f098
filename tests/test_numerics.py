import os
import time
import warnings
from fractions import Fraction

import naive
import numpy as np
import pytest
from helpers import close, close_covariance, estimate, estimator
from scipy import stats

import cprsim
from cprsim.core import waiting
from cprsim.core.stack import WIDTH, Stack
from cprsim.lanes.kernel import interpreted
from cprsim.numerics import least_squares as ls
from cprsim.numerics.fourier import autocovariances
from cprsim.numerics.long_run import long_run
from cprsim.numerics.matrices import inverse
from cprsim.numerics.normals import normals


def window(periods=100, **options):
    return estimator("fmols", **options).window(periods)


@pytest.mark.parametrize("kernel", ["bartlett", "parzen", "qs"])
@pytest.mark.parametrize("rule", ["andrews", "newey_west", 0.5, 1, 2, 6.5, 180, 5000])
@pytest.mark.parametrize("periods,columns", [(30, 1), (120, 2), (300, 3)])
def test_long_run_covariance_equals_the_formula(rng, kernel, rule, periods, columns):
    noise = rng.standard_normal((periods + 1, columns))
    eta = 0.3 + noise[1:] + 0.6 * noise[:-1, ::-1]
    for flag in (False, True):
        options = {"kernel": kernel, "bandwidth": rule, "demean": flag}
        options["round_up"] = flag and isinstance(rule, str)
        expected = naive.long_run(eta, kernel, rule, options["round_up"], flag)
        for width in (1, WIDTH):
            beside = Stack.of([eta.T.cumsum(1), eta.T], width)
            for ours, theirs in zip(long_run(beside, window(**options)), expected, strict=True):
                np.testing.assert_allclose(ours[1], theirs, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("kernel", ["bartlett", "parzen", "qs"])
def test_delta_vu_sums_v_times_later_u(rng, kernel):
    v = rng.standard_normal(20_001)
    delta = cprsim.long_run(np.c_[v[:-1], v[1:]], kernel, 20).delta
    assert delta[1, 0] > 0.85 and abs(delta[0, 1]) < 0.1


def test_nw_t_rule():
    assert [window(t, bandwidth="nw_t")[2] for t in (100, 200, 500, 1000)] == [4, 4, 5, 6]


def test_autocovariances(rng):
    e = rng.standard_normal(37)
    np.testing.assert_allclose(autocovariances(e), np.correlate(e, e, "full")[36:], atol=1e-12)


def test_least_squares_and_its_refusal_of_collinear_rows(rng):
    rows, y = rng.standard_normal((2, 3, 40)), rng.standard_normal((2, 40))
    rows[1, 2] = 1e7 * rows[1, 0] - rows[1, 1]
    basis = ls.orthonormal(Stack.of(rows, WIDTH))
    beta = ls.coefficients(Stack.of(y, WIDTH), basis)
    close(beta[0], np.linalg.lstsq(rows[0].T, y[0], rcond=None)[0])
    close_covariance(ls.bread(basis)[0], np.linalg.inv(rows[0] @ rows[0].T))
    assert np.isnan(beta[1]).all() and np.isnan(inverse(Stack.of(np.ones((1, 2, 2)), 1))).all()
    assert [row.any() for row in ls.span(rows[1])] == [True, True, False]


@pytest.mark.parametrize("level,step", [(10, 0.02), (0, 3)])
def test_cubic_is_accurate_against_exact_arithmetic(rng, level, step):
    x = level + step * rng.standard_normal(150).cumsum()
    y = 5 * x - 3 * x**2 + 0.3 * x**3 + rng.standard_normal(150)
    z = np.array(
        [[Fraction(v) ** p for p in range(4)] + [Fraction(w)] for v, w in zip(x, y, strict=True)]
    )
    system = z[:, :4].T @ z
    for k in range(4):
        system[k] /= system[k, k]
        for i in set(range(4)) - {k}:
            system[i] -= system[i, k] * system[k]
    exact = system[:, 4].astype(float)
    close(estimate("ols", y, x, degree=3)[0], exact, 1e-9)
    close(estimate("pooled_ols", y[None], x[None], x0=0, degree=3)[0], exact[1:], 1e-9)


@pytest.mark.parametrize("width", [1, WIDTH])
def test_normals_are_normal_and_streams_unrelated(width):
    out = normals(Stack.of(range(2000), width), np.array([1, 2, 3], np.uint64), 0, 2000).array
    edges = np.r_[-np.inf, -4, -3.654, np.linspace(-3.5, 3.5, 141), 3.654, 4, np.inf]
    expected = out.size * np.diff(stats.norm.cdf(edges))
    assert stats.chisquare(np.histogram(out, edges)[0], expected).pvalue > 1e-3
    for a, b in ((out[1:], out[:-1]), (out[:, 1:], out[:, :-1]), (out[1:] ** 2, out[:-1] ** 2)):
        assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 4 / 2000
    assert stats.kstest(out[:, 0], "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"estimator": "pooled_mols", "kernel": "parzen"},
        {"units": "Simulated A", "kernel": "qs"},
    ],
)
def test_interpreted_kernels_give_what_compiled_ones_give(options):
    model = {"unit": "country", "log": True, "degree": 2, **options}
    with warnings.catch_warnings(action="ignore"):
        compiled = cprsim.fit("example", "co2", "gdp", **model)
        with interpreted():
            plain = cprsim.fit("example", "co2", "gdp", **model)
    np.testing.assert_allclose(plain.params, compiled.params, rtol=1e-9)
    np.testing.assert_allclose(plain.covariance, compiled.covariance, rtol=1e-8)


def test_a_small_fit_compiles_nothing_and_a_wait_is_explained(spawn, tmp_path, capsys, monkeypatch):
    model = ["--y", "co2", "--x", "gdp", "--unit", "country", "--log", "--degree", 2]
    done = spawn(
        "fit", "example", *model, env=os.environ | {"CPRSIM_CACHE": str(tmp_path / "cache")}
    )
    assert "8.20647" in done.communicate()[0] and not list(tmp_path.rglob("*.nbc"))
    monkeypatch.setattr(waiting, "PATIENCE", 0.05)
    for message, seconds in (("Quick.", 0), ("Slow.", 0.5)):
        with waiting.waiting(message):
            time.sleep(seconds)
    assert capsys.readouterr().err == "Slow.\n"
