"""What the text in a table's cells means: names, missing values and numbers."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, listing, unknown

# Missing only where a number is expected: as a unit, NA is Namibia.
MISSING = ["", ".", "..", "...", "…", ":", "-", "--", "–", "—", "na", "n/a", "n.a.", "nan", "null"]
MISSING += ["none", "#n/a", "#na", "<na>", "\\n"]
# A spreadsheet's errors, which are empty cells once a workbook is read.
MISSING += ["#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"]

_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$"
# Eurostat's flags, such as p for provisional. "bn" is a unit.
_FLAG = r"^([+-]?[\d.,' ]*\d(?:e[+-]?\d+)?|:)(?: +[bcdefinprsuz]{1,4}| *\([bcdefinprsuz]{1,4}\))$"
_SPACED = r"^[+-]?\d{1,3}([ '’\x{a0}\x{202f}\x{2009}]\d{3})+([.,]\d*)?$"


def _patterns(mark: str) -> tuple[str, str, str]:
    """For a decimal mark: numbers with groups, numbers that prove the mark, and doubtful ones."""
    point, group = (r"\.", ",") if mark == "." else (",", r"\.")
    grouped = rf"^[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+({point}\d*)?$"
    proof = (
        rf"^[+-]?((\d*|[\d{group}]+){point}\d+(e[+-]?\d+)?|[1-9]\d{{0,2}}({group}\d{{3}}){{2,}})$"
    )
    return grouped, proof, rf"^[+-]?[1-9]\d{{0,2}}{point}\d{{3}}$"


def fold(name: object) -> str:
    """A name without what people vary: case, spacing and the form of accents."""
    return " ".join(unicodedata.normalize("NFKC", label(name)).casefold().split())


def label(value: object) -> str:
    """A cell as text, with 1980.0 as 1980."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip()


def aliases(name: object) -> set[str]:
    """What "GDP a head [NY.GDP]" or "GDP: Gross product" may be called: the whole, or a part."""
    whole = fold(name)
    parts = re.fullmatch(r"(.+?) ?\[([^\]]+)\]|([^\s:]+): (.+)", whole)
    return {whole, *filter(None, parts.groups() if parts else ())}


def words(text: str) -> list[str]:
    return re.findall(r"[^\W\d][\w.]*", text)


def has(name: object, choices: Iterable[object]) -> bool:
    wanted = fold(name)
    return any(wanted in aliases(choice) for choice in choices)


def column(frame: pd.DataFrame, name: object) -> pd.Series:
    return frame.iloc[:, match(name, frame.columns, "column")]


def labels(column: pd.Series) -> pd.Series:
    """Each cell as text, empty where it is missing."""
    codes, distinct = pd.factorize(column)
    texts = np.array([*map(label, distinct), ""], object)
    return pd.Series(texts[codes], column.index, name=column.name, dtype=object)


def match(name: object, choices: Sequence[object], kind: str) -> int:
    """The position of `name` among the choices. An exact match beats a looser one."""
    exact, folded = label(name), fold(name)
    for fits in (
        lambda c: label(c) == exact,
        lambda c: fold(c) == folded,
        lambda c: folded in aliases(c),
    ):
        found = [i for i, choice in enumerate(choices) if fits(choice)]
        if len(found) > 1:
            raise InputError(
                f"The {kind} '{name}' is there {len(found)} times. Rename all but one."
            )
        if found:
            return found[0]
    raise unknown(kind, name, [choice for choice in choices if label(choice)])


def looks_numeric(cell: object) -> bool:
    return bool(
        re.fullmatch(r"[+\-−]?[\d.,' ]*\d[\d.,]*([eE][+-]?\d+)?( [bcdefp]{1,2})?", label(cell))
    )


def _lower(column: pd.Series) -> pa.Array:
    text = pa.array(column.astype("string").fillna(""), pa.large_string())
    return pc.replace_substring(pc.utf8_lower(pc.utf8_trim_whitespace(text)), "−", "-")


def _flagged(text: pa.Array) -> pa.Array:
    return pc.and_not(pc.match_substring_regex(text, _FLAG), pc.ends_with(text, " bn"))


def flagged(column: pd.Series) -> Array:
    """Which cells hold a number with a flag."""
    if is_numeric(column):
        return np.zeros(len(column), bool)
    return np.asarray(pc.and_not(_flagged(text := _lower(column)), pc.starts_with(text, ":")))


def _text(column: pd.Series) -> pa.Array:
    text = _lower(column)
    if pc.any(flags := _flagged(text)).as_py():
        text = pc.if_else(flags, pc.replace_substring_regex(text, _FLAG, r"\1"), text)
    spaced = pc.match_substring_regex(text, _SPACED)
    if pc.any(spaced).as_py():
        text = pc.if_else(spaced, pc.replace_substring_regex(text, r"[^\d.,+-]", ""), text)
    return text


def _evidence(text: pa.Array, mark: str) -> int:
    _, proof, doubtful = _patterns(mark)
    proving = pc.and_not(*(pc.match_substring_regex(text, p) for p in (proof, doubtful)))
    return int(pc.sum(proving).as_py() or 0)


def decimal_marks(columns: Iterable[pd.Series]) -> list[str]:
    """The decimal marks that some of these columns' first values can only be read with."""
    texts = [_text(column.iloc[:2000]) for column in columns if not is_numeric(column)]
    return [mark for mark in ".," if any(_evidence(text, mark) for text in texts)]


def has_codes(column: pd.Series) -> bool:
    """Whether some value has a leading zero, as 004 has."""
    text = pa.array(column.astype("string"), pa.large_string())
    return bool(pc.any(pc.match_substring_regex(text, r"^\s*0\d")).as_py())


def is_numeric(column: pd.Series) -> bool:
    return bool(column.dtype.kind in "iufb")


def numbers(
    column: pd.Series, marks: Sequence[str], given: str | None = None
) -> tuple[Array, Array]:
    """The values, NaN where there is none, and which cells hold text instead.

    The decimal mark is the one `given`, or that the column proves, or that the file's other
    columns prove (`marks`).
    """
    if is_numeric(column):
        values = column.to_numpy(float, na_value=np.nan)
        return np.where(np.isinf(values), np.nan, values), np.isinf(values)
    text = _text(column)
    mark = given or _decimal_mark(text, marks, str(column.name))
    group = "," if mark == "." else "."
    grouped = pc.match_substring_regex(text, _patterns(mark)[0])
    text = pc.if_else(grouped, pc.replace_substring(text, group, ""), text)
    missing = pc.is_in(text, pa.array(MISSING, text.type))
    if mark == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", "?"), ",", ".")
    valid = pc.match_substring_regex(text, _NUMBER)
    values = pc.cast(pc.if_else(valid, text, None), pa.float64()).to_numpy(zero_copy_only=False)
    wrong = ~np.asarray(pc.or_(valid, missing)) | np.isinf(values)
    return np.where(wrong, np.nan, values), wrong


def _decimal_mark(text: pa.Array, marks: Sequence[str], name: str) -> str:
    if not pc.any(pc.match_substring(text, ",")).as_py() and "," not in marks:
        return "."
    points, commas = _evidence(text, "."), _evidence(text, ",")
    if points or commas:
        return "." if points >= commas else ","
    if len(marks) == 1:
        return marks[0]
    doubtful = pc.match_substring_regex(text, r"^[+-]?\d{1,3}[.,]\d{3}$")
    if pc.any(doubtful).as_py():
        raise InputError(
            f"In column '{name}', values such as {listing(text.filter(doubtful)[:1].to_pylist())} "
            "may have a decimal mark or a thousands separator. Say which with --decimal . or "
            "--decimal ,"
        )
    return "."
