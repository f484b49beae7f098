"""A panel's variables and its sample, in words."""

from typing import Any

from cprsim.data import expressions
from cprsim.data.panel import Panel


def shown(panel: Panel, variable: int) -> str:
    return "log " * panel.logged + panel.rows.variables[variable]


def own_units(panel: Panel, variable: int) -> tuple[str, bool]:
    """The variable's name in the data's own units, and whether the model has its logarithm."""
    name = panel.rows.variables[variable]
    inside = expressions.logged(name) if panel.rows.formulas[variable].operands else None
    return (inside, True) if inside and not panel.logged else (name, panel.logged)


def all_logged(panel: Panel) -> bool:
    return all(own_units(panel, variable)[1] for variable in range(1 + panel.regressors))


def powers(panel: Panel, variable: int, degree: int) -> list[str]:
    """The names of a regressor's terms."""
    name = panel.rows.variables[variable]
    whole = not panel.rows.formulas[variable].operands or expressions.logged(name)
    return [name, *(f"{name if whole else f'({name})'}^{p}" for p in range(2, degree + 1))]


def labels(panel: Panel, degrees: tuple[int, ...]) -> dict[str, str]:
    """How a table shows the terms whose names do not say that --log took their logarithm."""
    found = {}
    for variable, degree in enumerate(degrees if panel.logged else (), 1):
        first, *higher = powers(panel, variable, degree)
        found[first] = name = (
            f"log({first})" if panel.rows.formulas[variable].operands else f"log {first}"
        )
        found |= {term: f"({name})^{p}" for p, term in enumerate(higher, 2)}
    return found


def relation(panel: Panel) -> str:
    x = ", ".join(shown(panel, 1 + k) for k in range(panel.regressors))
    return f"{shown(panel, 0)} on {x}" if x else shown(panel, 0)


def sample(panel: Panel) -> dict[str, Any]:
    rows = panel.rows
    first, last = (rows.calendar.name(int(place)) for place in (rows.place.min(), rows.place.max()))
    sizes = {"units": len(panel.lengths), "observations": len(rows.place)}
    sizes |= {
        "fewest_periods": int(panel.lengths.min()),
        "most_periods": int(panel.lengths.max()),
    }
    return sizes | {"first": first, "last": last, "log": panel.logged}


def describe(panel: Panel, used: int | None = None) -> str:
    sizes = sample(panel)
    who = f"{sizes['units']:,} units" if sizes["units"] > 1 else panel.names[0]
    lengths = dict.fromkeys(f"{n:,}" for n in (panel.lengths.min(), panel.lengths.max()))
    periods = f"{' to '.join(lengths)} periods ({sizes['first']} to {sizes['last']})"
    parts = filter(None, [who, periods, f"{sizes['observations']:,} observations"])
    lost = used is not None and used < sizes["observations"]
    return f"Sample: {', '.join(parts)}" + (f", of which {used:,} are used." if lost else ".")
