"""Arithmetic on columns, such as log(co2 / population) or year >= 1990. It is parsed, never run."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require, unknown


def diff(values: Array, previous: Array) -> Array:
    """The step from each row's `previous` one. That is -1 for a row that has none."""
    values = np.broadcast_to(values, previous.shape)
    return np.where(previous < 0, np.nan, values - values[previous])


FUNCTIONS: dict[str, Callable[..., Array]] = {
    "log": np.log,
    "ln": np.log,
    "log10": np.log10,
    "exp": np.exp,
}
FUNCTIONS |= {"sqrt": np.sqrt, "abs": np.abs, "diff": diff}
_LEVELS: tuple[dict[str, Any], ...] = (  # of the operators, from the loosest
    {"|": np.logical_or},
    {"&": np.logical_and},
    {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
    | {"==": np.equal, "!=": np.not_equal},
    {"+": np.add, "-": np.subtract},
    {"*": np.multiply, "/": np.divide},
)
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)(?![\w.])"""
    r"""|(?P<name>[^\W\d][\w.]*(?: +\w[\w.]*)*)|(?P<quoted>"[^"]+"|'[^']+'|`[^`]+`)"""
    r"""|(?P<sign>\*\*|[<>=!]=|[-+*/^()<>&|]))"""
)
MOST_TOKENS = 100


class Node(NamedTuple):
    """A column's name, a number, or a function of its operands."""

    what: str | float | Callable[..., Array]
    operands: tuple["Node", ...] = ()

    def names(self) -> Iterator[str]:
        if isinstance(self.what, str):
            yield self.what
        for operand in self.operands:
            yield from operand.names()

    @property
    def periods_lost(self) -> int:
        """To `diff`, at the start of each unit."""
        return (self.what is diff) + max((each.periods_lost for each in self.operands), default=0)

    def evaluate(self, columns: Mapping[str, Array], previous: Array) -> Any:
        """`previous` has the row of the same unit's period before, or -1."""
        if callable(self.what):
            operands = [operand.evaluate(columns, previous) for operand in self.operands]
            return self.what(*operands, *[previous] * (self.what is diff)) + 0.0
        return columns[self.what] if isinstance(self.what, str) else self.what


def parse(text: str) -> Node:
    """A name with other signs than dots and spaces needs quotes."""
    parser = _Parser(text)
    node = parser.level(0)
    parser.expect(None)
    return node


def names_in(text: str) -> list[str]:
    """The text, and the names that it would hold if it were an expression."""
    try:
        return [text, *parse(text).names()]
    except InputError:
        return [text]


def logged(text: str) -> str | None:
    """What stands inside log(...), if that is the whole expression."""
    found = re.fullmatch(r"\s*(?:log|ln) *\((.*)\)\s*", text, re.IGNORECASE)
    return found[1].strip() if found and len(names_in(found[1])) > 1 else None


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.tokens, at = text, list[tuple[str | None, str]](), 0
        while text[at:].strip():
            token = _TOKEN.match(text, at)
            if token is None:
                raise self.error(text[at:].strip())
            self.tokens.append((token.lastgroup, token[0].strip()))
            at = token.end()
        require(len(self.tokens) <= MOST_TOKENS, f"The expression '{text[:40]}...' is too long.")
        self.tokens.append((None, ""))

    def error(self, at: str) -> InputError:
        place = f"at '{at}'" if at else "at its end"
        return InputError(
            f"'{self.text}' is not a column, and as an expression it cannot be read {place}. Use "
            f"+ - * / ^, comparisons and {', '.join(FUNCTIONS)}, with odd names in quotes."
        )

    def take(self, *signs: str) -> str | None:
        kind, text = self.tokens[0]
        return self.tokens.pop(0)[1] if kind == "sign" and text in signs else None

    def expect(self, sign: str | None) -> None:
        if not (self.take(sign) if sign else self.tokens[0][0] is None):
            raise self.error(self.tokens[0][1])

    def level(self, depth: int) -> Node:
        if depth == len(_LEVELS):
            return self.signed()
        node = self.level(depth + 1)
        while sign := self.take(*_LEVELS[depth]):
            node = Node(_LEVELS[depth][sign], (node, self.level(depth + 1)))
            if sign[0] in "<>=!":  # 1990 < year < 2000 would not mean what it seems to
                break
        return node

    def signed(self) -> Node:
        if sign := self.take("+", "-"):
            return Node(np.negative if sign == "-" else np.positive, (self.signed(),))
        base = self.atom()
        return Node(np.power, (base, self.signed())) if self.take("^", "**") else base

    def atom(self) -> Node:
        if self.take("("):
            return self.enclosed()
        kind, text = self.tokens[0]
        if kind in ("sign", None):
            raise self.error(text)
        del self.tokens[0]
        if kind == "name" and self.take("("):
            if text.lower() not in FUNCTIONS:
                raise unknown("function", text, FUNCTIONS)
            return Node(FUNCTIONS[text.lower()], (self.enclosed(),))
        return Node(float(text) if kind == "number" else text[1:-1] if kind == "quoted" else text)

    def enclosed(self) -> Node:
        node = self.level(0)
        self.expect(")")
        return node
