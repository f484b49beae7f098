"""Where the work is done: here, in threads, in processes or on a Dask cluster."""

import contextlib
import functools
import logging
import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, CancelledError, Future
from dataclasses import dataclass
from typing import Any, Literal

from threadpoolctl import threadpool_limits

from cprsim.core.cores import limited_to
from cprsim.core.errors import InputError, require
from cprsim.core.sources import package_fingerprint
from cprsim.core.waiting import say
from cprsim.registry import shipping
from cprsim.registry.workspace import Workspace

Call = functools.partial[Any]  # of a worker's function, which also takes `cancelled`


@dataclass(frozen=True)
class Backend:
    """`auto` takes threads for compiled code, which releases the GIL, and else processes."""

    name: Literal["auto", "threads", "processes", "dask"] = "auto"
    address: str | None = None  # of a Dask scheduler; without one, a local cluster starts

    def __post_init__(self) -> None:
        require(
            self.address is None or self.name == "dask", "'backend.address' needs backend=dask."
        )


class Workers(contextlib.ExitStack):
    """They start with the first call, and end with the run.

    Under `auto`, a run that is `small` stays in this process until it is told to `spread`.
    """

    def __init__(
        self, backend: Backend, jobs: int, workspace: Workspace, compiled: bool, small: bool
    ) -> None:
        super().__init__()
        self.backend, self.jobs, self.workspace = backend, jobs, workspace
        self.kind: str = backend.name
        self.on_trial = False
        if self.kind == "auto":
            here = compiled or jobs == 1 or workspace.cprsim_was_edited
            self.on_trial = small and not here
            self.kind = "threads" if here or small else "processes"
        self._cancelled, self._limited = threading.Event(), False
        self._executor: Any = None
        self._client: Any = None
        self.callback(self._cancelled.set)

    def spread(self) -> None:
        if self.on_trial:
            self.kind, self.on_trial = "processes", False

    @property
    def count(self) -> int:
        """How many calls can run at once."""
        if self._client is not None:
            return max(1, sum(self._client.nthreads().values()))
        return 1 if self.on_trial else self.jobs

    @property
    def capacity(self) -> int:
        """How many calls to have under way. A cluster grows when it sees that work waits."""
        return {"dask": 2 * self.count + 30, "processes": self.count + 1}.get(self.kind, self.count)

    def submit(self, call: Call) -> Future[Any]:
        if self.kind == "threads":
            return self._here(call)
        try:
            if self._executor is None:
                shipping.read_neighbours(call, self.workspace)
            parcel = shipping.pack(call, self.workspace)
        except shipping.Unsendable as error:
            if self.backend.name != "auto":
                raise
            say(f"Working in this process alone. {str(error).rpartition(' Use ')[0]}")
            self.kind, self.jobs = "threads", 1
            return self._here(call)
        if self._executor is None:
            self._executor = self._dask() if self.kind == "dask" else self._processes()
        try:
            return self._executor.submit(_elsewhere, parcel, package_fingerprint(), shipping.PYTHON)
        except BrokenExecutor as error:
            raise _dead_worker() from error

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except (Exception, CancelledError) as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise _dead_worker() from error
            if isinstance(error, CancelledError):
                raise InputError(f"The Dask scheduler was lost. {_KEPT}") from error
            raise

    def _here(self, call: Call) -> Future[Any]:
        if not self._limited:
            self._limited = bool(self.enter_context(threadpool_limits(1)))
        future: Future[Any] = Future()
        if self.count == 1 and not _others_handle_signals():
            future.set_result(call())
            return future

        def work() -> None:
            try:
                future.set_result(call(cancelled=self._cancelled))
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=work, daemon=True).start()  # so that it never delays the exit
        return future

    def _processes(self) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor

        one_thread = dict.fromkeys(
            ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"
        )
        executor = ProcessPoolExecutor(
            self.jobs, initializer=_follow, initargs=(os.getpid(),), env=one_thread
        )
        self.callback(executor.shutdown, kill_workers=True)
        return executor

    def _dask(self) -> Any:
        try:
            from distributed import Client
        except ImportError as error:
            raise InputError("backend=dask needs the extra: pip install 'cprsim[dask]'.") from error
        address = self.backend.address
        local = {"n_workers": self.jobs, "threads_per_worker": 1, "host": "127.0.0.1"}
        local |= {"dashboard_address": None, "silence_logs": logging.CRITICAL}
        try:
            client = Client(address, timeout=15) if address else Client(**local)
        except (OSError, ValueError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
        self._client = self.enter_context(client)
        if not client.nthreads():
            say("The Dask cluster has no worker yet. Waiting for one.")
        executor = client.get_executor(pure=False)
        self.callback(executor.shutdown, wait=False)
        return executor


_KEPT = "Finished blocks are kept, and the same command continues the run."


def _dead_worker() -> InputError:
    return InputError(
        "A worker process died, most often for want of memory or by a crash in compiled code. "
        f"{_KEPT} Try fewer n_jobs; n_jobs=1 shows the crash."
    )


def _others_handle_signals() -> bool:
    """What a launcher's handler raises must not pass for a failure of the user's code."""
    numbers = (getattr(signal, name, signal.SIGTERM) for name in ("SIGTERM", "SIGUSR1", "SIGUSR2"))
    handlers = filter(callable, map(signal.getsignal, numbers))
    return any(not getattr(each, "__module__", "").startswith("cprsim.") for each in handlers)


def _elsewhere(parcel: shipping.Parcel, version: str, python: str) -> Any:
    with threadpool_limits(1), limited_to(1):
        return shipping.unpack_and_call(parcel, version, python)


def _follow(parent: int) -> None:
    """A worker leaves the signals to its parent, and ends with it, however that ends."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
