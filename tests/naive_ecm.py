"""The method of docs/ecm.md, with every matrix written out."""

import numpy as np
from scipy import linalg, stats


def projection(columns):
    basis = linalg.orth(columns / np.maximum(np.linalg.norm(columns, axis=0), 1e-300), 1e-9)
    return basis @ basis.T


def without_time_effects(series, starts, terms):
    """Least squares on period dummies and each unit's own terms, and then only the former go."""
    periods = np.concatenate([s + np.arange(len(z)) for s, z in zip(starts, series, strict=True)])
    dummies = np.eye(periods.max() + 1)[periods]
    own = linalg.block_diag(*(np.vander(np.arange(len(z)), terms) for z in series))
    stacked = np.concatenate(series)
    effects = np.linalg.lstsq(np.hstack([dummies, own]), stacked)[0][: dummies.shape[1]]
    return np.split(stacked - dummies @ effects, np.cumsum([len(z) for z in series])[:-1])


class Unit:
    def __init__(self, y, powers, controls, start, linear, terms, p, q, r):
        t = np.arange(q + 1, len(y) - r)
        columns = [np.vander(t, terms).astype(float)] + [controls[t - j] for j in range(p + 1)]
        for a, z in enumerate(powers.T):
            for j in range(-r, q + 1) if linear[a] else range(p):
                columns.append((z[t - j] - z[t - j - 1])[:, None])
        self.on_w = projection(np.hstack(columns))
        purge = np.eye(len(t)) - self.on_w
        self.y = np.array([purge @ y[t - j] for j in range(p + 1)])
        self.x = np.array([purge @ powers[t - j] for j in range(p + 1)])
        self.n, self.p, self.periods, self.cap = len(t), p, start + t, 1 - 2 / len(y)
        self.spare = self.n - round(np.trace(self.on_w)) - p

    def filtered(self, series):
        return np.tensordot(np.r_[1, -self.phi], series, 1)

    def set_phi(self, phi):
        largest = abs(np.roots(np.r_[1, -phi])).max()
        self.phi = phi * min(self.cap / largest, 1) ** np.arange(1, self.p + 1)

    def update(self, beta, hat, df):
        u = self.y - self.x @ beta
        gram, g = u[1:] @ u[1:].T, u[1:] @ u[0]
        variance = (u[0] @ u[0] - g @ np.linalg.solve(gram, g)) / df
        lags = [np.eye(self.n, k=-j) for j in range(self.p + 1)]
        inverse = np.linalg.inv(self.filtered(np.array(lags)))
        b = [np.trace((self.on_w + hat + self.extra) @ lag @ inverse) for lag in lags[1:]]
        self.set_phi(np.linalg.solve(gram, g + variance * np.array(b)))


def units_of(y, x, degrees, terms, orders, two_way=False, starts=None, controls=None):
    """y, x and controls hold an array for each unit: (T,), (T, K) and (T, C)."""
    starts, controls = starts or [0] * len(y), controls or [np.empty((len(z), 0)) for z in y]
    pairs = [(k, power) for k, degree in enumerate(degrees) for power in range(1, degree + 1)]
    powers = [np.column_stack([z[:, k] ** power for k, power in pairs]) for z in x]
    if two_way:
        y, powers, net = (without_time_effects(z, starts, terms) for z in (y, powers, controls))
        controls = [np.hstack([c, d.round(10)]) for c, d in zip(controls, net, strict=True)]
    linear = [power == 1 for _, power in pairs]
    units = [
        Unit(*u, linear, terms, *orders) for u in zip(y, powers, controls, starts, strict=True)
    ]
    for unit in units:
        unit.extra = 0 if terms else 0.25 / sum(each.n for each in units)
    return units


def fit(units, matrix, values):
    """beta, d and V under matrix beta = values."""
    size = units[0].x.shape[2]
    free = linalg.null_space(matrix) if len(matrix) else np.eye(size)
    fixed = np.linalg.pinv(matrix) @ values

    def slopes():
        y, x = ([u.filtered(getattr(u, name)) for u in units] for name in "yx")
        on_free = np.linalg.pinv(np.vstack(x) @ free)
        hats = [z @ free @ on_free @ on_free.T @ free.T @ z.T for z in x]
        return fixed + free @ on_free @ (np.concatenate(y) - np.vstack(x) @ fixed), hats

    dfs = [u.spare - free.shape[1] / len(units) for u in units]
    for u in units:
        u.set_phi(np.linalg.lstsq(np.hstack([u.y[1:].T, u.x[0]]), u.y[0])[0][: u.p])
    for _ in range(3):
        beta, hats = slopes()
        for u, hat, df in zip(units, hats, dfs, strict=True):
            u.update(beta, hat, df)
    beta = slopes()[0]
    information, gradient = np.zeros((size, size)), np.zeros(size)
    scores = np.zeros((max(u.periods[-1] for u in units) + 1, size))
    for u, df in zip(units, dfs, strict=True):
        errors, tilde = u.y - u.x @ beta, u.filtered(u.x)
        e, hat = u.filtered(errors), tilde - projection(errors[1:].T) @ tilde
        information, gradient = information + hat.T @ hat, gradient + tilde.T @ e
        scores[u.periods] += hat * e[:, None] * np.sqrt(u.n / df)
    inverse = np.linalg.inv(information)
    return beta, inverse @ gradient, inverse @ scores.T @ scores @ inverse


def plain_pvalue(units, matrix, values):
    _, d, variance = fit(units, matrix, values)
    score = matrix @ d @ np.linalg.solve(matrix @ variance @ matrix.T, matrix @ d)
    df = np.mean([u.spare for u in units])
    return stats.chi2.sf(score * (1 + (score - len(matrix) - 2) / df), len(matrix))
