"""Measure all of docs/performance.md in one run: python run.py PEERS_PYTHON RELEASE [PART ...].

RELEASE is a folder with the source of the release to compare with.
"""

import functools
import json
import os
import platform
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from timing import seconds

import cprsim
from cprsim.core.sample import Batch
from cprsim.core.stack import WIDTH, Stack
from cprsim.simulation.samples import batches

ROUNDS = 3  # a single timing on a shared machine can be off by a third
TABLE_5 = "experiment=dejong_wagner_tab5"
PAPERS = {
    "dejong_wagner": (5, 1, 2, 3, 4, 6),
    "wagner_reichold": (1, 2, 3),
    "frondel": (1, 2, 3, 4, 10, 11, 12),
    "bai_kao_ng": (1, 2, 3, 4),
}
TABLES = [f"{paper}_tab{number}" for paper, numbers in PAPERS.items() for number in numbers]
CHECKOUT = Path(__file__).resolve().parent.parent


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def trees() -> tuple[Path, Path]:
    return Path(sys.argv[2]).resolve(), CHECKOUT


def command(tree: Path, *arguments: str) -> Cost:
    """The cost of one whole command, start-up included, with the cprsim in this folder."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, "-m", "cprsim", *arguments], cwd=tree, **quiet)
    _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"cprsim {' '.join(arguments)} failed in {tree}")
    peak = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start, used.ru_utime + used.ru_stime, peak)


def fresh(tree: Path, *arguments: str) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        return command(tree, *arguments, f"out={out}")


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["--"] * len(headings))


def row(*entries: object) -> None:
    print("|", " | ".join(map(str, entries)), "|", flush=True)


def before_and_after(costs: np.ndarray) -> list[str]:
    """From the costs of the release and of the checkout."""
    (_, before, peak_before), (wall, after, peak) = costs[:2]
    figures = [f"{before:.1f}", f"{after:.1f}", f"{before / after:.2f}", f"{wall:.1f}"]
    return [*figures, f"{peak_before:.0f}", f"{peak:.0f}"]


COMPARED = ["Release, CPU s", "Now, CPU s", "Ratio", "Now, wall s", "Release, MB", "Now, MB"]


def first_runs() -> None:
    """Each starts with an empty cache."""
    table("First run", "Release, s", "Now, s")
    example = shlex.split("fit example --y co2 --x gdp --unit country --log --degree 2")
    work = {
        "`fit example`": lambda tree: command(tree, *example).wall,
        "`fit example --estimator ecm`": lambda t: command(t, *example, "--estimator", "ecm").wall,
        "the same again": lambda tree: command(tree, *example, "--estimator", "ecm").wall,
        "Compiling for Table 5": lambda tree: (
            fresh(tree, TABLE_5, "reps=1").wall - fresh(tree, TABLE_5, "reps=1").wall
        ),
    }
    for title, wall in work.items():
        row(title, *(f"{wall(tree):.1f}" for tree in trees()))


def main_job() -> None:
    """Release and checkout take turns. With ecm there is one round, and else their median."""
    table("Command", *COMPARED)
    for title, more, rounds in (("", [], ROUNDS), (" with `ecm`", ["methods.ecm.type=ecm"], 1)):
        for tree in trees():
            fresh(tree, TABLE_5, *more, "reps=1")
        costs = [[fresh(tree, TABLE_5, *more) for tree in trees()] for _ in range(rounds)]
        row(f"Table 5{title}", *before_and_after(np.median(costs, axis=0)))


def all_tables() -> None:
    """Later tables reuse the draws of earlier ones, as they do for a user."""
    table("Table", *COMPARED, "Two cores over one")
    ways, total = [(trees()[0], 2), (CHECKOUT, 2), (CHECKOUT, 1)], np.zeros((3, 3))
    with tempfile.TemporaryDirectory() as out:
        for name in TABLES:
            for tree in trees():
                fresh(tree, f"experiment={name}", "reps=1")
            costs = np.array([
                command(tree, f"experiment={name}", f"n_jobs={jobs}", f"out={out}/{way}")
                for way, (tree, jobs) in enumerate(ways)
            ])  # fmt: skip
            total[:, :2] += costs[:, :2]
            total[:, 2] = np.maximum(total[:, 2], costs[:, 2])
            row(f"`{name}`", *before_and_after(costs), f"{costs[2, 0] / costs[1, 0]:.2f}")
    row(f"all {len(TABLES)}", *before_and_after(total), f"{total[2, 0] / total[1, 0]:.2f}")


def families() -> None:
    script = [sys.executable, Path(__file__).with_name("families.py")]
    envs = [os.environ | {"PYTHONPATH": str(tree)} for tree in trees()]
    runs = [subprocess.run(script, env=env, check=True, capture_output=True) for env in envs]
    before, after = (json.loads(run.stdout) for run in runs)
    table("Estimator", "Release, µs", "Now, µs", "Ratio")
    for title, now in after.items():
        row(title, f"{before[title]:,.1f}", f"{now:,.1f}", f"{before[title] / now:.1f}")


def own_wall(way: str, jobs: int) -> float:
    """A whole command, so that each way pays for its start and its workers."""
    script = [sys.executable, Path(__file__).with_name("own_study.py"), way, str(jobs)]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run(script, cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start


def own_study() -> None:
    """The two ways take turns, and each entry is the median of its rounds."""
    table("Cores", "Bare joblib loop, s", "cprsim, s", "Ratio")
    for jobs in (1, 2):
        walls = np.array(
            [[own_wall(way, jobs) for way in ("bare", "cprsim")] for _ in range(ROUNDS)]
        )
        ratio = np.median(walls[:, 1] / walls[:, 0])
        row(jobs, *(f"{wall:.1f}" for wall in np.median(walls, axis=0)), f"{ratio:.2f}")


def own_compiled() -> None:
    script = [sys.executable, Path(__file__).with_name("own_compiled.py")]
    print(subprocess.run(script, text=True, check=True, capture_output=True).stdout, end="")


def panel_tests() -> None:
    """On a panel of the size of the long one of CO2 and GDP, with a quadratic."""
    design = {"N": 19, "T": 144, "beta": (1, -0.1), "drift": 0.3, "rho": 0.9}
    sample = cprsim.process("general", **design).draw(np.random.default_rng(0))
    y, x = sample.y, sample.x[..., 0]
    with tempfile.TemporaryDirectory() as folder:
        np.savez(file := Path(folder, "data.npz"), y=y, x=x)
        script = Path(__file__).with_name("peer_bootstrap.py")
        theirs = float(subprocess.check_output([sys.argv[1], script, file]).split()[-1])
    table("Test, with 999 redraws", "Seconds", "Westerlund's bootstrap over it")
    row("the package Westerlund", f"{999 * theirs:.0f}", 1)
    for name in ("cd", "ips", "cips", "slopes", "pedroni", "kao", "westerlund"):
        options = {"pvalue": "bootstrap"} | ({} if name == "cd" else {"lags": 2})
        options |= {} if name.endswith("ips") else {"x": x, "degree": 2}
        cost = seconds(functools.partial(cprsim.test, None, name, y, **options))
        row(f"`{name}`", f"{cost:.3f}", f"{999 * theirs / cost:,.0f}")


def panel_estimators() -> None:
    """Beside the NumPy formulas that the tests compare them with."""
    sys.path.append(str(CHECKOUT / "tests"))
    import naive_panel as naive

    batch = next(batches([cprsim.process("general", beta=(1, -0.1), drift=0.3)], 0, 0, 64))
    units = [(y, x.T ** [1, 2]) for y, x in zip(batch.y[0], batch.x[0], strict=True)]
    data = units, [0] * len(units), 1, [np.empty((len(y), 0)) for y, _ in units]
    formulas = {
        "mg": lambda: naive.mg(*data),
        "cce_mg": lambda: naive.mg(*data, True),
        "cce_pooled": lambda: naive.cce_pooled(*data),
        "pmg": lambda: naive.pmg(*data),
        "cs_ardl": lambda: naive.cs_ardl(*data, 1, 1, 4),
    }
    table("Estimator", "µs a replication", "Plain NumPy, µs", "Ratio")
    for name, formula in formulas.items():
        fast, slow = ours(batch, 64, [name]), seconds(formula)
        row(f"`{name}`", f"{1e6 * fast:,.0f}", f"{1e6 * slow:,.0f}", f"{slow / fast:,.0f}")
    row("`group_ecm`", f"{1e6 * ours(batch, 64, ['group_ecm']):,.0f}", "", "")


def ours(batch: Batch, count: int, names: list[str], **options: object) -> float:
    """Seconds a replication. Each call gets a new batch, so that nothing is remembered."""
    methods = [cprsim.method(name, **{} if name == "lsdv" else options) for name in names]
    y, x = (Stack.of(each[:count], min(count, WIDTH)) for each in (batch.y, batch.x))

    def call() -> None:
        anew = Batch(y, x, batch.degrees)
        for method in methods:
            method.run(anew)

    return seconds(call) / count


def peers() -> None:
    series = next(batches([cprsim.process("polynomial", beta=(5, -0.3), rho=0.3)], 0, 0, 512))
    panel = next(batches([cprsim.process("global_trends", factor="independent")], 0, 0, 48))
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            file := Path(folder, "data.npz"),
            y=series.y,
            x=series.x,
            panel_y=panel.y,
            panel_x=panel.x,
        )
        script = Path(__file__).with_name("peers.py")
        theirs = json.loads(subprocess.check_output([sys.argv[1], script, file]))
    cups, window = (
        ["lsdv", "two_step_fm", "cupbc", "cupfm"],
        {"trend": "n", "kernel": "bartlett", "bandwidth": 11},
    )
    work = [
        ("FM-OLS, linear, M = 5", "arch", series, ["fmols"], {"degree": 1, "bandwidth": 5}),
        ("FM-OLS, quadratic, Andrews", "cpr-econometrics", series, ["fmols"], {}),
        ("Cup family, the tables' conventions", "pycupfm", panel, cups, {"conventions": "tables"}),
        ("Cup family, each unit's own corrections", "pycupfm", panel, cups, window),
    ]
    table(
        "Work",
        "Peer",
        "Peer, µs",
        "One call, µs",
        "In a batch, µs",
        "Peer over one call",
        "Peer over batch",
    )
    for title, peer, batch, names, options in work:
        version, slow = theirs[peer]
        times = [ours(batch, count, names, **options) for count in (1, len(batch.y))]
        figures = [f"{1e6 * t:,.1f}" for t in (slow, *times)] + [f"{slow / t:,.0f}" for t in times]
        row(title, f"{peer} {version}", *figures)


if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["CPRSIM_CACHE"] = cache
        parts = [first_runs, main_job, all_tables, families, own_study, own_compiled, peers]
        parts += [panel_tests, panel_estimators]
        for part in parts:
            if part.__name__ in sys.argv[3:] or not sys.argv[3:]:
                part()
