"""Real downloads and the papers' applications. Skipped where the data are absent."""

import json

import pandas as pd
import pytest

import cprsim

CARBON = "Per capita CO2 emissions (metric tons of carbon)"
RAW = {  # unit column, unit, time column, variable, and a clean extract made with pandas alone
    "worldbank_co2_wide.csv": (
        "Country Code",
        "FIN",
        "year",
        "EN.ATM.CO2E.PC",
        lambda p: pd.read_csv(p, skiprows=4).melt(
            "Country Code", [str(y) for y in range(1960, 2015)], "year", "EN.ATM.CO2E.PC"
        ),
    ),
    "cdiac_nation.csv": (
        "Nation",
        "FINLAND",
        "Year",
        CARBON,
        lambda p: pd.read_csv(p, skiprows=[1, 2, 3], na_values="."),
    ),
    "owid_maddison2020.csv": ("Entity", "Finland", "Year", "GDP per capita", pd.read_csv),
    "mpd2018_from1950.xlsx": (
        "country",
        "Finland",
        "year",
        "rgdpnapc",
        lambda p: pd.read_excel(p, "Full data", engine="openpyxl"),
    ),
}


@pytest.mark.parametrize("name", RAW)
def test_raw_downloads(cli, real_data, name):
    unit, country, time, variable, extract = RAW[name]
    frame = extract(real_data / "raw" / name)
    frame[frame[unit] == country][[time, variable]].dropna().to_csv("clean.csv", index=False)
    common = [
        "--test",
        "pp",
        "--y",
        variable,
        "--time",
        time,
        "--log",
        "--trend",
        "ct",
        "--from",
        1900,
        "--format",
        "json",
    ]
    raw = json.loads(
        cli("test", real_data / "raw" / name, *common, "--unit", unit, "--units", country)[1]
    )
    clean = json.loads(cli("test", "clean.csv", *common)[1])
    assert raw["statistic"] == pytest.approx(clean["statistic"], rel=1e-10) and raw["periods"] > 50


@pytest.mark.parametrize(
    "name,sample,method,beta1,t",
    [
        ("dejong_wagner_tab7", "N=19", "quadratic 1-way", 8.144, 9.419),
        ("dejong_wagner_tab7", "N=19", "quadratic 2-way, x0=0", 7.599, 5.609),
        ("wagner_reichold_tab4", "N=6", "quadratic", 7.344, 9.404),
        ("frondel_tab8", "Switzerland", "IM-OLS", 9.510, 5.831),
    ],
)
def test_figures_of_an_independent_version(real_data, tmp_path, name, sample, method, beta1, t):
    summary = cprsim.run(name, data=real_data / "ekc_long.csv", out=tmp_path).summary
    rows = summary[
        (summary["sample"] == sample)
        & (summary["method"] == method)
        & (summary["target"] == "beta1")
    ]
    assert rows["value"].tolist()[:2] == pytest.approx([beta1, t], abs=6e-4)


@pytest.mark.parametrize("file", ["ekc_long.csv", "ekc_wide.csv"])
@pytest.mark.parametrize(
    "name", ["dejong_wagner_tab8", "wagner_reichold_fig3", "frondel_tab7", "frondel_fig8"]
)
def test_applications_run_on_either_panel(real_data, tmp_path, name, file):
    results = cprsim.run(name, data=real_data / file, out=tmp_path)
    assert (
        results.summary["value"].notna().all()
        and ("fig" in name) == (results.folder / "figure.png").is_file()
    )


def test_three_dimensional_dols(real_data):
    block = {"unit": ["country", "sector"], "units": ["DNK", "FIN", "ITA", "JPN", "NLD", "USA"]}
    with pytest.warns(UserWarning, match="26 periods"):
        fit = cprsim.fit(
            real_data / "rd_country_sector_year.csv", "lny", ["lnl", "lnk", "lnrd"], **block
        )
    assert len(fit.residuals) == 6 * 12 * 26 and (fit.params > 0).all()


def test_cupfm_that_runs_off_is_refused(cli, real_data):
    model = ["--y", "lny", "--x", "lnl", "lnk", "lnrd", "--unit", "id", "--balance"]
    file = real_data / "rd_country_sector_year.csv"
    status, output, errors = cli("fit", file, *model, "--estimator", "cupfm")
    assert (status, output) == (2, "") and "did not converge" in errors
