"""What a release gave, every later one gives: its names, and its numbers up to rounding."""

import json
from pathlib import Path

import pytest
from release_calls import CALLS

PINNED = [
    pytest.param(name, result, id=f"{file.stem} {name}")
    for file in sorted(Path(__file__).with_name("release").glob("*.json"))
    for name, result in json.loads(file.read_text()).items()
]


def assert_kept(then, now, place=""):
    """Dictionaries may have gained keys. Nothing else may differ."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{place}/{key} is gone"
            assert_kept(value, now[key], f"{place}/{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), place
        for position, (old, new) in enumerate(zip(then, now, strict=True)):
            assert_kept(old, new, f"{place}/{position}")
    elif isinstance(then, float):
        assert now == pytest.approx(then, rel=1e-6, abs=1e-13, nan_ok=True), place
    else:
        assert now == then, place


@pytest.mark.parametrize("name,result", PINNED)
def test_a_released_call_gives_what_it_gave(tmp_path, monkeypatch, name, result):
    monkeypatch.chdir(tmp_path)
    assert_kept(result, CALLS[name]())
