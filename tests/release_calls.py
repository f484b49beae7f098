"""What a program written against a release can call, with results as plain data.

`tests/release/COMMIT.json` holds what they gave at that release. To pin a new one, run
`python tests/release_calls.py tests/release/COMMIT.json` on it. Never rewrite an old file.
"""

import contextlib
import inspect
import io
import json
import re
import shlex
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import cprsim
from cprsim.cli.main import main

EXAMPLES = Path(__file__).parent.parent / "experiments" / "examples"
DATA = "example --y co2 --unit country --time year --log --format json"
PANEL = {"unit": "country", "time": "year", "log": True}
ONE = "--x gdp --units 'Simulated B' --degree 2"

TABLES = [
    "dejong_wagner_tab5 grid.T=[50] grid.N=[10] grid.rho=[0.6]",
    "dejong_wagner_tab2 grid.T=[31] grid.N=[4] grid.rho1=0.3 grid.rho2=0.5 seed=7 level=0.1",
    "dejong_wagner_infeasible grid.T=[40] grid.N=[5] grid.rho=[0.8] common.kernel=qs",
    "wagner_reichold_fig1 grid.T=[50] grid.N=[5] alternatives.steps=2 figure=null power=true",
    "wagner_reichold_dependence grid.T=[40] grid.dependence=[0.5] methods.standard.effects=two_way",
    "frondel_tab1 grid.T=[100] grid.rho=[0.3] methods.dols.lags=aic",
    "frondel_fig4 alternatives.steps=2 figure=null power=true hide=[ols]",
    "bai_kao_ng_tab1 grid.T=[20] grid.sigma21=[0.2] grid.sigma31=[0.8]",
    "bai_kao_ng_as_written grid.T=[60] grid.N=[10] grid.rho=[0.4] grid.factor=correlated",
    "dols3d_size grid.T=[30] grid.N=[3] grid.M=[2]",
    "ecm_dejong_wagner grid.T=[50] grid.N=[10] grid.rho=[0.3,0.8] figure=null",
    "ecm_reichold_jentsch grid.T=[75] grid.rho=[0.9] figure=null",
    f"{EXAMPLES}/garch_errors.yaml grid.T=60 grid.persistence=0.6 grid.rho=0.5 figure=null",
    f"{EXAMPLES}/jackknife.yaml grid.T=40 grid.rho=0.3 alternatives.steps=2",
]
FITS = [
    f"{ONE} --estimator ols",
    f"{ONE} --estimator ols --variance hac --kernel parzen --bandwidth newey_west",
    f"{ONE} --trend ct --wald 'trend = 0' --wald 'gdp = 8, gdp^2 = -0.4' --level 0.9",
    f"{ONE} --variance residual --bandwidth nw_t --demean --from 1930 --to 2010",
    f"{ONE} --estimator dols",
    f"{ONE} --estimator dols --lags 2 --leads 1 --trend n",
    f"{ONE} --estimator imols --trend ct --first-residual --wald 'trend = 0'",
    f"{ONE} --estimator imols --trend ct --first-residual --bandwidth 10 --origin first",
    f"{ONE} --estimator imols --b none",
    "--x gdp --degree 2",
    "--x gdp --degree 3 --effects two_way --round-up --balance",
    "--x gdp --degree 2 --variance robust --start zero --trend ct",
    "--x gdp --degree 2 --estimator pooled_ols --effects two_way",
    "--x gdp --degree 3 --estimator pooled_mols",
    "--x gdp --degree 2 --estimator pooled_fmols --variance sandwich --effects two_way",
    "--x gdp --degree 2 --estimator pooled_fmols --start zero --round-up",
    "--x gdp --estimator lsdv --effects individual",
    "--x gdp --estimator cup",
    "--x gdp --estimator cupbc --factors ic",
    "--x gdp --estimator cupfm --factors 2",
    "--x gdp --estimator two_step_fm --kernel bartlett",
    "--x gdp --estimator panel_dols",
    "--x gdp --estimator panel_dols --fit sequential --lags 1 --effects individual",
]
TESTS = [
    "--test ct --x gdp --degree 2 --trend ct",
    f"--test pu {ONE} --trend ct --kernel qs",
    "--test pp --trend ct --dof",
    "--test pp_fixed_b --trend ct --steps 2",
    "--test pp_fixed_b --trend ct --steps 2 --b 0.1 --units 'Simulated B'",
]


def command(line):
    with contextlib.redirect_stdout(output := io.StringIO()):
        assert main(shlex.split(line)) == 0
    return output.getvalue()


def content(line):
    """The JSON of a command. Its notes are prose, which may improve."""
    return {key: value for key, value in json.loads(command(line)).items() if key != "notes"}


def figures(results):
    names = list(results.summary.columns.difference(["value", "mcse", "alternative"], sort=False))
    rows = results.summary.to_dict("records")
    summary = {" ".join(str(row[n]) for n in names): [row["value"], row["mcse"]] for row in rows}
    draws = results.draws().filter(regex=r"^(beta|cov_|b$|status|rep$)").iloc[-1].to_dict()
    return {"summary": summary, "last_draw": draws, "table": str(results).split("-\n")[1:3]}


def table(line):
    return figures(cprsim.run(*line.split(), reps=60, n_jobs=1))


def new_study():
    command("new pinned")
    results = cprsim.run("pinned", reps=50, n_jobs=1, grid={"T": [50]}, figure=None, tag="a")
    assert "complete" in command("status results/pinned")
    return figures(cprsim.load(results.folder))


def labelled(frame):
    return json.loads(frame.to_json(double_precision=15))


def fit_in_python(**options):
    frame = cprsim.read("example")
    frame["world"] = np.log(frame.groupby("year")["gdp"].transform("mean"))
    fit = cprsim.fit(frame, "co2", "gdp", **PANEL, **options)
    frames = [fit.params, fit.std_errors, fit.covariance, fit.tidy(), fit.conf_int(0.9)]
    frames += [fit.turning_points(0.9), fit.residuals.iloc[::97], fit.fitted.iloc[::97]]
    return {
        "frames": [labelled(each) for each in frames],
        "details": {key: np.ravel(value)[:3].tolist() for key, value in fit.details.items()},
        "wald": list(fit.wald(np.eye(len(fit.params))[-1], 0.5)),
        "csv": fit.export("csv").partition("\n")[0],
        "estimator": fit.estimator,
    }


def tests_in_python():
    result = cprsim.test("example", "pu", "co2", "gdp", degree=2, trend="ct", **PANEL)
    frames = [labelled(each) for each in (result.tidy(), result.statistic, result.pvalue)]
    return {"frames": frames, "name": result.name, "null": result.null}


def surface():
    """Sets are dictionaries here, so that they may grow."""
    found = {"experiments": dict.fromkeys(re.findall(r"^\s*(\w+_\w+) ", command("list"), re.M))}
    for name in ("fit", "test", "replay"):
        found[f"{name} flags"] = dict.fromkeys(re.findall(r"--[a-z-]+\b", command(f"{name} -h")))
    for name in ("run", "load", "read", "fit", "test", "Sample"):
        found[name] = {
            p.name: repr(p.default) if p.kind == p.KEYWORD_ONLY else position
            for position, p in enumerate(
                inspect.signature(getattr(cprsim, name)).parameters.values()
            )
            if p.kind != p.VAR_KEYWORD
        }
    return found


CALLS = {"surface": surface, "new study": new_study, "test in Python": tests_in_python}
CALLS |= {Path(line).name: partial(table, line) for line in TABLES}
CALLS |= {f"fit {line}": partial(content, f"fit {DATA} {line}") for line in FITS}
CALLS |= {f"test {line}": partial(content, f"test {DATA} {line}") for line in TESTS}
CALLS |= {
    f"fit in Python, {options['estimator']}": partial(fit_in_python, **options)
    for options in (
        {"estimator": "group_mean", "degree": 2, "trend": "ct"},
        {"estimator": "pooled_fmols", "degree": 2, "effects": "two_way"},
        {"estimator": "cupfm", "factors": 2},
        {"estimator": "lsfm", "observed": "world"},
        {"estimator": "panel_dols"},
        {"estimator": "ecm", "degree": 2, "effects": "two_way"},
        {"estimator": "dols", "units": ["Simulated A"], "degree": 2},
        {"estimator": "imols", "units": "Simulated A", "degree": 2, "trend": "ct", "b": 0.1},
    )
}

if __name__ == "__main__":
    file = Path(sys.argv[1]).absolute()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        lines = [f"{json.dumps(name)}: {json.dumps(call())}" for name, call in CALLS.items()]
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")
