"""How many cores this process may use."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

_limits: list[int] = []


def usable_cores() -> int:
    """The least of what the affinity mask, a cgroup's quota and Slurm allow."""
    if _limits:
        return _limits[-1]
    allotted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    if _may_have_quota() or not hasattr(os, "sched_getaffinity"):
        import joblib  # which knows every case, but takes a tenth of a short run to import

        cores = joblib.cpu_count()
    else:
        cores = len(os.sched_getaffinity(0))
    return max(1, min(cores, int(allotted))) if allotted.isdecimal() else cores


def _may_have_quota() -> bool:
    files = map(Path("/sys/fs/cgroup").joinpath, ("cpu.max", "cpu/cpu.cfs_quota_us"))
    quotas = [file.read_text().partition(" ")[0] for file in files if os.access(file, os.R_OK)]
    return "LOKY_MAX_CPU_COUNT" in os.environ or not set(quotas) <= {"max", "-1\n"}


@contextlib.contextmanager
def limited_to(cores: int) -> Iterator[None]:
    _limits.append(cores)
    try:
        yield
    finally:
        _limits.remove(cores)
