"""How Sphinx builds the manual. The pages are plain Markdown, so the contents are listed here."""

from pathlib import Path

project = "resight"
copyright = "the resight developers"
extensions = ["myst_parser"]
root_doc = "README"
include_patterns = ["README.md", "docs/**", "results/**"]
myst_heading_anchors = 4
html_theme = "furo"
html_title = "resight"
html_copy_source = False
html_static_path = ["site"]
html_css_files = ["manual.css"]

_CONTENTS = {
    "Start": ["install", "tutorials/first-fit", "tutorials/planning", "tutorials/benchmarking"],
    "Your own data": ["fit", "reading", "which-estimator", "validate", "plan", "coming-from"],
    "Simulation studies": [
        "reproduce",
        "../results/README",
        "benchmark",
        "configuration",
        "clusters",
    ],
    "Methods": ["methods/*"],
    "Reference": ["reference/*", "glossary", "references"],
    "The project": ["performance", "architecture"],
}


def _with_contents(app, name, source):
    if name == root_doc:
        for caption, pages in _CONTENTS.items():
            entries = "\n".join(f"docs/{page}".replace("docs/../", "") for page in pages)
            source[0] += (
                f"\n```{{toctree}}\n:hidden:\n:glob:\n:caption: {caption}\n\n{entries}\n```\n"
            )
    elif name.startswith("results/") and name != "results/README":
        source[0] = f"---\norphan: true\n---\n{source[0]}"


def _with_index(app, error):
    if not error:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, "README.html").read_bytes())


def setup(app):
    app.connect("source-read", _with_contents)
    app.connect("build-finished", _with_index)
