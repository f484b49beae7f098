"""The metrics of a test: how often it rejects, by its p-value or else by its statistic alone."""

from collections.abc import Iterator
from functools import partial

from cprsim.core.answers import Misuse
from cprsim.core.protocol import Test
from cprsim.simulation import figures
from cprsim.simulation.draws import EXTRA, Draws
from cprsim.simulation.rows import Row, of_columns, row, share

BOOTSTRAP = f"{EXTRA}bootstrap"  # the statistic of one bootstrap sample
CRITICAL = {"left": ("q01", "q05", "q10"), "right": ("q90", "q95", "q99")}
_SIGNS = {"left": (1,), "right": (-1,), "both": (1, -1)}  # which make small values reject


def gives_no_pvalue(draws: Draws) -> bool:
    return draws.has("statistic") and not draws.has("pvalue")


def critical_metrics(test: Test) -> tuple[str, ...]:
    """The quantiles that would be its critical values."""
    return CRITICAL.get(str(getattr(test, "tail", "")), CRITICAL["left"] + CRITICAL["right"])


def signs_of(test: Test) -> tuple[int, ...]:
    if (tail := str(getattr(test, "tail", ""))) not in _SIGNS:
        raise Misuse(
            f"{type(test).__name__} gives no p-value, so it must say which values of its statistic "
            f'reject. In its class, set tail = "left", "right" or "both"'
            + (f", not {tail!r}." if hasattr(test, "tail") else ".")
        )
    return _SIGNS[tail]


def rows(test: Test, draws: Draws, reference: Draws | None, level: float) -> Iterator[Row]:
    """`reference` has its draws in the null cell."""
    pvalues, statistics = draws.column("pvalue"), draws.column("statistic")
    if not gives_no_pvalue(draws):
        yield row("test", "rejection", figures.mean, share(pvalues <= level, pvalues))
        if reference is not None:
            both = reference.column("pvalue"), pvalues
            yield row("test", "power", partial(figures.rate_beyond, level=level), *both)
        return
    # The warp-speed bootstrap (Giacomini, Politis and White 2013) pools one redraw from each
    # replication. Size-corrected power is the same sum, with the null cell in their place.
    nulls = {"rejection": draws.columns.get(BOOTSTRAP)}
    nulls["power"] = None if reference is None else reference.column("statistic")
    for metric, null in nulls.items():
        if null is not None:
            rate = partial(figures.rate_beyond, level=level, signs=signs_of(test))
            yield row("test", metric, rate, null, statistics)
    yield from of_columns(draws, [("statistic", metric) for metric in critical_metrics(test)])
