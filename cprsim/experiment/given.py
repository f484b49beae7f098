"""Settings that come from Python. Hydra takes only plain values, so names stand in for the rest."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cprsim.experiment.yaml_file import uninterpolated


@dataclass
class Given:
    study: dict[str, Any] | None = None  # in place of a YAML file
    objects: dict[str, Any] = field(default_factory=dict)  # by the names that stand for them

    def plain(self, value: Any) -> Any:
        """`value` with a name such as <__main__.Mine> for each class, instance or function."""
        if isinstance(value, np.ndarray | np.generic) and value.size <= 1000 and value.ndim <= 1:
            value = value.tolist()
        if isinstance(value, Mapping):
            plain = {str(key): self.plain(item) for key, item in value.items()}
            tex = plain.get("tex")
            return plain | ({"tex": uninterpolated(tex)} if isinstance(tex, str) else {})
        if isinstance(value, list | tuple | range):
            return [self.plain(item) for item in value]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if value is None or isinstance(value, str | int | float):
            return value
        named = value if hasattr(value, "__qualname__") else type(value)
        stem, number = f"{named.__module__}.{named.__qualname__}", 1
        name = f"<{stem}>"
        while self.objects.setdefault(name, value) is not value:
            name = f"<{stem} {(number := number + 1)}>"
        return name

    def restored(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self.restored(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self.restored(item) for item in value]
        return self.objects.get(value, value) if isinstance(value, str) else value
