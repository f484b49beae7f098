"""Measure everything in docs/performance.md in one run: python run.py PEERS_PYTHON [PART ...]."""

import json
import os
import platform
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

TABLE_5 = "experiment=dejong_wagner_tab5"
STUDIES = {
    "de Jong and Wagner, Table 5": ["dejong_wagner_tab5"],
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


def studies() -> None:
    """The cache starts empty: compilation is timed apart, and critical values are included."""
    table(
        "Study",
        "Wall, s",
        "CPU, s",
        "Yardstick, s",
        "CPU, yardsticks",
        "Peak, MB",
        "Compilation, yardsticks",
    )
    for title, names in STUDIES.items():
        with tempfile.TemporaryDirectory() as out:
            tiny = (f"experiment={names[0]}", "reps=1")
            compilation = fresh(*tiny).cpu - fresh(*tiny).cpu
            before, costs = yardstick(), [command(f"experiment={n}", f"out={out}") for n in names]
        unit, (wall, cpu, _) = (before + yardstick()) / 2, np.sum(costs, 0)
        shares = (
            f"{cpu / unit:.2f}",
            f"{max(c.megabytes for c in costs):.0f}",
            f"{compilation / unit:.2f}",
        )
        row(title, f"{wall:.1f}", f"{cpu:.1f}", f"{unit:.1f}", *shares)


def scaling() -> None:
    fresh(TABLE_5, "reps=1")
    table("Table 5, best of three", "Wall, s", "Speed-up")
    counts = [2**i for i in range(8) if 2**i <= (os.cpu_count() or 1)]
    walls = np.min([[fresh(TABLE_5, f"n_jobs={n}").wall for n in counts] for _ in range(3)], 0)
    for jobs, wall in zip(counts, walls, strict=True):
        row(f"{jobs} core(s)", f"{wall:.1f}", f"{walls[0] / wall:.2f}")
    table("Table 5's methods, four values of rho", "CPU less start-up, s", "ns an observation")
    idle = fresh(TABLE_5, "grid.T=50", "grid.N=10", "reps=1").cpu
    for periods, units, reps in (
        (100, 50, 10_000),
        (1000, 50, 10_000),
        (100, 500, 10_000),
        (100, 50, 100_000),
    ):
        cpu = fresh(TABLE_5, f"grid.T={periods}", f"grid.N={units}", f"reps={reps}").cpu - idle
        each = 1e9 * cpu / (4 * periods * units * reps)
        row(f"T = {periods:,}, N = {units}, {reps:,} replications", f"{cpu:.1f}", f"{each:.1f}")
    table("Command, best of three", "Wall, s")
    example = "fit example --y co2 --x gdp --unit country --time year --log --degree 2"
    for arguments in ("--help", "list", example):
        row(
            f"`cprsim {arguments[:11]}`",
            f"{min(command(*arguments.split()).wall for _ in range(3)):.2f}",
        )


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
        for part in sys.argv[2:] or ("studies", "scaling", "peers"):
            {"studies": studies, "scaling": scaling, "peers": peers}[part]()
