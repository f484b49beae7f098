"""Files as agencies publish them. Those in tests/files are synthetic, whatever their names."""

import json
import pickle
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import close

import cprsim

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
FILES = Path(__file__).with_name("files")
A = "--y co2 --x gdp --log --degree 2"
CODES = "--y EN.ATM.CO2E.PC --x NY.GDP.PCAP.KD --unit 'Country Name' --log --degree 2"
PANEL = [8.13900, -0.429840]


@pytest.fixture
def ask(cli):
    """The JSON of a fit, or the message that refuses it."""

    def call(line, command="fit"):
        words = [FILES / w if (FILES / w[:50]).is_file() else w for w in shlex.split(line)]
        status, output, errors = cli(command, *words, "--format", "json")
        assert status in (0, 2)
        return errors if status else json.loads(output)

    return call


def slopes(content):
    assert isinstance(content, dict), content
    return list(content["params"].values())


@pytest.fixture
def panel():
    return pd.read_csv(FILES / "panel.csv")


@pytest.mark.parametrize(
    "line,note",
    [
        (f"panel.csv {A} --unit country", ""),
        (f"stacked.csv {A} --unit country", "TIME_PERIOD"),
        (f"aggregates.csv {A} --unit country --exclude World 'high income'", "Excluded: High"),
        (f"aggregates.csv {A} --unit country --exclude aggregates", "Excluded: High"),
        (f"wb_co2.csv wb_gdp.csv {CODES}", "3 values of Country Name match"),
        (f"wb_gdp.csv wb_co2.csv {A} --unit 'Country Code'", "co2, which is 'CO2 emissions"),
        (f"databank_long.csv {CODES}", ""),
        (f"eurostat.tsv {A} --unit geo", "carry a flag"),
        (f"flags.csv {A} --unit country", "3 value(s) carry a flag"),
        (f"oecd_long.csv {A} --unit REF_AREA", "OBS_VALUE"),
        (f"dup_labels.dta {A} --unit country", ""),
        (f"tq.dta {A} --unit country", ""),
        ("panel.csv --y 'log(co2)' --x 'ln(2 * gdp / 2^1)' --unit country --degree 2", ""),
    ],
)
def test_each_layout_gives_the_panel(ask, line, note):
    content = ask(line)
    close(slopes(content), PANEL, 2e-6)
    assert note in " ".join(content["notes"]) and content["sample"]["observations"] == 105
    assert 12_000 < content["turning_points"][0]["point"] < 14_000


@pytest.mark.parametrize(
    "line,term,value,periods,note",
    [
        (f"newest_first.csv {A} --trend ct", "trend", 0.00276150, 60, "TIME_PERIOD"),
        ("fred_md.csv --y ly --x lx --degree 2", "lx", 7.80928, 60, "skipped"),
        ("series.csv --y ly --x lx lx2", "lx", 7.85506, 60, "--degree 2"),
        ("series.csv --y ly --x lx d1990", None, 0, 60, "--controls"),
        ("series.csv --y ly --x lx infl", None, 0, 60, "--controls"),
        (
            "series.csv --y ly --x lx --degree 2 --estimator dols",
            None,
            0,
            60,
            "AIC sits at its cap",
        ),
        ("series.csv --y ly --x lx --degree 2 --bandwidth 60", None, 0, 60, "far below T"),
        ("series.csv --y ly --x lx --degree 2 --bandwidth 600", None, 0, 60, "far below T"),
        (f"aggregates.csv {A} --unit country", None, 0, 35, "High income, World"),
        ("year_quarter.csv --y ly --x lx", "lx", 0.131040, 60, "year, quarter"),
        ("mixed_freq.csv --y ly --x lx", None, 0, 60, "60 quarters"),
        ("fred_daily.csv --y DGS10 --x DGS2 --time observation_date", None, 0, 378, "Trading days"),
    ],
)
def test_what_is_read_and_said(ask, line, term, value, periods, note):
    content = ask(line)
    assert slopes(content) and content["sample"]["most_periods"] == periods
    assert note in " ".join(content["notes"])
    if term:
        close(content["params"][term], value, 5e-6)


def test_sound_input_gets_no_warning(ask):
    for line in (
        "series.csv --y ly --x lx --degree 2 --bandwidth 4",
        f"example {A} --unit country",
    ):
        assert "Warning" not in str(ask(line)["notes"])


def test_the_observations_really_used(cli, ask):
    model = ["--y", "ly", "--x", "lx", "--degree", 2, "--estimator", "dols"]
    assert "60 observations, of which 43 are used" in cli("fit", FILES / "series.csv", *model)[1]
    assert "--degree 2" in str(ask("series.csv --test ct --y ly --x lx lx2 --trend ct", "test"))


@pytest.mark.parametrize("time", ["TIME_PERIOD", "Jahr", "年", "t"])
@pytest.mark.parametrize("order", [["country", "year"], ["year", "country"]])
def test_a_stacked_panel_is_never_one_series(ask, panel, time, order):
    panel = panel.sort_values(order).assign(year=panel["year"] - 1984 * (time == "t"))
    panel.rename(columns={"year": time, "country": "Land"}).to_csv("data.csv", index=False)
    answer = ask(f"data.csv {A}")
    said = answer if isinstance(answer, str) else str(answer["notes"])
    assert "Land" in said and (time == "t" or (isinstance(answer, str) and time in said))
    close(slopes(ask(f"data.csv {A} --unit Land --time {time}")), PANEL, 2e-6)


def test_rows_that_may_not_be_periods(ask, panel):
    panel.drop(columns="year").to_csv("data.csv", index=False)
    assert "'country' looks like a unit" in ask(f"data.csv {A}")
    assert ask(f"data.csv {A} --time row")["sample"]["observations"] == 105
    one = panel[:35].drop(columns="country").assign(year=range(35, 0, -1))
    one.rename(columns={"year": "n"}).to_csv("data.csv", index=False)
    assert "'n' looks like the time" in ask(f"data.csv {A}")
    one.assign(year=[f"{2020 - i}年" for i in range(35)]).rename(columns={"year": "n"}).to_csv(
        "data.csv"
    )
    assert "'n' looks like the time" in ask(f"data.csv {A}")


def test_an_indicator_is_never_taken_for_another(ask):
    test = "wb_co2.csv --test pp --trend ct --unit 'Country Name' --y"
    assert "EN.ATM.CO2E.PC" in ask(f"{test} NY.GDP.PCAP.KD", "test")
    assert "CO2 emissions (metric" in str(ask(f"{test} gdp", "test")["notes"])


def test_joins_match_other_names_and_report_the_rest(ask, panel):
    codes = {"Austria": "AUT", "Belgium": "BEL", "Chile": "CHL", "Peru": "PER"}
    gdp = pd.concat([panel, panel[:35].assign(country="Peru")]).drop(columns="co2")
    gdp = gdp.assign(iso=gdp["country"].map(codes), Datum=gdp["year"].astype(str) + "-12-31")
    gdp[["iso", "Datum", "gdp"]][::-1].to_csv("gdp.csv", index=False, sep=";", decimal=",")
    content = ask(f"wb_co2.csv gdp.csv {A} --unit 'Country Name'")
    close(slopes(content), PANEL, 2e-6)
    assert "Unmatched in gdp.csv: PER" in str(content["notes"])

    gdp = gdp.replace({"AUT": "OES", "Chile": "Chili"})  # one unit matches by name, one by code
    gdp.drop(columns="year").to_csv("gdp.csv", index=False)
    close(slopes(ask(f"wb_co2.csv gdp.csv {A} --unit 'Country Name'")), PANEL, 2e-6)

    pd.DataFrame({"year": range(1980, 2020), "people": 2.0}).to_csv("world.csv", index=False)
    model = "--y co2*people/2 --x gdp --log --degree 2 --unit country"
    close(slopes(ask(f"panel.csv world.csv {model}")), PANEL, 2e-6)
    assert "is in panel.csv and flags.csv" in ask(f"panel.csv flags.csv {A} --unit country")
    assert "no period in common" in ask("series.csv fred_daily.csv --y ly --x DGS2")


def test_a_further_dimension_must_be_chosen(ask):
    long = pd.read_csv(FILES / "oecd_long.csv")
    other = long.assign(UNIT="index", OBS_VALUE=long["OBS_VALUE"] ** 2)
    pd.concat([other, long.assign(UNIT="level")]).to_csv("data.csv", index=False)
    assert "--where 'UNIT=index'" in ask(f"data.csv {A} --unit REF_AREA")
    close(slopes(ask(f"data.csv {A} --unit REF_AREA --where unit=level")), PANEL, 2e-6)


def test_units_with_gaps_can_be_dropped(ask, panel):
    extra = [panel[:35].drop(9).assign(country="Gap"), panel[:4].assign(country="Short")]
    extra.append(panel[:35].assign(country="Zero", co2=np.r_[np.ones(5), 0, np.ones(29)]))
    pd.concat([panel, *extra]).to_csv("data.csv", index=False)
    assert "--drop-gaps" in ask(f"data.csv {A} --unit country")
    content = ask(f"data.csv {A} --unit country --drop-gaps")
    close(slopes(content), PANEL, 2e-6)
    assert "Dropped for a gap: Gap, Zero" in str(content["notes"]) and "Short" in str(
        content["notes"]
    )


@pytest.mark.parametrize(
    "expression,cause",
    [
        ("__import__('os').system('touch x')", ""),
        ("open(co2)", "Unknown function 'open'"),
        ("co2.__class__", "Unknown column"),
        ("log(co2", "cannot be read at its end"),
        ("log(co2/peple)", "Unknown column 'peple'"),
        ("log(co2-17)", "cannot be computed at Austria, year 1985"),
        ("co2*9^9^9", "cannot be computed"),
        ("(" * 400 + "co2" + ")" * 400, "too long"),
    ],
)
def test_an_expression_only_computes_on_columns(ask, expression, cause):
    message = ask(f"panel.csv --y {shlex.quote(expression)} --x gdp --unit country")
    assert message.startswith("Error") and cause in message and not Path("x").exists()


def test_expressions_follow_arithmetic(panel):
    panel = panel.rename(columns={"gdp": "GDP per head", "co2": "co2 (t)"})
    y, x, year = panel["co2 (t)"], panel["GDP per head"], panel["year"]
    text = "-`co2 (t)`^2 + 8/4/2 - 2^-1*sqrt(GDP per head) - 3*((year>=1990) & (year<2000))"
    panel["same"] = -(y**2) + 1 - x**0.5 / 2 - 3 * year.between(1990, 1999)
    close(*(cprsim.fit(panel, y, "GDP per head", unit="country").params for y in (text, "same")))


def test_residuals_align_with_the_frame(panel):
    one = panel[:35].drop(columns=["country", "year"])
    quarters = pd.period_range("2000Q1", periods=35, freq="Q")
    numbered = panel.assign(country=panel.index // 35).set_axis(["id", "t", "co2", "gdp"], axis=1)
    frames = [one, one.set_axis(range(100, 135)), one.set_axis(quarters)[::-1]]
    frames += [one.set_axis(quarters.to_timestamp()), numbered.set_index(["id", "t"])[::-1]]
    frames += [
        numbered.set_index(["t", "id"]),
        numbered.set_index(["id", "t"]).rename_axis([None] * 2),
    ]
    for frame in frames:
        fit = cprsim.fit(frame, "co2", "gdp", degree=2, log=True)
        frame = frame.assign(u=fit.residuals, f=fit.fitted)
        close(frame["u"] + frame["f"], np.log(frame["co2"]))
        if frame.index.nlevels == 2:
            close(fit.params, PANEL, 2e-6)
    labels = cprsim.fit(numbered, "co2", "gdp", unit="id", time="t").residuals.index
    assert labels.equals(numbered.set_index(["id", "t"]).index)


def test_arrays_and_series(panel):
    y, x = (np.log(panel[name]) for name in ("co2", "gdp"))
    by_name = cprsim.fit(panel[:35], "co2", "gdp", log=True, degree=2)
    for given in ((y[:35], x[:35][::-1]), (y[:35].to_numpy(), x[:35].tolist())):
        close(cprsim.fit(*given, degree=2).params, by_name.params)
    assert list(cprsim.fit(y=y[:35], x=x[:35]).params.index) == ["const", "gdp"]
    close(
        cprsim.fit(y.values.reshape(3, 35), x.values.reshape(3, 35), degree=2).params, PANEL, 2e-6
    )
    close(cprsim.fit(y, x, unit=panel["country"], time=panel["year"], degree=2).params, PANEL, 2e-6)
    close(cprsim.fit(panel, y, x, unit="country", degree=2).params, PANEL, 2e-6)
    with pytest.raises(cprsim.InputError, match="x has 34 rows, not 35"):
        cprsim.fit(y.values[:35], x.values[:34])


def test_a_fit_can_be_pickled_and_knows_alpha():
    for estimator in ("group_mean", "ecm"):
        fit = cprsim.fit(FILES / "tq.dta", "co2", "gdp", unit="country", estimator=estimator)
        assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()
    assert fit.conf_int(alpha=0.05).equals(fit.conf_int())
    with pytest.warns(UserWarning, match="alpha=0.05"):
        assert (fit.conf_int(0.05)["low"] > fit.conf_int()["low"]).all()


def test_a_column_of_data_is_not_taken_for_years(rng, panel):
    one = panel[:35].drop(columns=["country", "year"])
    prices = one.assign(price=1800 + rng.permutation(50)[:35])
    close(*(cprsim.fit(frame, "co2", "gdp", trend="ct").params for frame in (one, prices)))
