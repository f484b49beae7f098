"""What must not matter: units of measurement, origins, effects and the order of the data."""

import naive
import numpy as np
import pytest
from helpers import close, close_covariance, cointegrated, estimate, first_batch

from cprsim.dgp.global_trends import GlobalTrends
from cprsim.dgp.polynomial import Polynomial
from cprsim.dgp.three_way import ThreeWay

SERIES = [
    ("ols", {"variance": "hac"}),
    ("fmols", {}),
    ("fmols", {"variance": "residual"}),
    ("dols", {}),
    ("dols", {"lags": "bic"}),
    ("imols", {"origin": "first"}),
    ("imols", {"origin": "first", "b": 0.1}),
]
POLYNOMIAL_PANELS = [
    *(
        (name, {"effects": e})
        for name in ("pooled_ols", "pooled_mols", "pooled_fmols", "group_mean")
        for e in ("individual", "two_way")
    ),
    ("pooled_fmols", {"variance": "sandwich", "effects": "two_way"}),
    ("group_mean", {"variance": "robust", "trend": "ct"}),
    ("group_mean", {"variance": "dispersion"}),
    *((name, {}) for name in ("mg", "cce_mg", "cce_pooled", "pmg", "cs_ardl", "group_ecm")),
]
POLYNOMIAL = [(name, options | {"degree": 3}) for name, options in SERIES + POLYNOMIAL_PANELS]
LINEAR = [(name, {}) for name in ("lsdv", "cup", "cupbc", "cupfm", "two_step_fm", "panel_dols")]
PANELS = POLYNOMIAL[len(SERIES) :] + LINEAR


def data(rng, name):
    if name in dict(SERIES):
        return cointegrated(rng, 90)
    y, x = cointegrated(rng, 8, 60)
    factor = rng.normal(3, 1, (8, 1)) * rng.standard_normal(60).cumsum()
    return y + factor * ("cup" in name or "step" in name), x + rng.normal(0, 2, (8, 1, 1))


def slopes(name, y, x, options):
    beta, covariance, _ = estimate(name, y, x, bandwidth=5, **options)
    size = options.get("degree", 1)
    return beta[-size:], covariance[-size:, -size:]


@pytest.mark.parametrize("name,options", POLYNOMIAL + LINEAR)
@pytest.mark.parametrize("of_y,of_x", [(1e7, 1), (1, 1e7), (1e-7, -1e-7)])
def test_results_follow_a_change_of_units(rng, name, options, of_y, of_x):
    y, x = data(rng, name)
    beta, covariance = slopes(name, y, x, options)
    scale = of_y / of_x ** np.arange(1, len(beta) + 1)
    scaled = slopes(name, of_y * y, of_x * x, options)
    close(scaled[0], scale * beta, 1e-7)
    close_covariance(scaled[1], np.outer(scale, scale) * covariance, 1e-6)


@pytest.mark.parametrize("name,options", POLYNOMIAL + LINEAR)
def test_origins_do_not_matter_for_the_highest_power(rng, name, options):
    y, x = data(rng, name)
    (beta, covariance), moved = slopes(name, y, x, options), slopes(name, y + 100, x + 8, options)
    close(moved[0][-1], beta[-1], 1e-7)
    close(moved[1][-1, -1], covariance[-1, -1], 1e-6)


def test_imols_with_a_known_start_does_not_depend_on_the_origin(rng):
    y, x = cointegrated(rng, 90)
    close(*(estimate("imols", y, x + shift, x0=shift, degree=2)[0][-1] for shift in (0, 8)))


@pytest.mark.parametrize("name,options", PANELS)
def test_order_of_the_units_does_not_matter(rng, name, options):
    y, x = data(rng, name)
    order = rng.permutation(8)
    first, second = slopes(name, y, x, options), slopes(name, y[order], x[order], options)
    close(first[0], second[0])
    close_covariance(first[1], second[1], 1e-7)


@pytest.mark.parametrize("name,options", POLYNOMIAL + LINEAR)
def test_errors_and_covariances_do_not_depend_on_beta(rng, name, options):
    """This is what lets the draws under the null give the power curve."""
    y, x = data(rng, name)
    shift = np.array([0.7, -0.2, 0.05])[: options.get("degree", 1)]
    moved = y + (x ** np.arange(1, len(shift) + 1)) @ shift
    first, second = (estimate(name, each, x, **options) for each in (y, moved))
    close(second[0][-len(shift) :] - shift, first[0][-len(shift) :], 1e-7)
    close_covariance(second[1], first[1], 1e-6)


def test_chosen_leads_and_lags_do_not_depend_on_the_units(rng):
    for _ in range(10):
        y, x = cointegrated(rng, 80, regressors=2)
        chosen = [estimate("dols", a * y, b * x)[2] for a, b in ((1, 1), (1e7, 1), (1, 1e7))]
        assert len({(each["lags"], each["leads"]) for each in chosen}) == 1


def test_panel_dols_ignores_effects_trends_and_a_random_walk(rng):
    y, x = cointegrated(rng, 4, 5, 40)
    slope = rng.standard_normal((4, 1, 1)) + rng.standard_normal((5, 1))
    added = (
        rng.normal(0, 50, (4, 5, 1)) + slope * np.arange(40) + 30 * rng.standard_normal(40).cumsum()
    )
    close(estimate("panel_dols", y + added, x)[0], estimate("panel_dols", y, x)[0], 1e-10)


@pytest.mark.parametrize("more", [{}, {"ma": 0.5, "feedback": 0.6, "drift": 0.4}])
def test_polynomial_process_has_the_long_run_covariances_it_declares(more):
    process = Polynomial(T=2001, N=400, beta=(0.0,), rho1=0.5, rho2=0.7, effect_sd=0, **more)
    batch = first_batch(process)
    u, v = batch.y[0], np.diff(batch.x[0, :, 0], prepend=0) - process.drift

    def lag(a, b, j):
        return (a[:, : 2001 - j] * b[:, j:]).mean()

    def one_sided(a, b):
        return sum(lag(a, b, j) for j in range(25))

    pairs = ((u, u), (u, v), (v, v))
    omegas = [one_sided(a, b) + one_sided(b, a) - lag(a, b, 0) for a, b in pairs]
    close([*omegas, one_sided(v, u), one_sided(v, v)], np.mean(batch.true_long_run(), (1, 2)), 0.04)


@pytest.mark.parametrize("kind", [Polynomial, GlobalTrends, ThreeWay])
def test_a_process_takes_whole_numbers_for_its_floats(kind):
    more = {"dependence": 0} if kind is Polynomial else {}
    given, usual = kind(T=9, beta=(2,), rho=0, **more), kind(T=9, beta=(2.0,), rho=0.0)
    np.testing.assert_array_equal(first_batch(given).y, first_batch(usual).y)


def test_polynomial_process_follows_its_equations():
    def draw(**options):
        batch = first_batch(Polynomial(T=41, N=2, spread=0, **options))
        return batch.y[0, 1], batch.x[0, 1, 0]

    eps, walk = draw(beta=(0.0,), theta=0, effect_sd=0)
    nu, effect = np.diff(walk, prepend=0), draw(beta=(0.0,))[0][0] - eps[0] + 2
    e = (eps + 0.3 * nu) * np.where(np.arange(41) < 10, 1, 3)
    e, eps, nu = (np.r_[0, series] for series in (e, eps, nu))
    u, x, y = 0, [0], [effect]
    for t in range(1, 42):
        u = 0.6 * u + e[t] - 0.4 * e[t - 1]
        x.append(x[-1] + 0.2 + nu[t] + 0.5 * nu[t - 1] + 0.7 * eps[t - 1])
        y.append(0.8 * y[-1] + 0.2 * (effect + 0.1 * t + x[-1] - 2 * x[-1] ** 2 + u))
    departures = {"ma": -0.4, "drift": 0.2, "feedback": 0.7, "break_sd": 3, "break_at": 0.25}
    ours = draw(beta=(1, -2), rho1=0.6, rho2=0.3, intercept=2, slope=0.1, inertia=0.8, **departures)
    close(ours, [y[1:], x[1:]])


def test_infeasible_estimators_use_the_true_covariances():
    from helpers import estimator

    batch = first_batch(Polynomial(T=40, N=6, rho=0.5))
    uu, uv, vv, delta_vu, delta_vv = np.array(batch.true_long_run())[:, 0]
    known = [
        np.array(m).transpose(2, 0, 1)
        for m in ([[uu, uv], [uv, vv]], [[uu, uu], [delta_vu, delta_vv]])
    ]
    expected = naive.pooled(batch.y[0], batch.x[0, :, 0], 3, False, known)["mols"]
    ours = estimator("pooled_mols", infeasible=True).run(batch)
    close(ours.coefficients[0], expected[0])
    close_covariance(ours.covariance[0], expected[1])


def test_correlations_of_the_other_processes():
    batch = first_batch(GlobalTrends(T=50_000, N=3, c=0, beta=(0.0,)))
    shocks = [batch.y[0, 0, 1:], np.diff(batch.x[0, 0, 0]), np.diff(batch.factors[0, 0])]
    np.testing.assert_allclose(
        np.cov(shocks), [[1, 0.2, 0.8], [0.2, 1, 0.4], [0.8, 0.4, 1]], atol=0.03
    )
    batch = first_batch(Polynomial(T=50_000, N=2, dependence=0.6))
    assert np.corrcoef(np.diff(batch.x[0, :, 0]))[0, 1] == pytest.approx(0.6, abs=0.02)
    batch = first_batch(ThreeWay(T=50_000, N=2, M=1, rho=0, trend_sd=0))
    u, x = np.diff(batch.y[0] - batch.x[0, :, 0], axis=0)[0], np.diff(batch.x[0, :, 0], axis=0)[0]
    assert np.corrcoef(u[1:], np.diff(x))[0, 1] == pytest.approx(0.5, abs=0.02)
