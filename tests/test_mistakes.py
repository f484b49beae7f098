"""Mistakes in a user's code are refused or warned of. Code that only looks like them is not."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from scipy.stats import norm

import cprsim

LINE = {"type": "polynomial", "beta": [1], "intercept": 3, "T": 50}
POWER = {"alternatives": {"end": [1.1], "steps": 2}, "power": True}
SHARED = np.random.default_rng(42)


@pytest.fixture
def run(tmp_path):
    def call(method, dgp=LINE, **more):
        study = {"dgp": dgp, "methods": {"m": method}, "reps": 10} | more
        return cprsim.run(study, out=tmp_path, n_jobs=1)

    return call


def said(results):
    return " ".join(str(results).split())


@dataclass
class OLS(cprsim.Estimator):
    """`form` gets the intercept, the slope and the slope's variance."""

    form: object

    def estimate(self, sample):
        (slope, intercept), covariance = np.polyfit(sample.x[0, :, 0], sample.y[0], 1, cov=True)
        return self.form(intercept, slope, covariance[0, 0])


class Claiming(OLS):
    equivariant = True


@dataclass
class Drift(cprsim.Test):
    form: object

    def test(self, sample):
        return self.form(np.diff(sample.x[0, :, 0]).mean() * 7)


@pytest.mark.parametrize(
    "method,more,cause",
    [
        (OLS(lambda a, b, v: np.array([a, b])), {}, "Leave out the intercept"),
        (OLS(lambda a, b, v: [a, -b]), {}, "Leave out the intercept"),
        (Claiming(lambda a, b, v: ([(b + 1) / 2], v)), POWER, "equivariant = True"),
        (Claiming(lambda a, b, v: ([b], v * b**2)), POWER, "equivariant = True"),
        (Drift(lambda z: (z, abs(z) > 1.96)), {}, "True or False"),
        (Drift(lambda z: abs(z) > 1.96), {}, "True or False"),
        (Drift(lambda z: (z, float(abs(z) > 1.96))), {}, "only 0 and 1"),
        (Drift(lambda z: z), {"null_cell": {"drift": 0}}, "set tail"),
        (Drift(lambda z: (z, None, {"bootstrap": -z})), {}, "set tail"),
    ],
)
def test_what_cannot_be_right_is_refused_before_any_draw(run, tmp_path, method, more, cause):
    with pytest.raises(cprsim.InputError, match=cause):
        run(method, **more)
    assert not list(tmp_path.glob("draws/*/*"))


@dataclass
class Panel(cprsim.DGP):
    T: int = 30
    N: int = 6
    slip: str = ""
    beta: tuple[float, ...] = (1.0,)

    def __post_init__(self):
        self.theta = (SHARED if self.slip == "drawn" else np.random.default_rng(1)).uniform()

    def draw(self, rng):
        rng = np.random.default_rng(1) if self.slip == "seeded" else rng
        v, e = rng.standard_normal((2, self.N, self.T + 1))
        x = v.cumsum(1)
        y = (1 if self.slip == "deaf" else self.beta[0]) * x + self.theta * v + e
        return cprsim.Sample(y.T, x.T) if self.slip == "transposed" else cprsim.Sample(y, x)


class Reversed(cprsim.Estimator):
    def estimate(self, sample):
        return np.polyfit(sample.x[0, :, 0], sample.y[0], 2)[:2], None


@pytest.mark.parametrize(
    "method,dgp,more,cause",
    [
        (OLS(lambda a, b, v: ([b], np.sqrt([v]))), LINE, {}, "read as the variance"),
        (OLS(lambda a, b, v: (a, b)), LINE, {}, "read as the variance"),
        (Reversed, LINE | {"beta": [5, -0.3]}, {}, "reverse order"),
        (Drift(lambda z: (z, 0.5)), LINE, {}, "the p-value 0.5 whatever"),
        ("pooled_ols", Panel, {"grid": {"slip": ["", "transposed"]}}, "31 units of 6 periods"),
        ("pooled_ols", Panel(slip="drawn"), {"grid": {"T": [20]}}, r"setup(self, rng)"),
        ("pooled_ols", Panel(slip="seeded"), {}, "same sample in every replication"),
        ("pooled_ols", Panel(slip="deaf"), POWER, "when beta[0] changes"),
        ("pooled_ols", {"type": Panel, "slip": "deaf", "beta": [2]}, {}, "when beta[0] changes"),
    ],
)
def test_what_is_very_likely_wrong_is_warned_of_in_every_run(run, method, dgp, more, cause):
    first = run(method, dgp, **more)
    assert cause in said(first) and said(first).count("Warning") == 1
    assert cause in said(run(method, dgp, **more))


@pytest.mark.parametrize(
    "method,dgp,more",
    [
        (OLS(lambda a, b, v: np.array([b, v])), LINE, {}),
        (OLS(lambda a, b, v: ([b], 0.01)), LINE, {}),
        (OLS(lambda a, b, v: ([b], v + 0.001)), LINE, {}),
        (Claiming(lambda a, b, v: ([round(b, 6)], v)), LINE, POWER),
        (Drift(lambda z: (z, 2 * norm.sf(abs(z)))), LINE | {"drift": 50}, {}),
        (Drift(lambda z: (z, np.clip(norm.sf(z + 3), 0.01, 0.1))), LINE, {}),
        (Drift(lambda z: (z, min(1, 9 * norm.sf(z)))), LINE, {}),
        (Drift(lambda z: z), LINE, {}),
        ("pooled_ols", Panel, {"grid": {"N": [6, 30, 31]}} | POWER),
        ("pooled_ols", Panel(slip="deaf"), {}),
    ],
)
def test_correct_code_gets_no_warning(run, method, dgp, more):
    assert "Warning" not in said(run(method, dgp, **more))


def test_compiled_code_that_means_something_else_is_warned_of(run):
    @dataclass
    class Whole(cprsim.Test):
        power: int = 25

        @cprsim.compiled
        def test(self, sample):
            return float(sample.y.size**self.power)

    assert "other numbers with @cprsim.compiled" in said(run(Whole))


@dataclass
class Base(cprsim.Estimator):
    value: float = 1.0
    more: list = field(default_factory=list)

    def estimate(self, sample):
        return [self.value + sum(self.more)]


def test_a_new_default_without_the_decorator(run):
    class Bare(Base):
        value: float = 2.0
        more: list = field(default_factory=lambda: [10])

    @dataclass
    class Untyped(Base):
        value = 3.0

    for method, wanted in [(Bare, 12), (Untyped, 3), ({"type": Bare, "value": 1}, 11)]:
        assert set(run(method).draws()["beta1"]) == {wanted}
    with pytest.raises(cprsim.InputError, match="Put @dataclass above"):
        run(Untyped())
