"""The subcommands for simulation studies."""

import keyword
import sys
from argparse import ArgumentParser
from collections import defaultdict
from pathlib import Path

from cprsim.core.errors import InputError, require
from cprsim.core.files import BUNDLED, write_atomically
from cprsim.experiment import catalogue


def run(overrides: list[str]) -> int:
    from cprsim.experiment.api import execute
    from cprsim.experiment.config import Request
    from cprsim.experiment.simulated import short_path

    results, all_failed = execute(Request.of(overrides, Path.cwd()))
    if results is not None:
        print(results, flush=True)
        print(f"Results are in {short_path(results.folder)}", file=sys.stderr)
    return int(all_failed)


def list_experiments(arguments: list[str]) -> int:
    parser = ArgumentParser("cprsim list", description="List the experiments, by paper.")
    parser.add_argument("words", nargs="*", metavar="WORD", help="show only those that mention it")
    words, groups = parser.parse_args(arguments).words, defaultdict(list)
    for group, name, title in catalogue.described(Path.cwd()):
        if all(word.casefold() in f"{group} {name} {title}".casefold() for word in words):
            groups[group].append(f"  {name:27} {title}")
    require(groups, f"No experiment mentions '{' '.join(words)}'. `cprsim list` shows them all.")
    print("\n\n".join("\n".join([group, *lines]) for group, lines in groups.items()))
    return 0


def new(arguments: list[str]) -> int:
    parser = ArgumentParser("cprsim new", description="Write a small study, NAME.yaml and NAME.py.")
    parser.add_argument("name")
    name = parser.parse_args(arguments).name
    require(
        name.isidentifier() and name.isascii() and not keyword.iskeyword(name),
        f"'{name}' cannot name a Python module. Use letters, digits and underscores.",
    )
    # `python -m` looks in the working folder first, so such a file would break the import.
    taken = {
        *sys.stdlib_module_names,
        "cprsim",
        "numpy",
        "numba",
        "pandas",
        "scipy",
        "hydra",
        "draws",
    }
    require(
        name not in taken | set(catalogue.bundled()), f"'{name}' is taken. Choose another name."
    )
    files = [Path(f"{name}.yaml"), Path(f"{name}.py")]
    for file in files:
        require(not file.exists(), f"{file} exists already. Nothing was written.")
    for file in files:
        template = BUNDLED / "experiments" / "template" / f"my_study{file.suffix}"
        write_atomically(file, template.read_text(encoding="utf-8").replace("my_study", name))
    print(f"Wrote {files[0]} and {files[1]}. Edit them, and run: cprsim experiment={name}")
    return 0


def status(arguments: list[str]) -> int:
    parser = ArgumentParser(
        "cprsim status",
        description="Show what is done, failed and missing. The exit status is 1 if any run is "
        "incomplete, or has a cell in which every replication failed.",
    )
    parser.add_argument(
        "what",
        nargs="*",
        metavar="DIR | KEY=VALUE",
        help="a folder of results (./results by default), or the arguments of a run",
    )
    what = parser.parse_args(arguments).what or ["results"]
    from cprsim.experiment import status as runs
    from cprsim.experiment.config import Request

    if any(word.startswith("experiment=") for word in what):
        request = Request.of(what, Path.cwd())
        only_names = set(request.changed) <= {"experiment", "out", "tag"}
        if only_names and request.folder in runs.started_runs(request.folder):
            request = runs.last_request(request.folder)
        reports = [runs.status(request)]
    else:
        places = [Path(word.removeprefix("out=")) for word in what]
        folders = [folder for place in places for folder in runs.started_runs(place)]
        require(folders, f"No run was started in {', '.join(map(str, places))}.")
        reports = []
        for folder in folders:
            try:
                reports.append(runs.status(runs.last_request(folder)))
            except InputError as error:
                reports.append((False, [f"{folder}: UNKNOWN. {error}"]))
    print("\n".join(line for _, lines in reports for line in lines))
    return 0 if all(complete for complete, _ in reports) else 1


def clean(arguments: list[str]) -> int:
    parser = ArgumentParser("cprsim clean", description="Remove the draws that nothing needs.")
    parser.add_argument("folder", nargs="?", default="results", help="./results by default")
    parser.add_argument("--dry-run", action="store_true", help="only say what would go")
    parser.add_argument("--unfinished", action="store_true", help="give up all unfinished runs too")
    given = parser.parse_args(arguments)
    from cprsim.experiment import cleaning

    folder = Path(given.folder.removeprefix("out="))
    print("\n".join(cleaning.clean(folder, given.dry_run, given.unfinished)))
    return 0


def replay(arguments: list[str]) -> int:
    parser = ArgumentParser("cprsim replay", description="Run one replication again.")
    parser.add_argument("folder", type=Path, help="the experiment's folder of results")
    parser.add_argument("key", help="of the cell and method, as in index.parquet")
    parser.add_argument("rep", type=int, help="the replication, counted from 0")
    parser.add_argument("--debug", action="store_true", help="open the debugger where it fails")
    given = parser.parse_args(arguments)
    from cprsim.experiment import status as runs

    succeeded, lines = runs.replay(given.folder, given.key, given.rep, given.debug)
    print("\n".join(lines))
    return 0 if succeeded else 1
