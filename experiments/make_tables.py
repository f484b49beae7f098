"""Regenerate every simulation table and figure in results/paper, and the scorecard from them."""

from pathlib import Path

import pandas as pd
import yaml
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

import cprsim
from cprsim.experiment import catalogue
from cprsim.report import published
from cprsim.report.sheet import Sheet

OUT = Path("results/paper")
CAUSES = Path(__file__).with_name("published") / "causes.yaml"


def known_cause(table: str, ours: dict, causes: list[dict]) -> str:
    """The name of the first cause whose conditions an entry meets."""
    for cause in causes:
        for place in cause["entries"]:
            conditions = {
                key: value if isinstance(value, list) else [value] for key, value in place.items()
            }
            if all(
                (ours | {"table": table}).get(key) in values for key, values in conditions.items()
            ):
                return cause["name"]
    return "unknown"


def scorecard(folder: Path) -> str:
    causes = yaml.safe_load(CAUSES.read_text(encoding="utf-8"))
    counts, differences = [], []
    for name in (
        name for name in catalogue.bundled() if (published.PUBLISHED / f"{name}.csv").is_file()
    ):
        records = pd.read_parquet(folder / name / "summary.parquet").to_dict("records")
        their_reps = cprsim.load(folder / name).config["published"].get("reps", 5000)
        comparisons = published.compare(records, published.read_table(name), their_reps)
        counts.append((name, sum(c.agrees for c in comparisons), len(comparisons)))
        for c in (c for c in comparisons if not c.agrees):
            what = [name, c.place, f"{c.ours['method']} {c.ours['metric']}"]
            sizes = [c.shown, c.printed, f"{c.gap:+.3f}", f"{c.allowed:.4f}"]
            differences.append([*what, *sizes, known_cause(name, c.ours, causes)])
    totals = pd.DataFrame(counts).groupby(lambda row: counts[row][0].split("_tab")[0])[[1, 2]].sum()
    counts += [*totals.itertuples(), ("all", *totals.sum())]
    rows = [
        [name, f"{agree:,}", f"{entries:,}", f"{agree / entries:.1%}"]
        for name, agree, entries in counts
    ]
    figures = [(name,) for name in ("ours", "printed", "difference", "allowed", "cause")]
    parts = [
        "# Scorecard\n\n`make tables` writes this page from the summaries beside it, at the "
        "default seed and the papers' numbers of replications.\n"
        "[Reproduce a paper](../../docs/reproduce.md#the-verdict) gives the rule for agreement.\n",
        Sheet(
            "Agreement with the printed tables",
            ["table"],
            [("agree",), ("entries",), ("share",)],
            [rows],
        ).markdown(),
        "## Causes\n",
        "".join(f"- **{cause['name']}**: {cause['evidence']}\n" for cause in causes),
        "## Differences\n",
        Sheet(
            "In the printed units", ["table", "cell", "entry"], figures, [differences]
        ).markdown(),
    ]
    return "\n".join(parts)


def tutorial_figures(folder: Path) -> None:
    data = {"frame": "example", "y": "co2", "x": "gdp", "unit": "country", "log": True, "degree": 2}
    cprsim.fit(**data, estimator="ecm").plot("panel", folder / "panel.png")
    cprsim.fit(**data, by_unit=True).plot("forest", folder / "forest.png")
    figure = Figure(figsize=(8, 3), layout="constrained")
    for axes, name in zip(figure.subplots(1, 2), ("gdp", "co2"), strict=True):
        axes.plot(cprsim.read("example").pivot(index="year", columns="country", values=name), lw=1)
        axes.set(title=f"{name}, a line for each country", xlabel="year", yscale="log")
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.minorticks_off()
    figure.savefig(folder / "data.png", dpi=110)


if __name__ == "__main__":
    for name, file in catalogue.bundled().items():
        if "application" not in yaml.safe_load(file.read_text(encoding="utf-8")):
            verdicts = [
                line for line in str(cprsim.run(name, out=OUT)).splitlines() if "Verdict" in line
            ]
            print(name, *verdicts, flush=True)
    cprsim.run(Path(__file__).with_name("advice.yaml"), out=OUT)
    (OUT / "SCORECARD.md").write_text(scorecard(OUT), encoding="utf-8")
    tutorial_figures(Path("docs/figures"))
