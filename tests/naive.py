"""The papers' formulas in slow, obvious NumPy. Rows are periods; nothing here imports cprsim."""

import math

import numpy as np
from numpy.linalg import inv, lstsq, solve

RULES = {"bartlett": (1.1447, 1, 2 / 9), "parzen": (2.6614, 2, 4 / 25), "qs": (1.3221, 2, 2 / 25)}


def weight(kernel, z):
    if kernel == "bartlett":
        return max(1 - z, 0)
    if kernel == "parzen":
        return 1 - 6 * z**2 + 6 * z**3 if z <= 0.5 else 2 * max(1 - z, 0) ** 3
    a = 6 * math.pi * z / 5
    return 25 / (12 * math.pi**2 * z**2) * (math.sin(a) / a - math.cos(a))


def bandwidth(eta, kernel, rule):
    if not isinstance(rule, str):
        return rule
    n = len(eta)
    c, q, a = RULES[kernel]
    if rule == "andrews":
        rho = (eta[1:] * eta[:-1]).sum(0) / (eta[:-1] ** 2).sum(0)
        s4 = ((eta[1:] - rho * eta[:-1]) ** 2).mean(0) ** 2
        below = (1 - rho) ** 6 * (1 + rho) ** 2 if q == 1 else (1 - rho) ** 8
        alpha = (4 * rho**2 * s4 / below).sum() / (s4 / (1 - rho) ** 4).sum()
        return min(c * (alpha * n) ** (1 / (2 * q + 1)), n - 1)
    total = eta.sum(1)
    lags = np.arange(1, int(4 * (n / 100) ** a) + 1)
    gamma = np.array([total[j:] @ total[:-j] for j in lags])
    alpha = (2 * lags**q @ gamma / (total @ total + 2 * gamma.sum())) ** 2
    return c * (alpha * n) ** (1 / (2 * q + 1))


def long_run(eta, kernel="bartlett", rule="andrews", round_up=False, demean=False):
    """Omega, Delta and the bandwidth."""
    eta = eta.reshape(len(eta), -1)
    eta = eta - eta.mean(0) if demean else eta
    n, m = len(eta), bandwidth(eta, kernel, rule)
    m = math.ceil(m) if round_up else m
    sigma = eta.T @ eta / n
    delta = sigma + sum(weight(kernel, j / m) * eta[:-j].T @ eta[j:] / n for j in range(1, n))
    return delta + delta.T - sigma, delta, m


def deterministics(n, trend):
    return np.vander(np.arange(1.0, n + 1), {"n": 0, "c": 1, "ct": 2}[trend], increasing=True)


def powers(x, degrees):
    return np.column_stack([x[:, j] ** p for j, d in enumerate(degrees) for p in range(1, d + 1)])


def design(x, degrees, trend):
    return np.column_stack([deterministics(len(x), trend), powers(x, degrees)])


def residual(y, z):
    return y - z @ lstsq(z, y, rcond=None)[0]


def endogeneity(omega, delta):
    """g, Delta+ and omega_u.v of a system whose first column is u."""
    g = solve(omega[1:, 1:], omega[1:, 0])
    return g, delta[1:, 0] - delta[1:, 1:] @ g, omega[0, 0] - omega[0, 1:] @ g


def derivative_sums(x, degrees, scale):
    return np.array(
        [
            scale[j] * p * (x[:, j] ** (p - 1)).sum()
            for j, d in enumerate(degrees)
            for p in range(1, d + 1)
        ]
    )


def fmols(y, x, degrees, trend, x0=None, **window):
    """theta, its covariance, omega_u.v and the FM residuals."""
    z = design(x, degrees, trend)
    first = 1 if x0 is None else 0
    v = np.diff(x if x0 is None else np.vstack([x0, x]), axis=0)
    eta = np.column_stack([residual(y, z)[first:], v])
    g, plus, omega = endogeneity(*long_run(eta, **window)[:2])
    correction = np.zeros(z.shape[1])
    correction[-sum(degrees) :] = derivative_sums(x, degrees, plus)
    z, y_plus = z[first:], y[first:] - v @ g
    theta = solve(z.T @ z, z.T @ y_plus - correction)
    return theta, omega * inv(z.T @ z), omega, y_plus - z @ theta


def ols_hac(y, x, degrees, trend, kernel, rule):
    z = design(x, degrees, trend)
    u = residual(y, z)
    m = bandwidth(np.column_stack([u[1:], np.diff(x, axis=0)]), kernel, rule)
    bread = inv(z.T @ z)
    return bread @ z.T @ y, len(y) * bread @ long_run(z * u[:, None], kernel, m)[0] @ bread


def leads_and_lags(x, lags, leads, rows):
    return np.hstack([x[rows + s] - x[rows + s - 1] for s in range(-lags, leads + 1)])


def dols(y, x, degrees, trend, lags, leads, rows=None, **window):
    """theta, its covariance and the residuals."""
    rows = np.arange(lags + 1, len(y) - leads) if rows is None else rows
    z = design(x, degrees, trend)[rows]
    w = np.hstack([z, leads_and_lags(x, lags, leads, rows)])
    u, k = residual(y[rows], w), z.shape[1]
    cov = long_run(u, **window)[0][0, 0] * inv(w.T @ w)
    return lstsq(w, y[rows], rcond=None)[0][:k], cov[:k, :k], u


def imols(y, x, degrees, trend):
    """theta, its covariance over omega, and the adjusted residuals of equation (23)."""
    z = design(x, degrees, trend)
    xi = np.hstack([z.cumsum(0), x])
    c = xi[::-1].cumsum(0)[::-1]
    half, k = c @ inv(xi.T @ xi), z.shape[1]
    both = np.hstack([xi, c.cumsum(0)])
    adjusted = residual(y.cumsum(), both / np.linalg.norm(both, axis=0))
    return lstsq(xi, y.cumsum(), rcond=None)[0][:k], (half.T @ half)[:k, :k], adjusted


def within(a, two_way):
    """Demean an (N, T, ...) array over time, and over units too."""
    a = a - a.mean(1, keepdims=True)
    return a - a.mean(0) if two_way else a


M = np.array([[1 / 6, 0, 3 / 8], [0, 5 / 12, 0], [3 / 8, 0, 39 / 20]])
Q = np.array([[1 / 3, 0, 9 / 10], [0, 59 / 60, 0], [9 / 10, 0, 101 / 20]])


def pooled(y, x, degree, two_way, known=None, starts=None, **window):
    """De Jong and Wagner's estimators, as {name: (beta, covariance)}. x_i0 is 0, or `starts`."""
    n, t = y.shape
    starts = np.zeros(n) if starts is None else starts
    v = np.diff(x, axis=1, prepend=starts[:, None])
    big_x, y = within(x[..., None] ** np.arange(1, degree + 1), two_way), within(y, two_way)
    bread = inv(np.einsum("itk,itl->kl", big_x, big_x))
    xy = np.einsum("itk,it->k", big_x, y)
    u = y - big_x @ bread @ xy
    units = [long_run(np.column_stack([u[i], v[i]]), **window)[:2] for i in range(n)]
    omega, delta = known or map(np.array, zip(*units, strict=True))
    uu, uv, vv = omega[:, 0, 0], omega[:, 0, 1], omega[:, 1, 1]
    conditional = uu - uv**2 / vv
    g, plus, _ = endogeneity(omega.mean(0), delta.mean(0))
    sums = derivative_sums(x.reshape(-1, 1), [degree], [1])
    # Powers of x_i = s + z are B (z, z^2, z^3)' and a constant, where z starts at zero.
    b = np.array([[[1, 0, 0], [2 * s, 1, 0], [3 * s**2, 3 * s, 1]] for s in starts])
    shift = (uv.mean() * b.sum(0) @ [t / 2, 0, t**2 * vv.mean()])[:degree]
    modified = bread @ (xy - delta[:, 1, 0].mean() * sums + shift)
    fully = bread @ (xy - g * np.einsum("itk,it->k", big_x, v) - plus * sums)

    d = b @ np.array([np.diag([w**0.5, w, w**1.5]) for w in t * vv])
    middle = d[:, :, 1] * two_way  # the period means of X tend to their mean times (r - 1/2)
    h = middle.mean(0)

    def summed(weights, limit):
        return sum(w * a @ limit @ a.T for w, a in zip(weights, d, strict=True))

    def time_effects(weights):
        k = weights @ middle
        return (weights.sum() * np.outer(h, h) - np.outer(k, h) - np.outer(h, k)) / 12

    side = inv((summed(np.ones(n), M) + time_effects(np.ones(n)))[:degree, :degree])
    common = summed(conditional, M)
    extra = summed(uv**2 / vv, Q - np.outer([0.5, 0, 1], [0.5, 0, 1]))

    def sandwich(meat, weights):
        return side @ (meat + time_effects(weights))[:degree, :degree] @ side / t

    freedom = (n - two_way) * (t - 1) - degree
    return {
        "ols": (bread @ xy, (u**2).sum() / freedom * bread),
        "mols": (modified, sandwich(common + extra, uu)),
        "fmols": (fully, sandwich(common, conditional)),
        "fmols_standard": (fully, conditional.mean() * bread),
    }


def group_mean_two_way(y, x, degree, **window):
    """Remark 2 of Wagner and Reichold for x_i0 = 0."""
    n = len(y)
    big_x, y = within(x[..., None] ** np.arange(1, degree + 1), True), within(y, True)
    v = np.diff(x, axis=1, prepend=0)
    v = v - v.mean(0)
    units = [long_run(np.c_[residual(y[i], big_x[i]), v[i]], **window)[:2] for i in range(n)]
    g, plus, omega = endogeneity(*np.mean(units, 0) * n / (n - 1))
    a = np.array([derivative_sums(x[i][:, None], [degree], plus) for i in range(n)])
    m = np.eye(n) - 1 / n
    bread = [inv(big_x[i].T @ big_x[i]) for i in range(n)]
    beta = [bread[i] @ (big_x[i].T @ (y[i] - g * v[i]) - m[i] ** 2 @ a) for i in range(n)]
    h = [bread[i] @ big_x[i].T for i in range(n)]
    cov = sum(m[i, j] * h[i] @ h[j].T for i in range(n) for j in range(n))
    return np.mean(beta, 0), omega * cov / n**2


def robust_group_mean(y, x, degree, trend, m):
    """Equation (15) of Wagner and Reichold for x_i0 = 0 and one Bartlett bandwidth."""
    d = deterministics(y.shape[1], trend)
    big_x = [residual(powers(unit, [degree]), d) for unit in x]
    errors = []
    for unit_y, unit_x in zip(y, x, strict=True):
        u, v = residual(unit_y, design(unit_x, [degree], trend)), np.diff(unit_x[:, 0], prepend=0)
        errors.append(u - endogeneity(*long_run(np.c_[u, v], rule=m)[:2])[0] * v)
    omega, h = long_run(np.array(errors).T, rule=m)[0], [solve(a.T @ a, a.T) for a in big_x]
    return sum(omega[i, j] * h[i] @ h[j].T for i, j in np.ndindex(omega.shape)) / len(y) ** 2


def principal_components(w, r):
    """F (T, r) with F'F = T^2 I and the loadings (N, r) of an (N, T) array: equation (14)."""
    t = w.shape[1]
    f = t * np.linalg.eigh(w.T @ w)[1][:, ::-1][:, :r]
    return f, w @ f / t**2


def defactored(y, x, f):
    """Equation (13)."""
    mx = np.array([residual(unit, f) for unit in x])
    return solve(np.einsum("itk,itl->kl", mx, mx), np.einsum("itk,it->k", mx, y))


def cup(y, x, r, b):
    for _ in range(300):
        b = defactored(y, x, principal_components(y - x @ b, r)[0])
    return b


def cup_step(y, x, b, r, m, printed, observed=None):
    """One step of (16) as printed or as Theorem 1 has it, or of (10) for observed factors."""
    w = y - x @ b
    if observed is None:
        f, loadings = principal_components(w, r)
        x_bar = x - np.einsum("ij,jtk->itk", loadings @ solve(loadings.T @ loadings, loadings.T), x)
    else:
        f, loadings, x_bar = observed, lstsq(observed, w.T, rcond=None)[0].T, x
    u, k = (w - loadings @ f.T)[:, 1:], x.shape[2]
    steps = [np.hstack([np.diff(unit, axis=0), np.diff(f, axis=0)]) for unit in x_bar]
    units = [long_run(np.c_[a, s], "bartlett", m)[:2] for a, s in zip(u, steps, strict=True)]
    omega, delta = np.mean(units, 0)
    f, gram, total = f[1:], 0, 0
    for i in range(len(y)):
        g, plus, conditional = endogeneity(*((omega, delta.T) if printed else units[i]))
        mx = residual((x if printed else x_bar)[i, 1:], f)
        on_factors = lstsq(f, x_bar[i, 1:], rcond=None)[0]
        gram = gram + mx.T @ mx
        total = total + mx.T @ (w[i, 1:] - steps[i] @ g)
        total = total - len(f) * (plus[:k] - on_factors.T @ plus[k:])
    return b + solve(gram, total), conditional * inv(gram)


def cup_variance(y, x, b, r, m, terms, before=None, observed=None):
    """The sandwich (15) at b. It takes Cup's errors, or the modified ones at `before`."""

    def taken_apart(beta):
        w = y - x @ beta
        if observed is not None:
            return observed, np.array([residual(unit, observed) for unit in w]), x, np.zeros(len(y))
        f, loadings = principal_components(w, r)
        a = loadings @ solve(loadings.T @ loadings, loadings.T)
        return f, w - loadings @ f.T, x - np.einsum("ij,jtk->itk", a, x), np.diag(a)

    f, errors, x_bar, leverage = taken_apart(b)
    if before is not None:
        earlier, u, bar, _ = taken_apart(before)
        errors = []
        for i in range(len(y)):
            steps = np.diff(np.hstack([bar[i], earlier]), axis=0)
            g = endogeneity(*long_run(np.c_[u[i, 1:], steps], rule=m)[:2])[0]
            errors.append(u[i, 1:] - steps @ g)
    grams = np.array([residual(unit, f).T @ residual(unit, f) for unit in x_bar])
    omega = np.array([long_run(e, rule=m)[0] for e in errors])
    left = (1 - leverage[:, None, None]) * (1 - (r + terms) / len(f))
    return inv(grams.sum(0)) @ (omega / left * grams).sum(0) @ inv(grams.sum(0))


def dummy_dols(y, x, lags, leads, trend, two_way, **window):
    """Equation (2) of Melo et al. on explicit dummies; y is (N, M, T) and x (N, M, T, K).

    With lags = None there are no steps of x.
    """
    n, m, t = y.shape
    rows = np.arange(t) if lags is None else np.arange(lags + 1, t - leads)
    pair = np.repeat(np.eye(n * m), len(rows), axis=0)
    time = np.tile(rows, n * m)[:, None]
    x = x.reshape(n * m, t, -1)
    z = np.empty((len(pair), 0))
    if lags is not None:
        z = np.vstack([leads_and_lags(unit, lags, leads, rows) for unit in x])
    others = [z[:, :0], *(pair * z[:, [j]] for j in range(z.shape[1]))]
    if trend != "n":
        others.append(pair)
    if trend == "ct":
        others.append(time * pair.reshape(-1, n, m).sum(1))
        others.append(time * pair.reshape(-1, n, m).sum(2))
    if two_way:
        others.append(1.0 * (time == rows))
    purged = residual(x[:, rows].reshape(len(z), -1), np.hstack(others))
    target = residual(y[..., rows].ravel(), np.hstack(others))
    bread = inv(purged.T @ purged)
    u = residual(target, purged).reshape(n * m, -1)
    parts = purged.reshape(n * m, len(rows), -1)
    meat = sum(long_run(a, **window)[0] * (p.T @ p) for a, p in zip(u, parts, strict=True))
    scale = len(z) / (len(z) - np.linalg.matrix_rank(np.hstack([*others, purged])))
    return bread @ purged.T @ target, scale * bread @ meat @ bread
