"""Lay out a summary as a table."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import astuple, replace

from cprsim.core.errors import require
from cprsim.core.text import joined, typeset
from cprsim.report.layout import OF_QUANTITIES, Labels, Table, varying
from cprsim.report.published import Record
from cprsim.report.sheet import Sheet


def tabulate(
    title: str,
    records: list[Record],
    axes: list[str],
    layout: Table,
    labels: Labels,
    hide: Collection[str],
    differing: list[Record],
) -> Sheet:
    """`axes` are the columns that tell records apart."""
    picked = [quantity.pick(records, hide) for quantity in layout.show]
    shown = list(itertools.chain(*picked))
    require(shown, f"No method gives the {labels.quantity(layout.show[0])}.")
    notes, stacked = _notes(layout, picked, axes, labels), _stacked(layout)
    axes = [*axes, *(axis for axis in OF_QUANTITIES if axis in layout.rows + layout.columns)]
    columns = [axis for axis in layout.columns if axis in axes]
    rows = [axis for axis in layout.rows if axis in axes and axis not in columns]
    rows += [axis for axis in varying(shown, axes) if axis not in rows + columns]
    order: dict[str, dict[object, int]] = {axis: {} for axis in axes}
    for record, axis in itertools.product(shown, axes):
        order[axis].setdefault(record.get(axis), len(order[axis]))

    def keys(group: list[str]) -> list[tuple[object, ...]]:
        found = {tuple(record.get(axis) for axis in group) for record in shown}
        return sorted(found, key=lambda key: [order[a][v] for a, v in zip(group, key, strict=True)])

    marked = {id(record) for record in differing}
    any_mark = bool(marked) or any(record["failed"] for record in shown)

    def entry(record: Record, scale: float) -> str:
        figure = f"{record['value'] * scale:.{layout.digits}f}"
        if layout.mcse:
            figure += f" ({record['mcse'] * scale:.{layout.digits}f})"
        mark = "*" * (id(record) in marked) + "!" * bool(record["failed"])
        return figure + mark.ljust(any_mark)

    # Under each row of the axes comes a line for each name in `stacked`.
    lines: dict[tuple[str, ...], dict[tuple[object, ...], str]] = {name: {} for name in stacked}
    for name, quantity, part in zip(stacked, layout.show, picked, strict=True):
        for record in part:
            lines[name][tuple(map(record.get, rows + columns))] = entry(record, quantity.scale)
    column_keys, several, blocks = keys(columns), len(lines) > 1, []
    for _, members in itertools.groupby(keys(rows), key=lambda key: key[: len(key) > 1]):
        block: list[list[str]] = []
        previous: tuple[object, ...] = ()
        for key, (name, found) in itertools.product(members, lines.items()):
            stubs = [
                "" if key[: i + 1] == previous[: i + 1] else labels.heading(axis, key[i], False)
                for i, axis in enumerate(rows)
            ]
            stubs += [joined(*map(labels.name, name[1:]), between=" ")] * several
            block.append([*stubs, *(found.get(key + column, "") for column in column_keys)])
            previous = key
        blocks.append(block)
    headings = [tuple(map(labels.heading, columns, key)) or ("value",) for key in column_keys]
    return Sheet(title, [*map(labels.name, rows), *[""] * several], headings, blocks, notes)


def _stacked(layout: Table) -> list[tuple[str, ...]]:
    """For each quantity, what tells it from the others where the rows and columns do not.

    The first word only counts the repeats of a quantity, which may be shown on several scales.
    """
    placed, names = {*layout.rows, *layout.columns}, []
    one_target = len({quantity.target for quantity in layout.show} - {"draws"}) <= 1
    one_each = len({q.metric for q in layout.show}) == len(
        {q[:2] for q in map(astuple, layout.show)}
    )
    for i, quantity in enumerate(layout.show):
        repeats = sum(astuple(other)[:2] == astuple(quantity)[:2] for other in layout.show[:i])
        is_plain = one_target or quantity.target in ("test", "draws")
        has_target = "target" not in placed and not (one_each if "metric" in placed else is_plain)
        words = [quantity.metric] * ("metric" not in placed) + [quantity.target] * has_target
        names.append((str(repeats), *words))
    return names


def _notes(layout: Table, picked: list[list[Record]], axes: list[str], labels: Labels) -> list[str]:
    shown = list(itertools.chain(*picked))
    placed = {*layout.rows, *layout.columns, *varying(shown, axes)}
    fixed = [labels.heading(axis, shown[0].get(axis)) for axis in axes if axis not in placed]
    fewest, most = min(r["reps"] for r in shown), max(r["reps"] for r in shown)
    reps = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    notes = [joined(*filter(None, fixed), f"{reps} replications.", between=", ")]
    errors = defaultdict[str, list[float]](list)
    for quantity, part in zip(layout.show, picked, strict=True):
        if not part:
            notes.append(joined("No method gives the ", labels.quantity(quantity), "."))
        alike = sum(other.metric == quantity.metric for other in layout.show)
        label = labels.quantity(replace(quantity, target="") if alike > 1 else quantity)
        errors[label] += [
            r["mcse"] * abs(quantity.scale) for r in part if not math.isnan(r["mcse"])
        ]
    for label, each in errors.items():
        if each:
            span = f"{min(each):.2g} to {max(each):.2g}"
            subject = typeset(label[:1].upper() + label[1:], getattr(label, "tex", None))
            notes.append(joined(subject, f": Monte Carlo standard errors from {span}."))
    if any(record["failed"] for record in shown):
        notes.append("! marks an entry that leaves out failed replications.")
    return [joined(*notes, between=" ")]
