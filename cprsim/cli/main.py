"""Choose a subcommand, and turn what goes wrong into a few plain lines.

Each subcommand is imported when it is called, so that help and the list answer at once.
"""

import contextlib
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

from cprsim import __version__
from cprsim.core.errors import InputError, unknown

HELP = """\
cprsim: Monte Carlo studies and estimation for cointegrating polynomial regressions.

Reproduce a table or a figure
  cprsim list [WORD]                    the experiments, by paper
  cprsim experiment=NAME [KEY=VALUE ...]

    reps=R                              replications (the paper's number by default)
    precision=E                         instead: run until each Monte Carlo error is below E
    'grid.T=[50,70]'                    any values of T, N, rho or another parameter
    seed=S  n_jobs=J  out=DIR           0, all usable cores and ./results by default
    fresh=true                          reuse no stored draw
    table.mcse=true                     print each entry's Monte Carlo error

Use your own data
  cprsim diagnose FILE --y COL --x COL  which estimator the data allow
  cprsim fit FILE --y COL --x COL ...   estimates, diagnostics, turning points and plots
  cprsim test FILE --test NAME ...      unit roots, cointegration, common slopes, dependence
  cprsim calibrate NAME FILE ...        a study of the estimators on data like yours
  cprsim fit example --y co2 --x gdp --unit country --time year --log --degree 2

Run your own study
  cprsim new NAME                       write a config and NumPy classes to edit
  cprsim experiment=NAME shard=3/16     one share of the work, counted from 0
  cprsim experiment=NAME backend=dask   on a Dask cluster (backend.address=tcp://HOST:PORT)
  cprsim --multirun experiment=NAME seed=1,2,3 [hydra/launcher=submitit_slurm]
  cprsim status [DIR]                   what is done, failed and missing
  cprsim replay DIR KEY REP             run a failed replication again
  cprsim clean [DIR]                    remove draws that no result or run needs

A run keeps every finished block, so the same command continues after an interruption.
Each subcommand has its own --help."""

SUBCOMMANDS = {
    "list": "studies.list_experiments",
    "new": "studies.new",
    "status": "studies.status",
    "clean": "studies.clean",
    "replay": "studies.replay",
    "diagnose": "data.diagnose",
    "fit": "data.fit",
    "test": "data.test",
    "calibrate": "data.calibrate",
}
_STOPPED = "Stopped. Finished blocks are kept: the same command continues the run."


class Terminated(KeyboardInterrupt):
    """SIGTERM, which is how a scheduler ends a job."""


def _terminate(*_: object) -> None:
    raise Terminated


def _not_to_be_lost(unraisable: Any) -> None:
    """Python ignores what a signal raises in a destructor or in a callback from the compiler."""
    if not isinstance(unraisable.exc_value, KeyboardInterrupt):
        sys.__unraisablehook__(unraisable)
        return
    print(_STOPPED, file=sys.stderr, flush=True)
    os._exit(143 if isinstance(unraisable.exc_value, Terminated) else 130)


def _dispatch(arguments: list[str]) -> int:
    first = arguments[0] if arguments else "help"
    if first in SUBCOMMANDS:
        target, arguments = SUBCOMMANDS[first], arguments[1:]
    elif first == "help" or {"-h", "--help"} & set(arguments):
        print(HELP)
        return 0
    elif first == "--version":
        print(f"cprsim {__version__}")
        return 0
    elif {"-m", "--multirun"} & set(arguments):
        target = "sweep.sweep"
    elif first.isalpha():
        raise unknown("command", first, SUBCOMMANDS, "See cprsim --help.")
    else:
        target = "studies.run"
    module, function = target.split(".")
    return int(getattr(import_module(f"cprsim.cli.{module}"), function)(arguments))


def _guarded(command: Callable[[list[str]], int], arguments: list[str]) -> int:
    """The exit status of a command: 2 for bad input, and the shell's usual ones for signals."""
    with contextlib.ExitStack() as stack:
        unhandled = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
        if unhandled and threading.current_thread() is threading.main_thread():
            stack.callback(signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, _terminate))
        try:
            status = command(arguments)
            sys.stdout.flush()
            return status
        except SystemExit as stop:  # argparse's way to finish
            return stop.code if isinstance(stop.code, int) else 1
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except (InputError, OSError) as error:
            message, status = f"Error: {error}", 2
        except MemoryError:
            message, status = "Error: out of memory. Use a smaller sample or fewer n_jobs.", 2
        except KeyboardInterrupt as stop:
            message, status = _STOPPED, 143 if isinstance(stop, Terminated) else 130
    print(message, file=sys.stderr)
    return status


def main(arguments: Sequence[str] | None = None) -> int:
    # Our matrices are small, and a pool of BLAS threads would only spin while NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # the imports make many objects and no garbage
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")  # a unit's name may not fit the terminal's encoding
    if arguments is None:
        sys.unraisablehook = _not_to_be_lost
    status = _guarded(_dispatch, list(sys.argv[1:] if arguments is None else arguments))
    if arguments is None:
        gc.freeze()  # the process is about to end, and need not collect them all first
    return status
