"""Results on observed data."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from helpers import close, estimate
from scipy import stats

import cprsim
from cprsim.estimators import BUILT_IN

PANEL = {"unit": "country", "time": "year", "log": True}
COMMAND = ["--y", "co2", "--x", "gdp", "--unit", "country", "--time", "year", "--log"]


@pytest.fixture
def frame():
    return cprsim.read("example").reset_index(drop=True)


def one(frame, **options):
    return cprsim.fit(frame, "co2", "gdp", units=["Simulated A"], **PANEL, **options)


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_estimator_gives_a_whole_result(frame, name, tmp_path):
    frame["world"] = np.log(frame.groupby("year")["gdp"].transform("mean"))
    options = {"observed": "world"} if name == "lsfm" else {}
    options |= (
        {"units": ["Simulated A"], "degree": 2, "trend": "ct"}
        if name in ("ols", "fmols", "dols", "imols")
        else {}
    )
    fit = cprsim.fit(frame, "co2", "gdp", estimator=name, **PANEL, **options)
    table, content = fit.tidy(), json.loads(fit.export("json"))
    law = stats.t(fit._batch.layout.units - 1) if name == "group_ecm" else stats.norm
    close(table["pvalue"], 2 * law.sf(abs(table["t"])), 1e-6)
    if name != "ecm":
        close(fit.conf_int(0.9)["high"], fit.params + law.isf(0.05) * fit.std_errors)
    assert (
        content["params"] == fit.params.to_dict()
        and content["std_errors"] == fit.std_errors.to_dict()
    )
    assert "Sample:" in fit.summary() and "within R-squared" in fit.summary()
    close(pd.read_csv(io.StringIO(fit.export("csv")))["estimate"], fit.params)
    assert abs(fit.residuals.mean()) < 0.05 and 0.02 < fit.residuals.std() < 0.5
    assert fit.fitted.index[0] == ("Simulated A", 1921)
    close(fit.wald("gdp = 0").statistic, table.set_index("term").loc["gdp", "t"] ** 2)
    if name in ("imols", "panel_dols"):
        for kind in ("curve", "fitted"):
            assert len(fit.plot(kind, tmp_path / "plot.png").axes) == content["sample"]["units"]


def test_residuals_of_least_squares_are_orthogonal(frame):
    for fit in (
        one(frame, estimator="ols", degree=2, trend="ct"),
        cprsim.fit(frame, "co2", "gdp", estimator="pooled_ols", effects="two_way", **PANEL),
    ):
        x = np.log(frame.set_index(["country", "year"])["gdp"]).loc[fit.residuals.index]
        assert abs(np.corrcoef(fit.residuals, x)[0, 1]) < 0.01


def test_turning_point_and_its_interval(frame):
    fit = cprsim.fit(frame, "co2", "gdp", degree=2, **PANEL)
    (b1, b2), point = fit.params, fit.turning_points().iloc[0]
    gradient = np.array([-1 / (2 * b2), b1 / (2 * b2**2)])
    error = np.sqrt(gradient @ fit.covariance.to_numpy() @ gradient)
    close(
        np.log([point["point"], point["high"]]),
        -b1 / (2 * b2) + np.array([0, stats.norm.isf(0.025) * error]),
    )
    assert (
        point["kind"] == "maximum" and point["inside_sample"] and 18_000 < point["point"] < 22_000
    )
    assert not cprsim.fit(frame, "co2", "gdp", degree=2, last=1955, **PANEL).turning_points()[
        "inside_sample"
    ][0]


def test_wald_tests(frame):
    fit = one(frame, estimator="imols", degree=2, trend="ct")
    test = fit.wald("gdp + 20 * gdp^2 = 1 - trend, -trend")
    same = fit.wald([[0, 1, 1, 20], [0, -1, 0, 0]], [1, 0])
    assert (
        test[1:] == same[1:]
        and test.df == 2
        and test.pvalue == pytest.approx(stats.chi2.sf(test.statistic, 2))
    )
    close(fit.wald("trend").fixed_b_pvalue, fit.tidy().loc[1, "fixed_b_pvalue"])
    for text, cause in {
        "gdp^3 = 0": "Cannot read",
        "gdp = 1, 2 gdp = 2": "independent",
        "": "Cannot read",
    }.items():
        with pytest.raises(cprsim.InputError, match=cause):
            fit.wald(text)


def test_group_mean_of_an_unbalanced_panel_is_the_mean_of_its_units(frame):
    frame = frame[
        frame["year"] >= 1921 + frame["country"].map(lambda name: 3 * (ord(name[-1]) % 3))
    ]
    units = [
        estimate("group_mean", *np.log([[g["co2"]], [g["gdp"]]]), degree=2)
        for _, g in frame.groupby("country")
    ]
    fit = cprsim.fit(frame, "co2", "gdp", degree=2, **PANEL)
    close(fit.details["unit_slopes"], [unit[0] for unit in units])
    close(fit.covariance, sum(unit[1] for unit in units) / 64)
    with pytest.raises(cprsim.InputError, match="Simulated C has 1924 to 2020.*--balance"):
        cprsim.fit(frame, "co2", "gdp", estimator="pooled_fmols", **PANEL)
    cut = cprsim.fit(frame, "co2", "gdp", estimator="pooled_fmols", balance=True, **PANEL)
    assert "kept 1927 to 2020" in cut.summary() and len(cut.residuals) == 8 * 94


def test_three_dimensions_and_their_balance(frame):
    frame["region"], frame["sector"] = np.divmod(frame.index.to_numpy() // 100, 4)
    options = PANEL | {"unit": ["region", "sector"]}
    y, x = (np.log(frame[name]).to_numpy().reshape(2, 4, 100) for name in ("co2", "gdp"))
    close(
        cprsim.fit(frame.sample(frac=1, random_state=0), "co2", "gdp", **options).params,
        estimate("panel_dols", y, x)[0],
    )
    with pytest.raises(cprsim.InputError, match="every pair.*1 / 3"):
        cprsim.fit(frame[:700], "co2", "gdp", **options)
    close(
        cprsim.fit(frame[:700], "co2", "gdp", balance=True, **options).params,
        estimate("panel_dols", y[:, :3], x[:, :3])[0],
    )


def test_tests_give_a_row_a_unit_and_a_conclusion(frame):
    result = cprsim.test(frame, "pu", "co2", "gdp", degree=2, trend="ct", **PANEL)
    alone = cprsim.test(
        frame, "pu", "co2", "gdp", degree=2, trend="ct", units="simulated c", **PANEL
    )
    assert len(result.tidy()) == 8 and result.statistic["Simulated C"] == alone.statistic
    assert "The null is no cointegration" in str(alone) and alone.pvalue < 0.05
    assert alone.tidy()["conclusion"][0] == "reject no cointegration"
    assert "do not reject a unit root" in str(cprsim.test(frame, "pp", "gdp", trend="ct", **PANEL))


def spoil(column, value, row=150):
    def change(frame):
        frame[column] = frame[column].astype(object)
        frame.loc[row, column] = value
        return frame

    return change


@pytest.mark.parametrize(
    "change,options,words",
    [
        (lambda f: f.rename(columns={"gdp": "gpd"}), [], ["Unknown column 'gdp'", "gpd"]),
        (lambda f: pd.concat([f, f[150:151]]), [], ["duplicate", "Simulated B, year 1971"]),
        (lambda f: f.drop(150), [], ["gap", "Simulated B lacks 1971"]),
        (spoil("co2", ".."), [], ["gap", "Simulated B lacks 1971"]),
        (spoil("gdp", "n/k"), [], ["'gdp'", "'n/k'", "Simulated B, year 1971"]),
        (spoil("gdp", "inf"), [], ["'gdp'", "Simulated B, year 1971"]),
        (spoil("co2", 0), [], ["log of 'co2'", "Simulated B, year 1971"]),
        (spoil("year", "soon"), [], ["'soon'", "'year'", "row 152"]),
        (spoil("country", ""), [], ["1971 has no country"]),
        (
            lambda f: f.assign(gdp=f["gdp"].where(f["country"] != "Simulated B", 7)),
            [],
            ["'gdp' is constant for Simulated B"],
        ),
        (lambda f: f.assign(gdp=7), ["--estimator", "pooled_fmols"], ["'gdp' is constant"]),
        (lambda f: f.assign(z=3 * f["gdp"]), ["--x", "z"], ["'z' is collinear with 'gdp'"]),
        (
            lambda f: f.assign(gdp=1 + f["year"] % 2),
            ["--degree", 2],
            ["Simulated A", "collinear", "gdp"],
        ),
        (lambda f: f.assign(co2=f["gdp"]), [], ["'co2' is equal to", "'gdp'"]),
        (lambda f: f.assign(co2=np.exp(np.log(f["gdp"]) ** 2)), ["--degree", 2], ["'co2' exactly"]),
        (lambda f: f, ["--y", "gdp"], ["'gdp' is given twice"]),
        (lambda f: f[:704], [], ["Too few periods", "Simulated H has 4"]),
        (lambda f: f[:0], [], ["no data"]),
        (lambda f: pd.DataFrame(), [], ["is empty"]),
        (lambda f: f, ["--estimator", "fmols"], ["one series", "8 units"]),
        (lambda f: f, ["--lags", 2], ["option for group_mean 'lags'"]),
        (lambda f: f, ["--degree", 9], ["degree 1 to 4"]),
        (lambda f: f, ["--units", "Simulated Z"], ["Unknown unit 'Simulated Z'"]),
    ],
)
def test_bad_data_get_a_message(cli, frame, change, options, words):
    change(frame).to_csv("data.csv", index=False)
    status, output, errors = cli("fit", "data.csv", *COMMAND, *options)
    assert status == 2 and not output and all(word in errors for word in words), errors


def test_a_very_short_panel_gets_a_warning(cli):
    status, output, errors = cli("fit", "example", *COMMAND, "--to", 1932, "--format", "json")
    assert (
        status == 0
        and "only 12 periods" in errors
        and "only 12 periods" in json.loads(output)["notes"][0]
    )


def test_names_stay_text(frame):
    frame = frame.rename(columns={"gdp": "=g_d%p&"}).replace(
        {"Simulated A": "=SUM(A1)", "Simulated B": "a_b & 5%"}
    )
    fit, test = (
        cprsim.fit(frame, "co2", "=g_d%p&", degree=2, **PANEL),
        cprsim.test(frame, "pp", "co2", trend="ct", **PANEL),
    )
    assert r"(log =g\_d\%p\&)\textasciicircum{}2 &" in fit.export(
        "latex"
    ) and "\n'=g_d%p&," in fit.export("csv")
    assert r"a\_b \& 5\% &" in test.export("latex") and "\n'=SUM(A1)," in test.export("csv")
