"""A user's own processes, estimators and configs."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT

import cprsim

TINY = ["experiment=mine", "reps=40", "n_jobs=1"]


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


@pytest.fixture
def study(cli):
    assert cli("new", "mine")[0] == 0
    return cli


def test_new_study_gives_a_table_and_a_figure(study):
    status, output, _ = study(*TINY, "grid.df=[4,30]")
    assert status == 0 and "lagged_iv" in output and Path("results/mine/figure.png").is_file()
    assert set(cprsim.load("results/mine").summary["df"]) == {4, 30}
    assert "mine" in study("list")[1]
    before = Path("mine.py").read_text()
    assert study("new", "mine")[0] == study("new", "random")[0] == study("new", "../x")[0] == 2
    assert Path("mine.py").read_text() == before


@pytest.mark.parametrize("name", ["garch_errors", "jackknife"])
def test_worked_examples(tmp_path, name):
    results = cprsim.run(
        ROOT / "experiments" / "examples" / f"{name}.yaml", out=tmp_path, reps=100, n_jobs=1
    )
    assert results.summary["failed"].sum() == 0 and (results.folder / "figure.png").is_file()
    assert (
        results.summary.query("metric == 'bias' and target == 'beta1'")["value"].abs().max() < 0.3
    )


def test_editing_code_or_its_imports_invalidates_the_draws(study):
    Path("shift.py").write_text("BY = 0\n")
    edit("mine.py", "import cprsim\n", "import cprsim\nfrom shift import BY\n")
    edit("mine.py", "return [slope]", "return [slope + BY]")

    def bias():
        results = cprsim.run(*TINY, "figure=null")
        rows = results.summary.query("method == 'lagged_iv' and metric == 'bias'")
        return rows["value"].mean(), results.provenance["blocks_simulated"]

    first, again = bias(), bias()
    Path("shift.py").write_text("BY = 1\n")
    assert again == (first[0], 0) and bias() == (pytest.approx(first[0] + 1), first[1])


@pytest.mark.parametrize(
    "place,test", [("        slope = ", "y[0] > 3"), ("        u = ", "steps[0] > 1")]
)
def test_failures_are_counted_shown_and_replayed(study, place, test):
    edit(
        "mine.py", place, f"        if {test}:\n            raise ValueError('too large')\n{place}"
    )
    status, output, _ = study(*TINY)
    results = cprsim.load("results/mine")
    draws = results.draws(method="lagged_iv")
    failed = draws[draws["status"] != 0]
    assert status == 0 and "!" in output and "too large" in output and 0 < len(failed) < len(draws)
    assert failed["beta1"].isna().all() and failed["message"].str.contains("too large").all()
    rows = results.summary.query("method == 'lagged_iv' and metric == 'bias'")
    assert rows["failed"].sum() == len(failed) and set(rows["reps"]) == {40}
    assert "too large" in study("status")[1]
    status, output, _ = study(*shlex.split(re.search(r"cprsim (replay .*)", output)[1]))
    assert status == 1 and "mine.py" in output and "ValueError: too large" in output


def test_a_method_that_always_fails_still_gives_a_table(study):
    edit("mine.py", "[[variance]]", "[[-variance]]")
    status, output, _ = study(*TINY)
    assert status == 1 and "variance is not positive" in output and "nan!" in output
    assert "Every replication failed" in output and study("status")[0] == 1


def test_simulated_alternatives_equal_the_free_power_curve(study):
    Path("mine.yaml").write_text(
        "dgp: {type: polynomial, beta: [1], T: 40, rho: 0.3}\nmethods: {iv: mine.LaggedIV}\n"
        "alternatives: {end: [1.2], steps: 4}\npower: true\n"
    )
    simulated = cprsim.run("mine", reps=300, n_jobs=1)
    assert set(simulated.draws()["step"]) == {0, 1, 2, 3, 4}
    edit("mine.py", "    lag: int = 1\n", "    equivariant = True\n    lag: int = 1\n")
    free = cprsim.run("mine", reps=300, n_jobs=1)
    assert set(free.draws()["step"]) == {0}
    pd.testing.assert_frame_equal(simulated.summary, free.summary)
    assert free.summary.query("metric == 'power'")["value"].max() > 0.5


@pytest.mark.parametrize(
    "file,old,new,cause",
    [
        ("mine.py", "import numpy", "import nump", "mine.py, line 5"),
        ("mine.py", "def draw(", "def draw((", "SyntaxError"),
        ("mine.py", "def draw(", "def drew(", "needs a method draw"),
        ("mine.py", "[slope], [[variance]]", "[slope, 1, 2]", "must return the 1 slopes"),
        ("mine.py", "LaggedIV(cprsim.Estimator)", "LaggedIV", "subclass of cprsim.Estimator"),
        ("mine.yaml", "mine.LaggedIV", "mine.LagedIV", "Did you mean 'LaggedIV'"),
        ("mine.yaml", "  df: 5", "\tdf: 5", "line 7"),
        ("mine.yaml", "reps: 1000", "reps: 1000\nreps: 5", "duplicate key reps"),
        ("mine.yaml", "reps: 1000", "defaults: [/study: nothing]", "dejong_wagner"),
        ("mine.yaml", "x: endogeneity", "x: endogenity", "Did you mean 'endogeneity'"),
        ("mine.yaml", "target: beta1}\n  x", "target: beta2}\n  x", "no beta2"),
    ],
)
def test_mistakes_are_named(study, file, old, new, cause):
    edit(file, old, new)
    status, _, errors = study(*TINY)
    assert status == 2 and cause in errors


def test_a_config_named_like_a_bundled_one_is_not_ignored(study):
    Path("mine.yaml").rename("frondel_tab1.yaml")
    assert "both a bundled experiment and your file" in study("experiment=frondel_tab1")[2]


def test_windows_yaml_and_odd_labels(study):
    edit("mine.yaml", "{type: ols}", "{type: ols, label: 'a_b & 5% é $x'}")
    Path("mine.yaml").write_bytes(
        Path("mine.yaml").read_text().replace("\n", "\r\n").encode("utf-16")
    )
    assert study(*TINY)[0] == 0
    assert r"a\_b \& 5\% é \$x" in Path("results/mine/table.tex").read_text(encoding="utf-8")


def test_precision_target(cli):
    arguments = [
        "experiment=dejong_wagner_tab5",
        "grid.T=[30]",
        "grid.N=[5,6]",
        "grid.rho=[0,0.8]",
        "precision=0.009",
    ]
    assert "at most 0.009" in cli(*arguments)[1]
    whole = cprsim.load("results/dejong_wagner_tab5").summary
    shown = whole.query("metric == 'size' and target == 'beta1' and method != 'ols'")
    assert (
        shown["mcse"].max() <= 0.009 and shown["reps"].nunique() > 1 and shown["reps"].max() < 5000
    )
    for shard in (1, 0):
        cli(*arguments, "out=shards", f"shard={shard}/2")
    sharded = cprsim.run(*arguments, out="shards")
    assert sharded.provenance["blocks_simulated"] == 0 and sharded.summary.equals(whole)
    assert "is not met" in cli(*arguments, "max_reps=600")[1]
