"""A process fitted to a user's data, and the file in which `cprsim calibrate` keeps it."""

import dataclasses
import hashlib
import json
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cprsim.core.arrays import Array
from cprsim.core.errors import InputError, require
from cprsim.core.sample import Batch, Layout
from cprsim.core.stack import Stack
from cprsim.dgp.base import FromNormals
from cprsim.lanes.kernel import kernel
from cprsim.lanes.words import Block, empty, where
from cprsim.numerics.series import autoregression

FORMAT_VERSION = 1


class Calibration(NamedTuple):
    """The data and their fit by `ecm`. Each unit's rows start in column 0 and end in zeros."""

    degrees: Array  # (K,)
    slopes: Array  # (P,)
    categories: Array  # (): M of an N x M panel
    spans: Array  # (N, 2): each unit's first period and its length
    y: Array  # (N, T)
    x: Array  # (N, K, T)
    controls: Array  # (N, C, T)
    phi: Array  # (N, p)
    innovations: Array  # (N, T): e, zero in the periods that the fit loses
    scale: Array  # (N,): sqrt(n / df)

    def as_json(self, about: dict[str, Any]) -> str:
        fields = {name: np.nan_to_num(value).tolist() for name, value in self._asdict().items()}
        content = {"format_version": FORMAT_VERSION, "about": about, **fields}
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"


def _read(file: Path) -> tuple[Calibration, str]:
    """The calibration, and a digest of the file."""
    try:
        content = json.loads(raw := file.read_bytes())
        require(
            content["format_version"] <= FORMAT_VERSION, "a newer release wrote it: upgrade cprsim"
        )
        found = Calibration(*(np.array(content[name]) for name in Calibration._fields))
        (units, periods), regressors = found.y.shape, len(found.degrees)
        found = found._replace(controls=found.controls.reshape(units, -1, periods))
        shapes = found.x.shape, found.innovations.shape, found.spans.shape, found.scale.shape
        require(
            shapes == ((units, regressors, periods), (units, periods), (units, 2), (units,))
            and found.phi.shape[:-1] == (units,)
            and found.slopes.shape == (found.degrees.sum(),),
            "its arrays do not match",
        )
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"Cannot read the study's data in {file} ({error}). Keep that file beside the study, "
            "or run `cprsim calibrate` again."
        ) from error
    return found, hashlib.sha256(raw).hexdigest()


@dataclasses.dataclass(frozen=True)
class Calibrated(FromNormals):
    """y* = y + phi(L)^-1 (e* - e), where e* is e sqrt(n / df) times one random sign a period.

    x and the controls stay as observed. All units share the sign, which keeps their dependence.
    The true slopes are the fit's, unless `beta` gives others.
    """

    T: int = dataclasses.field(default=1, init=False)
    N: int = dataclasses.field(default=1, init=False)
    file: Path = Path()
    beta: tuple[float, ...] = ()

    def __post_init__(self) -> None:
        data = self.data
        units, periods = data.y.shape
        vars(self).update(N=units, T=periods, beta=self.beta or tuple(data.slopes.tolist()))
        require(
            len(self.beta) == len(data.slopes), f"'dgp.beta' needs {len(data.slopes)} coefficients."
        )
        super().__post_init__()

    @cached_property
    def _content(self) -> tuple[Calibration, str]:
        """It travels with the process, so a worker needs no file."""
        return _read(Path(self.file))

    @property
    def data(self) -> Calibration:
        return self._content[0]

    @property
    def caveat(self) -> str:
        return (
            "These figures are rough, since the process is fitted to one sample. They tell a safe "
            "test from a hopeless one, and no more."
        )

    @cached_property
    def layout(self) -> Layout:
        data = self.data
        spans = tuple((start, length) for start, length in data.spans.tolist())
        sizes = (False, int(data.categories), data.controls.shape[1])
        unequal = spans if len(set(spans)) > 1 else None
        return Layout(self.N, self.T, tuple(data.degrees.tolist()), *sizes, unequal)

    def identity(self) -> dict[str, Any]:
        return {"data": self._content[1], "beta": self.beta}

    @property
    def normals(self) -> int:
        return int(self.data.spans[:, 0].max()) + self.T

    def batch(self, normals: Stack) -> Batch:
        data, layout = self.data, self.layout
        y = _redrawn(
            normals, self._centre, data.innovations, data.scale, data.phi, data.spans[:, 0]
        )
        batch = Batch(y, y.in_each(data.x), layout.degrees, None, layout.categories)
        batch.spans, batch.controls = layout.spans, data.controls if layout.controls else None
        return batch

    @cached_property
    def _centre(self) -> Array:
        """The data's y, moved to this process's slopes."""
        data = self.data
        powers = [data.x[:, k] ** p for k, d in enumerate(data.degrees) for p in range(1, d + 1)]
        return data.y + np.tensordot(self.beta - data.slopes, powers, 1)


@kernel
def _redrawn(
    normals: Block, centre: Array, innovations: Array, scale: Array, phi: Array, starts: Array
) -> Block:
    """y* (N, T). A period's sign is that of its normal."""
    y, change = empty(centre.shape, normals), empty(centre.shape[1], normals)
    for i in range(len(y)):
        for t in range(len(change)):
            signed = where(normals[starts[i] + t] < 0, -scale[i], scale[i])
            change[t] = (signed - 1) * innovations[i, t]
        y[i] = autoregression(change, phi[i])
        for t in range(len(change)):
            y[i, t] += centre[i, t]
    return y
