"""A result on observed data in each format."""

import json
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cprsim.core import text
from cprsim.core.errors import unknown
from cprsim.report.sheet import Sheet

FORMATS = ("text", "json", "csv", "latex", "html")


class Printable:
    """A result that shows itself by its `export`."""

    def export(self, format: str = "text") -> str:
        raise NotImplementedError

    def summary(self) -> str:
        """The result as plain text."""
        return self.export("text")

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self.export("html")


class Document(NamedTuple):
    sheet: Sheet  # for people
    table: pd.DataFrame  # for CSV
    content: Mapping[str, Any]  # for JSON

    def export(self, format: str) -> str:
        if format not in FORMATS:
            raise unknown("format", format, FORMATS)
        if format == "json":
            return json.dumps(_jsonable(self.content), indent=1, allow_nan=False, default=repr)
        if format == "csv":
            safe = self.table.map(lambda c: text.spreadsheet(c) if isinstance(c, str) else c)
            return str(safe.to_csv(index=False, lineterminator="\n")).rstrip("\n")
        write = {"text": self.sheet.plain, "latex": self.sheet.latex, "html": self.sheet.html}
        return write[format]().rstrip("\n")


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
