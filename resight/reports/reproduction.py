"""The index of the five papers' tables and figures, as a page and as Markdown."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from resight.data.writing import csv_bytes
from resight.experiments.folder import Folder
from resight.experiments.schema import Analysis, View
from resight.reports.page import Section, readable, report_files, shown_in_notebook
from resight.reports.published import NO_REASON
from resight.reports.runs import Run

PAPERS = {
    "sociality": "Whitehead & Gero (2014): using social structure to improve mortality estimates",
    "heterogeneity": "Whitehead & Wimmer (2005): heterogeneity and mark-recapture assessment",
    "movement": "Whitehead (2001): movement from opportunistic individual identifications",
    "azores": "Matthews, Steiner & Gordon (2001): sperm whale photo-ID data from the Azores",
    "dyads": "Klaich et al. (2011): dyad association under imperfect and heterogeneous detection",
}
_TITLE = "The five papers, reproduced"
_KEY = (
    "An item is reproduced if every printed value compared lies within its tolerance, or if it "
    "prints none and is redrawn; it differs if any value lies outside; and it is unavailable if "
    "it needs unpublished data."
)


@dataclass(frozen=True, repr=False)
class Reproduction:
    """The ``runs`` by name, and the ``index`` of the papers' tables and figures."""

    runs: Mapping[str, Run]
    index: pd.DataFrame
    report: Path

    @property
    def unexplained(self) -> pd.DataFrame:
        """The differences for which no reason is recorded."""
        rows = pd.concat(
            {name: run.published for name, run in self.runs.items()}, names=["experiment"]
        )
        return rows[rows["note"].astype("str").str.contains(NO_REASON, regex=False)].reset_index(
            level=0
        )

    def __repr__(self) -> str:
        return f"<Reproduction: {self.index['status'].value_counts().to_dict()}>"

    def _repr_html_(self) -> str:
        return shown_in_notebook([_KEY], self.index)


def _index(runs: Mapping[str, Run]) -> pd.DataFrame:
    rows = []
    for name, run in runs.items():
        experiment = run._results.experiment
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
    order = sorted(
        range(len(table)), key=lambda k: (list(PAPERS).index(rows[k][0]), _place(rows[k][1]))
    )
    return table.iloc[order].reset_index(drop=True)


def _place(item: str) -> tuple[int, int, str]:
    return (0 if item.startswith("Table") else 1 if item.startswith("Fig") else 2), len(item), item


def write_index(runs: Mapping[str, Run], out: Path) -> Reproduction:
    """Write index.html and index.csv above the runs' folders."""
    index, folder = _index(runs), Folder(out, "reproduce")
    links = {name: f"{name}/report.html" for name in runs}
    sections = [Section("", [_KEY])]
    for paper, rows in index.groupby("paper", sort=False):
        sections.append(
            Section(PAPERS[str(paper)], tables={"": rows.drop(columns="paper")}, links=links)
        )
    titles = pd.DataFrame(
        {"experiment": list(runs), "title": [r._results.experiment.title for r in runs.values()]}
    )
    sections.append(Section("All experiments", tables={"": titles}, links=links))
    with folder.locked("index.html", "index.csv"):
        folder.publish(
            report_files(_TITLE, sections, page="index.html") | {"index.csv": csv_bytes(index)}
        )
    return Reproduction(runs, index, out / "index.html")


def _markdown(table: pd.DataFrame) -> str:
    text = readable(table)
    rows = [list(text.columns), ["---"] * text.shape[1], *text.to_numpy().tolist()]
    return "\n".join(
        "| " + " | ".join(re.sub(r"([|*])", r"\\\1", cell) for cell in row) + " |" for row in rows
    )


def export(reproduction: Reproduction, destination: Path) -> None:
    """Copy the tables and PNG figures, with Markdown pages that a git host can show."""
    files = {}
    for name, run in reproduction.runs.items():
        page = [
            f"# {run._results.experiment.title}",
            f"`resight run {name}` makes this, with a fuller HTML report.",
        ]
        for section in run._sections():
            page += [f"## {section.heading}"] * bool(section.heading) + [
                *section.text,
                *(f"> {w}" for w in section.warnings),
            ]
            for chart in section.charts:
                files[f"{name}/{chart}.png"] = (
                    run.folder / "figures" / f"{chart}.png"
                ).read_bytes()
                page.append(f"![{chart}]({chart}.png)")
            for path, table in section.tables.items():
                page += [_markdown(table)] * (len(table) <= 70)
                if path:
                    files[f"{name}/{Path(path).name}.csv"] = csv_bytes(table)
                    page += [f"[{Path(path).name}.csv]({Path(path).name}.csv)"] * (len(table) > 70)
        for file in ("summary.csv", "published.csv"):
            if (run.folder / file).exists():
                files[f"{name}/{file}"] = (run.folder / file).read_bytes()
                page.append(f"[{file}]({file})")
        files[f"{name}/README.md"] = ("\n\n".join(page) + "\n").encode()
    index = reproduction.index.assign(
        experiment=lambda t: [f"[{name}]({name}/README.md)" for name in t["experiment"]]
    )
    page = [
        f"# {_TITLE}",
        f"`resight reproduce export={destination.name}` remakes this folder. {_KEY}",
    ]
    for paper, rows in index.groupby("paper", sort=False):
        page += [f"## {PAPERS[str(paper)]}", _markdown(rows.drop(columns="paper"))]
    page += [
        "## All experiments",
        "\n".join(
            f"- [{n}]({n}/README.md): {r._results.experiment.title}"
            for n, r in reproduction.runs.items()
        ),
    ]
    folder = Folder(destination, "reproduce export")
    with folder.locked():
        folder.publish(files | {"README.md": ("\n\n".join(page) + "\n").encode()}, keep=())
