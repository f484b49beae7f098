"""The manual's cluster recipes under a real Slurm, which `make slurm` starts."""

import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT

import cprsim

pytestmark = pytest.mark.skipif("CPRSIM_SLURM" not in os.environ, reason="`make slurm` runs it")
MANUAL = re.findall(r"```console\n(.*?)```", (ROOT / "docs/cluster.md").read_text("utf-8"), re.S)
TABLE = "dejong_wagner_tab5"
SLOW = """
import os, time, cprsim
class Slow(cprsim.Estimator):
    def estimate(self, sample):
        time.sleep(0.01 * ("SLURM_JOB_ID" in os.environ))
        return cprsim.method("ols").estimate(sample)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{os.environ['PATH']}")
    monkeypatch.setenv("CPRSIM_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
    shutil.copy(ROOT / "experiments" / "slurm_array.sh", tmp_path)


def shell(script):
    done = subprocess.run(["bash", "-ec", script], capture_output=True, text=True, timeout=900)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


def recipe(word, *changes):
    """As the manual prints it, but smaller."""
    (text,) = (block for block in MANUAL if word in block)
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return text


def wait_until(condition, seconds=900):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, shell("squeue; tail slurm-*.out")
        time.sleep(0.2)


def wait_for_the_queue():
    wait_until(lambda: not shell("squeue --noheader"))
    assert set(shell("squeue --noheader --states=all --format=%T").split()) == {"COMPLETED"}


def assert_same_bits(folder, local):
    found = cprsim.load(folder)
    pd.testing.assert_frame_equal(found.draws(), local.draws(), check_exact=True)
    pd.testing.assert_frame_equal(found.summary, local.summary, check_exact=True)


def test_an_array_and_its_dependent_job():
    shell(recipe("--dependency", ("0-15", "0-3"), ("reps=50000", "reps=2000")))
    wait_for_the_queue()
    assert len(list(Path().glob("slurm-*.out"))) == 5
    assert cprsim.load(f"results/{TABLE}").provenance["blocks_simulated"] == 0
    assert_same_bits(f"results/{TABLE}", cprsim.run(TABLE, reps=2000, out="local"))


def test_a_requeued_job_goes_on_from_its_draws():
    Path("slow.py").write_text(SLOW)
    Path("slow.yaml").write_text(
        "dgp: {type: polynomial, beta: [1], T: 20}\nmethods: {slow: {type: slow.Slow}}\nreps: 4000"
    )
    job = shell("sbatch --parsable slurm_array.sh experiment=slow fresh=true")
    wait_until(lambda: list(Path("results/draws").glob("*/r*.parquet")))
    shell(f"scontrol requeue {job}")
    wait_until(lambda: shell(f"squeue --noheader --job={job} --format=%T") == "PENDING")
    kept = {file: file.stat().st_mtime_ns for file in Path("results/draws").glob("*/r*.parquet")}
    assert not Path("results/slow/provenance.json").exists()
    shell(f"scontrol update JobId={job} StartTime=now")  # or Slurm would wait for two minutes
    wait_for_the_queue()
    assert "Restarts=1" in shell(f"scontrol show job {job}")
    assert kept == {file: file.stat().st_mtime_ns for file in kept}
    assert cprsim.load("results/slow").provenance["blocks_simulated"] < 8
    assert_same_bits("results/slow", cprsim.run("slow.yaml", out="local"))


def test_a_submitit_sweep():
    shell(recipe("submitit", ("cpus_per_task=4", "cpus_per_task=1"), ("seed=", "reps=500 seed=")))
    wait_for_the_queue()
    for seed in (1, 2, 3):
        local = cprsim.run(TABLE, reps=500, seed=seed, out="local")
        assert_same_bits(f"results/{TABLE}/seed={seed}", local)
