"""Measure everything in docs/performance.md in one run: python run.py PEERS_PYTHON [PART ...]."""

import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from timing import seconds, yardstick

import cprsim
from cprsim.core.sample import Batch
from cprsim.simulation.samples import batches

ROUNDS = 3  # a single timing on a shared machine can be off by a third
TABLE_5 = "experiment=dejong_wagner_tab5"
STUDIES = {
    "de Jong and Wagner, Table 5": ["dejong_wagner_tab5"],
    "de Jong and Wagner, 6 tables": [f"dejong_wagner_tab{i}" for i in range(1, 7)],
    "Wagner and Reichold, 3 tables": [f"wagner_reichold_tab{i}" for i in (1, 2, 3)],
    "Frondel et al., 7 tables": [f"frondel_tab{i}" for i in (1, 2, 3, 4, 10, 11, 12)],
    "Bai, Kao and Ng, 4 tables": [f"bai_kao_ng_tab{i}" for i in (1, 2, 3, 4)],
}


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def command(*arguments: str) -> Cost:
    """The cost of one whole command, start-up included."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, "-m", "cprsim", *arguments], **quiet)
    _, status, used = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"cprsim {' '.join(arguments)} failed")
    peak = used.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(time.perf_counter() - start, used.ru_utime + used.ru_stime, peak)


def fresh(*arguments: str) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        return command(*arguments, f"out={out}")


def table(*headings: str) -> None:
    print()
    row(*headings)
    row(*["--"] * len(headings))


def row(*entries: object) -> None:
    print("|", " | ".join(map(str, entries)), "|", flush=True)


def on_one_core_and_two(names: list[str]) -> list[float]:
    """One round of a row of `studies`. Each run starts without critical values."""
    units, costs = [yardstick()], []
    for jobs in (1, 2):
        shutil.rmtree(Path(os.environ["CPRSIM_CACHE"], "limits"), ignore_errors=True)
        with tempfile.TemporaryDirectory() as out:
            how = f"out={out}", f"n_jobs={jobs}"
            costs.append(np.array([command(f"experiment={name}", *how) for name in names]))
        units.append(yardstick())
    (one, _, _), (two, cpu, _), unit = costs[0].sum(0), costs[1].sum(0), np.mean(units)
    return [one, two, one / two, cpu, unit, cpu / unit, costs[1][:, 2].max()]


def studies() -> None:
    """Each entry is the median of its rounds. Compilation is timed apart."""
    headings = ["Wall on one core, s", "On two, s", "Speed-up", "CPU on two, s", "Yardstick, s"]
    table("Study", *headings, "CPU, yardsticks", "Peak, MB", "Compilation, s")
    tables = np.zeros(2)
    for title, names in STUDIES.items():
        tiny = (f"experiment={names[0]}", "reps=1")
        compilation = max(fresh(*tiny).wall - fresh(*tiny).wall, 0.0)
        medians = np.median([on_one_core_and_two(names) for _ in range(ROUNDS)], axis=0)
        formats = [".1f", ".1f", ".2f", ".1f", ".1f", ".2f", ".0f"]
        row(title, *map(format, medians, formats), f"{compilation:.0f}")
        tables += (len(names), medians[5]) if len(names) > 1 else (0, 0)
    print(f"\nThe {tables[0]:.0f} tables take {tables[1]:.2f} yardsticks.")


def commands() -> None:
    table("Command", "Wall, s", "CPU, yardsticks")
    example = shlex.split("fit example --y co2 --x gdp --unit country --log --degree 2")
    with_ecm = (TABLE_5, "methods.ecm.type=ecm")
    unit, cache = yardstick(), os.environ["CPRSIM_CACHE"]
    with tempfile.TemporaryDirectory() as os.environ["CPRSIM_CACHE"]:
        costs = {"`fit example`, with an empty cache": command(*example)}
    os.environ["CPRSIM_CACHE"] = cache
    costs["`list`"] = command("list")
    costs["`fit example --estimator ecm`, which compiles"] = command(*example, "--estimator", "ecm")
    costs["the same again"] = command(*example, "--estimator", "ecm")
    fresh(*with_ecm, "reps=1")
    costs["Table 5 with `ecm`"] = fresh(*with_ecm)
    unit = (unit + yardstick()) / 2
    for title, cost in costs.items():
        row(title, f"{cost.wall:.2f}", f"{cost.cpu / unit:.3f}")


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


def ours(batch: Batch, count: int, names: list[str], **options: object) -> float:
    """Seconds a replication. Each call gets a new batch, so that nothing is remembered."""
    methods = [cprsim.method(name, **{} if name == "lsdv" else options) for name in names]

    def call() -> None:
        anew = Batch(batch.y[:count], batch.x[:count], batch.degrees)
        for method in methods:
            method.run(anew)

    return seconds(call) / count


def peers() -> None:
    series = next(batches([cprsim.process("polynomial", beta=(5, -0.3), rho=0.3)], 0, 0, 500))
    panel = next(batches([cprsim.process("global_trends", factor="independent")], 0, 0, 50))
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
        parts = {"studies": studies, "commands": commands, "own_study": own_study, "peers": peers}
        for part in sys.argv[2:] or parts:
            parts[part]()
