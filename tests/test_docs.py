"""The manual's examples run. Blocks marked `console` need a cluster or a file of the reader's."""

import re
import shlex
from pathlib import Path

import pytest
from conftest import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(sh|python|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text("utf-8"))], ids=lambda p: p.name
)
def test_examples(cli, page):
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(code, names)
        elif language == "yaml":
            Path(code.split()[1]).write_text(code)
        else:
            for line in re.findall(r"^(?:python -m )?cprsim (.*)", code, re.MULTILINE):
                brief = (
                    ["reps=20", "n_jobs=1"]
                    if "experiment=" in line and "precision" not in line
                    else []
                )
                status, _, errors = cli(*shlex.split(line), *brief)
                assert status == 0, f"{line}: {errors}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target
