import math

import numpy as np
import pytest
from helpers import close, cointegrated, estimate
from scipy import stats

import cprsim
from cprsim.core.stack import Stack
from cprsim.inference import unit_root
from cprsim.inference.wald import FixedB, critical_value, p_value
from cprsim.numerics import normals
from cprsim.numerics.chi_squared import wald_statistics
from cprsim.numerics.windows import Window
from cprsim.simulation import figures


@pytest.mark.parametrize("df", [1, 2, 3, 4, 9])
def test_chi_squared(df):
    close([p_value(w, df) for w in (0.0, 0.3, 5, 80)], stats.chi2.sf([0, 0.3, 5, 80], df), 1e-12)
    close(critical_value(0.05, df), stats.chi2.isf(0.05, df), 1e-10)


def test_wald_statistic(rng):
    root, d = rng.standard_normal((3, 3)), rng.standard_normal(3)
    covariances = np.stack([root @ root.T, np.ones((3, 3))], axis=-1)
    ours = wald_statistics(np.c_[d, d], covariances)
    close(ours[0], d @ np.linalg.solve(root @ root.T, d))
    assert np.isnan(ours[1])


def test_fixed_b_critical_values_give_the_level_on_fresh_data(tmp_path):
    results = cprsim.run(
        "frondel_fig13", out=tmp_path, reps=4000, grid={"T": [300], "rho": [0]},
        methods={"imols_fb": {"sweep": {"b": [0.1, 0.5, 1]}}}, figure=None,
    )  # fmt: skip
    sizes = results.summary.query("metric == 'size'")
    assert len(sizes) == 9 and (abs(sizes["value"] - 0.05) < 0.015).all()
    bartlett, qs = (FixedB(0.1, name, (2,), 2, True) for name in ("bartlett", "qs"))
    assert math.sqrt(critical_value(0.05, 1, bartlett)) == pytest.approx(3.65, rel=0.03)
    assert p_value(critical_value(0.05, 3, qs), 3, qs) == pytest.approx(0.05, abs=1e-6)


def test_data_dependent_b(rng):
    y, x = cointegrated(rng, 130)
    m = estimate("fmols", y, x)[2]["bandwidth"]
    close(estimate("imols", y, x, b="auto")[2]["bandwidth"], max(1, m // 2.6) * 2.6)


def test_fixed_b_refuses_a_design_that_is_not_full(rng):
    with pytest.raises(cprsim.InputError, match="full design"):
        estimate("imols", *cointegrated(rng, 80, regressors=2), degree=[2, 2], b=0.1)


@pytest.mark.parametrize("b", [None, 0.137])
def test_unit_root_tests_hold_their_size(rng, b):
    walks = rng.standard_normal((4000, 400)).cumsum(1)
    window = Window(0, 0, 400 * (b or 0.005), False, False)
    statistics = unit_root.pp_statistic(Stack.of(walks, 1), 2, 2, bool(b), False, window)[0].array
    critical = np.quantile(unit_root.null_draws(2, 2, "bartlett", b), 0.05)
    assert np.mean(statistics < critical) == pytest.approx(0.05, abs=0.012)


def test_monte_carlo_errors_match_the_spread_over_repeated_studies(rng):
    def study():
        e = rng.standard_t(12, 2000) + 0.2
        power = figures.size_corrected_power(e**2, (e + 1.5) ** 2, 0.05)
        rough = [np.round(stats.norm.sf(each), 2) for each in (e, e + 1.5)]
        moments = [figures.mean(e), figures.root_mean_square(e), figures.standard_deviation(e)]
        return [*moments, power, figures.median(e), figures.rate_beyond(*rough, 0.05)]

    values, errors = np.array([study() for _ in range(600)]).T
    close(errors.mean(1), values.std(1), 0.1)
    close(values.mean(1)[:3], [0.2, 1.24**0.5, 1.2**0.5], 0.02)


def test_box_muller_series_equal_the_library_functions(rng):
    ends = np.array([[0, 0], [2**64 - 1, 2**64 - 1]], np.uint64)
    for first, second in np.vstack([ends, rng.integers(0, 2**64, (2000, 2), np.uint64)]):
        radius = math.sqrt(-2 * math.log(1 - (int(first) >> 12) / 2**52)) * (
            1 if int(second) % 2 else -1
        )
        angle = math.pi * ((int(second) >> 12) / 2**52 - 0.5)
        expected = radius * math.cos(angle), radius * math.sin(angle)
        with np.errstate(over="ignore"):
            ours = normals.box_muller(first, second)
        np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-14)
