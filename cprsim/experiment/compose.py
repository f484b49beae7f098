"""Compose a config with Hydra, leaving Hydra's global state as it was."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from hydra import compose, initialize_config_dir
from hydra.core.config_store import ConfigStore
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from cprsim.core.errors import InputError, require, unknown
from cprsim.experiment import catalogue, yaml_file


def parse(override: str) -> Override:
    if "=" not in override and not override.startswith("~"):
        hint = f"experiment={override}" if override in catalogue.bundled() else "key=value"
        raise InputError(f"Cannot understand '{override}'. Write {hint}, or see cprsim --help.")
    parser = OverridesParser.create()
    key, _, value = override.partition("=")
    if (
        key in ("out", "data", "experiment")
        and value
        and value[0] not in "'\""
        and "," not in value
    ):
        override = f"{key}={quoted(value)}"  # a path may hold anything, and is always text
    try:
        return parser.parse_overrides([override])[0]
    except HydraException as error:
        raise InputError(
            f"Cannot understand '{override}'. Write key=value, with lists as [1,2] and quotes "
            "around text that has special characters."
        ) from error


def quoted(text: str) -> str:
    """Text as a value in Hydra's override grammar."""
    escaped = yaml_file.uninterpolated(text)
    return "'" + re.sub(r"(\\*)('|$)", lambda m: 2 * m[1] + m[2].replace("'", r"\'"), escaped) + "'"


def resolve(
    overrides: Sequence[str], folder: Path, study: dict[str, Any] | None = None
) -> tuple[Path, dict[str, Any]]:
    """The experiment's file and its settings. Whether the keys exist is the schema's to say.

    A `study` is taken for the content of a file in `folder`.
    """
    name, passed = None, []
    for text in overrides:
        override = parse(text)
        key = override.key_or_group
        require(
            not override.is_sweep_override(),
            f"'{text}' has several values. Write a list as {key}=[a,b], or add --multirun for "
            "one run each.",
        )
        require(not re.match(r"hydra[./]", key), f"'{text}' has no effect without --multirun.")
        if key == "experiment":
            name = str(override.value())
        elif key == "backend":
            choices = sorted(path.stem for path in (catalogue.CONFIGS / "backend").glob("*.yaml"))
            if override.value() not in choices:
                raise unknown("backend", override.value(), choices)
            passed += [f"backend={override.value()}", f"++backend.name={override.value()}"]
        else:
            line = str(override.input_line)
            if isinstance(override.value(), list) and not override.is_delete():
                passed.append(f"++{key}=null")  # Hydra would not put a list in place of a mapping
            passed.append(line if override.is_delete() else f"++{line.lstrip('+')}")
    require(name, "Name an experiment, as in experiment=dejong_wagner_tab5. See `cprsim list`.")
    if study is None:
        path = catalogue.locate(str(name), folder)
    else:
        require(re.fullmatch(r"\w[\w-]*", str(name)), f"'{name}' cannot name a folder of results.")
        path = folder / f"{name}.yaml"
    return path, _compose(path, study, passed)


def _compose(path: Path, study: dict[str, Any] | None, overrides: list[str]) -> dict[str, Any]:
    theirs = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        option = path.stem
        if study is not None or path.parent != catalogue.CONFIGS / "experiment":
            option, content = "_from_file", yaml_file.read(path) if study is None else study
            ConfigStore.instance().store(option, content, "experiment", package="_global_")
        with initialize_config_dir(str(catalogue.CONFIGS), version_base="1.3"):
            composed = compose("config", [f"experiment={option}", *overrides])
        return OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)  # type: ignore[return-value]
    except InputError:
        raise
    except MissingConfigException as error:
        studies = sorted(study.stem for study in (catalogue.CONFIGS / "study").glob("*.yaml"))
        raise InputError(
            f"{path.name} builds on '{error.missing_cfg_file}', which does not exist. Under "
            f"'defaults' write '- /study: NAME' with one of: {', '.join(studies)}."
        ) from error
    except (HydraException, OmegaConfBaseException, ValueError, TypeError, RecursionError) as error:
        cause = str(error.__cause__ or error).strip() or type(error).__name__
        context = str(error).strip().partition("\n")[0]
        raise InputError(
            f"In {path.name}: {' '.join(dict.fromkeys([context, cause.splitlines()[0]]))}"
        ) from error
    finally:
        GlobalHydra.instance().hydra = theirs
