"""A folder of block files. Any number of processes may add to it at once, without a lock."""

import contextlib
import re
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cprsim.core.errors import InputError
from cprsim.core.files import write_atomically
from cprsim.core.sources import digest
from cprsim.simulation import block_file
from cprsim.simulation.block_file import Contents, Damaged
from cprsim.simulation.draws import Draws

READERS = 2
_BLOCK_NAME = re.compile(r"r\d+-\d+_[0-9a-f]{16}\.parquet")
_ABANDONED = 24 * 3600  # seconds after which a half-written file has no writer


def split_key(key: str) -> tuple[str, int]:
    """Draws that replace others of the same code and settings have the key STEM-2, and so on."""
    stem, _, edition = key.partition("-")
    return stem, int(edition or 1)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.damaged: list[Path] = []
        self._files: dict[Path, Contents] = {}
        self._by_key: dict[str, list[tuple[int, int, Path]]] = defaultdict(list)
        self._editions: dict[str, int] = {}
        for path in sorted(folder.glob("r*.parquet")):
            if _BLOCK_NAME.fullmatch(path.name):
                try:
                    self._register(path, block_file.contents(path))
                except Damaged:
                    self.damaged.append(path)

    def _register(self, path: Path, listed: Contents) -> None:
        self._files[path] = listed
        for key in listed.keys:
            self._by_key[key].append((listed.start, listed.stop, path))
            stem, number = split_key(key)
            self._editions[stem] = max(self._editions.get(stem, 1), number)

    def _forget(self, path: Path) -> None:
        for key in self._files.pop(path).keys:
            self._by_key[key] = [span for span in self._by_key[key] if span[2] != path]

    def tidy(self) -> list[Path]:
        """Remove damaged files, which are returned, and what killed writers left long ago."""
        removed, self.damaged = self.damaged, []
        for path in removed:
            with contextlib.suppress(OSError):
                path.unlink()
        for path in self.folder.glob(".*.tmp"):
            with contextlib.suppress(OSError):
                if time.time() - path.stat().st_mtime > _ABANDONED:
                    path.unlink()
        return removed

    def gaps(self, key: str, start: int, stop: int) -> list[tuple[int, int]]:
        """The ranges within [start, stop) that no file holds."""
        found = []
        for first, last, _ in sorted(s for s in self._by_key[key] if s[0] < stop and s[1] > start):
            if first > start:
                found.append((start, first))
            start = max(start, last)
        return [*found, (start, stop)] if start < stop else found

    def latest(self, key: str, ahead: int = 0) -> str:
        """The key of the last edition of these draws, or of one after it."""
        stem = split_key(key)[0]
        number = self._editions.get(stem, 1) + ahead
        return f"{stem}-{number}" if number > 1 else stem

    def spans(self, key: str) -> list[tuple[int, int]]:
        return sorted((start, stop) for start, stop, _ in self._by_key[key])

    def add(self, start: int, draws: dict[str, Draws]) -> None:
        """Equal work gets an equal name, so a block that was done twice is stored once."""
        listed = Contents(start, start + len(next(iter(draws.values())).status), list(draws))
        path = self.folder / f"r{listed.start}-{listed.stop}_{digest(listed.keys)}.parquet"
        content = block_file.encode(start, draws)
        try:
            write_atomically(path, content)
        except InputError:  # as on Windows, where another shard may be reading its own copy
            if not path.is_file() or path.read_bytes() != content:
                raise
        if path not in self._files:
            self._register(path, listed)

    def keep_only(self, keys: set[str], pretend: bool) -> tuple[int, int]:
        """Remove all other draws. Returns the files that had some, and about how many bytes."""
        files = size = 0
        for path, listed in list(self._files.items()):
            kept = [key for key in listed.keys if key in keys]
            if len(kept) < len(listed.keys):
                files += 1
                size += int(path.stat().st_size * (1 - len(kept) / len(listed.keys)))
                if kept and not pretend:
                    draws = block_file.decode(path, listed)
                    self.add(listed.start, {key: draws[key] for key in kept})
                if not pretend:
                    path.unlink()
                    self._forget(path)
        return files, size

    def read(self, counts: Mapping[str, int]) -> dict[str, Draws]:
        """The first so many draws of each key. Raises Damaged, and lists the file as such."""
        paths = {s[2] for key, count in counts.items() for s in self._by_key[key] if s[0] < count}
        draws: dict[str, Draws] = {}
        for listed, parts in self._decoded(sorted(paths)):
            for key in (key for key in parts if key in counts):
                if key not in draws:
                    draws[key] = Draws.blank(counts[key])
                draws[key].put(listed.start, parts[key])
        return draws

    def _decoded(self, paths: list[Path]) -> Iterator[tuple[Contents, dict[str, Draws]]]:
        """Checking and unpacking a file releases the GIL, so a few are read at a time."""
        contents = [self._files[path] for path in paths]
        try:
            with ThreadPoolExecutor(READERS) as pool:
                yield from zip(contents, pool.map(block_file.decode, paths, contents), strict=True)
        except Damaged as error:
            self._forget(error.args[0])
            self.damaged.append(error.args[0])
            raise
