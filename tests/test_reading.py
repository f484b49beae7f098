"""The same data, saved in the ways that people save them, give the same result."""

import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import close

import cprsim
from cprsim.data import reading

NAMES = {"Simulated A": "NA", "Simulated B": "Côte d'Ivoire", "Simulated C": "Korea, Rep."}


@pytest.fixture
def clean():
    frame = cprsim.read("example").replace(NAMES).astype({"year": int})
    return frame[frame["country"].isin(NAMES.values())].reset_index(drop=True)


def estimates(cli, *options, file="data"):
    status, output, errors = cli(
        "fit", file, "--y", "co2", "--x", "gdp", "--unit", "country", "--time", "year",
        "--log", "--format", "json", *options
    )  # fmt: skip
    assert status == 0, errors
    content = json.loads(output)
    return [
        *content["params"].values(),
        *content["std_errors"].values(),
        content["sample"]["observations"],
    ]


def text(change=lambda s: s, encoding="utf-8", **options):
    return lambda f: Path("data").write_bytes(
        change(f.to_csv(index=False, **options)).encode(encoding)
    )


def dated(write):
    return lambda f: text()(f.assign(year=[write(year - 1921) for year in f["year"]]))


def wide(frame):
    return (
        frame.melt(["country", "year"], var_name="series")
        .pivot(index=["country", "series"], columns="year", values="value")
        .reset_index()
    )


def workbook(frame):
    with pd.ExcelWriter("data.xlsx") as writer:
        pd.DataFrame({"About": ["Notes", "more notes"]}).to_excel(writer, sheet_name="Legend")
        frame.to_excel(writer, sheet_name="Data", index=False, startrow=3, startcol=1)
    Path("data.xlsx").rename("data")


FORMS = {
    "european": lambda f: text(encoding="utf-8-sig", sep=";", decimal=",", lineterminator="\r\n")(
        f.sample(frac=1, random_state=1)
    ),
    "utf-16 tabs": text(encoding="utf-16", sep="\t"),
    "cp1252": text(encoding="cp1252", sep="|", lineterminator="\r"),
    "declared separator": text(lambda s: "sep=;\n" + s, sep=";"),
    "spaces": text(sep=" "),
    "upper case": text(str.upper),
    "titles and notes": text(
        lambda s: (
            "Emissions, by country, and, year\n\n"
            + s.replace("\nNA,1950", "\n,,,\n\nNA,1950")
            + "\nSource: a, b, c\n"
        )
    ),
    "missing at the ends": text(lambda s: s + "NA,1920,..,5\nNA,1919,.,NA\nNA,2021,,\n"),
    "thousands": lambda f: text()(f.assign(gdp=f["gdp"].map("{:,.0f}".format))),
    "european thousands": lambda f: text(sep=";", decimal=",")(
        f.assign(gdp=f["gdp"].map(lambda v: f"{v:,.0f}".replace(",", ".")))
    ),
    "quarters": dated(lambda i: f"{1980 + i // 4}Q{i % 4 + 1}"),
    "decimal quarters": dated(lambda i: 1980 + i / 4),
    "months": dated(lambda i: f"{1980 + i // 12}-{i % 12 + 1:02}"),
    "compact months": dated(lambda i: f"{1980 + i // 12}{i % 12 + 1:02}"),
    "year ends": dated(lambda i: f"31.12.{1900 + i}"),
    "day-first quarters": dated(lambda i: f"01/{i % 4 * 3 + 1:02}/{1980 + i // 4}"),
    "month-first months": dated(lambda i: f"{i % 12 + 1}/1/{1980 + i // 12}"),
    "weekdays": dated(lambda i: str((pd.Timestamp("2020-01-01") + pd.offsets.BDay(i)).date())),
    "wide": lambda f: text()(wide(f)),
    "wide european": lambda f: text(sep=";", decimal=",")(wide(f)),
    "wide stems": lambda f: text()(
        f.pivot(index="country", columns="year")
        .pipe(lambda w: w.set_axis([f"{a}_{b}" for a, b in w], axis=1))
        .reset_index()
    ),
    "excel": workbook,
    "wide excel": lambda f: workbook(wide(f)),
    "stata": lambda f: f.to_stata("data", version=118, write_index=False),
    "parquet": lambda f: f.set_index(["country", "year"]).to_parquet("data"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(cli, clean, form):
    text()(clean)
    expected = estimates(cli)
    FORMS[form](clean)
    close(estimates(cli), expected, 1e-12)
    assert expected[-1] == 300 and estimates(cli, "--units", "na", "côte d'ivoire")[-1] == 200


def test_ambiguity_is_named_and_can_be_settled(cli, clean):
    command = ["test", "data", "--test", "pp", "--y", "gdp", "--trend", "ct"]
    text(sep=";")(clean[:40].assign(gdp=clean["gdp"].map("{:,.0f}".format))[["year", "gdp"]])
    assert "--decimal" in cli(*command)[2] and cli(*command, "--decimal", ",")[0] == 0
    with pd.ExcelWriter("data.xlsx") as writer:
        for name in ("old", "new"):
            clean[:100].to_excel(writer, sheet_name=name)
    Path("data.xlsx").replace("data")
    assert "old, new. Choose with --sheet" in cli(*command)[2]
    assert cli(*command, "--sheet", "NEW")[1] == cli(*command, "--sheet", 2)[1] != ""


@pytest.mark.parametrize(
    "content,cause",
    [
        (b"year,y\n1990,1.5\n1991,1,5\n1992,2.5\n1993,2.7", "Row 3 has 3 cells"),
        (b"year,y,Y \n1990,1,2\n", None),
        (b"year,y,y\n1990,1,2\n", "is there 2 times"),
        (b"PK\x03\x04broken", "Cannot read"),
        (b"PAR1broken", "Cannot read"),
        (bytes(range(256)), "is not CSV"),
    ],
)
def test_broken_files(cli, content, cause):
    Path("data").write_bytes(content)
    status, _, errors = cli("test", "data", "--test", "pp", "--y", "y")
    assert status == 2 and (cause or "Too few periods") in errors


def test_a_large_file_is_refused_unread(cli):
    with Path("data").open("wb") as file:
        file.truncate(reading.LARGEST_FILE + 1)
    assert "the limit is 200 MB" in cli("test", "data", "--test", "pp", "--y", "y")[2]
