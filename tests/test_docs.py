"""The manual's examples run. Blocks marked `console` need a cluster or a file of the reader's."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from conftest import ROOT

import cprsim
from cprsim.simulation import samples

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RECIPES = ROOT / "docs" / "recipes.md"
BLOCK = re.compile(r"^```(sh|python|yaml|csv|latex|text)\n(.*?)^```", re.MULTILINE | re.DOTALL)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if BLOCK.search(p.read_text("utf-8")) and p != RECIPES],
    ids=lambda p: p.name,
)
def test_examples(cli, capsys, page):
    names, output = {}, ""
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if file := re.match(r"[#%] (\w+\.\w+)\n", code):
            Path(file[1]).write_text(code)
        elif language == "python":
            exec(code, names)
            assert "Warning" not in "".join(map(str, [*capsys.readouterr(), names.get("results")]))
        elif language == "text":
            assert page.name not in ("tutorial.md", "paper.md") or code in output
        else:
            for line in re.findall(r"^(?:python -m )?cprsim (.*)", code, re.MULTILINE):
                is_study = "experiment=" in line
                is_long = is_study and not re.search("precision|reps=", line)
                status, output, errors = cli(*shlex.split(line), *["reps=20", "n_jobs=1"] * is_long)
                assert status == 0, f"{line}: {errors}"
                assert not is_study or "Warning" not in output + errors


@pytest.mark.skipif("CPRSIM_LATEX" not in os.environ, reason="`make latex` runs it")
def test_the_guides_paper_compiles(cli, capsys):
    test_examples(cli, capsys, ROOT / "docs" / "paper.md")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0 and "Overfull \\hbox" not in done.stdout, done.stdout
    assert Path("paper.pdf").stat().st_size > 10_000


def test_the_example_kernel_is_the_mean_group_estimator():
    names = {}
    exec(BLOCK.search((ROOT / "docs" / "architecture.md").read_text("utf-8"))[2], names)
    batch = next(samples.batches([cprsim.process("polynomial", N=5, T=30, beta=[1, 2])], 0, 0, 9))
    result = names["MeanGroup"]().run(batch)
    each = [np.polyfit(x[0], y, 2)[1::-1] for y, x in zip(batch.y[8], batch.x[8], strict=True)]
    np.testing.assert_allclose(result.coefficients[8], np.mean(each, 0))
    np.testing.assert_allclose(result.covariance[8], np.cov(np.transpose(each)) / 5)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("number", range(4))
@pytest.mark.slow
def test_recipes_run_as_scripts(tmp_path, number):
    code = BLOCK.findall(RECIPES.read_text("utf-8"))[number][1]
    (tmp_path / "recipe.py").write_text(code)
    done = subprocess.run(
        [sys.executable, "recipe.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "Monte Carlo standard errors" in done.stdout and "!" not in done.stdout
    assert "Warning" not in done.stdout + done.stderr and len(code.splitlines()) < 40
