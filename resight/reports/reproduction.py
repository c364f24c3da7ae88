"""The index of the five papers' tables and figures, as a page and as Markdown."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from resight.experiments.config.schema import Experiment
from resight.experiments.config.shipped import papers
from resight.experiments.config.views import Analysis, View
from resight.io.writing import csv_bytes
from resight.reports.page import Section, readable, report_files

_TITLE = "The five papers, reproduced"
KEY = (
    "An item is reproduced if every printed value compared lies within its tolerance, or if it "
    "prints none and is redrawn; it differs if any value lies outside; and it is unavailable if "
    "it needs unpublished data."
)


class Reproduced(NamedTuple):
    """What the index and the export show of one run."""

    experiment: Experiment
    published: pd.DataFrame
    sections: list[Section]
    folder: Path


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
            compared, differing = (
                own[own["verdict"] != "unavailable"],
                own[own["verdict"] == "differs"],
            )
            lacking = own[own["verdict"] == "unavailable"]
            missing = (lacking["quantity"] + ". " + lacking["note"]).str.lstrip(". ").tolist()
            status = (
                "differs"
                if len(differing)
                else "unavailable"
                if missing and not len(compared)
                else "reproduced"
            )
            notes = [*dict.fromkeys(differing["note"]), *missing]
            if item in described:
                status, notes = "descriptive", [described[item]]
            agreeing = (
                f"{len(compared) - len(differing)} of {len(compared)}" if len(compared) else ""
            )
            rows.append([name.partition("/")[0], item, status, agreeing, name, " ".join(notes)])
    table = pd.DataFrame(
        rows, columns=["paper", "item", "status", "values agreeing", "experiment", "note"]
    )
    order = sorted(range(len(table)), key=lambda k: (places.index(rows[k][0]), _place(rows[k][1])))
    return table.iloc[order].reset_index(drop=True)


def _place(item: str) -> tuple[int, int, str]:
    return (0 if item.startswith("Table") else 1 if item.startswith("Fig") else 2), len(item), item


def index_files(runs: Mapping[str, Reproduced], index: pd.DataFrame) -> dict[str, bytes]:
    """Return index.html and index.csv, which lie above the runs' folders."""
    links = {name: f"{name}/report.html" for name in runs}
    sections = [Section("", [KEY])]
    for paper, rows in index.groupby("paper", sort=False):
        sections.append(
            Section(papers()[str(paper)], tables={"": rows.drop(columns="paper")}, links=links)
        )
    titles = pd.DataFrame(
        {"experiment": list(runs), "title": [r.experiment.title for r in runs.values()]}
    )
    sections.append(Section("All experiments", tables={"": titles}, links=links))
    return report_files(_TITLE, sections, page="index.html") | {"index.csv": csv_bytes(index)}


def _markdown(table: pd.DataFrame) -> str:
    text = readable(table)
    rows = [list(text.columns), ["---"] * text.shape[1], *text.to_numpy().tolist()]
    return "\n".join(
        "| " + " | ".join(re.sub(r"([|*])", r"\\\1", cell) for cell in row) + " |" for row in rows
    )


def export_files(
    runs: Mapping[str, Reproduced], index: pd.DataFrame, destination: Path
) -> dict[str, bytes]:
    """Return the tables and PNG figures, with Markdown pages that a git host can show."""
    files = {}
    for name, run in runs.items():
        page = [
            f"# {run.experiment.title}",
            f"`resight run {name}` makes this, with a fuller HTML report.",
        ]
        for section in run.sections:
            if section.heading:
                page.append(f"## {section.heading}")
            page += [*section.text, *(f"> {warning}" for warning in section.warnings)]
            for chart in section.charts:
                files[f"{name}/{chart}.png"] = (
                    run.folder / "figures" / f"{chart}.png"
                ).read_bytes()
                page.append(f"![{chart}]({chart}.png)")
            for path, table in section.tables.items():
                file = f"{Path(path).name}.csv"
                if path:
                    files[f"{name}/{file}"] = csv_bytes(table)
                if len(table) <= 70:
                    page.append(_markdown(table))
                elif path:
                    page.append(f"[{file}]({file})")
        for file in ("summary.csv", "published.csv"):
            if (run.folder / file).exists():
                files[f"{name}/{file}"] = (run.folder / file).read_bytes()
                page.append(f"[{file}]({file})")
        files[f"{name}/README.md"] = ("\n\n".join(page) + "\n").encode()
    index = index.assign(
        experiment=lambda t: [f"[{name}]({name}/README.md)" for name in t["experiment"]]
    )
    page = [
        f"# {_TITLE}",
        f"`resight reproduce export={destination.name}` remakes this folder. {KEY}",
    ]
    for paper, rows in index.groupby("paper", sort=False):
        page += [f"## {papers()[str(paper)]}", _markdown(rows.drop(columns="paper"))]
    page += [
        "## All experiments",
        "\n".join(f"- [{n}]({n}/README.md): {r.experiment.title}" for n, r in runs.items()),
    ]
    return files | {"README.md": ("\n\n".join(page) + "\n").encode()}
