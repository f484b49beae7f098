"""Where blocks are simulated: threads, processes or a Dask cluster, all through joblib."""

import contextlib
import logging
import os
import warnings
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from threading import Event
from typing import Any, Literal

import cloudpickle
import joblib
from threadpoolctl import threadpool_limits

from cprsim.core.errors import InputError, require
from cprsim.core.sources import package_fingerprint
from cprsim.simulation import worker
from cprsim.simulation.plan import Task


@dataclass(frozen=True)
class Backend:
    """`auto` takes threads for the built-in code, which releases the GIL, and else processes."""

    name: Literal["auto", "threads", "processes", "dask"] = "auto"
    address: str | None = None  # of a Dask scheduler; without one, a local cluster starts

    def __post_init__(self) -> None:
        require(
            self.address is None or self.name == "dask", "'backend.address' needs backend=dask."
        )


def usable_cores() -> int:
    """joblib knows affinity masks and cgroup quotas, but not what Slurm has allotted."""
    allotted = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE") or ""
    cores = joblib.cpu_count()
    return max(1, min(cores, int(allotted))) if allotted.isdecimal() else cores


def _numbered(position: int, work: Callable[..., bytes], *arguments: Any) -> tuple[int, bytes]:
    return position, work(*arguments)


def execute(
    tasks: list[Task], seed: int, backend: Backend, jobs: int
) -> Generator[tuple[int, bytes], None, None]:
    """Each task's position and file, as it finishes. Closing the generator stops the workers."""
    compiled = all(series.is_built_in for task in tasks for series in task.series)
    jobs, cancelled = min(jobs, len(tasks)), Event()
    here = backend.name == "threads" or (backend.name == "auto" and (compiled or jobs == 1))

    def call(position: int, task: Task) -> Any:
        if here:
            return joblib.delayed(_numbered)(position, worker.simulate, task, seed, cancelled)
        arguments = (_pickled(task), package_fingerprint(), seed)
        return joblib.delayed(_numbered)(position, worker.simulate_elsewhere, *arguments)

    with contextlib.ExitStack() as stack:
        stack.enter_context(threadpool_limits(1))
        kind = "threading" if here else "loky"
        if backend.name == "dask":
            stack.enter_context(_dask_client(backend.address, jobs))
            kind, jobs = "dask", -1
        stack.enter_context(joblib.parallel_config(backend=kind))
        parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
        results = parallel(call(position, task) for position, task in enumerate(tasks))
        try:
            for result in results:  # noqa: UP028, since `yield from` would close before `finally`
                yield result
        finally:
            cancelled.set()
            with warnings.catch_warnings(action="ignore"):  # joblib counts the cancelled tasks
                results.close()


def _pickled(task: Task) -> bytes:
    try:
        return cloudpickle.dumps(task)
    except Exception as error:
        raise InputError(
            f"Your classes cannot be sent to other processes ({error}). Use backend=threads."
        ) from error


@contextlib.contextmanager
def _dask_client(address: str | None, workers: int) -> Iterator[None]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("backend=dask needs the extra: pip install 'cprsim[dask]'.") from error
    local = {"n_workers": workers, "threads_per_worker": 1, "host": "127.0.0.1"}
    local |= {"dashboard_address": None, "silence_logs": logging.CRITICAL}
    try:
        client = Client(address, timeout=15) if address else Client(**local)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield
