"""A study in plain NumPy: python own_study.py bare|cprsim JOBS. A replication takes 0.5 to 1 ms."""

import sys

import numpy as np

REPS, PERIODS, RESAMPLES = 20_000, 200, 60


def draw(rng):
    x = rng.standard_normal(PERIODS).cumsum()
    return x - 0.1 * x**2 + rng.standard_normal(PERIODS), x


def estimate(y, x):
    """OLS, with the covariance of a block jackknife."""
    z = np.vander(x, 3, increasing=True)
    keep = np.arange(PERIODS) * RESAMPLES // PERIODS != np.arange(RESAMPLES)[:, None]
    weighted = z.T * keep[:, None]
    others = np.linalg.solve(weighted @ z, (weighted @ y)[..., None])[:, 1:, 0]
    return np.linalg.lstsq(z, y)[0][1:], np.cov(others.T, ddof=0) * (RESAMPLES - 1)


def bare(jobs):
    from joblib import Parallel, delayed

    def block(first):
        return [estimate(*draw(np.random.default_rng(rep))) for rep in range(first, first + 500)]

    blocks = Parallel(jobs)(delayed(block)(first) for first in range(0, REPS, 500))
    print(np.mean([slopes for each in blocks for slopes, _ in each], 0))


def with_cprsim(jobs):
    import cprsim

    class Process(cprsim.DGP):
        beta = (1.0, -0.1)

        def draw(self, rng):
            return cprsim.Sample(*draw(rng))

    class Jackknife(cprsim.Estimator):
        def estimate(self, sample):
            return estimate(sample.y[0], sample.x[0, :, 0])

    study = {"dgp": Process, "methods": {"jackknife": Jackknife}}
    print(cprsim.run(study, reps=REPS, n_jobs=jobs))


if __name__ == "__main__":
    {"bare": bare, "cprsim": with_cprsim}[sys.argv[1]](int(sys.argv[2]))
