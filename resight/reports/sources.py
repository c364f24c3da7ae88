"""What a report can tell from where its data came from."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from resight.data.calendar import Period
from resight.data.sightings import Sightings
from resight.reports.page import Section

_CALENDAR_YEARS = (1900, 2100)


def _files(data: object) -> tuple[str, ...]:
    return data.origin.files if isinstance(data, Sightings) and data.origin else ()


def unit_of_times(data: object, period: Period) -> str:
    """Name the unit of times that are bare numbers. Only calendar years can be recognised."""
    times = data.time if isinstance(data, Sightings) else np.zeros(0)
    first, last = _CALENDAR_YEARS
    years = period == "year" and len(times) and first <= times.min() and times.max() <= last
    return "year" if years else "time unit"


def without_folder(lines: Sequence[str], data: object) -> list[str]:
    """Return the account of a reading with the folder of several files named just once."""
    folders = {Path(name).parent for name in _files(data)}
    if len(_files(data)) < 2 or len(folders) > 1 or (folder := folders.pop()) == Path():
        return list(lines)
    first, *rest = (line.replace(f"{folder}{os.sep}", "") for line in lines)
    return [first, f"The files are in {folder}.", *rest]


def marked_if_simulated(sections: Sequence[Section], data: object) -> list[Section]:
    """Stamp the figures of data whose files all have names that begin with "simulated"."""
    named = [Path(name).name.casefold().startswith("simulated") for name in _files(data)]
    if not (named and all(named)):
        return list(sections)
    return [
        replace(each, charts={k: c._replace(simulated=True) for k, c in each.charts.items()})
        for each in sections
    ]
