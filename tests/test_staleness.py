"""A study never shows a draw that today's code, data and settings would not give."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

import cprsim

BASE = {"dgp": {"type": "polynomial", "beta": [0], "T": 20}, "reps": 30, "n_jobs": 1}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def put(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def constant(expression, before="", inside="pass"):
    """A module whose estimator E gives this number."""
    head = f"import os, sys, cprsim\n{before}\nclass E(cprsim.Estimator):\n"
    return (
        f"{head}    def estimate(self, sample):\n        {inside}\n        return [{expression}]\n"
    )


def biases(methods, **more):
    summary = cprsim.run(BASE | {"methods": methods} | more).summary
    return summary.query("metric == 'bias'")["value"].tolist()


def test_each_study_has_its_own_helpers():
    config = "dgp: {type: polynomial, beta: [0], T: 20}\nmethods: {e: study.E}\nreps: 9\n"
    for folder, shift in (("a", 1), ("b", 2)):
        code = constant("utils.C + lazy.C", "import utils", "import lazy")
        files = {
            "s.yaml": config,
            "study.py": code,
            "utils.py": f"C = {shift}",
            "lazy.py": f"C = {shift}0",
        }
        put({f"{folder}/{name}": text for name, text in files.items()})
    found = [cprsim.run(f"{folder}/s.yaml").draws()["beta1"].mean() for folder in "aba"]
    assert found == [11, 22, 11] and not {"utils", "lazy", "study"} & set(sys.modules)


def test_classes_with_one_name_have_their_own_draws():
    def shifted(by):
        class E(cprsim.Estimator):
            def estimate(self, sample):
                return [by]

        return E

    put({"old.py": constant(1), "new.py": constant(2)})
    put({"both.py": "from old import E as Old\nfrom new import E as New"})
    assert biases({"a": "both.Old", "b": "both.New", "c": shifted(3), "d": shifted(4)}) == [
        1,
        2,
        3,
        4,
    ]
    assert biases({"a": "both.New", "c": shifted(5)}) == [2, 5]


def test_a_file_named_like_a_library_does_not_hide_it():
    put({"json.py": constant("len(json.dumps(123))", "import json")})
    assert biases({"e": "json.E"}) == [3]


@pytest.mark.parametrize("whole", [False, True])
def test_a_process_may_reuse_its_arrays(whole):
    class Reusing(cprsim.DGP):
        beta, kept = (1.0,), cprsim.Sample(np.zeros(20), np.zeros(20))

        def draw(self, rng):
            self.kept.x[0, :, 0] = rng.standard_normal(20).cumsum()
            self.kept.y[0] = self.kept.x[0, :, 0] + rng.standard_normal(20)
            return self.kept if whole else cprsim.Sample(self.kept.y, self.kept.x)

    results = cprsim.run(BASE | {"dgp": Reusing, "methods": {"ols": {}}})
    assert results.draws()["beta1"].nunique() == 30


@pytest.mark.parametrize(
    "edited,before,inside",
    [
        ("near.py", "from near import C", "pass"),
        ("near.py", "", "from near import C"),
        ("lib/far.py", "sys.path.insert(0, 'lib'); from far import C", "pass"),
        ("pack/__init__.py", "import pack.part; C = pack.C", "pass"),
        ("pack/deep.py", "", "from pack.part import deep; C = deep.C"),
        ("editable/own.py", "from own import C", "pass"),
        ("near.py", "import importlib; C = importlib.import_module('ne' + 'ar').C", "pass"),
    ],
)
def test_an_edit_is_seen_though_no_probe_would_show_it(monkeypatch, edited, before, inside):
    put({"pack/__init__.py": "", "pack/deep.py": "", "pack/part.py": "from . import deep"})
    put({edited: "C = 1", "study.py": constant("C", before, inside)})
    monkeypatch.syspath_prepend("editable")
    monkeypatch.setattr("cprsim.simulation.probes._compare", lambda *_: "")
    assert biases({"e": "study.E"}) == [1]
    put({edited: "C = 2"})
    assert biases({"e": "study.E"}) == [2]


def test_a_users_numba_cache_keeps_no_old_constant():
    compiled = "import numba, near\n@numba.njit(cache=True)\ndef f(): return near.C"
    put({"study.py": constant("f()", compiled)})
    for value in (1, 2):
        put({"near.py": f"C = {value}"})
        assert biases({"e": "study.E"}) == [value]


def test_a_notebooks_class_and_its_constants(monkeypatch):
    cell = vars(sys.modules["__main__"])
    for name in ("E", "SHIFT", "os", "sys", "cprsim"):
        monkeypatch.setitem(cell, name, None)
    exec(constant("SHIFT[0]"), cell)
    for value, kind in ((1, "__main__.E"), (2, "__main__.E"), (3, cell["E"]), (4, cell["E"])):
        cell["SHIFT"] = [value]
        assert biases({"e": {"type": kind}}) == [value]


def test_what_cannot_be_identified_is_not_reused():
    @dataclass
    class Holding(cprsim.Estimator):
        held: object

        def estimate(self, sample):
            return [1]

    for held, blocks in ((np.ones(2), 0), ((i for i in ()), 1)):
        runs = [cprsim.run(BASE | {"methods": {"e": Holding(held)}}) for _ in range(2)]
        assert runs[1].provenance["blocks_simulated"] == blocks


def test_failures_go_when_their_cause_does(cli):
    rare = "sample.rng.uniform() > 0.02 or open('needed')"
    put({"study.py": constant(1, inside=rare)})
    put({"s.yaml": "dgp: {type: polynomial, beta: [0], T: 20}\nmethods: {e: study.E}\nreps: 200"})
    assert "FileNotFoundError" in cli("experiment=s", "tag=old")[1]
    Path("needed").touch()
    status, output, errors = cli("experiment=s", "tag=new")
    assert status == 0 and "Failed" not in output and "and now succeeds" in errors
    assert cprsim.load("results/s/old").draws()["message"].notna().any()


def test_code_that_does_not_repeat_itself_gets_a_warning():
    put({"study.py": constant("numpy.random.rand()", "import numpy"), "sound.py": constant(1)})
    text = str(cprsim.run(BASE | {"methods": {"wild": "study.E", "sound": "sound.E"}}))
    assert "results of wild do not repeat" in text and "results of sound" not in text


def test_warnings_and_any_exception_are_counted():
    inside = "u = sample.rng.uniform(); u < 0.3 and numpy.log(0); "
    inside += "u > 0.9 and sys.exit(); u > 0.8 and cprsim.read('none')"
    put({"study.py": constant("u", "import numpy", inside)})
    results = cprsim.run(BASE | {"methods": {"e": "study.E"}, "reps": 100})
    draws = results.draws()
    assert draws["warning"].notna().equals(draws["beta1"] < 0.3)
    assert f"{draws['warning'].count()} at method=e: RuntimeWarning: divide by zero" in str(results)
    assert {text.partition(":")[0] for text in draws["message"].dropna()} == {
        "SystemExit",
        "InputError",
    }


@pytest.mark.parametrize("reps,most", [(100, 5), (1000, 20)])
def test_an_unchanged_rerun_repeats_little(reps, most):
    calls = []

    class Counted(cprsim.Estimator):
        def estimate(self, sample):
            calls.append(sample.y.shape[1])
            return [1 / int(sample.rng.uniform() > 0.1)]

    study = BASE | {
        "dgp": {"type": "polynomial", "beta": [0]},
        "grid": {"T": [20, 30]},
        "reps": reps,
    }
    cprsim.run(study | {"methods": {"e": Counted}})
    calls.clear()
    assert cprsim.run(study | {"methods": {"e": Counted}}).provenance["blocks_simulated"] == 0
    assert 0 < calls.count(20) <= most and 0 < calls.count(30) <= most


def test_a_built_in_study_repeats_nothing_unless_fresh(monkeypatch):
    study = BASE | {"methods": {"ols": {}}}
    first = cprsim.run(study)
    with monkeypatch.context() as patch:
        patch.setattr("cprsim.simulation.worker.record", None)
        cprsim.run(study)
    for shard in range(3):
        cprsim.run(study, fresh=True, shard=f"{shard}/3")
    assert len(pd.read_parquet("results/draws/study")) == 60
    assert cprsim.run(study).provenance["blocks_simulated"] == 0
    again = cprsim.run(study, fresh=True)
    assert again.provenance["blocks_simulated"] == 1 and again.summary.equals(first.summary)


def test_clean_keeps_what_results_refer_to(cli):
    for value, tag in ((1, "kept"), (2, None), (3, None)):
        put({"study.py": constant(value)})
        biases({"ols": {}, "e": "study.E"}, tag=tag, seed=value % 2)
    before = [cprsim.load(f"results/study/{tag}").draws() for tag in ("kept", "")]
    cprsim.run(BASE | {"methods": {"ols": {}}, "name": "other"}, shard="0/2")
    assert "would free" in cli("clean", "--dry-run")[1]
    assert len(pd.read_parquet("results/draws/study")) == 5 * 30
    assert "other: kept" in cli("clean")[1] and list(Path("results/draws/other").iterdir())
    assert len(pd.read_parquet("results/draws/study")) == 3 * 30
    for tag, draws in zip(("kept", ""), before, strict=True):
        assert cprsim.load(f"results/study/{tag}").draws().equals(draws)


@pytest.mark.slow
def test_an_edit_of_cprsim_itself():
    shutil.copytree(ROOT / "cprsim", "cprsim")
    shutil.copytree(ROOT / "configs", "configs")
    put({"study.py": constant("cprsim.method('ols').estimate(sample)[1][0, 0]")})
    script = f"""if True:
        import pathlib, sys, cprsim
        def run():
            draws = cprsim.run({BASE} | {{"methods": {{"ols": {{}}, "e": "study.E"}}}}).draws()
            print(draws["cov_1_1"].iloc[0], draws["beta1"].iloc[-1])
        if sys.argv[1:]:
            run()
            file = pathlib.Path("cprsim/estimators/series/ols.py")
            file.write_text(file.read_text().replace("* bread(z)", "* bread(z) * 4"))
        run()"""
    lines = [
        subprocess.run(
            [sys.executable, "-c", script, *edit], capture_output=True, text=True, check=True
        ).stdout
        for edit in (["edit"], [])
    ]
    before, still_loaded, after = np.array("".join(lines).split(), float).reshape(3, 2)
    assert (still_loaded == before).all() and after == pytest.approx(4 * before)


STUDY = """
import os, numpy as np, cprsim, helper
LOADED = float(open("loaded.txt").read())

class Process(cprsim.DGP):
    beta = (1.0,)
    def __init__(self, T: int = 20, scale: float = 1.0): self.T, self.scale = T, scale
    def draw(self, rng):
        x, u = rng.standard_normal((2, self.T))
        errors = self.scale * float(os.environ["NOISE"]) * u + LOADED * x
        return cprsim.Sample(x.cumsum() + errors, x.cumsum())

class E(cprsim.Estimator):
    def estimate(self, sample):
        import lazy
        slopes, covariance = cprsim.method("ols").estimate(sample)
        rare = {rare} * (sample.rng.uniform() < 0.05)
        return slopes + helper.C + lazy.C + rare, covariance * float(open("data.txt").read())
"""


@pytest.mark.parametrize("seed", [0, 1])
def test_after_any_change_the_results_are_those_of_an_empty_folder(monkeypatch, spawn, seed):
    rng = np.random.default_rng(seed)
    config = "dgp: {{type: study.Process, scale: {}}}\ngrid: {{T: [12, 15]}}\n"
    config += "methods: {{ols: {{}}, e: study.E}}"
    changes = [
        lambda value: put({"study.py": STUDY.format(rare=value)}),
        lambda value: put({"helper.py": f"C = {value}"}),
        lambda value: put({"lazy.py": f"C = {value}"}),
        lambda value: put({"data.txt": str(value)}),
        lambda value: put({"loaded.txt": str(value)}),
        lambda value: monkeypatch.setenv("NOISE", str(value)),
        lambda value: put({"s.yaml": config.format(value)}),
    ]
    for change in changes:
        change(1)
    for step in range(int(os.environ.get("CPRSIM_CHANGES", 14))):
        for index in rng.choice(len(changes), rng.integers(3)):
            changes[index](rng.integers(1, 4))
        run = ["experiment=s", f"reps={rng.choice([20, 40])}", "n_jobs=1"]
        if step % 5 == 4:
            assert spawn(*run).wait() == 0
        else:
            cprsim.run(*run)
        ours, fresh = cprsim.load("results/s"), cprsim.run(*run, out=f"empty{step}")
        assert ours.draws().equals(fresh.draws()) and str(ours) == str(fresh)
