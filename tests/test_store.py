"""No order of runs, shards, kills and cleaning loses work or brings back old draws."""

import contextlib
import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import cprsim
from cprsim.simulation import block_file, probes
from cprsim.simulation.block_file import Damaged
from cprsim.simulation.draws import Draws
from cprsim.simulation.store import Store

CODE = """
import os
import cprsim

class Noise(cprsim.DGP):

    beta = (1.0,)
    def draw(self, rng):
        return cprsim.Sample(y=rng.standard_normal(5), x=rng.standard_normal(5))

class Rare(cprsim.Estimator):
    "Stands for a data file whose change moves too few replications for a probe to see."
    def estimate(self, sample):
        return [sample.y[0, 1] + (sample.y[0, 0] > 1.5) * float(os.environ["SHIFT"])], [[1.0]]
"""
CONFIG = """
reps: 90
n_jobs: 1
dgp: {type: m.Noise}
methods: {rare: m.Rare}
table: {show: {metric: bias}}
"""
SMALL = ["experiment=dejong_wagner_tab5", "grid.T=[30]", "grid.N=[3]", "grid.rho=[0]", "reps=8"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def study(cli, monkeypatch):
    Path("m.py").write_text(CODE)
    Path("m.yaml").write_text(CONFIG)
    monkeypatch.setenv("SHIFT", "0")
    monkeypatch.setattr(probes, "differences", lambda *_: iter(()))


def run(*overrides):
    return cprsim.run("m", *overrides)


@contextlib.contextmanager
def killed_after(writes, monkeypatch):
    """Stop the run as a signal would, just before it has put so many files in place."""
    replace, left = Path.replace, [writes]

    def counted(path, target):
        left[0] -= 1
        if left[0] < 0:
            raise KeyboardInterrupt
        return replace(path, target)

    with monkeypatch.context() as patch, contextlib.suppress(KeyboardInterrupt):
        patch.setattr(Path, "replace", counted)
        yield


@pytest.mark.parametrize("seed", range(12 if "CPRSIM_KILLS" in os.environ else 2))
def test_any_order_of_runs_gives_the_result_of_a_run_from_nothing(cli, monkeypatch, seed):
    rng, variants = np.random.default_rng(seed), [[], ["reps=40"], ["seed=1"]]
    done = [set(), set(), set()]  # the shards of each variant that have run since its results
    for step in range(25):
        which, shard = rng.integers(3), rng.integers(2)
        action = rng.choice(["run", "shard", "shard", "fresh", "kill", "clean", "clean"])
        if action == "shard":
            run(*variants[which], f"shard={shard}/2")
            done[which].add(shard)
        elif action == "fresh":
            monkeypatch.setenv("SHIFT", str(step))
            for variant, shards in zip(variants, done, strict=True):
                for each in rng.permutation([0, 1, shard]):
                    run(*variant, "fresh=true", f"shard={each}/2")
                shards.clear()
            done[2] |= {0, 1}
        elif action == "kill":
            with killed_after(rng.integers(12), monkeypatch):
                run(*variants[which])
            done[which].clear()
            done[1] = done[1] if which else set()
        elif action == "clean" and Path("results/draws").is_dir():
            assert cli("clean")[0] == 0
        elif action == "run":
            found, expected = run(*variants[which]), run(*variants[which], f"out=new{step}")
            assert found.draws().equals(expected.draws())
            assert len(done[which]) < 2 or found.provenance["blocks_simulated"] == 0
            done[which].clear()
            done[1] = done[1] if which else set()  # results with more replications finish it


def test_a_look_at_one_cell_does_not_let_clean_take_the_shards(cli):
    for shard in range(2):
        run(f"shard={shard}/2")
    run("seed=1")
    status, output, _ = cli("status")
    assert status == 1 and "100.0% of its draws" in output and "cprsim experiment=m\n" in output
    assert "kept what the unfinished" in cli("clean")[1]
    assert run().provenance["blocks_simulated"] == 0 and cli("status")[0] == 0
    run("seed=2", "shard=0/2")
    run()
    assert "freed" in cli("clean", "--unfinished")[1] and cli("status")[0] == 0
    assert not list(Path("results").glob("draws/m/*_s2_*"))


def test_fresh_shards_replace_the_result_and_keep_each_others_work(cli, monkeypatch):
    old = run()
    monkeypatch.setenv("SHIFT", "100")
    for shard in (0, 1, 1):
        run("fresh=true", f"shard={shard}/2")
    assert cli("status")[0] == 1 and cli("clean")[0] == 0
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    assert "0 new block" in cli("experiment=m", "fresh=true", "shard=0/2")[2]
    with pytest.warns(UserWarning, match="later run"):
        assert cprsim.load("results/m").draws().equals(old.draws())
    new = run()
    assert new.provenance["blocks_simulated"] == 0 and cli("status")[0] == 0
    assert new.draws().equals(run("out=other").draws()) and not new.summary.equals(old.summary)


def test_clean_never_brings_back_draws_that_were_replaced(cli, monkeypatch):
    run("tag=old")
    monkeypatch.setenv("SHIFT", "100")
    new = run("fresh=true").summary
    run("seed=1")
    cli("clean")
    assert run().summary.equals(new)


def test_any_changed_bit_of_a_block_is_noticed():
    run("reps=3")
    (file,) = (folder := Path("results/draws/m")).iterdir()
    good, (key,) = file.read_bytes(), Store(folder)._by_key
    for at in range(len(good)):
        file.write_bytes(good[:at] + bytes([good[at] ^ 1 << at % 8]) + good[at + 1 :])
        if not (store := Store(folder)).damaged:
            with pytest.raises(Damaged):
                store.read({key: 3})
    assert run("reps=3").provenance["blocks_simulated"] == 1 and file.read_bytes() == good


@pytest.mark.parametrize(
    "name", ["summary.parquet", "index.parquet", "config.yaml", "provenance.json"]
)
def test_a_changed_bit_of_a_result_is_noticed(cli, name):
    good = (file := run().folder / name).read_bytes()
    for at in [*range(5, len(good) - 5, 37), good.find(b'"format_version": 3') + 18]:
        if good[at : at + 1].strip():
            file.write_bytes(good[:at] + bytes([good[at] ^ 4]) + good[at + 1 :])
            with pytest.raises(cprsim.InputError, match="damaged"):
                cprsim.load("results/m")
    assert cli("status")[0] == 1 and run().provenance["blocks_simulated"] == 0


def test_two_runs_at_once_leave_one_whole(monkeypatch):
    replace, second = Path.replace, threading.Thread(target=cprsim.run, args=[*SMALL, "seed=2"])

    def interrupted(path, target):
        if Path(target).name == "table.txt" and second.ident is None:
            second.start()
            second.join(1.5)
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    assert cprsim.run(*SMALL, "seed=1").config["seed"] == 1
    second.join()
    found = cprsim.load("results/dejong_wagner_tab5")
    assert found.config["seed"] == found.provenance["seed"] == 2


@pytest.mark.parametrize("other", ["seed={}", "grid.rho=[0.{}]"])
def test_a_run_opens_only_its_own_blocks(monkeypatch, other):
    for each in range(1, 6):
        cprsim.run(*SMALL, other.format(each))
    cprsim.run(*SMALL)
    opened, contents = [], block_file.contents
    monkeypatch.setattr(block_file, "contents", lambda *given: opened.append(1) or contents(*given))
    assert cprsim.run(*SMALL).provenance["blocks_simulated"] == 0 and len(opened) == 1


def test_a_full_disk_leaves_the_old_result(monkeypatch):
    old, write = run(), Path.write_bytes

    def nearly_full(path, content):
        if b"<table>" in content:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", nearly_full)
    with pytest.raises(cprsim.InputError, match="table.html: No space"):
        run("reps=100")
    assert cprsim.load("results/m").summary.equals(old.summary) and not list(Path().rglob("*.tmp"))


def test_rounding_in_a_covariance_that_should_be_zero_is_no_change():
    def draws(covariance):
        numbers = {"cov_1_1": 1e-5, "cov_2_1": covariance, "cov_2_2": 1e-7}
        return Draws(np.zeros(1), {name: np.array([value]) for name, value in numbers.items()})

    assert not probes._compare(draws(1e-21), 0, draws(-3e-21))
    assert "cov_2_1" in probes._compare(draws(1e-21), 0, draws(1e-12))


def test_a_signal_that_python_would_swallow_still_stops_the_run():
    script = """if True:
        import os, signal, sys, time
        from cprsim.cli import main
        class Callback:
            def __del__(self):
                os.kill(os.getpid(), signal.SIGTERM)
                time.sleep(1)
        main._dispatch = lambda arguments: [Callback()].clear() or 0
        sys.exit(main.main())"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 143 and "Finished blocks are kept" in done.stderr


def test_a_sweep_beyond_slurms_limit_is_refused_at_once(cli, monkeypatch):
    Path("scontrol").write_text("#!/bin/sh\necho 'MaxArraySize            = 1001'\n")
    Path("scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path.cwd()}:{os.environ['PATH']}")
    status, _, errors = cli("-m", *SMALL, "seed=range(1002)", "hydra/launcher=submitit_slurm")
    assert status == 2 and "1,002 jobs" in errors and "MaxArraySize" in errors


def test_a_worker_with_another_python_says_so():
    from cprsim.registry import shipping

    with pytest.raises(cprsim.InputError, match="this command 3.99"):
        shipping.unpack_and_call(shipping.Parcel(b"", "", "", {}), "", "3.99")
