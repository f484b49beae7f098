"""Write a study whose process is fitted to a user's data."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import yaml

from cprsim.core.errors import require, unknown
from cprsim.core.files import write_atomically
from cprsim.core.options import convert, parameters
from cprsim.data.loading import Data
from cprsim.estimators import BUILT_IN, COMPARED
from cprsim.experiment import catalogue
from cprsim.experiment.config import DRAWS
from cprsim.fitting.calibration import calibration_of, study_of
from cprsim.fitting.fitting import fit
from cprsim.registry.lookup import method


def calibrate(
    name: str | os.PathLike[str],
    frame: Data,
    y: str,
    x: str | Sequence[str],
    *,
    estimator: str | Sequence[str] | None = None,
    slopes: Literal["common", "own"] | None = None,
    **options: Any,
) -> Path:
    """Write a study that compares the estimators on data like yours, for `run`.

    Args:
        name: The study's, perhaps in a folder. It gets NAME.yaml and its data in NAME.data.json.
        frame: As in `fit`.
        y: As in `fit`.
        x: As in `fit`.
        estimator: The built-in ones to compare with "ecm". By default, all that suit the data.
        slopes: With "own", the units' slopes differ in the study as they do in the data. The
            process is then fitted by "group_ecm", and the true slopes are their mean.
        options: The other arguments of `fit`. Each estimator gets those that it has.

    Returns:
        The path of NAME.yaml.
    """
    stem = Path(os.fspath(name).removesuffix(".yaml"))
    study, data = (stem.with_name(stem.name + suffix) for suffix in (".yaml", ".data.json"))
    require(
        re.fullmatch(r"\w[\w-]*", stem.name),
        f"'{stem.name}' cannot name a study. Use letters, digits, - and _.",
    )
    require(
        stem.name not in (*catalogue.bundled(), DRAWS), f"'{stem}' is taken. Choose another name."
    )
    for file in (study, data):
        require(not file.exists(), f"{file} exists already. Nothing was written.")
    require(not options.pop("by_unit", False), "A calibrated study has no 'by_unit'.")
    wanted = convert(estimator or (), tuple[str, ...], "estimator")
    for each in (each for each in wanted if each not in BUILT_IN):
        raise unknown("estimator", each, BUILT_IN)

    given = {key: value for key, value in options.items() if value is not None}
    chosen = {k: v for k, v in given.items() if k not in parameters(fit) and k != "degree"}
    kind = convert(slopes or "common", Literal["common", "own"], "slopes")
    fitter = method(fitted_by := COMPARED[2 if kind == "own" else 0][-1])
    unused = (chosen.keys() - parameters(type(fitter))) | fitter.idle_options(False).keys()
    fitted = fit(frame, y, x, estimator=fitted_by, **{k: given[k] for k in given.keys() - unused})
    config = study_of(fitted, data.name, wanted, chosen)
    for key in unused & chosen.keys():
        require(
            any(key in own for own in config["methods"].values()),
            f"No estimator that suits these data takes '{key}' with the value {chosen[key]!r}.",
        )
    config["title"] = re.sub(r"(\\*)\$\{", r"\1\1\\${", config["title"])  # or Hydra would expand it
    about = {"model": config["title"], "terms": list(fitted.params.index), "notes": fitted.notes}
    write_atomically(data, calibration_of(fitted).as_json(about))
    layout: dict[str, Any] = {"sort_keys": False, "default_flow_style": None, "width": 100}
    write_atomically(study, yaml.safe_dump(config, allow_unicode=True, **layout))
    return study
