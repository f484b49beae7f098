"""A fingerprint of a user's modules that leaves out what cannot change a draw.

That is layout, comments, docstrings, and the functions that nothing else names, such as metrics.
Code that can reach these in another way than by name keeps them all.
"""

import ast
import re
from collections import Counter
from collections.abc import Iterator

from cprsim.core.sources import fingerprint

_INDIRECT = {"globals", "locals", "vars", "dir", "getattr", "attrgetter", "eval", "exec", "inspect"}
_INDIRECT |= {"modules", "import_module", "__import__", "__dict__", "__globals__", "__doc__"}
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef)


def meaning(sources: list[bytes], wanted: str) -> str:
    """`wanted` is the name that the study takes from these modules."""
    try:
        trees = [ast.parse(source) for source in sources]
    except (SyntaxError, ValueError):  # in a module that is named, but never imported
        return fingerprint(sources)
    for node in (node for tree in trees for node in ast.walk(tree)):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node) is not None:
            del node.body[0]
    named = Counter(name for tree in trees for name in _names(tree)) + Counter([wanted])
    if _INDIRECT & named.keys():
        return fingerprint(ast.dump(ast.parse(source)).encode() for source in sources)
    while idle := [(t, node) for t in trees for node in t.body if _is_idle(node, named)]:
        for tree, node in idle:
            tree.body.remove(node)
            named -= Counter(_names(node))
    return fingerprint(ast.dump(tree).encode() for tree in trees)


def _is_idle(node: ast.stmt, named: Counter[str]) -> bool:
    """A function that only its own `def` names, and whose definition runs nothing."""
    if not isinstance(node, ast.FunctionDef) or node.decorator_list or node.name.startswith("__"):
        return False
    head = (each for part in (node.args, node.returns) if part for each in ast.walk(part))
    return named[node.name] == 1 and not any(isinstance(e, ast.Call | ast.NamedExpr) for e in head)


def _names(tree: ast.AST) -> Iterator[str]:
    """Every identifier, and every string that could be one, with or without dots."""
    for node in ast.walk(tree):
        for _, value in ast.iter_fields(node):
            for each in value if isinstance(value, list) else [value]:
                if isinstance(each, str) and re.fullmatch(r"[\w.:]+", each):
                    yield from re.split(r"[.:]", each)
