"""A block file's name, which tells a run whether to open it, and whether it is damaged."""

import hashlib
import re
import zlib
from collections.abc import Collection, Iterable
from typing import NamedTuple

from cprsim.core.sources import digest

FILTER_BITS, BITS_OF_A_KEY = 192, 4
_NAME = re.compile(r"r(\d+)-(\d+)_(?:s(\w+?)_([0-9a-f]{48})_)?([0-9a-f]{16})\.parquet")


def split_key(key: str) -> tuple[str, int]:
    """Draws that replace others of the same code and settings have the key STEM-2, and so on."""
    stem, _, edition = key.partition("-")
    return stem, int(edition or 1)


def _bits(key: str) -> int:
    """The same for all editions."""
    places = hashlib.sha256(split_key(key)[0].encode()).digest()[:BITS_OF_A_KEY]
    return sum({1 << place % FILTER_BITS for place in places})


def _checksum(content: bytes) -> str:
    return f"{zlib.crc32(content):08x}"


class Name(NamedTuple):
    """Versions 1 and 2 have neither a seed nor a filter, and a `check` of the keys alone."""

    start: int
    stop: int
    seed: str | None
    filter: str | None  # Bloom's, of the keys
    check: str  # half for the keys, and half for the file's bytes

    @classmethod
    def of(cls, start: int, stop: int, seed: str, keys: list[str], content: bytes) -> "Name":
        bits = 0
        for key in keys:
            bits |= _bits(key)
        return cls(start, stop, seed, f"{bits:048x}", digest(keys)[:8] + _checksum(content))

    @classmethod
    def read(cls, text: str) -> "Name | None":
        match = _NAME.fullmatch(text)
        return cls(int(match[1]), int(match[2]), match[3], match[4], match[5]) if match else None

    def __str__(self) -> str:
        return f"r{self.start}-{self.stop}_s{self.seed}_{self.filter}_{self.check}.parquet"

    def agrees_with(self, start: int, stop: int, keys: list[str]) -> bool:
        of_keys = self.check[:8] if self.filter else self.check
        return (start, stop) == self[:2] and digest(keys).startswith(of_keys)

    def is_intact(self, content: bytes) -> bool:
        return not self.filter or self.check[8:] == _checksum(content)


def seed_in_names(seed: int) -> str:
    return str(seed % 10**12)


def candidates(names: Iterable[str], seed: str, keys: Collection[str]) -> list[str]:
    """The names of files that may hold one of these keys. All that do are among them."""
    wanted, found = [_bits(key) for key in keys], dict[str | None, bool]()

    def may_hold(name: Name | None) -> bool:
        if name and name.filter and name.filter not in found:
            bits = int(name.filter, 16)
            found[name.filter] = any(bits & each == each for each in wanted)
        return bool(name and name.filter and found[name.filter])

    return [text for text in names if f"_s{seed}_" in text and may_hold(Name.read(text))]
