"""The schema of a config, and a checked config as one request."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cprsim.core.errors import require
from cprsim.core.options import build
from cprsim.core.text import typeset
from cprsim.experiment import catalogue, compose
from cprsim.experiment.given import Given
from cprsim.report.layout import Figure, Table
from cprsim.simulation.backends import Backend
from cprsim.simulation.study import Alternatives

MOST_REPS = 10_000_000
DRAWS = "draws"  # the folder beside the experiments' own


@dataclass(frozen=True)
class Published:
    """The printed table to compare with, and the replications behind it."""

    table: str | None = None
    reps: int = 5000

    def __post_init__(self) -> None:
        require(self.reps > 0, f"'published.reps' must be above 0, not {self.reps}.")


@dataclass(frozen=True)
class Config:
    """Every key. configs/config.yaml has the defaults, and docs/configs.md the meanings."""

    reps: int
    precision: float | None
    max_reps: int
    seed: int
    level: float
    out: str
    tag: str | None
    n_jobs: int | None
    shard: str | None
    backend: Backend
    fresh: bool = False
    title: str | None = None
    tex: str | None = None
    labels: dict[str, Any] = field(default_factory=dict)
    draws: str | None = None
    dgp: dict[str, Any] = field(default_factory=dict)
    grid: dict[str, Any] = field(default_factory=dict)
    methods: dict[str, Any] = field(default_factory=dict)
    common: dict[str, Any] = field(default_factory=dict)
    alternatives: Alternatives | None = None
    null_cell: dict[str, Any] | None = None
    metrics: dict[str, Any] = field(default_factory=dict)
    power: bool = False
    hide: tuple[str, ...] = ()
    table: Table | None = None
    figure: Figure | None = None
    published: Published = Published()
    application: dict[str, Any] | None = None
    data: str | None = None

    def __post_init__(self) -> None:
        for key in ("reps", "max_reps"):
            count = getattr(self, key)
            require(1 <= count <= MOST_REPS, f"'{key}' must be 1 to {MOST_REPS:,}, not {count}.")
        require(self.precision is None or self.precision > 0, "'precision' must be above 0.")
        require(self.seed >= 0, f"'seed' cannot be negative: {self.seed}.")
        require(0 < self.level < 1, f"'level' must be between 0 and 1, not {self.level}.")
        require(
            self.n_jobs in (None, -1) or 1 <= (self.n_jobs or 0) <= 1024,
            f"'n_jobs' must be 1 to 1,024, or -1 for all cores, not {self.n_jobs}.",
        )
        require(self.out, "'out' must name a folder.")
        for key in ("tag", "draws"):
            name = getattr(self, key)
            require(
                name is None or re.fullmatch(r"\w[\w.,=+-]{0,200}", name),
                f"'{key}' names a folder: use letters, digits and . , = + - _, not '{name}'.",
            )
        require(
            self.data is None or self.application,
            "'data' is for the applications; see `cprsim fit`.",
        )
        index, count = self.shard_of
        require(
            index < count, f"Shards count from 0: with {count} of them, the last is {count - 1}."
        )

    @property
    def shard_of(self) -> tuple[int, int]:
        match = re.fullmatch(r"(\d{1,9})/([1-9]\d{0,8})", self.shard or "0/1")
        require(match, f"'shard' must be i/n, as in shard=3/16, not '{self.shard}'.")
        assert match
        return int(match[1]), int(match[2])


@dataclass(frozen=True)
class Request:
    """An experiment as someone asked for it, from the folder `cwd`."""

    overrides: tuple[str, ...]
    cwd: Path
    file: Path
    settings: dict[str, Any]
    config: Config
    out: Path
    from_python: bool = False  # whether it holds what a command line cannot give again

    @classmethod
    def of(cls, overrides: Sequence[str], cwd: Path, given: Given | None = None) -> "Request":
        given = given or Given()
        file, settings = compose.resolve(overrides, cwd, given.study)
        config = build(Config, given.restored(settings))
        require(file.stem != DRAWS, f"An experiment cannot be called '{DRAWS}'.")
        out, from_python = cwd / Path(config.out).expanduser(), given.study or given.objects
        request = cls(tuple(overrides), cwd, file, settings, config, out, bool(from_python))
        require(
            config.precision is None or not {"reps", "precision"} <= set(request.changed),
            "Give 'reps' or 'precision', not both. 'max_reps' caps a precision target.",
        )
        return request

    @property
    def name(self) -> str:
        return self.file.stem

    @property
    def title(self) -> str:
        return typeset(self.config.title or self.name, self.config.tex)

    @property
    def folder(self) -> Path:
        return self.out / self.name / (self.config.tag or "")

    @property
    def draws_folder(self) -> Path:
        return self.out / DRAWS / (self.config.draws or self.name)

    @property
    def is_bundled(self) -> bool:
        return self.file.parent == catalogue.CONFIGS / "experiment"

    @property
    def code_folder(self) -> Path:
        """Where a user's classes are looked for: beside their config, or else where they work."""
        beside = self.file.parent.parts[-2:] != ("configs", "experiment")
        return self.file.parent.resolve() if beside else self.cwd

    @property
    def changed(self) -> list[str]:
        """The keys that the overrides touch."""
        return [text.partition("=")[0].lstrip("+~") for text in self.overrides]

    @property
    def finishing_overrides(self) -> list[str]:
        pairs = zip(self.overrides, self.changed, strict=True)
        return [text for text, key in pairs if key not in ("shard", "fresh")]
