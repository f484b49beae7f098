"""The results of `test`."""

from collections.abc import Sequence

import pandas as pd

from cprsim.core.errors import unknown
from cprsim.report import test_summary
from cprsim.report.exports import Printable


class TestResult(Printable):
    """One test, on a whole panel or on each unit. Printing it shows `summary()`.

    Attributes:
        name: The test's.
        null: What is tested, in words.
        statistic: A number, or a Series by unit where each of several units is tested.
        pvalue: The same.
        notes: What was done to the data, and any warnings.
    """

    __test__ = False  # for pytest, should a user import it

    def __init__(self, summary: test_summary.TestSummary) -> None:
        self._summary = summary
        self.name, self.null, self.notes = summary.name, summary.null, summary.notes
        self.statistic = test_summary.by_unit(summary.table, "statistic")
        self.pvalue = test_summary.by_unit(summary.table, "pvalue")

    def tidy(self) -> pd.DataFrame:
        """The statistic, p-value, critical values and conclusion at 5%: one row, or one a unit."""
        return self._summary.table.copy()

    def export(self, format: str = "text") -> str:
        """The result as text.

        Args:
            format: "text", "json", "csv", "latex" or "html".
        """
        return test_summary.document(self._summary).export(format)


class TestResults(Printable):
    """Several tests in one table. `results["cips"]` is the `TestResult` of one.

    Attributes:
        statistic: A Series by test, and by unit too if some test takes each unit by itself.
        pvalue: The same.
        notes: Those of all the tests.
    """

    __test__ = False

    def __init__(self, summaries: Sequence[test_summary.TestSummary]) -> None:
        self._summaries, self._document = summaries, test_summary.together(summaries)
        keys = ["test", "unit"] if len(self._document.table) > len(summaries) else ["test"]
        table = self._document.table.set_index(keys)
        self.statistic, self.pvalue = table["statistic"], table["pvalue"]
        self.notes = list(dict.fromkeys(note for each in summaries for note in each.notes))

    def __getitem__(self, name: str) -> TestResult:
        for summary in self._summaries:
            if summary.name == name:
                return TestResult(summary)
        raise unknown("test", name, [summary.name for summary in self._summaries])

    def tidy(self) -> pd.DataFrame:
        """The rows of all the tests."""
        return self._document.table.copy()

    def export(self, format: str = "text") -> str:
        """The results as text.

        Args:
            format: "text", "json", "csv", "latex" or "html".
        """
        return self._document.export(format)
