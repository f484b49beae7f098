"""A clock for the work itself. It stands still during what happens only once, like compiling."""

import contextlib
import threading
import time
from collections.abc import Iterator


class _Clock:
    def __init__(self) -> None:
        self._lock, self._pauses, self._since, self._lost = threading.Lock(), 0, 0.0, 0.0

    def now(self) -> float:
        with self._lock:
            return (self._since if self._pauses else time.monotonic()) - self._lost

    def pause(self) -> None:
        with self._lock:
            self._since = self._since if self._pauses else time.monotonic()
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            self._lost += 0.0 if self._pauses else time.monotonic() - self._since

    @contextlib.contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


clock = _Clock()
