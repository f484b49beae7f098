"""Hooks for MkDocs: the README is the home page, and what the pages link to joins the site."""

from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parent.parent
LINKED = ["CITATION.cff", "experiments/slurm_array.sh", "experiments/examples/*.*"]
LINKED += ["results/paper/*.md", "results/paper/*/table.md", "results/paper/*/figure.png"]


def on_files(files, config):
    files.append(File.generated(config, "index.md", abs_src_path=str(ROOT / "README.md")))
    for path in (path for pattern in LINKED for path in sorted(ROOT.glob(pattern))):
        name = path.relative_to(ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown, page, **_):
    """On the site, the pages of docs/ stand beside the README."""
    if page.file.src_uri.startswith("results/"):
        return markdown.replace("../docs/", "../")
    return markdown.replace("](../", "](").replace("](docs/", "](")
