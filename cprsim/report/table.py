"""Lay out a summary as a table."""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from cprsim.core.errors import require
from cprsim.report.layout import Table, heading, varying
from cprsim.report.published import Record
from cprsim.report.sheet import Sheet


def tabulate(
    title: str,
    records: list[Record],
    axes: list[str],
    layout: Table,
    labels: Mapping[str, str],
    hide: Collection[str],
    differing: list[Record],
) -> Sheet:
    """`axes` are the columns that tell records apart, and `labels` the methods' headings."""
    picked = [quantity.pick(records, hide) for quantity in layout.show]
    shown = list(itertools.chain(*picked))
    require(shown, f"No method gives the {layout.show[0].label}.")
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

    def entry(record: Record | None, scale: float) -> str:
        if record is None:
            return ""
        figure = f"{record['value'] * scale:.{layout.digits}f}"
        if layout.mcse:
            figure += f" ({record['mcse'] * scale:.{layout.digits}f})"
        mark = "*" * (id(record) in marked) + "!" * bool(record["failed"])
        return figure + mark.ljust(any_mark)

    lookup = [{tuple(r.get(axis) for axis in rows + columns): r for r in part} for part in picked]
    column_keys, several = keys(columns), len(layout.show) > 1
    one_target = len({quantity.target for quantity in layout.show} - {"draws"}) <= 1
    blocks = []
    for _, members in itertools.groupby(keys(rows), key=lambda key: key[: len(key) > 1]):
        block: list[list[str]] = []
        previous: tuple[object, ...] = ()
        for key in members:
            for quantity, found in zip(layout.show, lookup, strict=True):
                stubs = [
                    ""
                    if key[: i + 1] == previous[: i + 1]
                    else heading(axis, key[i], labels, False)
                    for i, axis in enumerate(rows)
                ]
                plainly = one_target or quantity.target in ("test", "draws")
                name = quantity.metric if plainly else f"{quantity.metric} {quantity.target}"
                entries = [entry(found.get(key + column), quantity.scale) for column in column_keys]
                block.append([*stubs, *[name] * several, *entries])
                previous = key
        blocks.append(block)
    headings = [
        tuple(heading(a, v, labels) for a, v in zip(columns, key, strict=True)) or ("value",)
        for key in column_keys
    ]
    return Sheet(
        title, rows + [""] * several, headings, blocks, _notes(layout, picked, axes, labels)
    )


def _notes(
    layout: Table, picked: list[list[Record]], axes: list[str], labels: Mapping[str, str]
) -> list[str]:
    shown = list(itertools.chain(*picked))
    placed = {*layout.rows, *layout.columns, *varying(shown, axes)}
    fixed = [heading(axis, shown[0].get(axis), labels) for axis in axes if axis not in placed]
    fewest, most = min(r["reps"] for r in shown), max(r["reps"] for r in shown)
    reps = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
    notes = [", ".join([*filter(None, fixed), f"{reps} replications."])]
    errors = defaultdict[str, list[float]](list)
    for quantity, part in zip(layout.show, picked, strict=True):
        if not part:
            notes.append(f"No method gives the {quantity.label}.")
        alike = sum(other.metric == quantity.metric for other in layout.show)
        label = (replace(quantity, target="") if alike > 1 else quantity).label
        errors[label] += [
            r["mcse"] * abs(quantity.scale) for r in part if not math.isnan(r["mcse"])
        ]
    for label, each in errors.items():
        if each:
            span = f"{min(each):.2g} to {max(each):.2g}"
            notes.append(f"{label[0].upper()}{label[1:]}: Monte Carlo standard errors from {span}.")
    if any(record["failed"] for record in shown):
        notes.append("! marks an entry that leaves out failed replications.")
    return [" ".join(notes)]
