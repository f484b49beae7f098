"""A folder of block files. Any number of processes may add to it at once, without a lock."""

import contextlib
import os
import time
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cprsim.core.errors import InputError
from cprsim.core.files import write_atomically
from cprsim.simulation import block_file
from cprsim.simulation.block_file import Contents, Damaged
from cprsim.simulation.block_name import Name, candidates, seed_in_names, split_key
from cprsim.simulation.draws import Draws

READERS = 2
_ABANDONED = 24 * 3600  # seconds after which a half-written file has no writer


class Store:
    """Given a `seed` and some `keys`, it opens only the files that may hold their draws."""

    def __init__(self, folder: Path, seed: int | None = None, keys: Collection[str] = ()) -> None:
        self.folder, self.seed = folder, "old" if seed is None else seed_in_names(seed)
        self.damaged: list[Path] = []
        self._files: dict[Path, Contents] = {}
        self._by_key: dict[str, list[tuple[int, int, Path]]] = defaultdict(list)
        self._editions: dict[str, int] = {}
        names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208, since it is quicker
        self._half_written = [folder / text for text in names if text.endswith(".tmp")]
        for text in sorted(names if seed is None else candidates(names, self.seed, keys)):
            if name := Name.read(text):
                try:
                    self._register(folder / text, block_file.contents(folder / text, name))
                except Damaged:
                    self.damaged.append(folder / text)

    def _register(self, path: Path, listed: Contents) -> None:
        self._files[path] = listed
        for key in listed.keys:
            self._by_key[key].append((listed.start, listed.stop, path))
        self.expect(listed.keys)

    def expect(self, keys: Iterable[str]) -> None:
        """These editions replace the earlier ones, even while none of their draws is stored."""
        for stem, number in map(split_key, keys):
            self._editions[stem] = max(self._editions.get(stem, 1), number)

    def _forget(self, path: Path) -> None:
        for key in self._files.pop(path).keys:
            self._by_key[key] = [span for span in self._by_key[key] if span[2] != path]

    def tidy(self) -> list[Path]:
        """Remove damaged files, which are returned, and what killed writers left long ago."""
        removed, self.damaged = [path for path in self.damaged if path.exists()], []
        for path in removed:
            with contextlib.suppress(OSError):
                path.unlink()
        for path in (path for path in self._half_written if path.name.startswith(".")):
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

    def add(self, start: int, draws: dict[str, Draws], seed: str | None = None) -> None:
        """Equal work gets an equal name, so a block that was done twice is stored once."""
        listed = Contents(start, start + len(next(iter(draws.values())).status), list(draws))
        content = block_file.encode(start, draws)
        path = self.folder / str(Name.of(*listed[:2], seed or self.seed, listed.keys, content))
        try:
            write_atomically(path, content)
        except InputError:  # as on Windows, where another shard may be reading its own copy
            if not path.is_file() or path.read_bytes() != content:
                raise
        if path not in self._files:
            self._register(path, listed)

    def discard(self, key: str, start: int, stop: int) -> None:
        """Remove the files that hold some of these replications."""
        for path in {s[2] for s in self._by_key[key] if s[0] < stop and s[1] > start}:
            path.unlink(missing_ok=True)
            self._forget(path)

    def keep_only(self, keys: set[str], pretend: bool) -> tuple[int, int]:
        """Remove all other draws. Returns the files that had some, and about how many bytes.

        A key's last edition stays too, or the draws that it replaced would come back into use.
        """
        keys, files, size = keys | {self.latest(key) for key in keys}, 0, 0
        for path, listed in list(self._files.items()):
            kept = [key for key in listed.keys if key in keys]
            if len(kept) < len(listed.keys):
                files += 1
                size += int(path.stat().st_size * (1 - len(kept) / len(listed.keys)))
                if kept and not pretend:
                    draws, name = block_file.decode(path, listed), Name.read(path.name)
                    self.add(listed.start, {key: draws[key] for key in kept}, name and name.seed)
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
