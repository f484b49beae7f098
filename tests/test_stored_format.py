"""Results of each format version must open in every later release. Never regenerate a fixture."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import cprsim

FIXTURE = Path(__file__).with_name("stored_v1")


def test_version_1_opens_whole():
    results = cprsim.load(FIXTURE / "stored")
    summary, draws = results.summary, results.draws()
    assert results.provenance["format_version"] == 1 and results.provenance["seed"] == 7
    assert results.config["reps"] == 12 and "Failed replications" in str(results)
    assert len(draws) == 2 * 3 * 12 and set(draws.query("method == 'imols'")["b"]) == {0.1}
    assert set(draws["message"].dropna()) == {"ValueError: the first observation is negative"}
    for row in summary.query("metric == 'bias' and target == 'beta2'").itertuples():
        own = draws[(draws["T"] == row.T) & (draws["method"] == row.method)]
        assert (
            row.value == pytest.approx(own["beta2"].mean() + 0.3)
            and row.failed == (own["status"] > 0).sum()
        )


def test_pandas_alone_reads_the_same_draws():
    index, blocks = (
        pd.read_parquet(FIXTURE / part) for part in ("stored/index.parquet", "draws/stored")
    )
    joined = index.merge(blocks.drop_duplicates(["key", "rep"])).query("rep < reps")
    ours = cprsim.load(FIXTURE / "stored").draws()
    columns = ["T", "method", "rep", "beta1", "cov_2_1"]
    pd.testing.assert_frame_equal(
        *(frame[columns].sort_values(columns[:3], ignore_index=True) for frame in (joined, ours)),
        check_dtype=False,
    )


def test_a_newer_version_is_refused(tmp_path):
    copy = Path(shutil.copytree(FIXTURE, tmp_path / "copy"))
    block = next(copy.glob("draws/*/*.parquet"))
    pq.write_table(
        pq.read_table(block).replace_schema_metadata({"cprsim": '{"format_version": 4}'}), block
    )
    with pytest.raises(cprsim.InputError, match="format version 4.*upgrade"):
        cprsim.load(copy / "stored").draws()
    (copy / "stored" / "provenance.json").write_text(json.dumps({"format_version": 4}))
    with pytest.raises(cprsim.InputError, match="format version 4.*upgrade"):
        cprsim.load(copy / "stored")
    assert block.exists()


def test_version_2_opens_whole():
    results = cprsim.load(FIXTURE.with_name("stored_v2") / "stored")
    summary, draws = results.summary.set_index(["method", "target", "metric"]), results.draws()
    assert results.provenance["format_version"] == 2 and "<table>" in results._repr_html_()
    assert len(draws) == 3 * 12 and set(draws.query("method == 'imols'")["b"]) == {0.1}
    test, own = draws.query("method == 'ct'"), draws.query("method == 'own'")
    assert summary.loc[("ct", "test", "rejection"), "value"] == (test["pvalue"] <= 0.05).mean()
    assert summary.loc[("ct", "bandwidth", "mean"), "value"] == pytest.approx(
        test["extra_bandwidth"].mean()
    )
    assert (
        summary.loc[("own", "beta1", "size"), "value"] == (own["p_beta1"].dropna() <= 0.05).mean()
    )
    assert summary.loc[("own", "beta1", "size"), "failed"] == own["message"].count() > 0
    assert own["warning"].str.contains("large").any()


def test_version_3_opens_whole():
    results = cprsim.load(FIXTURE.with_name("stored_v3") / "stored")
    summary, draws = results.summary.set_index(["method", "target", "metric"]), results.draws()
    assert results.provenance["format_version"] == 3 and len(draws) == 4 * 12
    own, sign = draws.query("method == 'own'"), draws.query("method == 'sign'")
    assert summary.loc[("own", "beta1", "bias"), "value"] == pytest.approx(own["beta1"].mean() - 5)
    assert summary.loc[("own", "beta1", "bias"), "failed"] == own["message"].count() == 5
    assert own["warning"].str.contains("large").sum() == 3 and own["extra_first"].count() == 7
    assert summary.loc[("sign", "statistic", "q90"), "value"] == pytest.approx(
        sign["statistic"].quantile(0.9)
    )
