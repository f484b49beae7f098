"""Gather the site's pages in one folder: the README as its home, the manual, and what they link."""

import shutil
from pathlib import Path

ROOT = Path(__file__).parent.parent
PAGES = ROOT / "site-pages"
LINKED = ["README.md", "docs/*.md", "docs/site.css", "docs/figures/*"]
LINKED += ["CITATION.cff", "experiments/slurm_array.sh", "experiments/examples/*.*"]
LINKED += ["results/paper/*.md", "results/paper/*/table.md", "results/paper/*/figure.png"]


def relinked(markdown: str, name: str) -> str:
    """On the site, the pages of docs/ stand beside the README."""
    if name.startswith("results/"):
        return markdown.replace("../docs/", "../")
    return markdown.replace("](../", "](").replace("](docs/", "](")


if __name__ == "__main__":
    shutil.rmtree(PAGES, ignore_errors=True)
    for path in (path for pattern in LINKED for path in ROOT.glob(pattern)):
        name = path.relative_to(ROOT).as_posix()
        copy = PAGES / ("index.md" if name == "README.md" else name.removeprefix("docs/"))
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".md":
            copy.write_text(relinked(path.read_text("utf-8"), name), "utf-8")
        else:
            shutil.copy(path, copy)
