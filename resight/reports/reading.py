"""The account of what was read."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resight.core.charts import Chart, Series
from resight.core.errors import counted
from resight.data.calendar import PERIODS_A_YEAR, Period, time_label
from resight.data.kinds import Size, size_of
from resight.data.sightings import Sightings
from resight.reports.page import Section


class Reading(NamedTuple):
    """What was read, for the user to check before the estimates.

    Parameters
    ----------
    lines
        The columns used, the range of dates, the counts and the rows left out, in sentences.
    warnings
        What looks wrong in the files.
    size
        The numbers of ``individuals``, ``identifications`` and ``occasions``, where known.
    unit
        The length of an occasion, if the data are dated.
    """

    lines: list[str]
    warnings: tuple[str, ...]
    size: Size
    unit: Period | None


def reading_of(data: object, period: Period) -> Reading:
    """Describe data whose occasions are a ``period`` long, unless they set their own."""
    data = data.dated_to(period) if isinstance(data, Sightings) else data
    size = size_of(data, period)
    counts = ", ".join(counted(n, name[:-1]) for name, n in size._asdict().items() if n is not None)
    if not isinstance(data, Sightings) or not len(data):
        return Reading([f"Read {type(data).__name__}: {counts}."], (), size, None)
    first, last = (
        time_label(time, "day" if data.dated else None)
        for time in (data.time.min(), data.time.max())
    )
    unit = data.occasions(period).period
    spacing = f" of a {unit} each" if unit else ""
    if data.sessions and period == "year":
        spacing = " of a session each"
    elif unit == "year" and data.year_start != "01-01":
        spacing += f", with years from {data.year_start}"
    lines = [f"Read {counts}{spacing}, from {first} to {last}."]
    if not data.origin:
        return Reading(lines, (), size, unit)
    lines += [*data.origin.notes, *data.origin.omissions()]
    if data.origin.last_day is not None and data.row is not None:
        vague = data.row[~np.isnan(data.origin.last_day[data.row])]
        if len(vague):
            lines.append(
                f"Kept {counted(len(vague), 'row')} whose date settles the occasion but not the "
                f"day: {data.origin.locate(vague)}."
            )
    return Reading(lines, data.origin.warnings, size, unit)


def data_charts(data: Sightings, period: Period) -> dict[str, Chart]:
    """Return the discovery curve, and the animals identified on each occasion."""
    occasions = data.occasions(period)
    size = len(occasions.times)
    first = np.full(data.individuals, size)
    np.minimum.at(first, data.individual, occasions.of_row)
    seen = np.bincount(np.unique(data.individual * size + occasions.of_row) % size, minlength=size)
    new = np.bincount(first, minlength=size)
    years = None if occasions.period in ("year", None) else PERIODS_A_YEAR[occasions.period]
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


def data_section(data: object, period: Period) -> Section:
    """Return the section on what was read."""
    section = Section("The data", reading_of(data, period).lines)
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
