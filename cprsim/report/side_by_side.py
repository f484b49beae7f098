"""Several fits in one table, as papers print them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from cprsim.report import fit_summary
from cprsim.report.exports import Document
from cprsim.report.fit_summary import FitSummary, amount, flaws_of_intervals, stretch
from cprsim.report.sheet import Sheet

_DIAGNOSTICS = {
    "within_r2": "within R-squared",
    "residual_autocorrelation": "residual autocorrelation",
    "cd": "Pesaran's CD",
}


def stacked(tables: Mapping[str, pd.DataFrame], key: str = "estimator") -> pd.DataFrame:
    filled = {name: table for name, table in tables.items() if len(table)} or tables
    return pd.concat(filled, names=[key]).reset_index(0).reset_index(drop=True)


def merged(notes: Mapping[str, list[str]]) -> list[str]:
    """Each note once, with the names of those that have it unless all do."""
    found = []
    for note in dict.fromkeys(note for each in notes.values() for note in each):
        owners = ", ".join(name for name, each in notes.items() if note in each)
        if not note or all(note in each for each in notes.values()):
            found.append(note)
        else:
            is_warning = note.startswith("Warning:")
            found.append(f"Warning for {owners}:{note[8:]}" if is_warning else f"{owners}: {note}")
    return found


def document(fits: Mapping[str, FitSummary]) -> Document:
    first = next(iter(fits.values()))
    blocks = [list(rows(fits)) for rows in (_terms, _curves, _measures)]
    samples = {
        name: [fit.sample_in_words.partition(", of which")[0].rstrip(".") + "."]
        for name, fit in fits.items()
    }
    methods = {
        name: [" ".join([*fit.method_in_words(), *flaws_of_intervals(fit.terms)])]
        for name, fit in fits.items()
    }
    notes = merged({name: fit.notes for name, fit in fits.items()})
    key = "Standard errors are in parentheses and p-values in brackets."
    words = [key, *merged(samples), *merged(methods), *notes]
    sheet = Sheet(
        first.relation,
        [""],
        [(name,) for name in fits],
        [*filter(None, blocks)],
        [*filter(None, words)],
    )
    content = {name: fit_summary.document(fit).content for name, fit in fits.items()}
    table = stacked({name: fit.terms for name, fit in fits.items()})
    return Document(sheet, table, {"estimators": list(fits), "fits": content, "notes": notes})


def _row(stub: str, found: list[Any], write: Callable[[Any], str]) -> list[str]:
    return [stub, *("" if each is None else write(each).replace("nan", "") for each in found)]


def _terms(fits: Mapping[str, FitSummary]) -> Iterator[list[str]]:
    tables = [fit.terms.set_index("term").to_dict("index") for fit in fits.values()]
    labels = {term: label for fit in fits.values() for term, label in fit.labels.items()}
    for term in dict.fromkeys(term for table in sorted(tables, key=len)[::-1] for term in table):
        found = [table.get(term) for table in tables]
        yield _row(labels.get(term, term), found, "{0[estimate]:#.5g}".format)
        yield _row("", found, "({0[std_error]:#.4g})".format)
        yield _row("", found, "[{0[pvalue]:.4f}]".format)
        fixed_b = [each and each.get("fixed_b_pvalue") for each in found]
        if any(each is not None for each in fixed_b):
            yield _row("  fixed-b", fixed_b, "[{:.4f}]".format)


def _curves(fits: Mapping[str, FitSummary]) -> Iterator[list[str]]:
    first = next(iter(fits.values()))
    level, several = f"{100 * first.level:g}%", len(first.settings["degree"]) > 1
    turns = [
        {(t.kind, t.regressor): t for t in f.turning_points.itertuples()} for f in fits.values()
    ]
    for kind, regressor in dict.fromkeys(key for each in turns for key in each):
        found = [each.get((kind, regressor)) for each in turns]
        stub = kind + f" at {regressor}" * several
        yield _row(stub, found, lambda t: "far outside" if t.far_outside else amount(t.point))
        found = [None if each and each.far_outside else each for each in found]
        yield _row(f"  {level} interval", found, lambda t: _brief(t.low, t.high, t.shape))
        other = [
            t if t and (t.low, t.high) != (t.fieller_low, t.fieller_high) else None for t in found
        ]
        if any(other):
            yield _row(
                "  Fieller's",
                other,
                lambda t: _brief(t.fieller_low, t.fieller_high, t.fieller_shape),
            )
    tests = [
        dict(zip(f.inverted_u["regressor"], f.inverted_u["pvalue"], strict=True))
        for f in fits.values()
    ]
    for regressor in dict.fromkeys(key for each in tests for key in each):
        yield _row(
            "inverted U" + f" in {regressor}" * several,
            [t.get(regressor) for t in tests],
            "[{:.4f}]".format,
        )
    for same in zip(*(fit.tests for fit in fits.values()), strict=True):
        yield _row(f"test of {same[0].null}", list(same), "[{0.pvalue:.4f}]".format)


def _brief(low: float, high: float, shape: str) -> str:
    return stretch(low, high, shape).replace(", plus a second range far away", ", or far away")


def _measures(fits: Mapping[str, FitSummary]) -> Iterator[list[str]]:
    yield _row("observations used", [fit.nobs for fit in fits.values()], "{:,}".format)
    for key, stub in _DIAGNOSTICS.items():
        if any(found := [fit.diagnostics.get(key) for fit in fits.values()]):
            yield _row(stub, found, "{:.3f}".format)
