"""Time the methods of own_methods.py through cprsim, and print the rows of two tables."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import own_methods as own
from timing import seconds

import cprsim

ROUNDS, FEW = 5, 500
LINE = {"type": "polynomial", "beta": [1], "rho": 0.6}


def run(dgp, method, reps):
    """CPU seconds, and the summary."""
    with tempfile.TemporaryDirectory() as out:
        start = time.process_time()
        results = cprsim.run({"dgp": dgp, "methods": {"m": method}}, reps=reps, n_jobs=1, out=out)
        return time.process_time() - start, results.summary["value"]


def microseconds(dgp, method, reps):
    """Of one more replication, with its sample, its storing and its part of the summary."""
    return 1e6 * (run(dgp, method, reps + FEW)[0] - run(dgp, method, FEW)[0]) / reps


def command(prefix):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "mine.py").write_text(Path(own.__file__).read_text())
        study = f"dgp: {{type: mine.{prefix}Process}}\nmethods: {{m: mine.{prefix}LeastSquares}}\n"
        Path(folder, "mine.yaml").write_text(study)
        line, walls = [sys.executable, "-m", "cprsim", "experiment=mine", "reps=10"], []
        for seed in range(1 + ROUNDS):
            start = time.perf_counter()
            subprocess.run([*line, f"seed={seed}"], cwd=folder, check=True, capture_output=True)
            walls.append(time.perf_counter() - start)
    return walls[0], np.median(walls[1:])


def main():
    walls = [command(prefix) for prefix in ("", "Compiled")]
    pairs = (own.Process, own.LeastSquares), (own.CompiledProcess, own.CompiledLeastSquares)
    np.testing.assert_allclose(*(run(*pair, FEW)[1] for pair in pairs), 1e-9)
    mine, theirs = (run(LINE, method, FEW)[1] for method in (own.FullyModified, {"type": "fmols"}))
    np.testing.assert_allclose(mine, theirs[:-1], 1e-6)  # the built-in adds its bandwidth
    run(LINE, own.Nothing, FEW)
    sample = cprsim.process("polynomial", beta=[1], rho=0.6)
    samples = [sample.draw(np.random.default_rng(seed)) for seed in range(1000)]
    series = [(each.y[0], each.x[0, :, 0]) for each in samples]
    rounds = [
        [
            microseconds(*pairs[0], 10_000),
            microseconds(*pairs[1], 100_000),
            1e3 * seconds(lambda: [own.fully_modified(y, x) for y, x in series], 0.5),
            microseconds(LINE, own.FullyModified, 100_000),
            microseconds(LINE, own.Nothing, 200_000),
            microseconds(LINE, {"type": "fmols"}, 200_000),
        ]
        for _ in range(ROUNDS)
    ]
    plain, compiled, bare, fm, nothing, built_in = np.median(rounds, 0)
    print("\n| Process and estimator | µs a replication | First command, s | Later ones, s |")
    print("| -- | -- | -- | -- |")
    for name, cost, (first, later) in zip(
        ("Plain", "Compiled"), (plain, compiled), walls, strict=True
    ):
        print(f"| {name} | {cost:.1f} | {first:.1f} | {later:.1f} |")
    print("\n| FM-OLS | µs a replication | Over the bare call | Over the built-in |")
    print("| -- | -- | -- | -- |")
    costs = {"A bare Numba call": bare, "A study with yours": fm}
    costs |= {"The same, less a study whose estimator does nothing": fm - nothing}
    for name, cost in (costs | {"A study with the built-in": built_in}).items():
        print(f"| {name} | {cost:.1f} | {cost / bare:.2f} | {cost / built_in:.2f} |")


if __name__ == "__main__":
    main()
