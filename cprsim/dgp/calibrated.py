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

FORMAT_VERSION = 2  # which adds `unit_slopes`. A file without them is written as version 1.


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
    unit_slopes: Array | None = None  # (N, P), if the fit is by `group_ecm`

    def as_json(self, about: dict[str, Any]) -> str:
        fields = {k: np.nan_to_num(v).tolist() for k, v in self._asdict().items() if v is not None}
        version = FORMAT_VERSION if "unit_slopes" in fields else 1
        content = {"format_version": version, "about": about, **fields}
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        return "{\n" + ",\n".join(lines) + "\n}\n"


def _read(file: Path) -> tuple[Calibration, str]:
    """The calibration, and a digest of the file."""
    try:
        content = json.loads(raw := file.read_bytes())
        require(
            content["format_version"] <= FORMAT_VERSION, "a newer release wrote it: upgrade cprsim"
        )
        names = Calibration._fields[: None if content["format_version"] > 1 else -1]
        found = Calibration(*(np.array(content[name]) for name in names))
        (units, periods), regressors = found.y.shape, len(found.degrees)
        found = found._replace(controls=found.controls.reshape(units, -1, periods))
        shapes = found.x.shape, found.innovations.shape, found.spans.shape, found.scale.shape
        require(
            shapes == ((units, regressors, periods), (units, periods), (units, 2), (units,))
            and found.phi.shape[:-1] == (units,)
            and (found.unit_slopes is None or found.unit_slopes.shape == (units, len(found.slopes)))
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
    The true slopes are the fit's, unless `beta` gives others. Where the units have their own,
    each one's distance from the mean gets a random sign too, as if it were drawn afresh.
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
        return int(self.data.spans[:, 0].max()) + self.T + len(self._own_curves)

    def batch(self, normals: Stack) -> Batch:
        data, layout = self.data, self.layout
        y = _redrawn(
            normals, self._centre, data.innovations, data.scale, data.phi, data.spans[:, 0]
        )
        if len(self._own_curves):
            y = _flipped(y, normals[:, -self.N :], self._own_curves)
        batch = Batch(y, y.in_each(data.x), layout.degrees, None, layout.categories)
        batch.spans, batch.controls = layout.spans, data.controls if layout.controls else None
        return batch

    @cached_property
    def _powers(self) -> Array:
        """(P, N, T)."""
        x, degrees = self.data.x, self.data.degrees
        return np.array([x[:, k] ** p for k, d in enumerate(degrees) for p in range(1, d + 1)])

    @cached_property
    def _centre(self) -> Array:
        """The data's y, moved to this process's slopes."""
        return self.data.y + np.tensordot(self.beta - self.data.slopes, self._powers, 1)

    @cached_property
    def _own_curves(self) -> Array:
        """(N, T): what each unit's slopes add to the mean curve. Empty if they are common."""
        if self.data.unit_slopes is None:
            return np.empty((0, self.T))
        return np.einsum("ip,pit->it", self.data.unit_slopes - self.data.slopes, self._powers)


@kernel
def _flipped(y: Block, normals: Block, own_curves: Array) -> Block:
    out = y.copy()
    for i in range(len(y)):
        for t in range(y.shape[1]):
            out[i, t] -= where(normals[i] < 0, 2 * own_curves[i, t], 0.0)
    return out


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
