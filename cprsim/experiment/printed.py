"""Read a user's own printed table."""

import re
from collections.abc import Collection
from decimal import Decimal
from pathlib import Path

from cprsim.core.errors import InputError, require, unknown
from cprsim.core.text import decode
from cprsim.data.cells import MISSING
from cprsim.data.delimited import split
from cprsim.report import published

NEEDED = ("method", "target", "metric", "printed")
LARGEST = 20_000_000  # bytes
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d{1,2})?")


def read(path: Path, places: Collection[str]) -> list[dict[str, str]]:
    """Its rows that have a printed value. `places` are the columns that can say where one is."""
    require(path.stat().st_size <= LARGEST, f"{path} is too large to be a printed table.")
    content = path.read_bytes()
    require(not content.startswith((b"PK\3\4", b"\xd0\xcf")), f"Save {path} as a CSV file.")
    cells = ([cell.strip() for cell in row] for row in split(decode(content)[0], None))
    lines = [(i, row) for i, row in enumerate(cells, 1) if any(row) and row[0][:1] != "#"]
    require(
        len(lines) > 1 and len(lines[0][1]) > 1,
        f"{path} must have a row of column names ({', '.join(NEEDED)} and the grid's axes), and "
        "then a row for each printed number.",
    )
    columns = _columns(lines[0][1], [*NEEDED, "scale", *places], path)
    found: dict[object, tuple[int, dict[str, str]]] = {}
    for line, values in lines[1:]:
        where = f"{path}, row {line}"
        unnamed = [value for i, value in enumerate(values) if i not in columns]
        require(
            len(values) > max(i for i, name in columns.items() if name != "scale")
            and not any(unnamed),
            f"{where}: there are {len(values)} values for {len(columns)} columns.",
        )
        row = {name: "".join(values[i : i + 1]) for i, name in columns.items()}
        if row["printed"].casefold() in MISSING:
            continue
        row["printed"] = _number(row["printed"], "printed", where)
        row["scale"] = _number(row.get("scale") or "1", "scale", where)
        require(float(row["scale"]) > 0, f"{where}: 'scale' must be above 0.")
        key = published.key(row, published.cell_axes([row]))
        first, other = found.setdefault(key, (line, row))
        require(other == row, f"{where} is for the same entry as row {first}. Keep one of them.")
    require(found, f"The column 'printed' of {path} is empty.")
    return [row for _, row in found.values()]


def _columns(header: list[str], known: list[str], path: Path) -> dict[int, str]:
    folded = {name.casefold(): name for name in reversed(known)}
    names = {i: n if n in known else folded.get(n.casefold(), n) for i, n in enumerate(header) if n}
    for name in names.values():
        if name not in known:
            raise InputError(f"{path}: {unknown('column', name, dict.fromkeys(known))}")
        require(list(names.values()).count(name) == 1, f"{path} has two columns '{name}'.")
    for name in NEEDED:
        require(name in names.values(), f"{path} needs a column '{name}'.")
    return names


def _number(text: str, column: str, where: str) -> str:
    """With a decimal point and no exponent, so that its last digit shows how it was rounded."""
    plain = re.sub("^[−–]", "-", text)
    hint = " Leave out the % sign, and give the row a 'scale' of 100." * text.endswith("%")
    require(_NUMBER.fullmatch(plain), f"{where}: '{column}' must be a number, not '{text}'.{hint}")
    return f"{Decimal(plain.replace(',', '.')):f}"
