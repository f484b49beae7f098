"""Tell the user what a wait is for."""

import contextlib
import functools
import sys
import threading
import time
from collections.abc import Iterator

PATIENCE = 1.5  # seconds
_last_said = [0.0]


def say(message: str) -> None:
    _last_said[0] = time.monotonic()
    print(message, file=sys.stderr, flush=True)


say_once = functools.cache(say)


@contextlib.contextmanager
def waiting(message: str) -> Iterator[None]:
    """Say it if the work takes long, unless the work has spoken for itself."""
    began = time.monotonic()
    timer = threading.Timer(PATIENCE, lambda: None if _last_said[0] > began else say(message))
    timer.daemon = True
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
