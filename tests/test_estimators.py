"""Each estimator against the paper's formula in plain NumPy."""

import naive
import numpy as np
import pytest
from helpers import close, close_covariance, cointegrated, estimate

MODELS = [((1,), "n"), ((3,), "n"), ((2,), "c"), ((4,), "ct"), ((1, 2), "ct"), ((2, 2), "c")]
KERNELS = ["bartlett", "parzen", "qs"]


def same(ours, theirs, tolerance=1e-8):
    error = np.abs(ours[0] - theirs[0]) / np.sqrt(np.diag(theirs[1]))
    assert error.max() < 10 * tolerance
    close_covariance(ours[1], theirs[1], tolerance)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("degrees,trend", MODELS)
def test_single_series(rng, degrees, trend, kernel):
    y, x = cointegrated(rng, 180, regressors=len(degrees))
    model, options = (y, x, degrees, trend), {"degree": degrees, "trend": trend, "kernel": kernel}
    theta, covariance, omega, residuals = naive.fmols(*model, kernel=kernel)
    same(estimate("fmols", y, x, **options), (theta, covariance))
    of_residuals = covariance / omega * naive.long_run(residuals, kernel)[0]
    same(estimate("fmols", y, x, variance="residual", **options), (theta, of_residuals))
    same(estimate("ols", y, x, variance="hac", **options), naive.ols_hac(*model, kernel, "andrews"))
    dynamic = naive.dols(*model, 2, 1, kernel=kernel)
    same(estimate("dols", y, x, lags=2, leads=1, **options), dynamic)
    theta, shape, adjusted = naive.imols(*model)
    same(estimate("imols", y, x, **options), (theta, omega * shape), 1e-6)
    if degrees != (2, 2):
        star = naive.long_run(np.diff(adjusted), kernel, 0.1 * 180)[0] * 179 / 180
        same(estimate("imols", y, x, b=0.1, **options), (theta, star * shape), 1e-6)


def test_textbook_ols(rng):
    y, x = cointegrated(rng, 60)
    z = naive.design(x, (2,), "ct")
    bread, u = np.linalg.inv(z.T @ z), naive.residual(y, z)
    same(estimate("ols", y, x, degree=2, trend="ct"), (bread @ z.T @ y, u @ u / 56 * bread))


@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_leads_and_lags_minimise_the_criterion_on_a_common_sample(rng, criterion):
    y, x = cointegrated(rng, 100)
    rows = np.arange(13, 88)
    penalty = 2 if criterion == "aic" else np.log(len(rows))

    def value(orders):
        u = naive.dols(y, x, (1,), "c", *orders, rows=rows)[2]
        return len(rows) * np.log(u @ u) + penalty * sum(orders)

    best = min(((p, r) for p in range(13) for r in range(13)), key=value)
    ours = estimate("dols", y, x, lags=criterion)
    assert (ours[2]["lags"], ours[2]["leads"]) == best
    same(ours, naive.dols(y, x, (1,), "c", *best))


@pytest.mark.parametrize("periods", [7, 9, 15, 30])
@pytest.mark.parametrize("rule", ["aic", "schwert"])
def test_chosen_leads_and_lags_never_use_up_the_sample(rng, periods, rule):
    _, covariance, chosen = estimate("dols", *cointegrated(rng, periods), lags=rule, degree=2)
    shifts = chosen["lags"] + chosen["leads"] + 1
    assert periods - shifts >= 1.5 * (3 + shifts) and (np.diag(covariance) > 0).all()


@pytest.mark.parametrize("effects", ["individual", "two_way"])
@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(
    "kernel,apart", [("bartlett", 0), ("bartlett", 4), ("parzen", 4), ("qs", 0)]
)
def test_pooled(rng, effects, degree, kernel, apart):
    y, x = cointegrated(rng, 7, 45)
    starts = apart * rng.normal(1, 1, 7)
    x = x + starts[:, None, None]
    expected = naive.pooled(
        y, x[..., 0], degree, effects == "two_way", starts=starts, kernel=kernel, round_up=True
    )
    options = {"degree": degree, "effects": effects, "kernel": kernel, "round_up": True}
    options["x0"] = starts
    same(estimate("pooled_ols", y, x, **options), expected["ols"])
    same(estimate("pooled_mols", y, x, **options), expected["mols"])
    same(estimate("pooled_fmols", y, x, variance="sandwich", **options), expected["fmols"])
    same(estimate("pooled_fmols", y, x, **options), expected["fmols_standard"])


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_group_mean(rng, trend):
    y, x = cointegrated(rng, 5, 50, regressors=2)
    units = [naive.fmols(y[i, 1:], x[i, 1:], (1, 2), trend, x0=x[i, 0]) for i in range(5)]
    beta, covariance = (sum(unit[part] for unit in units) for part in (0, 1))
    expected = beta[-3:] / 5, covariance[-3:, -3:] / 25
    same(estimate("group_mean", y, x, degree=2, trend=trend), expected)


def test_group_mean_with_a_common_bandwidth(rng):
    y, x = cointegrated(rng, 5, 50)
    mean = estimate("group_mean", y, x, round_up=True)[2]["bandwidth"].mean()
    common = estimate("group_mean", y, x, round_up=True, common_bandwidth=True)
    same(common, estimate("group_mean", y, x, bandwidth=mean))


def test_robust_group_mean(rng):
    y, x = cointegrated(rng, 5, 50)
    ours = estimate("group_mean", y, x, x0=0, degree=2, trend="ct", variance="robust", bandwidth=6)
    close_covariance(ours[1], naive.robust_group_mean(y, x, 2, "ct", 6))


def test_group_mean_with_time_effects(rng):
    y, x = cointegrated(rng, 6, 50)
    ours = estimate("group_mean", y, x, x0=0, degree=3, effects="two_way")
    same(ours, naive.group_mean_two_way(y, x[..., 0], 3))


def with_factors(rng, regressors, rank, units=12, periods=40):
    y, x = cointegrated(rng, units, periods, regressors=regressors)
    factors = rng.standard_normal((periods, rank)).cumsum(0)
    return y - 1 + 3 * rng.normal(1, 1, (units, rank)) @ factors.T, x, factors


@pytest.mark.parametrize("regressors,rank", [(1, 1), (2, 1), (2, 2)])
def test_cup_as_printed(rng, regressors, rank):
    y, x, _ = with_factors(rng, regressors, rank)
    demeaned = naive.within(x, False).reshape(-1, regressors)
    lsdv = np.linalg.lstsq(demeaned, naive.within(y, False).ravel(), rcond=None)[0]
    u = naive.within(y, False).ravel() - demeaned @ lsdv
    textbook = u @ u / (12 * 39 - regressors) * np.linalg.inv(demeaned.T @ demeaned)
    same(estimate("lsdv", y, x), (lsdv, textbook))
    options = {"factors": rank, "conventions": "tables"}
    same(estimate("two_step_fm", y, x, **options), naive.cup_step(y, x, lsdv, rank, 11, True), 1e-6)
    cup = naive.cup(y, x, rank, lsdv)
    same(estimate("cupbc", y, x, **options), naive.cup_step(y, x, cup, rank, 11, True), 1e-4)
    iterated = (lsdv, None)
    for _ in range(20):
        iterated = naive.cup_step(y, x, iterated[0], rank, 11, True)
    same(estimate("cupfm", y, x, **options), iterated, 1e-4)


@pytest.mark.parametrize("regressors,rank", [(1, 1), (2, 2)])
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_cup_by_default(rng, regressors, rank, trend):
    raw_y, raw_x, factors = with_factors(rng, regressors, rank)
    d = naive.deterministics(40, trend)
    y, x = (np.array([naive.residual(unit, d) for unit in a]) for a in (raw_y, raw_x))
    options = {"factors": rank, "kernel": "bartlett", "bandwidth": 5, "trend": trend}
    cup = naive.cup(y, x, rank, np.full(regressors, 2.0))

    def variance(*at, **more):
        return naive.cup_variance(y, x, at[0], rank, 5, d.shape[1], *at[1:], **more)

    same(estimate("cup", raw_y, raw_x, **options), (cup, variance(cup)), 1e-6)
    lsdv = estimate("lsdv", raw_y, raw_x, trend="ct" if trend == "ct" else "c")[0]
    for name, start in {"cupbc": cup, "two_step_fm": lsdv}.items():
        step = naive.cup_step(y, x, start, rank, 5, False)[0]
        same(estimate(name, raw_y, raw_x, **options), (step, variance(step, start)), 1e-6)
    beta, covariance, details = estimate("cupfm", raw_y, raw_x, **options)
    close(beta, naive.cup_step(y, x, beta, rank, 5, False)[0])
    close_covariance(covariance, variance(beta, beta), 1e-6)
    f, loadings = naive.principal_components(y - x @ beta, rank)
    np.testing.assert_allclose(abs(details["factors"].T), abs(f), atol=1e-6)
    np.testing.assert_allclose(details["loadings"] @ details["factors"], loadings @ f.T, atol=1e-6)
    assert details["converged"] and details["iterations"] > 1

    f = naive.residual(factors, d)
    start = naive.defactored(y, x, f)
    step = naive.cup_step(y, x, start, rank, 5, False, observed=f)[0]
    del options["factors"]
    ours = estimate("lsfm", raw_y, raw_x, observed=factors, **options)
    same(ours, (step, variance(step, start, observed=f)))


@pytest.mark.parametrize("rank", [1, 2, 3])
def test_criterion_finds_the_number_of_factors(rng, rank):
    y, x, _ = with_factors(rng, 1, rank, units=40, periods=100)
    assert len(estimate("cupfm", y, x, factors="ic")[2]["factors"]) == rank


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("effects", ["individual", "two_way"])
@pytest.mark.parametrize("shape,regressors", [((3, 4, 30), 1), ((3, 2, 40), 2), ((5, 1, 30), 1)])
def test_panel_dols_equals_least_squares_on_dummies(rng, trend, effects, shape, regressors):
    y, x = cointegrated(rng, *shape, regressors=regressors)
    ours = estimate("panel_dols", y, x, lags=2, leads=1, trend=trend, effects=effects)
    expected = naive.dummy_dols(y, x, 2, 1, trend, effects == "two_way")
    close(ours[0], expected[0])
    close_covariance(ours[1], expected[1])
    static = estimate("panel_dols", y, x, fit="static", trend=trend, effects=effects)
    same(static, naive.dummy_dols(y, x, None, None, trend, effects == "two_way"))


def test_sequential_panel_dols_follows_the_papers_steps(rng):
    y, x = cointegrated(rng, 3, 4, 30)
    rows = np.arange(2, 29)
    both = np.concatenate([y[..., None], x], -1).reshape(12, 30, 2)
    both = [naive.residual(a[rows], naive.leads_and_lags(a[:, 1:], 1, 1, rows)) for a in both]
    both = naive.within(np.array(both), True).reshape(-1, 2)
    pair = np.kron(np.eye(12), (rows - rows.mean())[:, None]).reshape(-1, 3, 4)
    design = np.hstack([both[:, 1:], pair.sum(1), pair.sum(2)])
    expected = np.linalg.lstsq(design, both[:, 0], rcond=None)[0][0]
    purged = naive.residual(design[:, 0], design[:, 1:]).reshape(12, -1)
    u = naive.residual(both[:, 0], design).reshape(12, -1)
    meat = sum(naive.long_run(a)[0] * (p @ p) for a, p in zip(u, purged, strict=True))
    fitted = 12 * 4 + 1 + (3 + 4 - 1) + (27 - 2)  # the pairs' own, gamma, trends, time effects
    variance = meat / (purged**2).sum() ** 2 * u.size / (u.size - fitted)
    same(estimate("panel_dols", y, x, lags=1, fit="sequential"), (expected, variance))
