"""Put Numba's error, which runs to pages, into a few lines."""

import linecache
import re
from pathlib import Path

from cprsim.core.answers import Misuse
from cprsim.jit.program import Program
from cprsim.registry.libraries import is_installed

_PLACE = re.compile(r'File "([^"\n]+)", line (\d+)|(?: at | from |\()(\S+?)(?: \(|:)(\d+)\)')
OURS = "cprsim finds that "  # starts the errors that our own overloads raise
_OPENING = ("Failed in nopython mode", "During:", "File ", "TypingError:")
_ANY_OTHER = "Write that line with loops and simple NumPy calls"
# What Numba says, what that means, and the remedy.
_KNOWN = [
    (r"IMPORT_NAME", "it imports a module", "Move the import to the top of the file"),
    (r"STORE_GLOBAL|STORE_DEREF", "it changes a global", "Return the value as an extra"),
    (r"Cannot resolve setattr", "it sets an attribute", "Use a local variable, or `setup`"),
    (rf"{OURS}([^\n]*)", r"\1", "Change that line"),
    (
        r"Unknown attribute '(\w+)' of type CompiledSample",
        r"a compiled sample has no '\1'",
        "It has y, x, x0, factors, degree, M, known and rng. Use those",
    ),
    (
        r"(?:Unknown attribute '(?=\w+' of type NumPyRandom)|>>> NumPyRandomGeneratorType_)(\w+)",
        r"Numba has no rng.\1 in this form",
        "Use rng.integers(low, high, size), rng.random or rng.standard_normal",
    ),
    (
        r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'",
        r"Numba has no \2.\1",
        _ANY_OTHER,
    ),
    (r"Unknown attribute '(\w+)' of type self", r"there is no self.\1", "Make it a field"),
    (
        r"global name [^\n]*<class '(list|dict|set)'>|reflected list[^\n]* global",
        "it reads a global list or dictionary",
        "Make that a tuple or an array",
    ),
    (r"Untyped global name '(\w+)'", r"Numba cannot use '\1'", _ANY_OTHER),
    (
        r"Can't unify return type",
        "its return statements give different types",
        "Return the same things from each, and raise an error where a replication fails",
    ),
    (
        r"Cannot unify (.*?) and (.*?) for '([^.']+)",
        r"'\3' is first of type \1, and then of type \2",
        "Give the two different names",
    ),
    (
        r">>> [^\n]*(OptionalType|\bnone\b)",
        "a value may be None there",
        "Give it a number as its default, or wrap it in int() or float()",
    ),
    (
        r">>> (?:array_)?(\w+)\(([^\n]*)\)\n",
        r"Numba has no \1 for the arguments (\2)",
        "Many of its functions take no axis or keywords. Write a loop in its place",
    ),
]


def refusal(program: Program, error: Exception) -> Misuse:
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    file, line = _place(program, text)
    cause, remedy = _cause(program, text)
    source = linecache.getline(file, line).strip()
    return Misuse(
        f"{program.title} cannot be compiled, since {cause}.\n"
        f"  {file}, line {line}{f': {source}' if source else ''}\n"
        f"{remedy}, or remove @cprsim.compiled to run it as plain Python."
    )


def _place(program: Program, text: str) -> tuple[str, int]:
    """Numba names the innermost place first. Without one, it is where the method starts."""
    for match in _PLACE.finditer(text):
        file, line = filter(None, match.groups())
        for own in program.files:
            same = file == own or Path(file).resolve() == Path(own).resolve()
            if same or (file == Path(own).name and not is_installed(own)):
                return own, int(line)
    code = program.function.__code__
    return code.co_filename, code.co_firstlineno + 1


def _cause(program: Program, text: str) -> tuple[str, str]:
    for name, kind in program.unusable.items():
        if f"Unknown attribute '{name}' of type self" in text:
            return f"self.{name} is a {kind}", "Keep it as numbers, text, tuples or arrays"
    for pattern, cause, remedy in _KNOWN:
        if match := re.search(pattern, text):
            return re.sub(r"Literal\[(\w+)\]\(.*?\)", r"\1", match.expand(cause))[:300], remedy
    lines = (line.strip() for line in text.splitlines())
    first = next((line for line in lines if line and not line.startswith(_OPENING)), "nothing")
    return f'Numba says "{first[:200].rstrip(".:")}"', _ANY_OTHER
