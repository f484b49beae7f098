"""The subcommands for a user's own data."""

import contextlib
import functools
import re
import shlex
import sys
import warnings
from argparse import ArgumentError, ArgumentParser
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from cprsim import estimators, inference
from cprsim.core.errors import InputError, require
from cprsim.core.waiting import waiting

_FILE_OPTIONS = ("sheet", "encoding", "separator", "decimal", "header")


def _number_or_name(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text.lower().replace("-", "_")


def _tests(text: str) -> str | list[str]:
    return _one_or_several(
        ",".join(name if "." in name else name.lower() for name in text.split(","))
    )


def _parse(parser: ArgumentParser, arguments: list[str]) -> dict[str, Any]:
    """A flag that the parser does not know is an option of the method, which then checks it."""
    for word in parser.parse_known_args(arguments)[1]:
        if flag := re.match(r"--[a-zA-Z][\w-]*", word):
            with contextlib.suppress(ArgumentError):  # it was given twice
                parser.add_argument(flag[0], nargs="?", const=True, type=_option_value)
    return vars(parser.parse_args(arguments))


def _option_value(text: str) -> Any:
    value = _number_or_name(text)
    return {"true": True, "false": False}.get(value, text) if isinstance(value, str) else value


def _parser(
    command: str, description: str, named: bool = False
) -> tuple[ArgumentParser, Callable[..., Any]]:
    """The options that fit and test share, and the way to add one for the model."""
    parser = ArgumentParser(
        f"cprsim {command}",
        f"cprsim {command} {'NAME ' * named}FILE ... --y COL [options]",
        description,
        allow_abbrev=False,
    )
    if named:
        parser.add_argument("name", metavar="NAME", help="of the study to write")
    add: Callable[..., Any] = parser.add_argument_group("data").add_argument
    kinds = "CSV, TSV, Excel, Stata or Parquet; several are joined; 'example' is simulated"
    add("files", metavar="FILE", nargs="+", help=kinds)
    add("--y", metavar="COL", help="the dependent variable, or an expression: 'log(co2/people)'")
    add("--x", metavar="COL", nargs="+", action="extend", help="the integrated regressors")
    add(
        "--unit",
        metavar="COL",
        nargs="+",
        action="extend",
        help="one column; two for three dimensions",
    )
    add("--time", metavar="COL", help="years, quarters, months or dates; 'year,quarter'; or 'row'")
    several = {"nargs": "+", "action": "extend"}
    add("--controls", metavar="COL", help="dummies and stationary regressors", **several)
    add("--log", action="store_true", help="take logarithms of y and x")
    add("--units", metavar="NAME", nargs="+", action="extend", help="use only these units")
    add("--exclude", metavar="NAME", help="leave out these units, or all 'aggregates'", **several)
    add("--where", metavar="COL=VALUE", help="use only such rows", **several)
    add("--drop-gaps", action="store_true", help="drop the units with a gap or too few periods")
    add("--from", dest="first", metavar="PERIOD", help="the first period to use")
    add("--to", dest="last", metavar="PERIOD", help="the last period to use")
    add("--balance", action="store_true", help="cut to a balanced panel, and say what is dropped")
    add = parser.add_argument_group("file (found from the file unless given)").add_argument
    add("--sheet", action="append", help="by name or by number from 1; repeat it for more files")
    add("--encoding", help="such as utf-8 or cp1250")
    add("--separator", metavar="CHAR", help="a character, or 'tab'")
    add("--decimal", metavar="MARK", help=". or ,")
    add("--header", metavar="ROW", type=int, help="the row of column names, from 1")
    if not named:
        formats = ["text", "json", "latex", "csv", "html"]
        parser.add_argument("--format", choices=formats, default="text")
    add = parser.add_argument_group("model").add_argument
    add("--degree", metavar="P", nargs="+", type=int, help="one a regressor, or one for the last")
    add("--trend", choices=["n", "c", "ct"], help="nothing, an intercept, or also a trend")
    add("--kernel", choices=["bartlett", "parzen", "qs"], type=str.lower)
    add(
        "--bandwidth",
        metavar="RULE|M",
        type=_number_or_name,
        help="andrews, newey_west, nw_t or a number",
    )
    add("--round-up", action="store_const", const=True, help="round a chosen bandwidth up")
    add("--demean", action="store_const", const=True, help="demean for the long-run covariances")
    add("--prewhiten", action="store_const", const=True, help="prewhiten them by a VAR(1)")
    return parser, add


def _call(function: Callable[..., Any], given: dict[str, Any]) -> Any:
    """Read the files and call `fit`, `test`, `diagnose` or `calibrate`."""
    from cprsim.data.loading import hints
    from cprsim.data.reading import read_all
    from cprsim.data.selection import selection
    from cprsim.lanes.kernel import interpreted

    require(given["y"], "Name the variable with --y.")
    columns = hints(selection([given["y"], given["x"], given["controls"]], given))
    options = {key: given.pop(key) for key in _FILE_OPTIONS}
    with waiting("Reading the data."):
        frames = read_all(
            given.pop("files"), options.pop("sheet") or [], columns=columns, **options
        )
    with waiting("Computing the estimates."):
        if "numba" not in sys.modules:
            try:
                with interpreted():
                    return function(frames, **given)
            except InputError:
                raise
            except (ArithmeticError, ValueError):  # compiled code gives NaN, and then the cause
                pass
        return function(frames, **given)


@contextlib.contextmanager
def _plain_warnings(printed: bool = False) -> Iterator[None]:
    """Warnings go to standard error as plain lines, unless a terminal has them `printed`."""
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield
    if not (printed and sys.stdout.isatty() and sys.stderr.isatty()):
        for message in dict.fromkeys(str(warning.message) for warning in caught or ()):
            print(f"Warning: {message}", file=sys.stderr)


def _show(result: Any, format: str, *tests: Any, **options: Any) -> int:
    with waiting("Searching for the intervals."):
        text = result.export(format, *tests, **options)
    print(text)
    for note in result.notes if format == "csv" else ():  # a CSV has no room for them
        if not note.startswith("Warning"):
            print(note, file=sys.stderr)
    return 0


def _with_names_joined(flag: str, arguments: list[str]) -> list[str]:
    """--flag A B as --flag A,B. A file may follow the names, so argparse cannot tell."""
    joined = list[str]()
    for word in arguments:
        is_name = re.fullmatch(r"[\w.]+", word) and not re.search(r"\.[a-z]+$|^example$", word)
        if joined[-2:-1] == [flag] and is_name and not Path(word).is_file():
            joined[-1] += f",{word}"
        else:
            joined.append(word)
    return joined


def _one_or_several(text: str) -> str | list[str]:
    return text.split(",") if "," in text else text


def _add_estimator_options(add: Callable[..., Any]) -> None:
    add("--effects", choices=["individual", "two_way"])
    add(
        "--order",
        metavar="P",
        type=int,
        help="of the errors' autoregression; for pmg and cs_ardl, lags of y",
    )
    add(
        "--variance",
        metavar="NAME",
        help="hac (ols), residual (fmols), sandwich (pooled_fmols), "
        "robust or dispersion (group_mean)",
    )
    add(
        "--lags",
        metavar="P",
        type=_number_or_name,
        help="a number; for dols also aic, bic or schwert",
    )
    add("--leads", metavar="R", type=_number_or_name, help="the same; by default as --lags")
    add("--mean-lags", metavar="C", type=int, help="for cs_ardl: lags of the means over units")
    add("--fit", choices=["joint", "sequential", "static"], help="for panel_dols")
    add(
        "--b",
        type=_number_or_name,
        help="for imols: bandwidth over T for fixed-b tests, auto or none",
    )
    add(
        "--first-residual",
        action="store_const",
        const=True,
        help="for imols: keep it in the fixed-b variance",
    )
    add("--origin", choices=["zero", "first"], help="for imols: where x is measured from")
    add(
        "--start",
        choices=["first", "zero"],
        help="for panels: x_0 is the first period's x, or zero",
    )
    add(
        "--factors",
        metavar="R",
        type=_number_or_name,
        help="for the Cup estimators: a number, or ic",
    )


def _add_bootstrap_options(add: Callable[..., Any]) -> None:
    add("--redraws", metavar="B", type=_option_value, help="of the bootstrap (999)")
    add("--seed", metavar="S", type=_option_value, help="of the bootstrap (0)")
    add("--lags", metavar="P", type=_option_value, help="for panel tests; by default they choose")


def calibrate(arguments: list[str]) -> int:
    about = "Write a study that compares the estimators on data like yours."
    parser, add = _parser("calibrate", about, named=True)
    add("--slopes", choices=["common", "own"], help="own: each unit keeps its slopes")
    add("--estimator", metavar="NAME", nargs="+", help="by default, all that suit the data")
    _add_estimator_options(add)
    given = _parse(parser, arguments)
    from cprsim.experiment import calibrating

    require(given["x"], "Name the regressors with --x.")
    with _plain_warnings():
        study = _call(functools.partial(calibrating.calibrate, given.pop("name")), given)
    run = shlex.quote(f"experiment={study if len(study.parts) > 1 else study.stem}")
    print(f"Wrote {study} and its data, {study.stem}.data.json. Run: cprsim {run}")
    return 0


def _fit_command(files: list[str], reading: dict[str, Any], arguments: Mapping[str, Any]) -> str:
    words = ["cprsim", "fit", *files]
    for key, value in (reading | dict(arguments)).items():
        flag = "--" + {"first": "from", "last": "to"}.get(key, key).replace("_", "-")
        values = [] if value is True else value if isinstance(value, list) else [value]
        if key == "sheet":
            words += [f"{flag}={name}" for name in value or ()]
        elif key != "frame" and value is not None:
            is_like_a_flag = len(values) == 1 and str(values[0]).startswith("-")
            words += [f"{flag}={values[0]}"] if is_like_a_flag else [flag, *map(str, values)]
    return shlex.join(words)


def diagnose(arguments: list[str]) -> int:
    about = "Test what the estimators assume, and say which of them to use."
    parser, add = _parser("diagnose", about)
    add("--effects", choices=["individual", "two_way"], help="for the estimator that it advises")
    _add_bootstrap_options(add)
    given = _parse(parser, arguments)
    format, reading = given.pop("format"), {key: given[key] for key in _FILE_OPTIONS}
    from cprsim.fitting.diagnosing import diagnose_for

    require(given["x"], "Name the regressors with --x.")
    write = functools.partial(_fit_command, given["files"], reading)
    with _plain_warnings(format == "text"):
        result = _call(functools.partial(diagnose_for, write), given)
    return _show(result, format)


def fit(arguments: list[str]) -> int:
    parser, add = _parser("fit", "Estimate a cointegrating polynomial regression.")
    names = ", ".join([*estimators.BUILT_IN, "module.Class"])
    add("--estimator", metavar="NAME ...", type=_one_or_several, help=f"one or more of {names}")
    _add_estimator_options(add)
    add("--observed", metavar="COL", nargs="+", help="for lsfm: the columns of the factors")
    add = parser.add_argument_group("output").add_argument
    add("--level", type=float, default=0.95, help="of the confidence intervals")
    add("--wald", metavar="TEXT", action="append", default=[], help="test, say, 'x = 1, x^2 = 0'")
    add("--plot", metavar="FILE", help="write a .png, .pdf or .svg")
    kinds = ["curve", "fitted", "path", "panel", "forest"]
    add("--plot-kind", choices=kinds, help="panel: one plot with a band; forest: with --by-unit")
    add("--by-unit", action="store_true", help="also fit each unit by itself")
    given = _parse(parser, _with_names_joined("--estimator", arguments))
    format, level, hypotheses, plot, kind = map(
        given.pop, ("format", "level", "wald", "plot", "plot_kind")
    )
    from cprsim.fitting import fitting

    require(given["x"], "Name the regressors with --x.")
    require(kind != "forest" or given["by_unit"], "The forest plot needs --by-unit.")
    with _plain_warnings(format == "text"):
        result = _call(fitting.fit, given)
    tests = map(result.wald, hypotheses) if hasattr(result, "wald") else hypotheses
    _show(result, format, *tests, level=level)
    if plot:
        with _plain_warnings(), waiting("Drawing the plot."):
            result.plot(*filter(None, [kind]), file=plot)
    return 0


def test(arguments: list[str]) -> int:
    about = "Test for unit roots, cointegration, common slopes, or dependence between units."
    parser, add = _parser("test", about)
    names = f"one or more of {', '.join([*inference.BUILT_IN, 'module.Class'])}"
    add("--test", required=True, type=_tests, metavar="NAME ...", help=names)
    add("--pvalue", metavar="FROM", type=_option_value, help="for panel tests: bootstrap or table")
    _add_bootstrap_options(add)
    add("--leads", metavar="R", type=_option_value, help="for westerlund (0)")
    add("--form", metavar="NAME", type=_option_value, help="for pedroni, kao and westerlund")
    add("--steps", type=int, choices=[1, 2], help="of detrending, for the unit-root tests")
    add("--dof", action="store_const", const=True, help="for pp: the textbook form, as in arch")
    add("--b", type=float, help="for pp_fixed_b: bandwidth over T")
    given = _parse(parser, _with_names_joined("--test", arguments))
    format = given.pop("format")
    if not given["y"] and len(given["x"] or ()) == 1:
        given["y"], given["x"] = given["x"][0], None
    from cprsim.fitting import testing

    with _plain_warnings(format == "text"):
        result = _call(testing.test, given)
    return _show(result, format)
