"""`diagnose`: its answers, its advice, and the command that it prints."""

import json
import shlex

import numpy as np
import pytest
from helpers import draw, frame_of

import cprsim

DATA = {"unit": "id", "time": "t", "redraws": 79}
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def answers(found):
    return dict(found.tidy()[["topic", "answer"]].to_numpy().tolist())


@pytest.mark.parametrize(
    "design,estimator,expected",
    [
        ({}, "ecm", {"dependent": "no", "cointegrated": "yes", "common_trend": "no"}),
        ({"shocks": 1, "ragged": 0.3}, "ecm", {"dependent": "yes", "slopes_differ": "no"}),
        ({"slope_sd": 0.3}, "group_ecm", {"slopes_differ": "yes", "integrated": "yes"}),
        ({"trends": 1, "loading": 3}, "group_ecm", {"cointegrated_given_means": "yes"}),
        ({"rho": 1}, None, {"cointegrated": "no", "slopes_differ": "cannot tell"}),
        ({"N": 1, "rho": 0.3}, "ecm", {"cointegrated": "yes"}),
        ({"N": 1, "rho": 1}, None, {"cointegrated": "no"}),
    ],
)
def test_most_samples_get_the_right_answers(design, estimator, expected):
    batch = draw(8, T=100, drift=0.3, **design)
    found = [cprsim.diagnose(frame_of(batch, r), "y", "x", **DATA) for r in range(8)]
    assert sum(each.estimator == estimator for each in found) >= 6
    for topic, answer in expected.items():
        assert sum(answers(each)[topic] == answer for each in found) >= 5, topic


def test_the_printed_command_runs_and_every_format_has_the_answers(cli):
    frame = frame_of(draw(N=8, T=80, slope_sd=0.3, drift=0.3)).rename(columns={"y": "a <b> & c"})
    frame.to_csv("my data.csv", index=False)
    given = (
        "my data.csv",
        "--y",
        "a <b> & c",
        "--x",
        "x",
        "--unit",
        "id",
        "--time",
        "t",
        "--from",
        5,
    )
    given += "--controls", "t>40", "--redraws", 79
    found = json.loads(cli("diagnose", *given, "--format", "json")[1])
    assert found["estimator"] == "group_ecm" and found["command"] in cli("diagnose", *given)[1]
    status, text, _ = cli(*shlex.split(found["command"])[1:])
    assert status == 0 and "Group error-correction" in text and "75 periods" in text
    for format, name in (("csv", "<b> &"), ("html", "&lt;b&gt; &amp;"), ("latex", r"\& c")):
        assert name in cli("diagnose", *given, "--format", format)[1]


def test_no_relation_is_null_in_json():
    sample = draw(T=60, rho=1, drift=0.3).sample(0)
    found = json.loads(cprsim.diagnose(sample.y, sample.x[..., 0], redraws=79).export("json"))
    assert found["estimator"] is None and found["command"] is None


def test_a_control_is_taken_out_before_the_tests():
    frame = frame_of(draw(T=80, rho=0.3, drift=0.3))
    frame["y"] += np.where(frame["t"] > 40, 30.0, 0) * (frame["id"] % 3 - 1.5)
    without, given = (cprsim.diagnose(frame, "y", "x", controls=c, **DATA) for c in (None, "t>40"))
    assert answers(without)["cointegrated"] == "no" and answers(given)["cointegrated"] == "yes"


def test_too_few_units_for_group_ecm_are_named():
    frame = frame_of(draw(N=2, T=150, beta=[1, -0.1], slope_sd=0.5, rho=0, drift=0.3))
    found = cprsim.diagnose(frame, "y", "x", degree=2, **DATA)
    assert found.estimator == "ecm" and "at least 3 units" in found.reason


def test_bad_input_is_named():
    frame = frame_of(draw(N=6, T=60))
    with pytest.raises(cprsim.InputError, match="failed for 2: y or x is constant"):
        cprsim.diagnose(frame.assign(y=frame["y"].where(frame["id"] != 2, 1.0)), "y", "x", **DATA)
    with pytest.raises(cprsim.InputError, match="Did you mean 'degree'"):
        cprsim.diagnose(frame, "y", "x", degre=2, **DATA)
    with pytest.raises(cprsim.InputError, match="Too few periods"):
        cprsim.diagnose(frame, "y", "x", last=8, **DATA)
