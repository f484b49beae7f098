"""Downloads and models that could mislead. The files are synthetic, whatever their names."""

import json
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import close

import cprsim

FILES = Path(__file__).with_name("files") / "agencies"
MODEL = "--y co2 --x gdp --unit country --log --degree 2"
TIDY = {"y": "co2", "x": "gdp", "unit": "country", "log": True, "degree": 2}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def ask(cli):
    """The JSON of a fit with its notes as one text, or the message that refuses it."""

    def call(line):
        words = [FILES / w if (FILES / w).is_file() else w for w in shlex.split(line)]
        status, output, errors = cli("fit", *words, "--format", "json")
        return errors if status else (found := json.loads(output)) | {"notes": str(found["notes"])}

    return call


@pytest.fixture
def tidy():
    return pd.read_csv(FILES / "tidy.csv")


@pytest.mark.parametrize(
    "line,said",
    [
        (f"totals.csv {MODEL} --exclude aggregates", "Total Non-OECD, Total OECD, Total World"),
        (f"aggregates.csv {MODEL} --exclude aggregates", "Bunkers"),
        (f"tidy.csv {MODEL} --exclude aggregates", "none was excluded"),
        (f"gcb_co2.csv gdp.csv {MODEL}", "each column is read as one unit"),
        (f"ei_co2.xlsx gdp.csv {MODEL}", "were left out, as growth rates"),
        (f"fiscal.csv {MODEL} --from 1980 --to 2023-24", "1980-81 counts as"),
        (f"benchmarks.csv {MODEL} --balance", "Balancing kept 1980 to 2023"),
        (
            "edgar.xlsx pwt.xlsx --y CO2 --x rgdpna/pop --unit country --log --degree 2 "
            "--sheet 'TOTALS BY COUNTRY'",
            "pwt.xlsx are from the sheet",
        ),
    ],
)
def test_each_download_gives_the_panel_and_says_how(ask, line, said):
    found = ask(line)
    close(list(found["params"].values()), [7.91846, -0.406390], 1e-5)
    assert said in found["notes"] and "Warning" not in found["notes"]


@pytest.mark.parametrize(
    "line,said",
    [
        ("hetero.csv --y y --x x --unit country", "slopes clearly differ"),
        ("i1_control.csv --y y --x x --controls z --unit country", "looks integrated"),
        ("weo_utf16.xls --y TMX --x NGDPRPPPPC --unit Country --log", "add --to 2023"),
        (
            f"benchmarks.csv {MODEL} --drop-gaps",
            "--balance, in the place of --drop-gaps, would keep 4",
        ),
        (
            "fao_long.csv --y 'Emissions (CO2)' --x 'Value US$ per capita' --unit Area --log "
            "--exclude aggregates",
            "is a sum that includes",
        ),
        (f"edgar.xlsx pwt.xlsx {MODEL} --sheet TOTAL", "TOTALS BY COUNTRY"),
    ],
)
def test_what_could_mislead_is_said(ask, line, said):
    assert said in str(ask(line))


def test_those_warnings_stay_silent_where_they_do_not_apply(ask, tidy, rng):
    assert "forecasts" not in str(
        ask("weo_utf16.xls --y TMX --x NGDPRPPPPC --unit Country --to 2023")
    )
    frame = tidy.assign(rain=rng.standard_normal(len(tidy)), age=np.maximum(tidy["year"] - 2000, 0))
    found = cprsim.fit(frame, controls=["rain", "age", "(year-1990)^2"], **TIDY)
    assert "integrated" not in found.summary()


def test_a_column_for_each_unit_may_come_before_the_years(ask):
    pd.read_csv(FILES / "gcb_co2.csv", sep=";").iloc[:, ::-1].to_csv("co2.csv", index=False)
    close(list(ask(f"co2.csv gdp.csv {MODEL}")["params"].values()), [7.91846, -0.406390], 1e-5)


def test_a_sum_of_others_is_found_by_its_numbers(tidy):
    parts = tidy[tidy["country"].isin(["Austria", "Brazil"])].groupby("year", as_index=False)
    union = parts.agg({"co2": "sum", "gdp": "mean"}).assign(country="Atlantis")
    notes = " ".join(cprsim.fit(pd.concat([tidy, union]), **TIDY).notes)
    assert "'Atlantis' are the sum of those of Austria, Brazil" in notes


def test_slips_in_a_table_are_named(ask, tidy):
    def refusal(frame, file="slip.csv"):
        frame.to_csv(file, index=False) if "csv" in file else frame.to_excel(file, index=False)
        return ask(f"{file} {MODEL}")

    total = pd.DataFrame({"country": ["Total"], "co2": [9.0], "gdp": [9.0]})
    assert "column 'year' is empty. If it is a total" in refusal(pd.concat([tidy, total]))
    for row in (0, 20):
        slipped = tidy.assign(country=tidy["country"].mask(tidy.index == row, "Austria."))
        assert "Did you mean 'Austria'?" in refusal(slipped)
    divided = tidy.assign(co2=tidy["co2"].astype(object).mask(tidy.index == 20, "#DIV/0!"))
    assert refusal(divided) == refusal(divided, "slip.xlsx") and "#DIV/0!" in refusal(divided)


@pytest.mark.parametrize("product", ["log(gdp)*log(trade)", "log(TRADE)*log(gdp)/2", "both"])
@pytest.mark.parametrize("estimator", ["group_mean", pytest.param("ecm", marks=pytest.mark.slow)])
def test_a_curve_holds_an_interaction_at_its_mean(product, estimator):
    frame = pd.read_csv(FILES / "interaction.csv").eval("both = log(gdp) * log(trade)")
    centred = f"log(gdp)*(log(trade)-{np.log(frame['trade']).mean()})"
    model = {"unit": "country", "degree": [2, 1, 1], "estimator": estimator}
    model |= {"bandwidth": 3} if estimator == "group_mean" else {}
    found, expected = (
        cprsim.fit(frame, "log(co2)", ["log(gdp)", "log(trade)", w], **model)
        for w in (product, centred)
    )
    ends = ["point", "low", "high"]
    close(found.turning_points()[ends], expected.turning_points()[ends], 1e-5)
    peak, curve = found.turning_points()["point"][0], found._plotted.whole(0.95)
    assert 22_000 < peak < 23_500 and "at its mean" in found.summary()
    with pytest.warns(UserWarning, match="prediction holds"):
        line = found.predict({"gdp": [*curve.grid, peak]}).to_numpy()
    close(np.exp(line[:-1]), curve.lines[0], 1e-6)
    assert line.argmax() == len(line) - 1


def test_a_table_says_what_its_terms_and_its_t_are():
    cubic = cprsim.fit("example", **TIDY | {"degree": 3})
    assert "(log gdp)^3" in cubic.summary() and list(cubic.params.index) == [
        "gdp",
        "gdp^2",
        "gdp^3",
    ]
    assert "minimum in gdp is far outside the data" in cubic.summary()
    assert "not the estimate over" not in cubic.summary()
    assert "not the estimate over" in cprsim.fit("example", estimator="ecm", **TIDY).summary()
