"""A replication's bits depend on nothing but its own sample."""

import os
import subprocess
import sys

import numpy as np
import pytest

import cprsim
from cprsim.core.sample import Batch
from cprsim.core.stack import WIDTH
from cprsim.simulation import samples

SERIES = {"type": "polynomial", "T": 45, "beta": [1, -0.2], "rho": 0.9}
PANEL = SERIES | {"N": 6}
FACTORS = {"type": "global_trends", "N": 8, "T": 25, "c": 0.5}
CASES = [
    (SERIES, "ols", {"variance": "hac", "kernel": "qs"}),
    (SERIES, "fmols", {"prewhiten": True}),
    (SERIES, "dols", {}),
    (SERIES, "imols", {"b": "auto"}),
    (SERIES, "ecm", {}),
    (PANEL, "pooled_fmols", {"effects": "two_way"}),
    (PANEL, "group_mean", {"common_bandwidth": True}),
    (PANEL, "ecm", {"effects": "two_way"}),
    (PANEL, "group_ecm", {}),
    (PANEL, "pmg", {}),
    (PANEL, "cce_pooled", {}),
    (PANEL | {"beta": [1], "N": 12}, "cs_ardl", {}),
    (FACTORS, "cupfm", {"conventions": "tables"}),
    (FACTORS, "cupfm", {}),
    ({"type": "three_way", "N": 2, "M": 3, "T": 30}, "panel_dols", {}),
]


def process_of(settings):
    return cprsim.process(settings["type"], **{k: v for k, v in settings.items() if k != "type"})


def results(method, drawn):
    with np.errstate(all="ignore"):
        found = method.run(Batch.of(drawn, drawn[0].degree, WIDTH))
        columns = [found.coefficients, found.covariance.reshape(len(drawn), -1), found.status]
        if found.pvalues:  # far enough out for the test to walk back, and to climb
            matrix = np.tile(np.eye(found.coefficients.shape[1])[:1], (len(drawn), 1, 1))
            columns.append(found.pvalues(matrix, np.full((len(drawn), 1), 4.0)))
    return np.column_stack(columns)


@pytest.mark.parametrize("settings,name,options", CASES)
def test_place_and_neighbours_do_not_matter(rng, settings, name, options):
    batch = next(samples.batches([process_of(settings)], 0, 0, 11))
    drawn, method = [batch.sample(r) for r in range(11)], cprsim.method(name, **options)
    together = results(method, drawn)
    assert not together[:, -1 - name.endswith("ecm")].all()
    one = drawn[0]
    broken = [one.replace(y=np.nan * one.y), one.replace(x=0 * one.x), one.replace(y=1e200 * one.y)]
    order = rng.permutation(14)
    mixed = results(method, [(drawn + broken)[r] for r in order])[np.argsort(order)]
    np.testing.assert_array_equal(mixed[:11], together)
    assert not np.isfinite(mixed[11:13, 0]).any()
    for r in (0, 10):
        np.testing.assert_array_equal(results(method, [drawn[r]])[0], together[r])


@pytest.mark.parametrize("settings", [PANEL | {"dependence": 0.3}, FACTORS])
def test_a_sample_does_not_depend_on_its_batch(settings):
    process = process_of(settings)
    whole, part = (next(samples.batches([process], 0, *span)) for span in ((0, 20), (13, 16)))
    np.testing.assert_array_equal(whole.y[13:16], part.y)
    np.testing.assert_array_equal(whole.x[13:16], part.x)


def test_cells_that_go_together_give_what_each_gives_alone(tmp_path):
    methods = {"true": {"type": "pooled_mols", "infeasible": True}, "group_mean": {}, "ecm": {}}
    study = {"dgp": {"type": "polynomial", "T": 45, "N": 6}, "methods": methods, "reps": 21}
    both = cprsim.run(study, grid={"rho": [0.2, 0.7]}, out=tmp_path / "both")
    for rho in (0.2, 0.7):
        alone = cprsim.run(study, grid={"rho": [rho]}, out=tmp_path / str(rho))
        assert alone.draws().equals(both.draws(rho=rho))


@pytest.mark.skipif("CPRSIM_PROCESSORS" not in os.environ, reason="`make processors` runs it")
@pytest.mark.parametrize("processor", ["haswell", "generic"])
def test_other_processors_agree_up_to_rounding(tmp_path, processor):
    code = "import sys; from test_neighbours import *; np.savez(sys.argv[1], *of_all_cases())"
    env = os.environ | {"NUMBA_CPU_NAME": processor, "PYTHONPATH": os.path.dirname(__file__)}  # noqa: PTH120
    env["NUMBA_CPU_FEATURES"] = ""  # or Numba would add those of this machine
    subprocess.run([sys.executable, "-c", code, tmp_path / "theirs.npz"], env=env, check=True)
    for ours, theirs in zip(of_all_cases(), np.load(tmp_path / "theirs.npz").values(), strict=True):
        scale = np.nanmedian(abs(ours), 0) + 1e-6 * np.nanmedian(abs(ours))
        np.testing.assert_allclose(theirs / scale, ours / scale, rtol=1e-7, atol=1e-7)


def of_all_cases():
    for settings, name, options in CASES:
        batch = next(samples.batches([process_of(settings)], 0, 0, 40))
        yield results(cprsim.method(name, **options), [batch.sample(r) for r in range(40)])
