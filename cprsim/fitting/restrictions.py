"""Linear restrictions written as text, such as "x^2 = 0, x + 2 * z = 1"."""

import re
from collections.abc import Sequence

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import listing, require

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"


def parse(text: str, terms: Sequence[str]) -> tuple[Array, Array]:
    """R (q, P) and r (q,) of R theta = r. A restriction without "=" is equal to zero."""
    names = "|".join(map(re.escape, sorted(terms, key=len, reverse=True)))
    piece = re.compile(
        rf"\s*(?P<joint>[,=]?)\s*(?P<sign>[+-]?)\s*"
        rf"(?:(?:(?P<factor>{_NUMBER})\s*\*?\s*)??(?P<term>{names})(?![\w^.])|(?P<number>{_NUMBER}))\s*"
    )
    rows, side, at = [np.zeros(len(terms) + 1)], 1.0, 0
    while at < len(text) or not at:
        found = piece.match(text, at)
        joint = found["joint"] if found else ""
        require(
            found
            and (bool(joint or found["sign"]) if at else not joint)
            and (joint != "=" or side > 0),
            f"Cannot read the restriction at '{text[at:]}'. Write, say, \"{terms[-1]} = 0\", with "
            f"commas between restrictions. The terms are: {listing(terms, 20)}.",
        )
        assert found
        if joint == ",":
            rows.append(np.zeros(len(terms) + 1))
        side = {",": 1.0, "=": -1.0, "": side}[joint]
        size = side * float(found["sign"] + (found["factor"] or found["number"] or "1"))
        rows[-1][terms.index(found["term"]) if found["term"] else -1] += size
        at = found.end()
    matrix = np.array(rows)
    return matrix[:, :-1], -matrix[:, -1]
