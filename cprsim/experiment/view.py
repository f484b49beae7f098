"""What an experiment shows of its study, and so what it asks of the draws."""

import re
from dataclasses import replace

from cprsim.core.errors import require, unknown
from cprsim.core.options import build
from cprsim.core.protocol import is_built_in
from cprsim.core.text import plain
from cprsim.experiment.config import Config
from cprsim.report.layout import METRICS, OF_QUANTITIES, QUANTILES, Labels, Quantity, Table, Wording
from cprsim.report.published import Record
from cprsim.simulation import own_metrics, rejections
from cprsim.simulation.methods import Method
from cprsim.simulation.study import Study, Wanted, true_slopes

_OF_TESTS = ("rejection", "power")


class View:
    """The table and the figure of a config, with every target filled in."""

    def __init__(self, config: Config, methods: list[Method]) -> None:
        self.config = config
        self.own = [name for name, function in config.metrics.items() if function is not None]
        for name in self.own:
            require(name not in METRICS, f"'metrics.{name}' has the name of a built-in metric.")
        shown = [method for method in methods if method.name not in config.hide]
        self.tests = [method for method in shown if method.is_test]
        self.has_estimators = len(self.tests) < len(shown)
        self.given = [*map(self._complete, config.table.show if config.table else ())]
        self.figure = config.figure and replace(
            config.figure, show=self._complete(config.figure.show)
        )
        self.asked = self.given + ([self.figure.show] if self.figure else [])
        self.has_steps = config.power or any(
            q.metric in _OF_TESTS and q.target != "test" for q in self.asked
        )
        require(config.alternatives or not self.has_steps, "Power needs 'alternatives.end'.")
        require(
            self._has_null_cell
            or ("power", "test") not in [(q.metric, q.target) for q in self.asked],
            "The size-corrected power of a test needs 'null_cell', such as {rho: 1}.",
        )

    @property
    def _has_null_cell(self) -> bool:
        return any(test.null_cell or self.config.null_cell for test in self.tests)

    def _complete(self, quantity: Quantity) -> Quantity:
        metric, target = quantity.metric, quantity.target
        if metric in self.own and not (
            metric in QUANTILES and target not in ("", own_metrics.TARGET)
        ):
            return replace(quantity, target=own_metrics.TARGET)
        if metric in QUANTILES:
            require(
                target not in ("joint", "test", "turning_point"),
                f"A quantile's target is a slope, 'statistic' or an extra, not '{target}'.",
            )
            return replace(quantity, target=target or ("statistic" if self.tests else "beta1"))
        if metric not in METRICS:
            raise unknown("metric", metric, [*METRICS, "q01", "q05", "q95", "q99", *self.own])
        of_tests = self.tests and not (
            self.has_estimators and self.config.alternatives and metric == "power"
        )
        target = target or ("test" if metric in _OF_TESTS and of_tests else "beta1")
        require(
            metric in ("mean", "sd")
            or re.fullmatch(r"beta[1-9]\d*|joint|turning_point|test", target),
            f"A target is beta1, beta2, ..., joint, turning_point or test, not '{target}'.",
        )
        allowed = {"joint": ("size", *_OF_TESTS), "test": _OF_TESTS}.get(target, METRICS)
        require(metric in allowed, f"The target '{target}' has only: {', '.join(allowed)}.")
        require(
            target != "turning_point" or metric not in _OF_TESTS,
            "The turning point has no power curve.",
        )
        return replace(quantity, target=target)

    @property
    def wanted(self) -> Wanted:
        config = self.config
        return Wanted(
            config.level,
            config.alternatives if self.has_steps else None,
            config.null_cell,
            lengths=any(q.metric.endswith("length") for q in self.asked),
            turning_point=any(q.target == "turning_point" for q in self.asked),
        )

    def table(self, study: Study) -> Table:
        """A figure without a table of its own gets one of its numbers."""
        if self.figure and not self.config.table:
            apart = (self.figure.lines, self.figure.x)
            rows = [axis for axis in study.axes if axis not in apart]
            rows = [axis for axis in rows if len({plain(cell[axis]) for cell in study.cells}) > 1]
            return Table((self.figure.show,), tuple(rows), (self.figure.lines,))
        return replace(self.config.table or Table(), show=tuple(self.given or self._usual(study)))

    def _usual(self, study: Study) -> list[Quantity]:
        known = any(entry.beta is not None for entry in study.entries)
        usual = ["bias", "rmse", "size"] if known else [] if self.own else ["mean", "sd"]
        shown = [Quantity(metric, "beta1") for metric in usual if self.has_estimators]
        shown += [Quantity("rejection", "test")] * bool(self.tests)
        shown += [Quantity("power", "test")] * self._has_null_cell
        own = [test.made for test in self.tests if not is_built_in(test.made)]
        critical = {name for test in own for name in rejections.critical_metrics(test)}
        shown += [Quantity(name, "statistic") for name in sorted(critical - set(self.own))]
        return shown + [Quantity(name, own_metrics.TARGET) for name in self.own]

    def check(self, study: Study) -> None:
        """Refuse a slope that the process does not have."""
        for quantity in self.asked:
            if re.fullmatch(r"beta\d+|joint", quantity.target) and quantity.metric not in (
                "mean",
                "sd",
                *QUANTILES,
            ):
                slopes = max(len(true_slopes(entry.steps[0].dgp)) for entry in study.entries)
                require(
                    quantity.target == "joint" or int(quantity.target[4:]) <= slopes,
                    f"The process has {slopes} slope(s), so there is no {quantity.target} to show.",
                )

    def labels(self, study: Study, axes: list[str]) -> Labels:
        names = [*axes, *self.config.grid, *OF_QUANTITIES, *METRICS, *self.own]
        names += [each for cell in study.cells for each in cell.values() if isinstance(each, str)]
        names += [each for m in study.methods for each in m.swept.values() if isinstance(each, str)]
        names += ["joint", "test", "statistic", *(quantity.target for quantity in self.asked)]
        others = {}
        for name, given in self.config.labels.items():
            if name not in names and not re.fullmatch(r"q\d\d|beta\d+", name):
                remedy = "A method has its 'label' and 'tex' under 'methods'."
                raise unknown(
                    "name in 'labels'", name, names, remedy * (name in self.config.methods)
                )
            wording = given if isinstance(given, dict) else {"label": given}
            others[name] = build(Wording, wording, f"labels.{name}.")
        return Labels({method.name: method.label for method in study.methods}, others)

    def available(self, table: Table, records: list[Record]) -> Table:
        """The usual table leaves out what no method gives."""
        if self.given:
            return table
        shown = tuple(q for q in table.show if q.pick(records, self.config.hide))
        return replace(table, show=shown or table.show)
