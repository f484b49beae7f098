"""What a methods paper needs: fixed parameters, critical values, a verdict and LaTeX."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import cprsim
from cprsim.core.text import typeset
from cprsim.registry.meaning import meaning
from cprsim.report import style
from cprsim.simulation import figures

CODE = '''
from dataclasses import dataclass
import numpy as np
import cprsim

@dataclass
class Noise(cprsim.DGP):
    """Normal draws around a mean that is drawn once."""
    T: int = 16
    shift: float = 0.0
    kind: str = "flat"

    def setup(self, rng):
        self.drawn = rng.uniform()

    def draw(self, rng):  # T periods
        y = self.shift + rng.standard_normal(self.T)
        return cprsim.Sample(y, known={"drawn": self.drawn})

def scaled(y):
    return y.sum() / np.sqrt(y.size)

class Mean(cprsim.Test):
    tail = "right"

    def test(self, sample):
        again = scaled(sample.rng.standard_normal(sample.y.size))
        return scaled(sample.y), None, {"bootstrap": again, "drawn": sample.known["drawn"]}

def middle(draws):
    return draws["statistic"].median()
'''
CONFIG = """
reps: 400
n_jobs: 1
dgp: {type: mine.Noise}
grid: {T: [16, 25]}
methods: {mean: {type: mine.Mean}}
"""
PRINTED = """T,method,target,metric,printed
16,mean,statistic,q95,1.64
25,mean,statistic,q50,0.00
25,mean,statistic,q99,3.50
"""
JUDGED = "experiment=mine", "published.table=printed.csv"


@pytest.fixture
def study(cli):
    Path("mine.py").write_text(CODE)
    Path("mine.yaml").write_text(CONFIG)
    return cli


def value(results, target, metric):
    return results.summary.query("target == @target and metric == @metric")["value"].tolist()


def test_setup_depends_on_the_seed_alone(study):
    def drawn(*overrides):
        assert study("experiment=mine", "reps=40", *overrides)[0] == 0
        return value(cprsim.load("results/mine"), "drawn", "mean")

    usual = drawn()
    assert drawn("grid.T=[9,25]", "fresh=true")[1] == usual[1]
    assert drawn("n_jobs=2", "backend=processes", "fresh=true") == usual
    for shard in range(3):
        assert study("experiment=mine", "reps=40", "draws=other", f"shard={shard}/3")[0] == 0
    assert drawn("draws=other") == usual != drawn("seed=1")
    assert cprsim.load("results/mine").draws()["extra_drawn"].nunique() == 1


@pytest.mark.parametrize(
    ("tail", "shift", "power"),
    [("right", 0.5, 0.639), ("left", -0.5, 0.639), ("both", 0.5, 0.516), ("left", 0.5, 0.0)],
)
def test_a_statistic_alone_has_the_power_of_the_z_test(tmp_path, tail, shift, power):
    @dataclass
    class Noise(cprsim.DGP):
        shift: float = 0.0

        def draw(self, rng):
            return cprsim.Sample(self.shift + rng.standard_normal(16))

    class Sum(cprsim.Test):
        def test(self, sample):
            return sample.y.sum(), None, {"bootstrap": 4 * sample.rng.standard_normal()}

    Sum.tail = tail
    design = {"dgp": {"type": Noise, "shift": shift}, "null_cell": {"shift": 0}}
    results = cprsim.run(design | {"methods": {"sum": Sum}}, reps=4000, n_jobs=1, out=tmp_path)
    rates = results.summary.query("target == 'test'")
    assert set(rates["metric"]) == {"rejection", "power"}
    assert (abs(rates["value"] - power) <= 3.5 * rates["mcse"] + 0.001).all()


@pytest.mark.parametrize("shift", [0, 1.5])
@pytest.mark.parametrize("signs", [(1,), (1, -1)])
def test_the_warp_speed_error_is_its_spread(rng, shift, signs):
    pairs = rng.standard_normal((2000, 2, 1000)) - [[0], [shift]]
    rates, errors = np.transpose([figures.rate_beyond(*p, level=0.05, signs=signs) for p in pairs])
    assert errors.mean() == pytest.approx(rates.std(), rel=0.15)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.95])
def test_a_quantiles_error_is_its_spread(rng, share):
    samples = rng.standard_normal((300, 2000))
    found, errors = np.transpose([figures.quantile(each, share=share) for each in samples])
    np.testing.assert_allclose(found, np.quantile(samples, share, axis=1))
    assert errors.mean() == pytest.approx(found.std(), rel=0.15)


def test_a_metric_whose_entries_depend_on_each_other_is_resampled(study):
    def each(draws):
        return draws["statistic"] > draws["extra_bootstrap"].quantile(0.95)

    metrics = {"each": each, "whole": lambda draws: each(draws).mean()}
    summary = cprsim.run("mine", metrics=metrics, grid={"T": 16, "shift": 0.4}).summary
    errors = summary.set_index("metric")["mcse"]
    if_independent = 0.5 / 400**0.5  # at most
    assert errors["each"] == pytest.approx(errors["whole"]) and errors["each"] > if_independent


@pytest.mark.parametrize(
    ("old", "new", "is_kept"),
    [
        ("# T periods", "# so many\n\n", True),
        ("Normal draws", "Draws", True),
        (".median()", ".mean()", True),
        ("def middle", "def other(draws):\n    return 1\n\ndef middle", True),
        ("y.sum() /", "1.0 * y.sum() /", False),
        ("def middle", "@np.vectorize\ndef middle", False),
    ],
)
def test_only_an_edit_that_can_matter_simulates_again(study, old, new, is_kept):
    arguments = "experiment=mine", "reps=20", "metrics.middle=mine.middle"
    study(*arguments)
    Path("mine.py").write_text(CODE.replace(old, new).replace("@np.vectorize", "@(lambda f: f)"))
    assert study(*arguments, "methods.mean.label=Other", "methods.mean.tex=t")[0] == 0
    assert (cprsim.load("results/mine").provenance["blocks_simulated"] == 0) == is_kept


@pytest.mark.parametrize(
    "use", ["globals()['he' + 'lp']()", "f = lambda: help()", "from me import help", "x.__doc__"]
)
def test_a_function_that_may_be_reached_counts(use):
    first, second = (f"def help():\n    return {n}\n{use}\n".encode() for n in (1, 2))
    assert meaning([first], "Mine") != meaning([second], "Mine")


@pytest.mark.parametrize(
    "content",
    [
        PRINTED.encode(),
        PRINTED.replace(",", ";").replace(".", ",").replace("\n", ";\r\n").encode("utf-8-sig"),
        ("# Table 1\n\n" + PRINTED.replace("method", " Method ").replace(",", "\t")).encode(
            "utf-16"
        ),
        (PRINTED.replace("1.64", "164e-2") + "16,mean,statistic,q01,–\n").encode(),
        PRINTED.replace("T,", "kind,shift,T,")
        .replace("\n1", "\nflat,0,1")
        .replace("\n2", "\nflat,0.0,2")
        .encode(),
    ],
    ids=["plain", "semicolons", "tabs", "dash", "fixed parameters"],
)
def test_an_own_printed_table_gets_a_verdict(study, content):
    Path("printed.csv").write_bytes(content)
    output = study(*JUDGED)[1]
    assert "2 of 3 entries agree" in output and "T=25 mean q99" in output
    assert "printed 3.50" in output and "Not compared" not in output


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("printed", "pritned", "Unknown column 'pritned'. Did you mean 'printed'?"),
        ("T,", "kind,", "The column 'kind' has '16', '25', and the study has flat."),
        ("mean", "maen", "The column 'method' has 'maen', and the study has mean."),
        ("q50", "q5", "Not compared: 1 of the 3 printed values. The column 'metric' has 'q5'"),
        ("1.64", "5%", "row 2: 'printed' must be a number, not '5%'"),
        ("1.64", "1,64", "row 2: there are 6 values for 5 columns"),
        ("q50", "q99", "row 4 is for the same entry as row 3"),
        (PRINTED, "method,target,metric,printed\nmean,statistic,q95,1", "needs a column 'T'"),
        (PRINTED, "", "must have a row of column names"),
    ],
)
def test_a_printed_table_that_does_not_fit_is_explained(study, old, new, said):
    Path("printed.csv").write_text(PRINTED.replace(old, new))
    assert said in " ".join("".join(study(*JUDGED)[1:]).split())


def test_another_design_gets_no_verdict(study):
    Path("printed.csv").write_text(PRINTED)
    assert "not the paper's" in study(*JUDGED, "grid.shift=[1]")[1]
    assert "1 of 1 entries agree" in study(*JUDGED, "grid.T=[16]")[1]
    assert "Did you mean 'printed.csv'" in study(JUDGED[0], "published.table=printed")[2]


def test_metrics_and_targets_as_rows_and_columns(tmp_path):
    show = [{"metric": m, "target": t} for t in ("beta1", "beta2") for m in ("bias", "size")]
    design = {"dgp": {"type": "linear"}, "methods": {"ols": {}}, "reps": 50, "out": str(tmp_path)}
    for rows, columns in [(["target"], ["metric"]), ([], ["metric"]), (["metric"], ["target"])]:
        results = cprsim.run(design | {"table": {"show": show, "rows": rows, "columns": columns}})
        wide = results.summary.pivot(index="target", columns="metric", values="value")
        wide = wide.loc[["beta1", "beta2"], ["bias", "size"]]
        wide = wide if columns == ["metric"] else wide.T
        lines = [line.split() for line in str(results).splitlines()]
        assert lines[2][-2:] == list(wide.columns)
        assert lines[4:6] == [[k, f"{a:.3f}", f"{b:.3f}"] for k, a, b in wide.itertuples()]


def test_tex_stands_as_it_is_and_plain_labels_stay_escaped(study):
    words = r"""
title: Size & power
tex: 'Size of ${\hat t}$ at 5\%'
labels: {T: {tex: $T^*$}, q95: 5% & up}
table: {show: [{metric: q95}, {metric: q99}], columns: [method, metric]}
figure: {show: {metric: q95}}
"""
    methods = r"{mean: {type: mine.Mean, tex: '$\bar y_T$'}, raw: {type: mine.Mean, label: $a_b$}}"
    Path("mine.yaml").write_text(CONFIG.replace("{mean: {type: mine.Mean}}", methods) + words)
    status, output, _ = study("experiment=mine", "reps=20")
    assert status == 0 and "Size & power" in output and "\\" not in output
    latex = Path("results/mine/table.tex").read_text()
    for part in (
        r"{Size of ${\hat t}$ at 5\%}",
        r"{$\bar y_T$}",
        r"\$a\_b\$",
        r"$T^*$ & 5\% \& up",
    ):
        assert part in latex
    Path("mine.yaml").write_text(CONFIG + 'tex: "$\\beta$"')
    assert "single quotes" in study("experiment=mine")[2]


def test_figures_draw_the_tex_that_matplotlib_knows():
    assert style.literal(typeset("b", r"$\beta_1$ at 5\%")) == r"$\beta_1$ at 5%"
    for unknown in (r"$\nosuchword$", r"\textbf{b}", "$x"):
        assert style.literal(typeset("$b", unknown)) == r"\$b"
