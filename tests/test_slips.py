"""A config that does not mean what it seems to is read as meant, or named."""

from pathlib import Path

import pytest

import cprsim
from cprsim.report import published

START = "reps: 5\ndgp: {type: polynomial, beta: [1]}\n"


@pytest.mark.parametrize(
    "lines,cause",
    [
        ("grid: {T: 50, 200, 500}", "in brackets"),
        ("grid: {rho: 0,5}", "0.5 for 0,5"),
        ("grid: {T:50}", "space after the colon"),
        ("grid: {T: [050]}", "misreads 050"),
        ("grid: {T: [1,000]}", "misreads 000"),
        ("grid: {rho: [0,3, 0,6]}", "each comma"),
        ("grid:\n  T: 20:50", "minutes and seconds"),
        ("grid:\n  T:\n  rho: 0.3", "'T' has no value"),
        ("methods: {ols, fmols}", "{} for a method's defaults"),
        ("methods:\n  ols: {}\n  fmols:", "'fmols' has no value"),
    ],
)
def test_yaml_slips_are_refused(cli, lines, cause):
    Path("s.yaml").write_text(f"{START}{lines}\n" + "methods: {ols: {}}" * ("methods" not in lines))
    status, _, errors = cli("experiment=s")
    assert status == 2 and cause in errors and "s.yaml, line" in errors


def test_yaml_is_read_as_meant(cli):
    methods = "methods: {no: {type: ols, label: 0.10}, 1: &a {type: fmols, round_up: yes}, b: *a}"
    Path("s.yaml").write_text(f"{START}{methods}\ngrid: {{rho: [-.5, 1e-1], T: [30,40]}}\nfigure:")
    results = cprsim.run("s")
    assert set(results.summary["method"]) == {"no", "1", "b"} and " 0.10 " in str(results)
    assert set(results.summary["rho"]) == {-0.5, 0.1}


@pytest.mark.parametrize(
    "override,idle",
    [
        ("methods.lsdv.bandwidth=5", "methods.lsdv.bandwidth"),
        ("methods.cupbc.sweep.kernel=[qs,bartlett]", "methods.cupbc.sweep.kernel"),
        ("common.round_up=true", "common.round_up"),
        ("dgp.sigma32=0.1", "dgp.sigma32"),
        ("max_reps=9", "max_reps"),
        ("methods.cupbc.factors=2", None),
    ],
)
def test_an_option_that_does_nothing_says_so(cli, override, idle):
    output = cli("experiment=bai_kao_ng_tab1", "grid.T=20", "grid.sigma21=0", "reps=2", override)[1]
    assert output.count("does nothing") == bool(idle) and (
        not idle or f"'{idle}' does nothing" in output
    )


def test_an_idle_option_of_a_fit_says_so():
    with pytest.warns(UserWarning, match="'bandwidth' does nothing"):
        cprsim.fit("example", "co2", "gdp", unit="country", estimator="lsdv", bandwidth=5)


def test_a_short_run_gets_no_verdict(cli):
    for name in ("dejong_wagner_tab1", "dejong_wagner_tab5"):
        output = cli(f"experiment={name}", "reps=10", "grid.T=50")[1]
        assert "too few replications for a verdict" in output and "*" not in output
    output = cli("experiment=dejong_wagner_tab5", "reps=200", "grid.T=50", "grid.rho=0.8")[1]
    assert "12 of 12" in output


def test_a_rate_of_one_has_an_error():
    what = {"method": "m", "target": "beta1", "metric": "size"}
    ours = what | {"value": 1.0, "mcse": 0.0, "reps": 200, "failed": 0}
    printed = [what | {"printed": each, "scale": "1"} for each in ("0.998", "0.950")]
    assert [published.compare([ours], [row], 5000)[0].agrees for row in printed] == [True, False]
