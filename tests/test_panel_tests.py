"""The tests on a whole panel: their statistics, their bootstrap and their messages."""

import json

import naive_panel as naive
import numpy as np
import pandas as pd
import pytest
from helpers import REFERENCE, cases, close, draw, frame_of

import cprsim
from cprsim.core.sample import Batch
from cprsim.core.stack import WIDTH
from cprsim.inference.panel import bootstrap, kao, pedroni, published

NAMES = ["cd", "ips", "cips", "slopes", "pedroni", "kao", "westerlund"]
QUICK = {"pvalue": "bootstrap", "redraws": 19}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def run(frame, name, degree=2, y="y", x="x", **options):
    model = {} if name in ("ips", "cips") or x is None else {"x": x, "degree": degree}
    options = options if options.get("pvalue") else QUICK | options
    return cprsim.test(frame, name, y, unit="id", time="t", **model, **options)


@pytest.fixture(scope="module")
def ragged():
    return frame_of(draw(N=6, T=50, beta=[1, -0.1], rho=0.9, shocks=1, drift=0.2, ragged=0.3))


def test_plm_gives_the_same(recorded):
    data, frame = recorded
    for case in (case for case in cases("plm") if case["data"] == data):
        given, out = case["settings"], case["out"]
        if case["fn"] == "cd":
            found = run(frame, "cd", given["q"], pvalue="table")
            close([found.statistic, found.pvalue], [out["cd"], out["cd_p"]], 1e-6)
        elif case["fn"] in ("ips", "cips"):
            found = run(frame, case["fn"], y=given["var"], trend=given["det"], lags=given["lags"])
            close(found.statistic, np.mean(out.get("t", out.get("cips"))), 1e-6)


def test_the_ports_of_xthst_and_xtwest_give_the_same():
    frame = pd.read_csv(REFERENCE / "data_panel.csv")
    for case in cases("xtbhst"):
        close(run(frame, "slopes", case["settings"]["q"]).statistic, case["out"]["delta_adj"], 1e-6)
    for case in cases("westerlund"):
        given = case["settings"]
        options = {"trend": given["det"], "lags": given["lags"], "leads": given["leads"]}
        options |= {"bandwidth": given["bandwidth"] + 1}
        found = [
            run(frame, "westerlund", given["q"], form=f, **options)
            for f in ("Gt", "Ga", "Pt", "Pa")
        ]
        close([each.statistic for each in found], case["out"]["z"], 1e-6)


def test_the_tables_give_what_stata_printed(real_data):
    frame = pd.read_csv(real_data / "stata_regions.csv")
    found = run(frame, "ips", y="y_stat", lags=2, pvalue="table")
    close(found.tidy()["W"], -7.360420045743222, 1e-6)


@pytest.mark.parametrize("terms,lags", [(0, 0), (1, 2), (2, 1)])
def test_an_unbalanced_panel_meets_the_formulas(ragged, rng, terms, lags):
    frame = ragged.assign(w=rng.standard_normal(len(ragged)).cumsum())
    groups = [group for _, group in frame.groupby("id")]
    units = [(g["y"].to_numpy(), np.column_stack([g["w"], g["x"], g["x"] ** 2])) for g in groups]
    starts, trend = [g["t"].min() for g in groups], ["n", "c", "ct"][terms]

    def ours(name, x=("w", "x"), **more):
        more |= {"lags": lags} if name != "cd" else {}
        return run(frame, name, x=x and list(x), trend=trend, **more).statistic

    def z_score(mean, table, column):
        mu, nu = table[terms][:, 2, column]
        return (mean - mu) * np.sqrt(len(units) / nu)

    left = [naive.regress(y, naive.deterministic(len(y), terms), z)[1] for y, z in units]
    close(ours("cd"), naive.cd(left, starts))
    close(ours("cd", None), naive.cd([np.diff(y) for y, _ in units], starts))
    close(ours("ips"), naive.ips(units, terms, lags))
    close(ours("cips"), naive.cips(units, starts, terms, lags))
    close(ours("slopes"), naive.slopes(units, terms))
    gt = naive.westerlund_gt(units, terms, lags, 1)
    close(ours("westerlund", leads=1), z_score(gt, published.WESTERLUND, 0))
    for form, column in pedroni.COLUMNS.items():
        mean = naive.pedroni(units, terms, lags, 3.5, form)
        close(ours("pedroni", form=form, bandwidth=3.5), z_score(mean, published.PEDRONI, column))
    for form in kao.FORMS:
        close(ours("kao", form=form, bandwidth=3.5), naive.kao(units, terms, lags, 3.5, form))


@pytest.mark.parametrize("name", NAMES)
def test_units_order_and_origin_do_not_matter(ragged, name):
    moved = ragged.assign(y=7 - 1e3 * ragged["y"], x=50 + ragged["x"] / 30, id=9 - ragged["id"])
    before, after = (run(frame, name, 3).tidy() for frame in (ragged, moved))
    same = ["statistic"] if name == "cd" else ["statistic", "pvalue", "lags", "critical_10"]
    close(after[same], before[same], 1e-7)


def test_a_redraw_flips_the_innovations_of_each_period(rng):
    batch, test = (
        draw(N=3, T=40, beta=[1, -0.1], rho=1, ar=0.3, ragged=0.3),
        cprsim.method("pedroni"),
    )
    panels, signs = test.panels(batch, (2,)), rng.choice([-1.0, 1.0], 40)
    again = bootstrap.redraw(test.null_model(panels, 2), panels.y.in_each(signs), panels.calendar)[
        0
    ]
    for i, (start, n) in enumerate(batch.spans):
        y, z = batch.y[0][i, :n], batch.x[0][i, 0, :n, None] ** [1, 2]
        close(again[i, :n], naive.redrawn_walk(y, z, 2, signs[start : start + n]), 1e-7)


@pytest.mark.parametrize(
    "name,null,away",
    [
        ("cd", {"rho": 0.8, "drift": 0}, {"shocks": 1}),
        ("ips", {"beta": [0], "ma": -0.4}, {"rho": 0.7, "ma": 0}),
        ("cips", {"beta": [0], "shocks": 1}, {"rho": 0.6}),
        ("pedroni", {"shocks": 1, "break_sd": 3}, {"rho": 0.3}),
        ("kao", {"shocks": 1, "break_sd": 3}, {"rho": 0.3}),
        ("westerlund", {"shocks": 1, "break_sd": 3}, {"rho": 0.3}),
        ("slopes", {"rho": 0.6}, {"slope_sd": 0.3}),
    ],
)
def test_the_bootstrap_holds_its_size_and_has_power(name, null, away):
    design, test = (
        {"T": 50, "beta": [1, -0.1], "drift": 0.3, "rho": 1} | null,
        cprsim.method(name, **QUICK),
    )
    size, power = (
        np.mean(test.run(draw(200, **design | more)).pvalue <= 0.05) for more in ({}, away)
    )
    assert size <= 0.11 and power >= 0.7


def test_the_lags_follow_the_errors():
    def lags(name, **design):
        return cprsim.method(name, **QUICK).run(draw(16, T=100, **design)).extras["lags"].mean()

    assert lags("pedroni", rho=1) < 1.5 < 3 < lags("pedroni", rho=1, ma=-0.4)
    assert lags("slopes", rho=0.8) < 1.5 < 2.5 < lags("slopes", rho=0.8, ma=-0.4)


@pytest.mark.parametrize("name", NAMES)
def test_a_sample_does_not_feel_its_neighbours(name):
    drawn = [draw(N=5, T=40, rho=1, ma=ma).sample(0) for ma in np.linspace(-0.6, 0.2, 10)]
    drawn[3].y[2] = 1.0

    def results(some):
        with np.errstate(all="ignore"):
            found = cprsim.method(name, **QUICK).run(Batch.of(some, (1,), WIDTH))
        return np.column_stack([found.statistic, found.pvalue])

    together = results(drawn)
    assert np.flatnonzero(np.isnan(together).any(1)).tolist() == [3]
    np.testing.assert_array_equal(together[::-1], results(drawn[::-1]))
    np.testing.assert_array_equal(together[7:8], results(drawn[7:8]))


def test_a_study_gives_each_replication_its_own_signs_however_it_is_cut(cli):
    study = {"dgp": {"type": "polynomial", "N": 4, "T": 30, "beta": [1]}, "methods": {"kao": QUICK}}

    def draws(rhos, reps):
        results = cprsim.run(study, grid={"rho": rhos}, reps=reps, fresh=True, n_jobs=1)
        return results.draws(rho=0.9)["pvalue"].tolist()

    assert draws([0.5, 0.9], 21)[:13] == draws([0.9], 13)


def test_the_seed_repeats_a_command(ragged):
    first, again, other = (run(ragged, "ips", seed=seed).tidy() for seed in (1, 1, 2))
    assert first.equals(again) and first["critical_10"][0] != other["critical_10"][0]


def test_the_cips_table_is_met_at_its_levels_and_never_clipped():
    layout = draw(T=50).layout
    found = cprsim.method("cips").table(np.array([-3, -2.36, -2.2, -2.11, -1.5]), layout, 0).pvalue
    close(found[1:4], [0.01, 0.05, 0.1])
    assert 0 < found[0] < 1e-4 and found[4] > 0.5


def test_several_names_give_one_table(cli, ragged):
    ragged.to_csv("data.csv", index=False)
    given = ["--y", "y", "--x", "x", "--unit", "id", "--time", "t", "--degree", 2, "--redraws", 19]
    status, text, _ = cli("test", "--test", "IPS", "pedroni", "slopes", "data.csv", *given)
    assert status == 0 and "19 bootstrap redraws" in text and "chosen from the data" in text
    rows = json.loads(cli("test", "data.csv", "--test", "ips,kao", *given, "--format", "json")[1])
    assert rows["tests"][1]["statistic"] == pytest.approx(run(ragged, "kao").statistic)
    both = run(ragged, ["cips", "kao"])
    assert both.pvalue["cips"] == both["cips"].pvalue == run(ragged, "cips").pvalue
    assert len(run(ragged, ["pp", "ips"], x=None).tidy()) == 7


def test_diff_stays_within_each_unit(ragged):
    steps = ragged.assign(y=ragged.groupby("id")["y"].diff().groupby(ragged["id"]).diff()).dropna()
    found = run(ragged.sample(frac=1, random_state=0), "ips", y="diff(diff(y))")
    close(found.statistic, run(steps, "ips").statistic)
    assert "diff() loses 12 row(s)" in found.summary()
    with pytest.raises(cprsim.InputError, match="gap"):
        run(ragged.drop(index=20), "ips", y="diff(y)")


@pytest.mark.parametrize("name", NAMES)
def test_bad_data_are_named(ragged, name):
    faults = {
        "'y' is constant for 2": ragged.assign(y=ragged["y"].where(ragged["id"] != 2, 1.0)),
        "Too few periods.* 0 has 3": ragged.drop(index=range(3, 50)),
        "at least 2 units": ragged.query("id == 0"),
        "gap": ragged.drop(index=20),
    }
    for message, frame in faults.items():
        with pytest.raises(cprsim.InputError, match=message):
            run(frame, name)


@pytest.mark.parametrize(
    "name,options,message",
    [
        ("pedroni", {"degree": 5}, "ends at 4 regressors, and x and its powers are 5"),
        ("westerlund", {"degree": 7, "lags": 0}, "ends at 6 regressors"),
        ("cips", {}, "starts at 10 units"),
        ("ips", {"trend": "n"}, "no case without an intercept"),
        ("ips", {"lags": 9}, "ends at 8 lags"),
        ("kao", {"trend": "ct"}, "only for intercepts"),
        ("kao", {"form": "gt"}, "Unknown form"),
    ],
)
def test_what_a_table_lacks_is_refused(ragged, name, options, message):
    with pytest.raises(cprsim.InputError, match=message):
        run(ragged, name, pvalue="table", **options)


def test_the_bootstrap_goes_beyond_the_table_and_says_so(ragged):
    assert "not standardised" in run(ragged, "pedroni", 5).summary()


def test_an_exact_fit_names_its_unit(ragged):
    frame = ragged.assign(y=ragged["y"].where(ragged["id"] != 4, ragged["x"] ** 2))
    with pytest.raises(cprsim.InputError, match="failed for 4: .* fit y exactly"):
        run(frame, "pedroni")
    sample = draw(N=3, T=40).sample(0)
    sample.x[1] = 2.0
    with pytest.raises(cprsim.InputError, match="failed for unit 1: y or x is constant"):
        cprsim.method("westerlund").test(sample)


def test_the_process_has_the_design_that_it_states():
    batch = draw(
        64, T=200, beta=[2], slope_sd=0.25, rho=0, cointegrated=0.5, drift=0.3, endogeneity=0
    )
    y, x = (each - each.mean(-1, keepdims=True) for each in (batch.y.array, batch.x.array[:, :, 0]))
    slopes = (x * y).sum(-1) / (x * x).sum(-1)
    errors = (y - slopes[..., None] * x).var(-1).mean(0)
    assert slopes[:, :10].mean() == pytest.approx(2, abs=0.06)
    assert slopes[:, :10].std() == pytest.approx(0.5, abs=0.05)
    assert errors[:10].max() < 1.1 < 5 < errors[10:].min()
    assert np.diff(x).mean() == pytest.approx(0.3, abs=0.02)
    steps = np.diff(draw(64, T=200, beta=[0], rho=1, trends=1, endogeneity=0).y.array)
    assert np.mean(steps[:, 0] * steps[:, 1]) == pytest.approx(1, abs=0.25)
