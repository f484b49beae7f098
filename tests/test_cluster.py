"""Slow methods, and the engines that run them."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from conftest import ROOT
from test_robustness import blocks, wait_for

import cprsim
from cprsim.simulation import dispatch, progress

CODE = """
import os, time, cprsim
class Slow(cprsim.Estimator):
    def __init__(self, pause: float = 0.0, die: bool = False, pid: bool = False):
        self.pause, self.die, self.pid = pause, die, pid
    def estimate(self, sample):
        import importlib
        time.sleep(self.pause)
        self.die and os._exit(1)
        slope = importlib.import_module("lazy").C + sample.rng.uniform()
        return [slope], None, {"pid": os.getpid() * self.pid}
"""
CONFIG = "dgp: {type: polynomial, beta: [0], T: 20}\nmethods: {slow: {type: study.Slow}}\n"
LONG = ["experiment=own/s.yaml", "methods.slow.pause=0.002", "reps=100000"]


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("own").mkdir()
    for name, text in {"study.py": CODE, "lazy.py": "C = 1", "s.yaml": CONFIG}.items():
        Path("own", name).write_text(text)


def interruptible():
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def alive(processes):
    return [p for p in processes if p.is_running() and p.status() != psutil.STATUS_ZOMBIE]


@pytest.mark.parametrize(
    "reps,cells,shards,more",
    [(480, 1, 12, {}), (1100, 3, 7, {}), (3, 4, 12, {}), (60, 1, 5, {"precision": 1e-9})],
)
def test_every_shard_gets_an_equal_part(reps, cells, shards, more):
    calls = []

    class Counted(cprsim.Estimator):
        def estimate(self, sample):
            calls.append(1)
            return [sample.rng.uniform()]

    grid = {"T": range(20, 20 + cells)}
    study = {"dgp": {"type": "polynomial", "beta": [0]}, "grid": grid, "methods": {"e": Counted}}
    study |= {"reps": reps, "max_reps": reps, "n_jobs": 1} | more
    for shard in range(shards):
        calls.clear()
        cprsim.run(study, shard=f"{shard}/{shards}")
        checks = 4  # calls that only try the method
        assert reps * cells // shards <= len(calls) <= reps * cells / shards + cells + checks
    results = cprsim.run(study)
    assert results.provenance["blocks_simulated"] == 0
    assert results.draws().equals(cprsim.run(study, out="alone").draws())


def test_slow_work_is_stored_and_shown_as_it_goes(cli, monkeypatch):
    monkeypatch.setattr(dispatch, "SECONDS", 0.05)
    monkeypatch.setattr(progress, "LOG_INTERVAL", 0.05)
    run = ["experiment=own/s.yaml", "reps=40", "backend=threads", "n_jobs=2"]
    errors = cli(*run, "methods.slow.pause=0.02")[2]
    assert len(blocks("results")) >= 6 and errors.count("s left") >= 2
    assert cprsim.load("results/s").draws().equals(cprsim.run(*run, out="quick").draws())


def test_time_left_does_not_count_compiling():
    import numba

    from cprsim.core.clock import clock

    cprsim.long_run(range(9))  # the first kernel sets this up
    work, wall = clock.now(), time.monotonic()
    numba.njit(lambda n: sum([i * i for i in range(n)]))(3)
    assert clock.now() - work < (time.monotonic() - wall) / 2


def test_a_dead_worker_gets_a_plain_message(cli):
    status, _, errors = cli(*LONG, "methods.slow.die=true", "n_jobs=2")
    assert status == 2 and "worker process died" in errors and "Traceback" not in errors


def test_no_worker_outlives_a_killed_run(spawn):
    process = spawn(*LONG, "n_jobs=2")
    wait_for(lambda: blocks("results"))
    workers = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    assert len(workers) >= 2
    wait_for(lambda: not alive(workers), 10)


@pytest.mark.parametrize("launcher", ["basic", "submitit_local"])
@pytest.mark.slow
def test_ctrl_c_stops_a_sweep(spawn, launcher):
    process = spawn(
        "-m", *LONG, "seed=1,2", "n_jobs=1", f"hydra/launcher={launcher}", preexec_fn=interruptible
    )
    wait_for(lambda: blocks("results"))
    jobs = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(signal.SIGINT)
    assert process.wait(20) == 130
    wait_for(lambda: not alive(jobs), 10)


@pytest.mark.slow
def test_submitit_keeps_its_signals_and_requeues(spawn):
    process = spawn(
        "-m", *LONG[:2], "reps=2000", "seed=range(1)", "n_jobs=1", "hydra/launcher=submitit_local"
    )
    wait_for(lambda: blocks("results") or process.poll() is not None)
    children = psutil.Process(process.pid).children(recursive=True)
    job = next(p for p in children if "submitit.core._submit" in p.cmdline())
    job.send_signal(signal.SIGTERM)
    time.sleep(0.3)
    job.send_signal(signal.SIGUSR2)

    assert process.wait(120) == 0
    logs = "".join(file.read_text() for file in Path("results").rglob("*log.*"))
    assert "Bypassing signal SIGTERM" in logs and "this job is preempted" in logs
    assert not cprsim.load("results/s/seed=0").summary["failed"].any() and "afresh" not in logs


def test_dask_waits_for_a_worker_and_sends_it_the_helpers(spawn):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=0, **options) as cluster:
        process = spawn(
            "experiment=own/s.yaml",
            "methods.slow.pid=true",
            "backend=dask",
            f"backend.address={cluster.scheduler_address}",
        )
        assert any("no worker yet" in line for line in process.stderr)
        Path("own").rename("gone")
        cluster.scale(1)
        assert process.wait(120) == 0
        draws = cprsim.load("results/s").draws()
        assert set(draws["extra_pid"]) == {cluster.workers[0].pid} and draws["beta1"].min() > 1


@pytest.mark.parametrize(
    "task,array,shards,expected",
    [
        (3, (0, 15, 16), "", "shard=3/16"),
        (3, (1, 16, 16), "", "shard=3/16"),
        (16, (1, 16, 16), "", "shard=0/16"),
        (3, (3, 3, 1), "16", "shard=3/16"),
        (7, (3, 7, 2), "16", "shard=7/16"),
        (12, (0, 12, 4), "", "steps or gaps"),
        (7, (3, 7, 2), "", "steps or gaps"),
        (20, (20, 20, 1), "16", "beyond SHARDS=16"),
    ],
)
def test_slurm_arrays(task, array, shards, expected):
    names = (f"SLURM_ARRAY_TASK_{name}" for name in ("ID", "MIN", "MAX", "COUNT"))
    env = dict(zip(names, map(str, (task, *array)), strict=True)) | {
        "SHARDS": shards,
        "PYTHON": "echo",
    }
    done = subprocess.run(
        ["bash", ROOT / "experiments" / "slurm_array.sh"],
        env=os.environ | env,
        capture_output=True,
        text=True,
    )
    assert expected in done.stdout + done.stderr and (done.returncode == 0) == ("=" in expected[:6])


@pytest.mark.slow
def test_the_kernel_cache_heals_and_keeps_processors_apart():
    code = "from cprsim.core.stack import Stack; from cprsim.numerics.series import steps; "
    code += "assert steps(Stack.of([[[1, 3]]], 1))[0] == 2"

    def hits(**more):
        env = os.environ | {"CPRSIM_CACHE": "cache"} | more
        done = subprocess.run(
            [sys.executable, "-c", code], env=env, capture_output=True, check=True
        )
        return int(b"Compiling" not in done.stderr)

    assert hits() == 0
    (file,) = Path("cache").rglob("*.nbc")
    file.write_bytes(b"")
    assert (hits(), hits(), hits(NUMBA_CPU_NAME="generic")) == (0, 1, 0)
    assert len(list(Path("cache/kernels").iterdir())) == 2


@pytest.mark.parametrize(
    "held", ["table.tex", "summary.parquet", "provenance.json", "request.json"]
)
def test_a_file_that_is_held_open_costs_only_itself(cli, monkeypatch, held):
    run = ["experiment=own/s.yaml", "n_jobs=1"]
    cli(*run, "reps=10")
    before, replace, unlink = Path("results/s", held).read_bytes(), Path.replace, Path.unlink

    def refuse(path):
        if path.name == held:
            raise PermissionError(13, "The file is in use by another process")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda path, target: refuse(target) or replace(path, target))
        patch.setattr(Path, "unlink", lambda path, **more: refuse(path) or unlink(path, **more))
        status, output, errors = cli(*run, "reps=20")
    assert status == 0 and "20 replications" in output and f"{held} is held open" in errors
    assert Path("results/s", held).read_bytes() == before and cli("status")[0] == 0
    assert set(cprsim.load("results/s").summary["reps"]) == {20}
    cli(*run, "reps=30")
    assert not list(Path("results/s").glob("*.new.*"))
