"""The papers' applications, on a simulated panel that has their countries and years."""

import numpy as np
import pandas as pd
import pytest
import yaml

import cprsim
from cprsim.experiment import catalogue

APPLICATIONS = [
    n for n, file in catalogue.bundled().items() if "\napplication:" in file.read_text("utf-8")
]


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    study = yaml.safe_load((catalogue.CONFIGS / "study" / "frondel_countries.yaml").read_text())
    names = [*study["application"]["samples"]["countries"]["units"], "Netherlands"]
    rng = np.random.default_rng(0)
    x = 7.5 + rng.normal(0.018, 0.04, (19, 144)).cumsum(1)
    y = -38 + 8 * x - 0.4 * x**2 + rng.normal(0, 0.05, x.shape)
    index = pd.MultiIndex.from_product([names, range(1870, 2014)], names=["country", "year"])
    frame = pd.DataFrame({"co2_pc": np.exp(y).ravel(), "gdp_pc": np.exp(x).ravel()}, index)
    frame.to_csv(file := tmp_path_factory.mktemp("data") / "panel.csv")
    return file


@pytest.mark.parametrize("name", APPLICATIONS)
def test_each_application_finds_the_curve(data, tmp_path, name):
    results = cprsim.run(name, data=data, out=tmp_path)
    summary = results.summary
    assert summary["value"].notna().all()
    assert ("fig" in name) == (results.folder / "figure.png").is_file()
    peaks = summary.query("target == 'maximum'")["value"]
    assert "test" in set(summary["target"]) or np.log(peaks).median() == pytest.approx(10, abs=0.2)


def test_an_application_is_a_fit_beside_the_printed_figures(data, tmp_path):
    summary = cprsim.run("dejong_wagner_tab7", data=data, out=tmp_path).summary
    row = summary.query(
        "sample == 'N=19' and method == 'quadratic 1-way' and target == 'beta1'"
    ).iloc[0]
    model = {"estimator": "pooled_fmols", "degree": 2, "round_up": True, "first": 1878, "log": True}
    fit = cprsim.fit(data, "co2_pc", "gdp_pc", unit="country", **model)
    assert row["value"] == pytest.approx(fit.params["gdp_pc"]) and row["printed"]


def test_an_application_says_what_it_needs(cli):
    assert len(APPLICATIONS) == 13 and "data=FILE" in cli("experiment=frondel_tab6")[2]
