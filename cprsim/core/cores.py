"""How many cores this process may use."""

import contextlib
import os
from collections.abc import Iterator

_limits: list[int] = []


def usable_cores() -> int:
    """joblib knows affinity masks and cgroup quotas, but not what Slurm has allotted."""
    if _limits:
        return _limits[-1]
    import joblib

    allotted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    cores = joblib.cpu_count()
    return max(1, min(cores, int(allotted))) if allotted.isdecimal() else cores


@contextlib.contextmanager
def limited_to(cores: int) -> Iterator[None]:
    _limits.append(cores)
    try:
        yield
    finally:
        _limits.remove(cores)
