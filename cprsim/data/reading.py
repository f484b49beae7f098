"""Read a data file as it was saved."""

import contextlib
import io
import itertools
import os
import re
import zipfile
from collections.abc import Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cprsim.core.errors import InputError, listing, require, unknown
from cprsim.core.files import BUNDLED
from cprsim.core.text import decode
from cprsim.data import cells, delimited

LARGEST_FILE = 200_000_000  # bytes, after unpacking
MOST_CELLS = 30_000_000
EXAMPLE = BUNDLED / "experiments" / "data" / "simulated_panel.csv"
_CHUNK = 500_000  # cells held as Python objects at a time


class NoSuchSheet(InputError):
    pass


def read_all(files: Sequence[str], sheets: Sequence[str], **options: Any) -> list[pd.DataFrame]:
    """A sheet's name serves the files that have it. As many names as files go with them in turn."""
    frames, refusals, used = [], dict[str | None, NoSuchSheet](), set()
    for at, file in enumerate(files):
        own = sheets[at : at + 1] if len(sheets) == len(files) else []
        for sheet in (*own, *sheets[::-1], None):
            try:
                frames.append(read(file, sheet=sheet, **options))
            except NoSuchSheet as error:
                refusals.setdefault(sheet, error)
            except InputError:
                if sheet is None and len(files) == 1 and refusals:
                    raise refusals[sheets[-1]] from None
                raise
            else:
                used.add(sheet)
                break
    for sheet in refusals.keys() - used:
        raise refusals[sheet]
    return frames


def read(
    file: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
    columns: Collection[str] = (),
) -> pd.DataFrame:
    """Read CSV, TSV, Excel, Stata or Parquet. What is not given is found from the file.

    Args:
        file: Its path, or "example" for the bundled simulated panel.
        sheet: A workbook's, by name or by number from 1.
        encoding: Of a text file, such as "cp1250".
        separator: One character, or "tab".
        decimal: The mark, "." or ",".
        header: The row of column names, counted from 1.
        columns: Names that the table is known to have, which help to find its sheet and header.

    Returns:
        The table. A column is numeric if it holds only numbers and missing values.
    """
    path = Path(file).expanduser()
    path = EXAMPLE if str(file) == "example" and not path.is_file() else path
    require(path.exists(), f"There is no file {path}.")
    require(not path.is_dir(), f"{path} is a folder, not a file.")
    require(decimal in (None, ".", ","), "The decimal mark must be . or ,")
    require(header is None or header >= 1, "The header's row counts from 1.")
    _require_size(path, path.stat().st_size)
    with path.open("rb") as stream:
        content = stream.read(LARGEST_FILE + 1)  # a pipe has no size to ask for
    _require_size(path, len(content))
    require(content.strip(), f"{path} is empty.")
    notes: list[str] = []
    try:
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            frame = _workbook(path, content, sheet, header, columns, notes)
        else:
            if sheet is not None:
                raise NoSuchSheet(f"{path} is not a workbook, so it has no sheets.")
            if content.startswith(b"PAR1"):
                frame = _parquet(path, content)
            elif content.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
                frame = _stata(content)
            else:
                frame = _table(
                    path, _text_rows(path, content, encoding, separator, notes), header, columns
                )
    except InputError:
        raise
    except Exception as error:  # each format's reader has errors of its own
        raise InputError(f"Cannot read {path}: {error}") from error
    require(len(frame), f"{path} has a header but no data.")
    frame = _with_key_split(frame)
    frame.attrs = {"notes": notes, "decimal": decimal, "file": path.name}
    frame.attrs["marks"] = cells.decimal_marks(
        column for _, column in itertools.islice(frame.items(), 200)
    )
    return _with_numbers(frame)


def _require_size(path: Path, size: int) -> None:
    require(
        size <= LARGEST_FILE,
        f"{path} is too large: the limit is {LARGEST_FILE // 10**6} MB, unpacked. Save only the "
        "rows and columns that you need.",
    )


def _require_cells(path: Path, count: int) -> None:
    require(count <= MOST_CELLS, f"{path} is too large: the limit is {MOST_CELLS:,} cells.")


def _parquet(path: Path, content: bytes) -> pd.DataFrame:
    file = pq.ParquetFile(pa.BufferReader(content))
    _require_cells(path, file.metadata.num_rows * file.metadata.num_columns)
    return file.read().to_pandas()


def _stata(content: bytes) -> pd.DataFrame:
    """A column whose value labels repeat keeps its numbers."""
    with contextlib.suppress(ValueError):
        return pd.read_stata(io.BytesIO(content))
    frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    for name in frame.select_dtypes("number"):
        with contextlib.suppress(ValueError):
            frame[name] = pd.read_stata(io.BytesIO(content), columns=[name])[name]
    return frame


def _with_key_split(frame: pd.DataFrame) -> pd.DataFrame:
    """Eurostat packs several columns into one, headed "freq,unit,geo\\TIME_PERIOD"."""
    for at, heading in enumerate(frame.columns):
        if packed := re.fullmatch(r"([\w, ]+)\\time(?:[_ ]period)?", str(heading), re.IGNORECASE):
            names, column = packed[1].split(","), frame.iloc[:, at].astype("string").fillna("")
            is_data = frame.drop(columns=heading).iloc[:, -1].fillna("").ne("")
            for row in frame.index[is_data & (column.str.count(",") != len(names) - 1)][:1]:
                raise InputError(f"In row {row}, '{column[row]}' lacks the parts {packed[1]}.")
            keys = column.str.split(",", n=len(names) - 1, expand=True).set_axis(names, axis=1)
            return pd.concat([keys, frame.drop(columns=heading)], axis=1)
    return frame


def _text_rows(
    path: Path, content: bytes, encoding: str | None, separator: str | None, notes: list[str]
) -> Iterator[Sequence[str]]:
    separator = {"tab": "\t", "\\t": "\t", "space": " "}.get(separator or "", separator)
    require(
        separator is None or len(separator) == 1, "The separator must be one character, or 'tab'."
    )
    require(not content.startswith(b"\x1f\x8b"), f"{path} is compressed. Unpack it first.")
    text, used = decode(content, encoding)
    require("\0" not in text, f"{path} is not CSV, Excel, Stata or Parquet.")
    if "\ufffd" in text:
        notes.append(f"Some bytes are not {used}, and show as \ufffd; --encoding sets another.")
    elif not (encoding or used.startswith("utf")):
        notes.append(f"The file was read as {used}; --encoding sets another.")
    return delimited.split(text, separator)


def _workbook(
    path: Path, content: bytes, sheet: str | int | None, header: int | None,
    wanted: Collection[str], notes: list[str],
) -> pd.DataFrame:  # fmt: skip
    from python_calamine import CalamineWorkbook

    if content.startswith(b"PK"):
        _require_size(
            path, sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).filelist)
        )
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    names = book.sheet_names

    def rows(name: str, most: int | None = None) -> list[list[str]]:
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False, nrows=most)
        return [list(map(cells.label, row)) for row in values]

    def fit_of(name: str) -> int:
        """0 for a sheet without numbers, and more for each wanted column that it has."""
        start = rows(name, delimited.LOOKED_AT)
        at = delimited.find_header(start, wanted)
        if at is None or sum(any(map(cells.looks_numeric, row)) for row in start) < 2:
            return 0
        return 1 + len(set(map(cells.fold, wanted)) & set().union(*map(cells.aliases, start[at])))

    if sheet is None:
        fits = [fit_of(name) for name in names] if len(names) > 1 else [1]
        best = [name for name, fit in zip(names, fits, strict=True) if fit == max(fits)]
        require(
            len(best) == 1,
            f"Several sheets may be meant: {listing(best, 20)}. Choose with --sheet.",
        )
        name = best[0]
    elif str(sheet).isdecimal() and str(sheet) not in names and 1 <= int(sheet) <= len(names):
        name = names[int(sheet) - 1]
    elif not cells.has(sheet, names):
        raise NoSuchSheet(str(unknown("sheet", sheet, names)))
    else:
        name = names[cells.match(sheet, names, "sheet")]
    if len(names) > 1:
        notes.append(f"The data of {path.name} are from the sheet '{name}'.")
    return _table(path, iter(rows(name)), header, wanted)


def _table(
    path: Path, rows: Iterator[Sequence[str]], header: int | None, wanted: Collection[str]
) -> pd.DataFrame:
    """The rows below the header as text, indexed by their row in the file, less the empty ones."""
    start = list(itertools.islice(rows, max(delimited.LOOKED_AT, header or 0)))
    at = delimited.find_header(start, wanted) if header is None else header - 1
    require(at is not None, f"{path} is empty.")
    assert at is not None
    require(at < len(start), f"{path} has no row {header}.")
    names = [cells.label(cell).strip('"') for cell in start[at]]
    numbered = enumerate(itertools.chain(start[at + 1 :], rows), at + 2)
    body = _fitted(numbered, len(names))
    parts, count = [], 0
    while chunk := dict(itertools.islice(body, _CHUNK // len(names) + 1)):
        _require_cells(path, count := count + len(chunk) * len(names))
        parts.append(pd.DataFrame(list(chunk.values()), list(chunk), dtype="string[pyarrow]"))
    frame = pd.concat(parts) if parts else pd.DataFrame(columns=range(len(names)))
    frame.columns = names
    return frame


def _fitted(
    rows: Iterable[tuple[int, Sequence[str]]], width: int
) -> Iterator[tuple[int, Sequence[str]]]:
    for number, row in rows:
        if not "".join(row).strip():
            continue
        if len(row) != width:
            is_data = sum(map(cells.looks_numeric, row)) > (width > 2)
            require(
                not (is_data and "".join(row[width:]).strip()),
                f"Row {number} has {len(row)} cells, but the header has {width}. Quote any cell "
                "that holds the separator, or give --separator or --header.",
            )
            row = [*row[:width], *[""] * (width - len(row))]
        yield number, row


def _with_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Codes such as 004, flagged numbers, and those whose decimal mark is in doubt stay text."""
    attributes, frame.attrs = frame.attrs, {}
    for position, (_, column) in enumerate(frame.items()):
        if pd.api.types.is_string_dtype(column.dtype) and any(
            map(cells.looks_numeric, column.iloc[:50])
        ):
            try:
                values, wrong = cells.numbers(column, attributes["marks"], attributes["decimal"])
            except InputError:
                continue
            if not wrong.any() and not cells.has_codes(column) and not cells.flagged(column).any():
                frame.isetitem(position, values)
    frame.attrs = attributes
    return frame
