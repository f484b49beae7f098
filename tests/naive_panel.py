"""The panel tests as slow, obvious NumPy. A unit is a pair: y (T,) and its powers z (T, P)."""

import itertools

import numpy as np


def deterministic(n, terms):
    return np.arange(1.0, n + 1)[:, None] ** np.arange(terms)


def regress(y, *parts):
    """Coefficients, residuals, and the t-ratio of the first regressor."""
    x = np.column_stack([np.empty((len(y), 0)), *parts])
    b = np.linalg.lstsq(x, y, rcond=None)[0]
    e = y - x @ b
    variances = np.diag(np.linalg.inv(x.T @ x)) * (e @ e) / (len(y) - len(b))
    return b, e, (b / np.sqrt(variances))[:1].sum()


def step(series, lag, first, stop=None):
    """The step at t - lag, for t from `first` on."""
    periods = np.arange(first, stop or len(series)) - lag
    return series[periods] - series[periods - 1]


def adf_parts(y, lags):
    return step(y, 0, lags + 1), y[lags:-1], *(step(y, j + 1, lags + 1) for j in range(lags))


def bartlett(w, bandwidth):
    w = w.reshape(len(w), -1)
    distance = abs(np.subtract.outer(np.arange(len(w)), np.arange(len(w))))
    return w.T @ np.maximum(1 - distance / bandwidth, 0) @ w / len(w)


def cd(series, starts):
    terms = []
    for (a, i), (b, j) in itertools.combinations(zip(series, starts, strict=True), 2):
        both = np.intersect1d(i + np.arange(len(a)), j + np.arange(len(b)))
        if len(both) >= 3:
            terms.append(np.sqrt(len(both)) * np.corrcoef(a[both - i], b[both - j])[0, 1])
    return sum(terms) / np.sqrt(len(terms))


def ips(units, terms, lags):
    each = [regress(*adf_parts(y, lags), deterministic(len(y) - lags - 1, terms)) for y, _ in units]
    return np.mean([t for *_, t in each])


def cips(units, starts, terms, lags):
    steps = np.full(
        (len(units), max(s + len(y) for s, (y, _) in zip(starts, units, strict=True))), np.nan
    )
    for row, start, (y, _) in zip(steps, starts, units, strict=True):
        row[0], row[start + 1 : start + len(y)] = y[0], np.diff(y)
    mean, ratios = np.nanmean(steps, 0).cumsum(), []
    for start, (y, _) in zip(starts, units, strict=True):
        others = adf_parts(mean[start : start + len(y)], lags)
        ratios.append(
            regress(*adf_parts(y, lags), *others, deterministic(len(others[0]), terms))[2]
        )
    return np.mean(ratios)


def detrended(units, terms):
    def net(series):
        d = deterministic(len(series), terms)
        return series - d @ np.linalg.lstsq(d, series, rcond=None)[0]

    return [(net(y), net(z)) for y, z in units]


def pooled(units):
    return regress(*map(np.concatenate, zip(*units, strict=True)))[0]


def slopes(units, terms):
    units, size = detrended(units, terms), units[0][1].shape[1]
    errors = [np.sqrt(np.sum((y - z @ pooled(units)) ** 2) / (len(y) - terms)) for y, z in units]
    scaled = [(y / s, z / s) for s, (y, z) in zip(errors, units, strict=True)]
    total = 0
    for y, z in scaled:
        distance, n = np.sum((z @ (regress(y, z)[0] - pooled(scaled))) ** 2), len(y) - terms
        total += (distance - size) / np.sqrt(2 * size * (n - size - 1) / (n + 1))
    return total / np.sqrt(len(units))


def pedroni(units, terms, lags, bandwidth, form):
    """Before it is standardised, and over sqrt(N)."""
    rows = []
    for y, z in units:
        e, n = regress(y, deterministic(len(y), terms), z)[1], len(y)
        if form.endswith("adf"):
            change, level, *past = adf_parts(e, lags)
            change, level = regress(change, *past)[1], regress(level, *past)[1]
            a, b = level @ change, level @ level
            variance = np.sum(regress(change, level)[1] ** 2) / (n - 2 * lags - 2)
        else:
            u = regress(e[1:], e[:-1])[1]
            variance = bartlett(u, bandwidth).item()
            a, b = e[:-1] @ np.diff(e) - n * (variance - np.mean(u**2)) / 2, e[:-1] @ e[:-1]
        weight = 1 / bartlett(regress(np.diff(y), np.diff(z, axis=0))[1], bandwidth).item()
        rows.append((a / n, b / n**2, variance, weight))
    a, b, variance, w = np.transpose(rows)
    if form.startswith("group"):
        return np.mean(a / b if form == "group_rho" else a / np.sqrt(b * variance))
    a, b, variance = np.mean(w * [a, b, variance], 1)
    return {"panel_v": 1 / b, "panel_rho": a / b}.get(form, a / np.sqrt(b * variance))


def kao(units, terms, lags, bandwidth, form):
    def given_x(width):
        steps = (np.diff(np.column_stack(unit), axis=0) for unit in units)
        return 1 / np.linalg.inv(sum(bartlett(w, width) for w in steps))[0, 0]

    def pooled_adf(lags):
        return regress(*map(np.concatenate, zip(*(adf_parts(u, lags) for u in e), strict=True)))

    net, count, r = detrended(units, terms), len(units), given_x(1) / given_x(bandwidth)
    e = [y - z @ pooled(net) for y, z in net]
    (rho,), left, t = pooled_adf(0)
    t, rho = t * np.sqrt(len(left) / (len(left) - 1)), rho * np.mean([len(u) for u in e])
    shift, spread = np.sqrt(1.5 * count * r), np.sqrt(0.5 / r + 0.3 * r)
    return {
        "adf": (pooled_adf(lags)[2] + shift) / spread,
        "df_t_star": (t + shift) / spread,
        "df_rho_star": np.sqrt(count) * (rho + 3 * r) / np.sqrt(3 + 7.2 * r**2),
        "df_t": np.sqrt(1.25) * t + np.sqrt(1.875 * count),
        "df_rho": np.sqrt(count) * (rho + 3) / np.sqrt(10.2),
    }[form]


def westerlund_gt(units, terms, lags, leads):
    ratios = []
    for y, z in units:
        steps = [step(z, j, lags + 1, len(y) - leads) for j in range(-leads, lags + 1)]
        y, z = y[: len(y) - leads], z[: len(y) - leads]
        others = z[lags:-1], deterministic(len(steps[0]), terms), *steps
        ratios.append(regress(*adf_parts(y, lags), *others)[2])
    return np.mean(ratios)


def redrawn_walk(y, z, lags, signs):
    """One unit of the bootstrap under no cointegration, with a sign for each of its periods."""
    steps = regress(np.diff(y), np.diff(z, axis=0))[1]
    past = np.column_stack([np.r_[np.zeros(j), steps[:-j]] for j in range(1, lags + 1)])
    phi = regress(steps[lags:], past[lags:])[0]
    again = np.r_[np.zeros(lags), signs[1:] * (steps - past @ phi)]
    for t in range(lags, len(again)):
        again[t] += phi @ again[t - lags : t][::-1]
    return y + np.r_[0, np.cumsum(again[lags:] - steps)]


def period_means(units, starts):
    """(periods, 1 + P): of y and the powers, over the units that have each period."""
    rows = [np.column_stack(unit) for unit in units]
    periods = max(start + len(own) for start, own in zip(starts, rows, strict=True))
    table = np.full((len(rows), periods, rows[0].shape[1]), np.nan)
    for place, start, own in zip(table, starts, rows, strict=True):
        place[start : start + len(own)] = own
    return np.nanmean(table, 0)


def mean_group(slopes):
    return np.mean(slopes, 0), np.atleast_2d(np.cov(np.transpose(slopes))) / len(slopes)


def net_of_means(units, starts, terms, controls, with_means):
    means, net = period_means(units, starts), []
    for (y, z), start, own in zip(units, starts, controls, strict=True):
        others = deterministic(len(y), terms), own, *[means[start : start + len(y)]] * with_means
        net.append((regress(y, *others)[1], np.transpose([regress(c, *others)[1] for c in z.T])))
    return net


def mg(units, starts, terms, controls, with_means=False):
    net = net_of_means(units, starts, terms, controls, with_means)
    return mean_group([regress(y, z)[0] for y, z in net])


def cce_pooled(units, starts, terms, controls):
    net = net_of_means(units, starts, terms, controls, True)
    own, total = np.array([regress(y, z)[0] for y, z in net]), sum(z.T @ z for _, z in net)
    gaps = zip(net, own - own.mean(0), strict=True)
    g = np.array([np.linalg.solve(total, z.T @ z @ gap) for (_, z), gap in gaps])
    return pooled(net), len(net) / (len(net) - 1) * g.T @ g


def cs_ardl(units, starts, terms, controls, order, lags, mean_lags):
    means, lost, slopes = period_means(units, starts), max(order, lags, mean_lags), []
    for (y, z), start, own in zip(units, starts, controls, strict=True):
        t = np.arange(lost, len(y))
        past = [y[t - j] for j in range(1, order + 1)] + [z[t - j] for j in range(lags + 1)]
        others = [means[start + t - j] for j in range(mean_lags + 1)]
        b = regress(y[t], *past, *others, deterministic(len(t), terms), own[t])[0]
        on_z = b[order : order + (lags + 1) * z.shape[1]].reshape(lags + 1, -1)
        slopes.append(on_z.sum(0) / (1 - b[:order].sum()))
    return mean_group(slopes)


def pmg(units, starts, terms, controls):
    """ARDL(1, 1), by the back-substitution of Pesaran, Shin and Smith from the mean group."""
    net = []
    for (y, z), own in zip(units, controls, strict=True):
        others = deterministic(len(y) - 1, terms), own[1:], np.diff(z, axis=0)
        rows = [regress(series, *others)[1] for series in (np.diff(y), y[:-1], *z[1:].T)]
        net.append((rows[0], rows[1], np.transpose(rows[2:])))
    each = [regress(change, level, z)[0] for change, level, z in net]
    theta = np.mean([-b[1:] / b[0] for b in each], 0)
    for _ in range(5000):
        scaled, information = [], 0
        for change, level, z in net:
            (phi,), e, _ = regress(change, level - z @ theta)
            scaled.append((-e / e.std(mean=0), phi * z / e.std(mean=0)))
            left = np.array([regress(c, level - z @ theta)[1] for c in scaled[-1][1].T])
            information += left @ left.T
        theta = theta + (move := pooled(scaled))
        if abs(move).max() < 1e-12:
            return theta, np.linalg.inv(information)
    raise ArithmeticError("The steps did not settle.")
