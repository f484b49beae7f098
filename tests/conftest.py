import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture
def rng():
    return np.random.default_rng(20260101)


@pytest.fixture
def real_data():
    """The folder of real panels, which cannot be redistributed. CPRSIM_DATA names it."""
    folder = Path(os.environ.get("CPRSIM_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("no real data")
    return folder


@pytest.fixture(params=["panel", "real"])
def recorded(request):
    """The name and the frame of a panel that other packages' outputs were recorded on."""
    if request.param == "panel":
        return "panel", pd.read_csv(ROOT / "tests" / "reference" / "data_panel.csv")
    frame = pd.read_csv(request.getfixturevalue("real_data") / "ekc_long.csv").query("year >= 1878")
    logs = {"y": np.log(frame["co2_pc"]), "x": np.log(frame["gdp_pc"])}
    return "real", pd.DataFrame({"id": frame["country"], "t": frame["year"], **logs})


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, in an empty folder: (status, output, errors)."""
    from cprsim.cli.main import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def spawn(tmp_path):
    """Start the command line as its own process."""
    started = []

    def start(*arguments, **options):
        command = [sys.executable, "-m", "cprsim", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, cwd=tmp_path, **pipes, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()
