"""The methods of a study, from their settings."""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from cprsim.core.errors import require, unknown
from cprsim.core.options import convert, parameters
from cprsim.core.protocol import Test, is_built_in
from cprsim.core.sources import digest
from cprsim.core.text import typeset
from cprsim.registry import lookup
from cprsim.registry.workspace import Workspace
from cprsim.simulation.grid import MOST_SERIES, axis_values


class Method(NamedTuple):
    name: str
    label: str
    swept: dict[str, Any]  # the options that tell it from others of its name
    made: Any  # an Estimator or a Test
    identity: str
    null_cell: dict[str, Any] | None  # a test's own, in place of the study's

    @property
    def is_test(self) -> bool:
        return isinstance(self.made, Test)


def make_methods(
    methods: Mapping[str, Any], common: Mapping[str, Any], workspace: Workspace
) -> list[Method]:
    """`common` options go to each method that has them. A method set to null is left out."""
    made: list[Method] = []
    options: set[str] = set()
    for name, settings in methods.items():
        if settings is not None:
            made += _variants(str(name), settings, common, workspace)
            options |= set(parameters(type(made[-1].made)))
    require(made, "The study needs at least one entry under 'methods'.")
    for key in set(common) - options:
        raise unknown("key", f"common.{key}", [f"common.{option}" for option in sorted(options)])
    return made


def _variants(
    name: str, given: Any, common: Mapping[str, Any], workspace: Workspace
) -> Iterator[Method]:
    prefix = f"methods.{name}."
    whole = isinstance(given, Mapping | list | int | float)
    settings = dict(convert(given, dict, prefix[:-1]) if whole else {"type": given})
    kind = lookup.find(settings.pop("type", name), lookup.METHODS, workspace)
    label, known = str(settings.pop("label", name)), parameters(kind.cls)
    if "tex" not in known:
        label = typeset(label, convert(settings.pop("tex", None), str | None, f"{prefix}tex"))
    null_cell = None
    if issubclass(kind.cls, Test):
        null_cell = convert(settings.pop("null_cell", None), dict | None, f"{prefix}null_cell")
    sweep = convert(settings.pop("sweep", None) or {}, dict, f"{prefix}sweep")
    axes = [axis_values(each, Any, f"{prefix}sweep.{option}") for option, each in sweep.items()]
    require(math.prod(map(len, axes)) <= MOST_SERIES, f"'{prefix}sweep' has too many values.")
    shared = {key: value for key, value in common.items() if key in known}
    for values in itertools.product(*axes):
        swept = dict(zip(sweep, values, strict=True))
        chosen = shared | settings | swept
        made = kind.make(chosen, prefix)
        # Two of a user's methods never share their draws, however alike they look.
        identity = digest(kind.identity(made, chosen), "" if is_built_in(made) else name)
        yield Method(name, label, swept, made, identity, null_cell)
