"""Which experiments there are: the bundled ones, and YAML files in the user's folder."""

import re
from pathlib import Path

from cprsim.core.errors import require, unknown
from cprsim.core.files import BUNDLED

CONFIGS = BUNDLED / "configs"
_SUFFIXES = (".yaml", ".yml")


def _natural(path: Path) -> list[object]:
    """By paper, tables before figures, and 2 before 10."""
    name = re.sub(r"_fig(?=\d)", "_zfig", path.stem)
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]


def bundled() -> dict[str, Path]:
    return {p.stem: p for p in sorted((CONFIGS / "experiment").glob("*.yaml"), key=_natural)}


def local(folder: Path) -> dict[str, Path]:
    places = (folder / "configs" / "experiment", folder)
    files = [path for place in places for path in sorted(place.glob("*.[yY]*"), key=_natural)]
    return {path.stem: path for path in files if path.suffix.lower() in _SUFFIXES}


def locate(name: str, folder: Path) -> Path:
    """The file of an experiment that is given by name or by path."""
    if Path(name).suffix.lower() in _SUFFIXES:
        require((folder / name).is_file(), f"There is no file {name}.")
        return folder / name
    ours, theirs = bundled(), local(folder)
    if name in ours and name in theirs:
        require(
            ours[name].samefile(theirs[name]),
            f"'{name}' is both a bundled experiment and your file {theirs[name]}. Rename the "
            "file, or give its path as the experiment.",
        )
    if name not in ours | theirs:
        raise unknown("experiment", name, ours | theirs, "`cprsim list` shows them all.")
    return (theirs | ours)[name]
