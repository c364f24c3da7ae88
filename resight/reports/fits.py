"""The report on one fit."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resight.data.calendar import Period, time_label
from resight.data.charts import Chart, Series
from resight.data.dyads import DyadCounts
from resight.data.errors import counted
from resight.data.reidentifications import Reidentifications
from resight.data.seasons import SeasonCounts
from resight.data.sightings import Sightings
from resight.estimators.base import Estimator
from resight.experiments.folder import Folder
from resight.inference.fit import Fit
from resight.reports.page import Section, number_text, report_files


def period_of(estimator: Any) -> Period:
    """Return an estimator's natural length of an occasion."""
    period: Period = getattr(estimator, "period", "year")
    return period


def usable_part(estimator: Any, data: Any) -> Any:
    """Return the rows that an estimator uses, with the record of those that it leaves out."""
    return estimator._usable(data) if isinstance(estimator, Estimator) else data


def data_counts(data: Any, period: Period) -> dict[str, int | None]:
    """Return the numbers of individuals, identifications and occasions, where they exist."""
    counts: tuple[int | None, ...] = (None, None, None)
    if isinstance(data, Sightings):
        counts = data.individuals, data.identifications, len(data.occasions(period).times)
    elif isinstance(data, Reidentifications):
        counts = None, int(data.matrix.trace()), len(np.unique(data.times))
    elif isinstance(data, SeasonCounts):
        counts = None, int(data.first.sum() + data.second.sum()), 2 * len(data.seasons)
    elif isinstance(data, DyadCounts):
        counts = None, None, len(data.cells)
    return dict(zip(("individuals", "identifications", "occasions"), counts, strict=True))


def reading_lines(data: Any, period: Period) -> list[str]:
    """Say what was read: the columns, the range of dates, the counts and the rows left out."""
    counts = [
        counted(n, name[:-1]) for name, n in data_counts(data, period).items() if n is not None
    ]
    if not isinstance(data, Sightings) or not len(data):
        return [f"Read {type(data).__name__}: {', '.join(counts)}."]
    ends = [
        time_label(time, "day" if data.dated else None)
        for time in (data.time.min(), data.time.max())
    ]
    unit = data.occasions(period).period
    spacing = f" of a {unit} each" if unit else ""
    spacing += f", with years from {data.year_start}" * (
        unit == "year" and data.year_start != "01-01"
    )
    lines = [f"Read {', '.join(counts)}{spacing}, from {ends[0]} to {ends[1]}."]
    return lines + ([*data.origin.notes, *data.origin.omissions()] if data.origin else [])


def fit_line(fit: Fit, unit: str | None = None) -> str:
    """Say a fit's status, likelihood and diagnostics in one line."""
    numbers = {
        "summed log-likelihood" if fit.summed else "log-likelihood": fit.loglik,
        "parameters": fit.parameters,
        "AIC": fit.aic,
    }
    numbers |= {
        name.replace("_", " "): value
        for name, value in fit.diagnostics.items()
        if not name.startswith("delta_") and name != "aic"
    }
    parts = [f"{name} {number_text(value)}" for name, value in numbers.items() if value is not None]
    return (
        "; ".join([f"Status {fit.status}", *parts])
        + "."
        + (f" Rates are per {unit}." if unit else "")
    )


def tests_table(fit: Fit) -> pd.DataFrame:
    """Return a fit's statistical tests."""
    return pd.DataFrame([{"test": name, **test._asdict()} for name, test in fit.tests.items()])


def _estimates_heading(fit: Fit) -> str:
    best = f" of the best model, {next(iter(fit.candidates))}" if fit.candidates else ""
    limits = any(estimate.lower <= estimate.upper for estimate in fit.estimates.values())
    return f"Estimates{best}" + ", with 95% intervals" * limits


def fit_sections(fit: Fit, prefix: str = "", unit: str | None = None) -> list[Section]:
    """Return the sections on a fit. ``prefix`` keeps apart the files of several fits."""

    def saved(name: str) -> str:
        name = re.sub(r"\W", "_", name)
        return f"tables/{prefix}{name}" if prefix else name

    tables, charts = fit.tables, dict(fit.details.charts)
    sections = []
    if "ranking" in tables:
        sections.append(
            Section("Ranking of the models", tables={saved("ranking"): tables.pop("ranking")})
        )
    estimates = {saved("estimates"): fit.to_frame()}
    sections.append(
        Section(_estimates_heading(fit), [fit_line(fit, unit)], fit.warnings, estimates)
    )
    if fit.tests:
        sections.append(Section("Tests", tables={saved("tests"): tests_table(fit)}))
    for name in dict.fromkeys([*charts, *tables]):
        section = Section(name.replace("_", " ").capitalize())
        if name in charts:
            section.charts[saved(name).removeprefix("tables/")] = charts[name]
        if name in tables:
            section.tables[saved(name)] = tables[name]
        sections.append(section)
    if fit.candidates:
        frames = {name: other.to_frame() for name, other in fit.candidates.items()}
        every = pd.concat(frames, names=["model"]).reset_index()
        sections.append(Section("Estimates of every model", tables={saved("all_estimates"): every}))
    return sections


def data_charts(data: Sightings, period: Period) -> dict[str, Chart]:
    """Return the discovery curve, and the animals identified on each occasion."""
    occasions = data.occasions(period)
    size = len(occasions.times)
    first = np.full(data.individuals, size)
    np.minimum.at(first, data.individual, occasions.of_row)
    seen = np.bincount(np.unique(data.individual * size + occasions.of_row) % size, minlength=size)
    new = np.bincount(first, minlength=size)
    years = {"day": 365.2425, "month": 12.0}.get(occasions.period or "")
    x: Any = 1970 + occasions.times / years if years else occasions.times
    x = occasions.labels if years and size <= 25 else x
    kind: Any = "bars" if size <= 60 and not (years and size > 25) else "cloud"
    counts = [
        Series(kind, x, seen, "identified"),
        Series("points" if kind == "bars" else kind, x, new, "new to the catalogue"),
    ]
    curve = Series("line", np.r_[0, seen.cumsum()], np.r_[0, new.cumsum()])
    return {
        "discovery": Chart(
            "Discovery curve",
            "Identifications (each animal once an occasion)",
            "Animals catalogued",
            [curve],
        ),
        "occasions": Chart(
            "Identifications by occasion", "Date" if data.dated else "Time", "Animals", counts
        ),
    }


def data_section(data: Any, period: Period) -> Section:
    """Return the section on what was read."""
    section = Section("The data", reading_lines(data, period))
    if isinstance(data, Sightings) and len(data):
        section.charts |= data_charts(data, period)
        if origin := data.origin:
            section.warnings = origin.warnings
            if origin.left_out:
                rows = np.concatenate(list(origin.left_out.values()))
                reasons = np.repeat(
                    list(origin.left_out), [len(each) for each in origin.left_out.values()]
                )
                table = {
                    "file": np.array(origin.files)[origin.file[rows]],
                    "line": origin.line[rows],
                    "reason": reasons,
                }
                section.tables["left_out"] = pd.DataFrame(table).drop_duplicates()
    return section


def terminal_tables(fit: Fit) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield the tables that are short enough for a terminal, with their headings."""
    if fit.candidates:
        yield "Ranking of the models", fit.tables["ranking"]
    yield _estimates_heading(fit), fit.to_frame()
    if fit.tests:
        yield "Tests", tests_table(fit)


def fit_document(label: str, fit: Fit, data: Any, period: Period) -> dict[str, Any]:
    """Return what `resight fit --json` prints. A family gives all its models, best first."""
    origin = data.origin if isinstance(data, Sightings) else None
    entries = []
    for model, each in (fit.candidates or {"": fit}).items():
        entry = {"estimator": label, "model": model or None, **each.to_dict()}
        entries.append(entry | {"warnings": [*each.warnings, *(origin.warnings if origin else ())]})
    return {
        "data": data_counts(data, period),
        "reading": reading_lines(data, period),
        "fits": entries,
    }


def write_fit(
    out: Path, label: str, fit: Fit, data: Any, period: Period, document: dict[str, Any]
) -> Path:
    """Write a fit's page, tables and figures, and return the page's path."""
    unit = data.occasions(period).period if isinstance(data, Sightings) else None
    files = report_files(
        f"Fit of {label}", [*fit_sections(fit, unit=unit), data_section(data, period)]
    )
    folder = Folder(out, "fit")
    with folder.locked(*files):
        folder.publish(files | {"fit.json": json.dumps(document, indent=2).encode()}, keep=())
    return out / "report.html"
