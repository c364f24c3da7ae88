"""The account of what was read."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resight.core.arrays import Integers
from resight.core.charts import Chart, Series
from resight.core.errors import counted
from resight.data.calendar import PERIODS_A_YEAR, Period, time_label
from resight.data.kinds import Size, size_of
from resight.data.sightings import Sightings
from resight.reports.page import Section

_MOST_NAMED, _MOST_BARS = 25, 100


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
    curve = Series("line", np.r_[0, seen.cumsum()], np.r_[0, new.cumsum()])
    return {
        "discovery": Chart(
            "Discovery curve",
            "Identifications (each animal once an occasion)",
            "Animals catalogued",
            [curve],
            caption=(
                "The line shows the catalogue's growth as identifications accumulate. It flattens "
                "when few animals are left to find, and keeps rising if many are, or if new ones "
                "arrive."
            ),
        ),
        "occasions": _occasions_chart(data, period, seen, new),
    }


def _occasions_chart(data: Sightings, period: Period, seen: Integers, new: Integers) -> Chart:
    """Show the counts of each occasion, or of runs of them where bars would be too thin to see."""
    occasions = data.occasions(period)
    unit = occasions.period or "occasion"
    years = None if occasions.period in ("year", None) else PERIODS_A_YEAR[occasions.period]
    x: Any = 1970 + occasions.times / years if years else occasions.times
    x_label = "Year" if data.dated else "Time"
    y_label, caption = "Animals", f"A bar counts the animals identified in one {unit}"
    if years and len(x) <= _MOST_NAMED:
        x, x_label = occasions.labels, unit.capitalize()
    elif len(x) > 1 and np.ptp(x) > _MOST_BARS * np.diff(x).min():
        if years and np.ptp(x) < 2:
            # Decimal years are unreadable over so short a study.
            x, x_label = (
                occasions.times - occasions.times[0],
                f"{unit.capitalize()}s from {occasions.labels[0]}",
            )
        yearly = x_label == "Year" and np.ptp(x) >= 8
        width = 1.0 if yearly else np.ptp(x) / (_MOST_BARS / 2)
        width = math.ceil(width) if x_label != "Year" and (x % 1 == 0).all() else width
        starts, run = np.unique(np.floor(x / width), return_inverse=True)
        x = starts if yearly else width * (starts + 0.5)
        seen, new = (np.bincount(run, counts).astype(np.int64) for counts in (seen, new))
        y_label = "Identifications"
        caption = (
            f"The {len(run):,} occasions are too close to draw apart. A bar adds up those of one "
            f"{'year' if yearly else 'stretch of time'}, counting an animal once each {unit}"
        )
    series = [
        Series("bars", x, seen, "Identified"),
        Series("points", x, new, "New to the catalogue"),
    ]
    caption += ", and a point counts the animals that had never been identified before."
    return Chart("Identifications over time", x_label, y_label, series, caption=caption)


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
