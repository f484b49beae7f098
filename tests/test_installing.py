"""cprsim works outside its checkout."""

import os
import shlex
import subprocess
import sys
import zipfile

import pytest
from conftest import ROOT
from test_docs import BLOCK

MODEL = "example --y co2 --x gdp --unit country --log --degree 2"


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel_in(folder):
    output(sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_the_code_the_configs_and_the_data(tmp_path):
    zipfile.ZipFile(wheel_in(tmp_path)).extractall(site := tmp_path / "site-packages")
    for path in ROOT.glob("cprsim/**/*.py"):
        assert (site / path.relative_to(ROOT)).is_file()

    def python(line):
        env = os.environ | {"PYTHONPATH": str(site)}
        return output(sys.executable, *shlex.split(line), cwd=tmp_path, env=env)

    assert str(site) in python("-c 'import cprsim; print(cprsim.__file__)'")
    assert "a maximum at gdp" in python(f"-m cprsim fit {MODEL}")
    small = "grid.T=[50] grid.N=[10] grid.rho=[0] reps=200"
    assert "entries agree" in python(f"-m cprsim experiment=dejong_wagner_tab5 {small}")


@pytest.mark.skipif("CPRSIM_INSTALLS" not in os.environ, reason="`make installs` runs it")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_a_new_installation_does_the_main_jobs(tmp_path, source):
    output(sys.executable, "-m", "venv", tmp_path / "venv")
    package = wheel_in(tmp_path) if source == "wheel" else f"git+{ROOT.as_uri()}"
    output(tmp_path / "venv/bin/pip", "install", "--quiet", package)

    def cprsim(line):
        env = os.environ | {"CPRSIM_CACHE": str(tmp_path / "cache")}
        return output(tmp_path / "venv/bin/cprsim", *line.split(), cwd=tmp_path, env=env)

    assert "144 of 144 entries agree" in cprsim("experiment=dejong_wagner_tab5")
    assert "--estimator ecm" in cprsim(f"diagnose {MODEL}")
    code = BLOCK.search((ROOT / "docs" / "paper.md").read_text("utf-8"))[2]
    assert "@cprsim.compiled" in code
    (tmp_path / "eg.py").write_text(code)
    (tmp_path / "own.yaml").write_text("{dgp: {type: eg.Walks}, methods: {eg: eg.EngleGranger}}")
    assert "1,000 replications" in cprsim("experiment=own")
