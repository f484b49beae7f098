"""Which experiments there are: the bundled ones, and YAML files in the user's folder."""

import re
from collections.abc import Iterator
from pathlib import Path

from cprsim.core.errors import require, unknown
from cprsim.core.files import BUNDLED
from cprsim.core.text import decode

CONFIGS = BUNDLED / "configs"
_SUFFIXES = (".yaml", ".yml")
_PAPERS = {  # by the start of their experiments' names
    "dejong_wagner": "de Jong and Wagner: pooled OLS, modified OLS and FM-OLS",
    "wagner_reichold": "Wagner and Reichold: group-mean FM-OLS",
    "frondel": "Frondel, Grabarczyk and Wagner: IM-OLS and fixed-b tests",
    "bai_kao_ng": "Bai, Kao and Ng: CupBC and CupFM",
    "dols3d": "Melo, León and Saboyá: DOLS in three dimensions",
    "ecm": "cprsim's own tests, ecm and group_ecm",
    "real_panels": "Panels with different slopes or common trends",
    "": "Cointegration and unit-root tests",
}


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


def described(folder: Path) -> Iterator[tuple[str, str, str]]:
    """The group, name and title of each experiment: the papers' and then the folder's."""
    ours = bundled()
    left, theirs = dict(ours), {n: path for n, path in local(folder).items() if n not in ours}
    groups = {
        paper: {name: left.pop(name) for name in list(left) if name.startswith(start)}
        for start, paper in _PAPERS.items()
    }
    for group, files in (groups | {"In this folder": theirs}).items():
        for name, path in files.items():
            text = decode(path.read_bytes())[0]
            if name in ours or re.search(r"^(dgp|methods|grid) *:", text, re.MULTILINE):
                title = re.search(r"""^title: *["']?(.*?)["']? *$""", text, re.MULTILINE)
                short = re.sub(r"^[^:]*, (?=(Table|Figure) \d)", "", title[1]) if title else ""
                yield group, name, short + " (needs data=FILE)" * ("\napplication:" in text)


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
