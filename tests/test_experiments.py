"""Running the bundled experiments, and refusing what cannot run."""

import subprocess
import sys

import pandas as pd
import pytest
from conftest import ROOT

import cprsim
from cprsim.experiment import catalogue
from cprsim.experiment.config import Request
from cprsim.experiment.simulated import Simulation
from cprsim.report import published

SMALL = ["experiment=dejong_wagner_tab5", "grid.T=[50]", "grid.N=[10]", "reps=600"]
TABLES = sorted(path.stem for path in published.PUBLISHED.glob("*.csv"))


def test_every_bundled_experiment_is_valid_and_covers_its_printed_table(tmp_path):
    assert len(TABLES) == 20 and set(TABLES) <= set(catalogue.bundled())
    for name in catalogue.bundled():
        request = Request.of([f"experiment={name}"], tmp_path)
        if request.config.application is None:
            study = Simulation(request).study
            for row in published.read_table(name) if name in TABLES else ():
                cell = {axis: float(row[axis]) for axis in study.axes}
                assert cell in study.cells and row["method"] in request.config.methods


@pytest.mark.parametrize(
    "name,grid",
    [
        ("dejong_wagner_tab5", {"T": [50], "N": [10]}),
        ("dejong_wagner_tab2", {"T": [50], "N": [10]}),
        ("wagner_reichold_tab2", {"T": [50], "N": [5]}),
        ("frondel_tab2", {"T": [100]}),
        ("frondel_tab3", {"T": [100], "rho": [0, 0.3, 0.6]}),
        ("bai_kao_ng_tab3", {"T": [40], "sigma31": [0]}),
    ],
)
def test_a_slice_of_each_paper_agrees(tmp_path, name, grid):
    results = cprsim.run(name, out=tmp_path, grid=grid, reps=2000)
    comparisons = published.compare(
        results.summary.to_dict("records"), published.read_table(name), 5000
    )
    assert len(comparisons) >= 12 and all(comparison.agrees for comparison in comparisons)
    assert f"{len(comparisons)} of {len(comparisons)} entries agree" in str(results)


def test_agreement_rule():
    table = [
        {
            "T": "50",
            "method": "m",
            "target": "beta1",
            "metric": "bias",
            "printed": "1.00",
            "scale": "100",
        }
    ]
    ours = {
        "T": 50,
        "method": "m",
        "target": "beta1",
        "metric": "bias",
        "mcse": 1e-4,
        "reps": 300,
        "failed": 0,
    }
    allowed = 3.5 * 0.01 * 2 + 0.005
    found = published.compare(
        [ours | {"value": (1 + allowed * f) / 100} for f in (0.99, 1.01)], table, 100
    )
    assert [comparison.agrees for comparison in found] == [True, False]
    assert "1 of 2" in published.verdict(found)[0] and "printed 1.00" in published.verdict(found)[1]


def test_files_columns_and_reuse(cli, tmp_path):
    status, output, _ = cli(*SMALL)
    folder = tmp_path / "results" / "dejong_wagner_tab5"
    assert status == 0 and "Verdict: 12 of 12" in output and "Monte Carlo standard errors" in output
    assert {"table.md", "table.tex", "config.yaml", "provenance.json"} <= {
        p.name for p in folder.iterdir()
    }
    summary = pd.read_parquet(folder / "summary.parquet")
    assert list(summary) == [
        "T",
        "N",
        "rho",
        "method",
        "target",
        "metric",
        "value",
        "mcse",
        "reps",
        "failed",
    ]
    draws = cprsim.load(folder).draws(rho=0.6, method="mols")
    row = summary.query(
        "rho == 0.6 and method == 'mols' and target == 'beta2' and metric == 'size'"
    )
    rejected = (draws["beta2"] + 3) ** 2 / draws["cov_2_2"] > 1.959963984540054**2
    assert row["value"].item() == rejected.mean() and len(draws) == 600

    figure = cprsim.run("dejong_wagner_fig1", *SMALL[1:], "grid.rho=[0.6]")
    assert figure.provenance["blocks_simulated"] == 0
    assert (figure.folder / "figure.png").read_bytes().startswith(b"\x89PNG")
    assert (figure.folder / "figure.pdf").read_bytes().startswith(b"%PDF")
    power = figure.summary.query("metric == 'power' and target == 'beta1' and method == 'fmols'")
    assert power["value"].iloc[0] == 0.05 and power["value"].iloc[-1] > 0.3 and len(power) == 21


@pytest.mark.parametrize(
    "name,overrides",
    [
        ("dejong_wagner_tab5", ["grid.T=[70]", "grid.N=[17]", "grid.rho=[0.45]"]),
        *(
            (
                f"bai_kao_ng_tab{i}",
                [
                    "grid.T=[25]",
                    "grid.N=[7,9]",
                    "grid.c=[2]",
                    "grid.sigma21=[0.1]",
                    "grid.sigma31=[0.3]",
                ],
            )
            for i in (1, 4)
        ),
    ],
)
def test_cells_that_the_paper_lacks(cli, name, overrides):
    status, output, _ = cli(f"experiment={name}", "reps=20", *overrides)
    assert status == 0 and "the paper has none of these cells" in output


def test_a_changed_design_gets_no_verdict(cli):
    assert "No verdict" in cli(*SMALL, "dgp.theta=0")[1]
    assert "8 of 8" in cli(*SMALL, "methods.mols.bandwidth=3")[1]
    output = cli(*SMALL, "grid.rho1=[0.2,0.4]", "grid.rho2=0.5")[1]
    assert "No verdict" in output and "rho1" in output and "rho " not in output


@pytest.mark.parametrize(
    "override,cause",
    [
        ("experiment=dejong_wagner_tabl5", "Did you mean 'dejong_wagner_tab5'"),
        ("rep=5", "Did you mean 'reps'"),
        ("+typo=1", "Unknown key 'typo'"),
        ("grid.Tee=[5]", "grid.Tee"),
        ("methods.ols.kernal=qs", "methods.ols.kernel"),
        ("common.kernel=box", "'bartlett' or 'parzen' or 'qs'"),
        ("reps=0", "'reps' must be 1 to"),
        ("reps=many", "'reps' must be a whole number"),
        ("grid.T=[2]", "Too few periods"),
        ("grid.N=[0]", "N must be at least 1"),
        ("grid.N=[1]", "at least two units"),
        ("grid.T=[4000000000]", "The limit is 10,000,000"),
        ("grid.T=[]", "is empty"),
        ("grid.T=50,70", "--multirun"),
        ("grid.rho=[1.2]", "explosive"),
        ("grid.rho=[nan]", "finite"),
        ("dgp.rho=0.5", "grid.rho"),
        ("shard=5/5", "count from 0"),
        ("backend=spark", "Unknown backend"),
        ("hydra/launcher=submitit_slurm", "--multirun"),
        ("tag=../up", "names a folder"),
        ("precision=0.01", "not both"),
        ("out=a_file/inside", "Cannot write"),
        ("grid.T=[50", "Cannot understand"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, tmp_path, override, cause):
    (tmp_path / "a_file").touch()
    status, output, errors = cli(*SMALL, override)
    assert status == 2 and cause in errors and not output and len(errors.splitlines()) <= 3
    assert not (tmp_path / "results").exists()


def test_run_leaves_a_users_hydra_alone_and_takes_any_path(tmp_path):
    from hydra import compose, initialize_config_dir

    (tmp_path / "mine.yaml").write_text("answer: 42")
    out = tmp_path / "it's, a ${folder} = [odd]"
    with initialize_config_dir(str(tmp_path), version_base="1.3"):
        for reps in (10, 20):
            assert set(cprsim.run(*SMALL[:3], reps=reps, out=out).summary["reps"]) == {reps}
        assert compose("mine").answer == 42
    assert (out / "dejong_wagner_tab5" / "summary.parquet").is_file()


def test_help_and_list_load_nothing_heavy():
    code = "import sys; from cprsim.cli.main import main; main(['-h']); main(['list']); "
    code += "main(['fit', '-h']); print(set(sys.modules) & {'numpy', 'hydra'})"
    output = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, cwd=ROOT
    ).stdout
    assert "dols3d_size" in output and "cprsim new NAME" in output and output.endswith("set()\n")


@pytest.mark.parametrize("factor", ["correlated", "independent"])
def test_default_cup_corrections_remove_most_of_the_bias(tmp_path, factor):
    dropped, grid = dict.fromkeys(("lsdv", "two_step_fm", "lsfm")), {"factor": factor, "rho": 0.4}
    results = cprsim.run("bai_kao_ng_as_written", out=tmp_path, grid=grid, methods=dropped)
    value = results.summary.query("target == 'beta1'").set_index(["metric", "method"])["value"]
    for name in ("cupbc", "cupfm"):
        assert abs(value["bias", name]) < abs(value["bias", "cup"]) / 4
        assert value["size", name] < value["size", f"{name}_tables"] - 0.05


def test_robust_group_mean_variance_holds_its_size_under_dependence(tmp_path):
    results = cprsim.run(
        "wagner_reichold_dependence", out=tmp_path, grid={"T": [400], "dependence": [0.9]}, reps=500
    )
    size = results.summary.query("target == 'beta1' and metric == 'size'").set_index("method")[
        "value"
    ]
    assert size["robust"] < 0.11 and size["standard"] > 0.3


def test_the_list_is_grouped_by_paper_and_can_be_filtered(cli):
    groups = cli("list")[1].split("\n\n")
    assert groups[0].startswith("de Jong and Wagner") and "frondel" not in groups[0]
    found = cli("list", "POWER", "frondel")[1]
    assert "frondel_fig3 " in found and "frondel_tab1 " not in found and "dejong" not in found
    assert cli("list", "nothing of the kind")[0] == 2
