"""A user's method under @cprsim.compiled gives the numbers that it gives without."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cprsim
from cprsim.jit import program

HEAD = """
from dataclasses import dataclass

import numba
import numpy as np

import cprsim
import helpers_of_mine
"""
STUDY = """
@dataclass
class Process(cprsim.DGP):
    T: int = 30
    beta: tuple[float, ...] = (1, 0.5)

    @cprsim.compiled
    def draw(self, rng):
        u = rng.standard_normal((2, self.T)) + rng.integers(0, 3)
        if u[0, 0] > 3:
            raise ValueError("too large")
        x = helpers_of_mine.walks(rng.standard_normal((2, self.T)))
        y = u + self.beta[0] * x + self.beta[1] * x**2
        return cprsim.Sample(y, x, x0=0, known={"u": u, "at": rng.integers(0, 5)})

@dataclass
class Method(cprsim.Estimator):
    kernel: str = "bartlett"
    _weights = (1, 0.5)

    def shrunk(self, value, by=0):
        return value * self._weights[by]

    @cprsim.compiled
    def estimate(self, sample):
        u, at = sample.known["u"], sample.known["at"]
        found = cprsim.long_run(u.T, self.kernel, demean=True)
        slopes = np.array([self.shrunk(u[1, at], by=1), sample.y[0, 8 * at] + sample.x0[1, 0]])
        sample.y[:] = 0
        extras = {"at": at, "own": sample.rng.random(), "M": found.bandwidth}
        return slopes, found.omega + found.sigma, extras
"""
HELPERS = """
import numpy as np

def walks(steps):
    for i in range(len(steps)):
        steps[i] = np.cumsum(steps[i])
    return steps
"""
CONSTANT = """
SHIFT = np.array([1.0])

@numba.njit
def jitted(value):
    return value + helpers_of_mine.inner()

class Statistic(cprsim.Test):
    @cprsim.compiled
    def test(self, sample):
        return jitted(SHIFT[0]), sample.rng.random()
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("helpers_of_mine.py").write_text(HELPERS)


def test_the_numbers_and_failures_are_those_of_plain_python(cli):
    Path("fast.py").write_text(HEAD + STUDY)
    Path("slow.py").write_text(HEAD + STUDY.replace("@cprsim.compiled", ""))

    def draws(process, method, **more):
        own = {"type": f"{method}.Method", "sweep": {"kernel": ["bartlett", "qs"]}}
        study = {"dgp": f"{process}.Process", "methods": {"own": own, "group_mean": {}}}
        study |= {"grid": {"T": [30, 40]}, "reps": 120}
        return cprsim.run(study, **{"n_jobs": 1, "fresh": True} | more).draws()

    plain, fast = draws("slow", "slow"), draws("fast", "fast")
    causes = {text.partition(":")[0] for text in plain["message"].dropna()}
    assert causes == {"IndexError", "ValueError in draw"}
    numbers = plain.select_dtypes("number").columns
    for other in (fast, draws("fast", "slow"), draws("slow", "fast")):
        np.testing.assert_allclose(other[numbers], plain[numbers], rtol=1e-9, atol=1e-12)
        assert other["message"].equals(plain["message"])
    for way in ({"n_jobs": 2}, *({"n_jobs": 2, "backend": b} for b in ("processes", "dask"))):
        assert draws("fast", "fast", **way).equals(fast)


def test_code_is_cached_and_never_stale(tmp_path):
    Path("s.yaml").write_text("{dgp: {type: polynomial}, methods: {t: s.Statistic}, reps: 5}")

    def command(shift, inner, seed):
        Path("s.py").write_text(HEAD + CONSTANT.replace("1.0", repr(shift)))
        Path("helpers_of_mine.py").write_text(f"def inner():\n    return {inner!r}")
        line = [sys.executable, "-m", "cprsim", "experiment=s", f"seed={seed}"]
        said = subprocess.run(line, check=True, capture_output=True, text=True).stderr
        return "Compiling Statistic" in said, *set(cprsim.load("results/s").draws()["statistic"])

    new = np.random.default_rng().random()  # so that no earlier run has cached this code
    assert command(new, 1.0, 0) == (True, new + 1)
    assert command(new, 1.0, 1) == (False, new + 1)
    assert command(new, 2.0, 1) == (True, new + 2)


@pytest.mark.parametrize(
    "old,new,same",
    [
        ("[1.0]", "[2.0]", False),
        ("value +", "value -", False),
        ("njit", "njit(fastmath=True)", False),
        ("SCALE = 3", "SCALE = 4", False),
        ("by=1", "by=2", False),
        ("UNUSED = 5", "UNUSED = 6  # and a comment\n", True),
    ],
)
def test_the_fingerprint_covers_helpers_and_globals(old, new, same):
    def fingerprint(change):
        helpers, names = type(sys)("helpers_of_mine"), {"__name__": "__main__"}
        inner = "SCALE = 3\nUNUSED = 5\ndef inner(by=1):\n    return SCALE * by"
        exec(change(inner), vars(helpers))
        exec(change(HEAD.replace("import helpers_of_mine", "") + CONSTANT), names)
        names["helpers_of_mine"] = helpers
        return program.Program(names["Statistic"]()).fingerprint

    assert (fingerprint(str) == fingerprint(lambda text: text.replace(old, new))) == same


@pytest.mark.parametrize(
    "line,cause",
    [
        ("return np.polyfit(x, x, 1)", "numpy.polyfit"),
        ("return sample.y.mean(axis=1)", "no axis"),
        ("return sample.rng.choice(x)", "no rng.choice"),
        ("return x[sample.rng.integers(9)]", r"integers\(low, high"),
        ("return self.table", "self.table is a dict"),
        ("return sample.known['u']", "no key 'u'"),
        ("import os", "Move the import"),
    ],
)
def test_what_cannot_be_compiled_is_named_with_its_line(line, cause):
    method = "class E(cprsim.Estimator):\n    table = {}\n    @cprsim.compiled\n"
    method += f"    def estimate(self, sample):\n        x = sample.y[0]\n        {line}\n"
    Path("s.py").write_text(HEAD + method)
    with pytest.raises(cprsim.InputError, match=cause) as error:
        cprsim.run({"dgp": "polynomial", "methods": {"e": "s.E"}}, reps=5, n_jobs=1)
    place = f"s.py, line {len((HEAD + method).splitlines())}: {line}"
    assert place in str(error.value) and "remove @cprsim.compiled" in str(error.value)
    assert len(str(error.value).splitlines()) == 3


def test_replay_runs_plain_python(cli):
    method = "class E(cprsim.Estimator):\n    @cprsim.compiled\n"
    method += "    def estimate(self, sample):\n        print('in Python', end='')\n"
    method += "        return sample.y[0, 1000]\n"
    Path("s.py").write_text(HEAD + method)
    Path("s.yaml").write_text("{dgp: {type: polynomial}, methods: {e: s.E}}")
    assert cli("experiment=s")[0] == 2  # Numba's print takes no keywords
    from cprsim.experiment.config import Request
    from cprsim.experiment.simulated import Simulation

    key = Simulation(Request.of(["experiment=s"], Path.cwd())).study.entries[0].steps[0].key
    status, output, _ = cli("replay", "results/s", key, 0)
    assert status == 1 and "in Python" in output and "return sample.y[0, 1000]" in output
