"""The index of the five papers' tables and figures, as a page and as Markdown."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from resight.core.charts import Chart, Heatmap
from resight.experiments.config.schema import Experiment
from resight.experiments.config.shipped import papers
from resight.experiments.config.views import Analysis, View
from resight.io.writing import csv_bytes
from resight.reports.glossary import terms_in
from resight.reports.page import Section, readable, report_files

_TITLE = "The five papers' tables and figures"
KEY = (
    "An item is reproduced if something that the paper prints or states was compared, and all of "
    "it lies within its tolerance; it differs if any lies outside; it is redrawn if resight makes "
    "its like and compares nothing; it is unavailable if it needs unpublished data; and it is "
    "descriptive if it holds no result."
)
COMPARISON_TERMS = {
    "Basis": (
        "What is compared: a number from the paper's simulations (simulated), a limit that stands "
        "for its words (statement), or a number from a fit to fixed counts (calculated)."
    ),
    "Tolerance": "How far our value may lie from the paper's and still agree.",
}
_MOST_MARKDOWN_ROWS = 70
_COMPARED = ("agrees", "differs")
# What is said of one item in each status, and of several.
_STATUSES = {
    "reproduced": ("is reproduced", "are reproduced"),
    "differs": ("differs", "differ"),
    "redrawn": ("is only redrawn", "are only redrawn"),
    "unavailable": ("needs unpublished data", "need unpublished data"),
    "descriptive": ("holds no result", "hold no result"),
}
_BASES = {
    "simulated": "Simulated values that agree",
    "statement": "Checks of statements in the text that agree",
    "calculated": "Values calculated without simulation that agree",
}


class Reproduced(NamedTuple):
    """What the index and the export show of one run."""

    experiment: Experiment
    published: pd.DataFrame
    sections: list[Section]
    folder: Path


class _Figure(NamedTuple):
    """A chart that stands for a paper's figure."""

    item: str
    experiment: str
    name: str
    chart: Chart | Heatmap


def _figures(runs: Mapping[str, Reproduced], paper: str) -> list[_Figure]:
    """Return the charts that stand for one paper's figures, in the paper's order."""
    figures = [
        _Figure(view.item, experiment, name, chart)
        for experiment, run in runs.items()
        if experiment.startswith(f"{paper}/")
        for section in run.sections
        for name, chart in section.charts.items()
        if (view := run.experiment.figures.get(name)) and view.item
    ]
    return sorted(figures, key=lambda figure: _place(figure.item))


def _status_of(index: pd.DataFrame, figure: _Figure) -> str:
    own = index[(index["experiment"] == figure.experiment) & (index["item"] == figure.item)]
    return f"The paper's {figure.item} {_STATUSES[own['status'].iloc[0]][0]}"


def make_index(runs: Mapping[str, Reproduced]) -> pd.DataFrame:
    """Return a row for each of the papers' tables and figures."""
    rows, places = [], list(papers())
    for name, run in runs.items():
        experiment = run.experiment
        views: list[View | Analysis] = [
            *experiment.tables.values(),
            *experiment.figures.values(),
            *experiment.analyses.values(),
        ]
        described = {
            entry.item: entry.unavailable for entry in experiment.published if entry.descriptive
        }
        for item in dict.fromkeys(
            [*run.published["item"], *(view.item for view in views if view.item), *described]
        ):
            own = run.published[run.published["item"] == item]
            compared = own[own["verdict"].isin(_COMPARED)]
            agreeing = (compared["verdict"] == "agrees").sum()
            rows.append(
                [
                    name.partition("/")[0],
                    item,
                    "descriptive" if item in described else _status(set(own["verdict"])),
                    f"{agreeing} of {len(compared)}" if len(compared) else "",
                    ", ".join(dict.fromkeys(compared["basis"])),
                    name,
                    described.get(item) or _notes(own),
                ]
            )
    table = pd.DataFrame(
        rows, columns=["paper", "item", "status", "values agreeing", "basis", "experiment", "note"]
    )
    order = sorted(range(len(table)), key=lambda k: (places.index(rows[k][0]), _place(rows[k][1])))
    return table.iloc[order].reset_index(drop=True)


def _status(verdicts: set[str]) -> str:
    if "differs" in verdicts:
        return "differs"
    if "agrees" in verdicts:
        return "reproduced"
    return "unavailable" if "unavailable" in verdicts else "redrawn"


def _notes(published: pd.DataFrame) -> str:
    """Join an item's notes, saying each sentence once and what is unavailable last."""
    lacking = published["verdict"] == "unavailable"
    sentences = dict.fromkeys(
        sentence
        for note in published.loc[~lacking, "note"]
        for sentence in re.split(r"(?<=\.) (?=[A-Z])", note)
    )
    missing = [
        f"{quantity}. {note}".lstrip(". ")
        for quantity, note in published.loc[lacking, ["quantity", "note"]].to_numpy()
    ]
    return " ".join(filter(None, [*sentences, *missing]))


def all_published(runs: Mapping[str, Reproduced]) -> pd.DataFrame:
    """Return every run's comparisons, after the name of its experiment."""
    tables = {name: run.published for name, run in runs.items()}
    return pd.concat(tables, names=["experiment"]).reset_index(level=0)


def tally(published: pd.DataFrame) -> list[str]:
    """Count the values that agree, apart for each basis, since they are unlike as evidence."""
    sentences = []
    for basis, words in _BASES.items():
        own = published[(published["basis"] == basis) & published["verdict"].isin(_COMPARED)]
        if not len(own):
            continue
        sentence = f"{words}: {(own['verdict'] == 'agrees').sum()} of {len(own)}"
        largest = own.groupby([c for c in ("experiment", "item") if c in own]).size().max()
        if len(own) / 3 < largest < len(own):
            sentence += f", with {largest} of those compared from a single table"
        sentences.append(f"{sentence}.")
    if unscored := (published["verdict"] == "unscored").sum():
        sentences.append(f"Values shown without a verdict: {unscored}.")
    return sentences


def overview(runs: Mapping[str, Reproduced], index: pd.DataFrame) -> list[str]:
    """Return a paragraph on the tables and figures, and then one on the values in them."""
    # An item such as "Figs 6 and 7" is two, and a passage of the text is none.
    shown = index[index["item"].str.match("Table|Fig")]
    counts = shown["item"].str.count(r"\d+").groupby(shown["status"]).sum()
    parts = [
        f"{counts[status]} {one if counts[status] == 1 else several}"
        for status, (one, several) in _STATUSES.items()
        if status in counts
    ]
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
    whole = "1 table or figure" if counts.sum() == 1 else f"{counts.sum()} tables and figures"
    items = f"Of {whole}, {listed}." if parts else ""
    if loose := ((shown["status"] == "reproduced") & (shown["basis"] == "statement")).sum():
        verb = "is" if loose == 1 else "are"
        items += f" Of those reproduced, {loose} {verb} checked only against the text's words."
    return list(filter(None, [items, " ".join(tally(all_published(runs)))]))


def _place(item: str) -> tuple[int, int, str]:
    return (0 if item.startswith("Table") else 1 if item.startswith("Fig") else 2), len(item), item


def index_files(
    runs: Mapping[str, Reproduced], index: pd.DataFrame, warnings: list[str]
) -> dict[str, bytes]:
    """Return index.html and index.csv, which lie above the runs' folders."""
    links = {name: f"{name}/report.html" for name in runs}
    summary = overview(runs, index)
    sections = [Section("", [*summary[1:], KEY], warnings, answer=summary[:1])]
    drawn = []
    for paper, rows in index.groupby("paper", sort=False):
        table, terms = _headed(rows), {"Basis": COMPARISON_TERMS["Basis"]}
        sections.append(Section(papers()[str(paper)], tables={"": table}, links=links, terms=terms))
        for figure in _figures(runs, str(paper)):
            text = [f"{_status_of(index, figure)}, in {figure.experiment}."]
            name = f"{figure.experiment}/{figure.name}".replace("/", "_")
            sections.append(Section("", text, charts={name: figure.chart}))
            folder = runs[figure.experiment].folder / "figures"
            png, svg = ((folder / f"{figure.name}.{kind}").read_bytes() for kind in ("png", "svg"))
            drawn.append((name, png, svg))
    titles = pd.DataFrame(
        {"Experiment": list(runs), "Title": [r.experiment.title for r in runs.values()]}
    )
    sections.append(Section("All experiments", tables={"": titles}, links=links))
    files = report_files(_TITLE, sections, page="index.html", drawn=drawn)
    return files | {"index.csv": csv_bytes(index)}


def _headed(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop(columns="paper").rename(columns=str.capitalize)


def _image(chart: Chart | Heatmap, path: str) -> list[str]:
    """Return a figure and its caption as paragraphs of Markdown."""
    title, caption = (re.sub(r"([][*_<])", r"\\\1", text) for text in (chart.title, chart.caption))
    return [f"![{title or Path(path).stem}]({path})", *[f"*{caption}*"] * bool(caption)]


def _markdown(table: pd.DataFrame) -> str:
    text = readable(table)
    rows = [list(text.columns), ["---"] * text.shape[1], *text.to_numpy().tolist()]
    return "\n".join(
        "| " + " | ".join(re.sub(r"([|*])", r"\\\1", cell) for cell in row) + " |" for row in rows
    )


def _section_in_markdown(section: Section) -> list[str]:
    """Return a section's paragraphs, which name its files as if they lay beside the page."""
    page = [f"{'###' if section.folded else '##'} {section.heading}"] * bool(section.heading)
    page += [f"**{' '.join(section.answer)}**"] * bool(section.answer)
    page += [*section.text, *section.items, *(f"> {warning}" for warning in section.warnings)]
    for key, chart in section.charts.items():
        page += _image(chart, f"{key}.png")
    for path, table in section.for_reading().items():
        if 0 < len(table) <= _MOST_MARKDOWN_ROWS:
            page.append(_markdown(table))
        if path in section.tables and path:
            file = f"{Path(path).name}.csv"
            page.append(f"[{file}]({file})")
    if terms := {**(section.terms or {}), **terms_in(section.answer)}:
        page.append("\n".join(f"- **{term}.** {meaning}" for term, meaning in terms.items()))
    return page


def export_files(
    runs: Mapping[str, Reproduced], index: pd.DataFrame, warnings: list[str], destination: Path
) -> dict[str, bytes]:
    """Return the tables and PNG figures, with Markdown pages that a git host can show."""
    files = {}
    for name, run in runs.items():
        page = [
            f"# {run.experiment.title}",
            f"`resight run {name}` makes this, with a fuller HTML report.",
        ]
        for section in run.sections:
            page += _section_in_markdown(section)
            for key in section.charts:
                files[f"{name}/{key}.png"] = (run.folder / "figures" / f"{key}.png").read_bytes()
            for path, table in section.tables.items():
                if path:
                    files[f"{name}/{Path(path).name}.csv"] = csv_bytes(table)
        for file in ("summary.csv", "published.csv"):
            if (run.folder / file).exists():
                files[f"{name}/{file}"] = (run.folder / file).read_bytes()
                page.append(f"[{file}]({file})")
        files[f"{name}/README.md"] = ("\n\n".join(page) + "\n").encode()
    linked = index.assign(
        experiment=lambda t: [f"[{name}]({name}/README.md)" for name in t["experiment"]]
    )
    page = [
        f"# {_TITLE}",
        *overview(runs, index),
        *(f"> {warning}" for warning in warnings),
        f"{KEY} `resight reproduce export={destination.name}` remakes this folder.",
    ]
    for paper, rows in linked.groupby("paper", sort=False):
        page += [f"## {papers()[str(paper)]}", _markdown(_headed(rows))]
        for figure in _figures(runs, str(paper)):
            source = f"[{figure.experiment}]({figure.experiment}/README.md)"
            page += [f"### {figure.item}", f"{_status_of(index, figure)}, in {source}."]
            page += _image(figure.chart, f"{figure.experiment}/{figure.name}.png")
    page += [
        "## All experiments",
        "\n".join(f"- [{n}]({n}/README.md): {r.experiment.title}" for n, r in runs.items()),
    ]
    return files | {"README.md": ("\n\n".join(page) + "\n").encode()}
