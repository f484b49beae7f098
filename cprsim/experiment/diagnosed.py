"""An application of `diagnose`: its answers, and then the fit that it advises."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from cprsim.fitting.diagnosing import Diagnosis, diagnose
from cprsim.fitting.fitting import fit
from cprsim.fitting.result import Fit
from cprsim.report.fit_summary import amount
from cprsim.report.sheet import Sheet


class Diagnosed(NamedTuple):
    diagnosis: Diagnosis
    fit: Fit | None

    @classmethod
    def of(cls, *data: Any, **arguments: Any) -> "Diagnosed":
        found = diagnose(*data, **arguments)
        name = found.estimator
        return cls(found, fit(*data, estimator=name, **arguments) if name else None)

    def pvalues(self) -> Iterator[tuple[str, str, float]]:
        """(target, metric, value)."""
        for row in self.diagnosis.tidy().dropna().itertuples():
            yield row.question, "pvalue", row.pvalue

    def column(self) -> dict[str, str]:
        entries = {
            row.question: row.answer + f" ({row.pvalue:.3f})" * (row.pvalue >= 0)
            for row in self.diagnosis.tidy().itertuples()
        }
        entries["advised"] = self.diagnosis.estimator or "none"
        if self.fit is not None:
            entries["highest power"] = "{estimate:.3f} ({pvalue:.3f})".format(
                **self.fit.tidy().iloc[-1]
            )
            for peak in self.fit.turning_points().query("kind == 'maximum'").itertuples():
                entries["maximum"] = amount(peak.point) + ", outside" * (not peak.inside_sample)
        return entries


def sheet(title: str, found: Mapping[tuple[str, str], Diagnosed]) -> Sheet:
    """A column for each sample and model."""
    columns = [each.column() for each in found.values()]
    stubs = dict.fromkeys(stub for column in columns for stub in column)
    rows = [[stub, *(column.get(stub, "") for column in columns)] for stub in stubs]
    return Sheet(title, [""], list(found), [rows], ["P-values are in parentheses."])
