"""Small data sets, and a way to call one estimator on them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import cprsim
from cprsim.core.sample import Batch, Sample
from cprsim.simulation import samples

REFERENCE = Path(__file__).with_name("reference")
estimator = cprsim.method


def first_batch(process):
    return next(samples.batches([process], 0, 0, 1))


def estimate(name, y, x, x0=None, observed=None, **options):
    """The coefficients, covariance and details for one sample."""
    sample = Sample(y, x, x0, observed)
    batch = Batch.of([sample], (1,) * sample.x.shape[2])
    batch.detailed = True
    result = estimator(name, **options).run(batch)
    assert result.status[0] == 0
    details = {key: value[0] for key, value in result.details.items()}
    return result.coefficients[0], result.covariance[0], details


def cointegrated(rng, *shape, regressors=1):
    """y (..., T) and x (..., T, K) with endogenous, serially correlated errors."""
    v = rng.standard_normal((*shape, regressors))
    u = rng.standard_normal(shape) + 0.5 * v.sum(-1)
    for t in range(1, shape[-1]):
        u[..., t] += 0.4 * u[..., t - 1]
    x = v.cumsum(-2)
    return 1 + 2 * x.sum(-1) + u, x


def close(ours, theirs, tolerance=1e-8):
    np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=0)


def close_covariance(ours, theirs, tolerance=1e-8):
    scale = np.sqrt(np.outer(np.diag(theirs), np.diag(theirs)))
    np.testing.assert_allclose(ours / scale, theirs / scale, rtol=0, atol=tolerance)


def draw(count=1, **design):
    return next(samples.batches([cprsim.process("general", **design)], 0, 0, count))


def frame_of(batch, r=0):
    spans = batch.spans or [(0, batch.layout.periods)] * batch.layout.units
    parts = [
        {"id": i, "t": start + np.arange(n), "y": batch.y[r][i, :n], "x": batch.x[r][i, 0, :n]}
        for i, (start, n) in enumerate(spans)
    ]
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def cases(package):
    return json.loads((REFERENCE / f"{package}.json").read_text())["cases"]
