"""The same bits however the work is shared out, interrupted or damaged."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT

import cprsim

NAME = "dejong_wagner_tab5"
RUN = [f"experiment={NAME}", "grid.T=[30,41]", "grid.N=[3,7]", "grid.rho=[0,0.6]", "reps=1200"]
LONG = [f"experiment={NAME}", "grid.T=[200]", "grid.N=[40]", "reps=5000"]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return cprsim.run(*RUN, out=tmp_path_factory.mktemp("expected"), n_jobs=1)


def assert_same(results, expected):
    assert results.draws().equals(expected.draws()) and results.summary.equals(expected.summary)


def blocks(out):
    """Each finished block, with what would change if it were written again."""
    files = Path(out).glob("draws/*/*.parquet")
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in files}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@pytest.mark.parametrize("backend", ["threads", "processes", "dask"])
def test_back_ends(tmp_path, expected, backend):
    assert_same(cprsim.run(*RUN, out=tmp_path, n_jobs=2, backend=backend), expected)


def test_shards_in_any_order(cli, expected):
    counts = []
    for shard in (3, 0, 4, 1, 2):
        assert cli(*RUN, f"shard={shard}/5")[:2] == (0, "")
        status, output, _ = cli("status")
        counts.append(len(blocks("results")))
        assert status == 1 and "INCOMPLETE" in output and f"{counts[-1]} of 12 blocks" in output
        with pytest.raises(cprsim.InputError, match="incomplete"):
            cprsim.load(f"results/{NAME}")
    assert counts == sorted(set(counts)) and "'grid.T=[30,41]'" in output and "shard" not in output
    results = cprsim.run(*RUN)
    assert results.provenance["blocks_simulated"] == 0 and cli("status")[0] == 0
    assert_same(results, expected)
    cli(*RUN, "reps=3000", "shard=0/4")
    assert cli("status", f"experiment={NAME}")[0] == 1
    with pytest.warns(UserWarning, match="later run"):
        cprsim.load(f"results/{NAME}")


def test_array_script_with_a_task_that_runs_twice(tmp_path, expected):
    from cprsim.core.files import cache_folder

    slurm = {"SLURM_ARRAY_TASK_COUNT": "5", "SLURM_ARRAY_TASK_MIN": "1", "SLURM_CPUS_PER_TASK": "1"}
    env = os.environ | slurm | {"PYTHON": sys.executable, "CPRSIM_CACHE": str(cache_folder())}
    command = ["bash", ROOT / "experiments" / "slurm_array.sh", *RUN, "out=my results"]
    tasks = [
        subprocess.Popen(command, cwd=tmp_path, env=env | {"SLURM_ARRAY_TASK_ID": i})
        for i in "112345"
    ]
    assert [task.wait() for task in tasks] == [0] * 6
    results = cprsim.run(*RUN, out=tmp_path / "my results")
    assert results.provenance["blocks_simulated"] == 0
    assert_same(results, expected)


def test_a_run_extended_in_replications_and_grid(tmp_path, expected):
    cprsim.run(*RUN, "grid.T=[41]", "grid.rho=[0.6]", "reps=700", out=tmp_path)
    before = blocks(tmp_path)
    assert_same(cprsim.run(*RUN, out=tmp_path), expected)
    assert before.items() <= blocks(tmp_path).items()
    assert len(pd.read_parquet(tmp_path / "draws" / "dejong_wagner")) == len(expected.draws())


@pytest.mark.parametrize(
    "name,grid",
    [
        ("wagner_reichold_dependence", ["grid.T=[33]"]),
        ("frondel_tab3", ["grid.T=[171]", "methods.dols.lags=aic"]),
        ("bai_kao_ng_as_written", ["grid.T=[21]", "grid.N=[6]"]),
        ("dols3d_size", ["grid.T=[30]", "grid.N=[3]", "grid.M=[2]"]),
    ],
)
def test_draws_do_not_depend_on_their_batch(tmp_path, name, grid):
    for reps in (1, 8, 31):
        pieces = cprsim.run(name, *grid, reps=reps, out=tmp_path / "pieces")
    assert_same(pieces, cprsim.run(name, *grid, reps=31, out=tmp_path / "whole"))


def test_seeds_differ(tmp_path, expected):
    assert not (
        cprsim.run(*RUN, seed=1, out=tmp_path).draws()["beta1"] == expected.draws()["beta1"]
    ).any()


def test_kills_at_random_moments(spawn, tmp_path, rng):
    kills = int(os.environ.get("CPRSIM_KILLS", 3))
    run, out = (
        [*RUN[:1], "grid.T=[60,90]", "grid.N=[8]", f"reps={10_000 * (kills + 2)}"],
        tmp_path / "results",
    )
    run += ["grid.rho=[0.3]", "methods.ols=null", "methods.mols=null"]
    finished, landed = {}, 0
    for _ in range(kills):
        process = spawn(*run)
        wait_for(
            lambda process=process: len(blocks(out)) > len(finished) or process.poll() is not None
        )
        time.sleep(rng.uniform(0, 0.05))
        process.kill()
        landed += process.wait() == -signal.SIGKILL
        assert finished.items() <= blocks(out).items()
        finished.update(blocks(out))
    results = cprsim.run(*run, out=out)
    print(f"{landed} kills; {len(finished)} of {len(blocks(out))} blocks came from killed runs")
    assert landed == kills and finished.items() <= blocks(out).items()
    assert results.provenance["blocks_simulated"] == len(blocks(out)) - len(finished)
    assert_same(results, cprsim.run(*run, out=tmp_path / "undisturbed"))


@pytest.mark.parametrize("stop,status", [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_signals_keep_the_finished_blocks(spawn, tmp_path, stop, status):
    process = spawn(
        *LONG, "reps=200000", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    wait_for(lambda: blocks(tmp_path / "results"))
    kept = blocks(tmp_path / "results")
    process.send_signal(stop)
    output, errors = process.communicate(timeout=10)
    assert (process.returncode, output) == (status, "") and "Traceback" not in errors
    assert (
        "Finished blocks are kept" in errors
        and kept.items() <= blocks(tmp_path / "results").items()
    )


@pytest.mark.parametrize("harm", ["truncated", "emptied", "one byte"])
def test_a_damaged_block_is_redone(cli, expected, harm):
    cli(*RUN)
    file = sorted(blocks("results"))[0]
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes({"truncated": content[:-100], "emptied": b"", "one byte": content}[harm])
    assert cli("status")[0] == 1
    assert "is damaged" in cli(*RUN)[2]
    results = cprsim.load(f"results/{NAME}")
    assert results.provenance["blocks_simulated"] == 1
    assert_same(results, expected)


def test_a_full_disk(cli, expected, monkeypatch):
    write = Path.write_bytes

    def until_full(path, content):
        if len(blocks("results")) < 4:
            return write(path, content)
        write(path, content[:100])
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", until_full)
        status, _, errors = cli(*RUN)
    assert status == 2 and "No space left" in errors and not list(Path("results").rglob("*.tmp"))
    results = cprsim.run(*RUN)
    assert results.provenance["blocks_simulated"] == 8
    assert_same(results, expected)


@pytest.mark.slow
def test_dask_workers_need_no_files_and_may_be_lost(cli, spawn, tmp_path):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        assert cli("new", "mine")[0] == 0
        (tmp_path / "hidden").mkdir()
        for file in ("mine.py", "mine.yaml"):  # out of the workers' reach
            shutil.move(file, "hidden")
        run = ["experiment=hidden/mine.yaml", "reps=4000", "figure=null", "grid.endogeneity=[0.4]"]
        process = spawn(*run, "backend=dask", f"backend.address={cluster.scheduler_address}")
        wait_for(lambda: blocks("results") or process.poll() is not None)
        os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert len(blocks("results")) < 24 and process.wait(120) == 0, process.stderr.read()
    assert_same(cprsim.load("results/mine"), cprsim.run(*run, out="alone", n_jobs=1))


@pytest.mark.parametrize("launcher", ["basic", "submitit_local"])
def test_jobs_of_a_sweep_keep_their_own_summaries(spawn, tmp_path, expected, launcher):
    process = spawn("--multirun", *RUN, "seed=0,1", f"hydra/launcher={launcher}")
    assert process.wait(120) == 0, process.stderr.read()
    first, second = (cprsim.load(tmp_path / "results" / NAME / f"seed={seed}") for seed in (0, 1))
    assert_same(first, expected)
    assert second.provenance["seed"] == 1 and not second.summary.equals(first.summary)


def test_the_allocation_limits_the_cores(monkeypatch):
    from cprsim.core.cores import usable_cores

    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "1")
    assert usable_cores() == 1


def test_the_cache_falls_back_where_home_is_not_writable(monkeypatch, tmp_path):
    from cprsim.core import files

    (tmp_path / "home").touch()
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    for name in ("CPRSIM_CACHE", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    assert files.cache_folder.__wrapped__().parent == tmp_path
