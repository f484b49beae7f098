"""Split a text file into rows, and find the header among a file's first rows."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

from cprsim.core.errors import InputError
from cprsim.data.cells import aliases, fold, label, looks_numeric

SEPARATORS = "\t;|, "  # in order of preference
LOOKED_AT = 200  # rows


def _rows(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)


def split(text: str, separator: str | None) -> Iterator[list[str]]:
    """The rows, by the separator that is given, declared or found."""
    if declared := re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE):
        text, separator = text[declared.end() - 1 :], separator or declared[1]
    start = text[:500_000]
    # A file of one column is regular under none, and gets the first.
    separator = separator or max(SEPARATORS, key=lambda each: _regularity(start, each))
    return _checked(text, separator)


def _checked(text: str, separator: str) -> Iterator[list[str]]:
    if separator == " ":
        text = re.sub(r" +$", "", text, flags=re.MULTILINE)
    row = 0
    try:
        for row, cells in enumerate(_rows(text, separator), 1):  # noqa: B007
            if len(cells[-1] if cells else "") > 500 and cells[-1].count("\n") > 10:
                raise csv.Error
            yield cells
    except csv.Error as error:
        raise InputError(f"A quotation mark near row {row} is never closed.") from error


def _regularity(text: str, separator: str) -> float:
    """How many of the first rows have the usual number of cells, from a row of names on."""
    try:
        rows = [row for row in itertools.islice(_rows(text, separator), LOOKED_AT) if len(row) > 1]
    except csv.Error:
        return 0
    if not rows:
        return 0
    width, count = Counter(map(len, rows)).most_common(1)[0]
    if not any(looks_numeric(cell) for row in rows for cell in row):
        return 0
    named = any(len(row) >= width - 1 and re.search(r"[^\W\d_]", "".join(row)) for row in rows)
    return count * named * (0.5 if separator == " " else 1)


def find_header(rows: Sequence[Sequence[object]], wanted: Collection[str]) -> int | None:
    """The row that names the most of the wanted columns; failing that, the first full row."""
    filled = [sum(bool(label(cell)) for cell in row) for row in rows]
    if not any(filled):
        return None
    data = [n for n, row in zip(filled, rows, strict=True) if any(map(looks_numeric, row))]
    usual = Counter(data or filter(None, filled)).most_common(1)[0][0]
    names = set(map(fold, wanted))
    hits = [
        len(names & set().union(*map(aliases, row)))
        if count > usual / 2 and _is_heading(row)
        else 0
        for row, count in zip(rows, filled, strict=True)
    ]
    if max(hits):
        return hits.index(max(hits))
    full = [i for i, count in enumerate(filled) if count >= max(usual - 1, usual // 2 + 1)]
    # A title that happens to be as wide is followed by the real header, or by a blank row.
    for i in full:
        following = rows[i + 1] if i + 1 < len(rows) else []
        outdone = _is_heading(following) and sum(map(bool, map(label, following))) > filled[i]
        if _is_heading(rows[i]) and any(map(looks_numeric, following)) and not outdone:
            return i
    return full[0] if full else filled.index(max(filled))


def _is_heading(row: Sequence[object]) -> bool:
    """Any numbers in it are years in sequence."""
    numbers = [label(cell) for cell in row if looks_numeric(cell)]
    return not numbers or (len(numbers) > 2 and all(re.fullmatch(r"\d{4}", n) for n in numbers))
