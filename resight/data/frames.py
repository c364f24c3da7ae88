"""`Sightings` as a DataFrame that the reader takes back."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

if TYPE_CHECKING:
    from resight.data.sightings import Sightings


def frame_of(data: Sightings) -> pd.DataFrame:
    """Return the table, with labels in place of codes."""
    columns: dict[str, object] = {"individual": data.individual_names[data.individual]}
    if data.dated:
        columns["date"] = _dates(data)
    else:
        columns["time"] = data.time if (data.time % 1).any() else data.time.astype(np.int64)
    if data.visit is not None:
        columns["secondary_occasion"] = data.visit + 1
    if data.sessions and data.dated:
        columns["session"] = np.array(data.sessions.names)[
            data.sessions.occasions(data.time, True).of_row
        ]
    if data.unsampled is not None and data.unsampled_patterns is not None:
        marks = np.where(data.unsampled_patterns, ".", "s")
        columns["unsampled"] = np.array(["".join(row) for row in marks])[data.unsampled]
    if data.clock is not None:
        moments = pd.to_datetime(pd.Series(data.clock), unit="s")
        columns["clock"] = moments.dt.strftime("%H:%M:%S")
    if data.group is not None:
        columns["group"] = pd.Series(data.group + 1, dtype="Int64").where(data.group >= 0)
    for name in ("stratum", "area", "state"):
        if (codes := getattr(data, name)) is not None:
            columns[name] = np.array([*getattr(data, f"{name}_names"), None])[codes]
    if data.x is not None:
        east, north = ("longitude", "latitude") if data.geographic else ("x", "y")
        columns |= {east: data.x, north: data.y}
    if data.lost is not None:
        columns["lost"] = data.lost
    traits = {
        f"{name}_trait" if name in columns else name: np.asarray(values)
        for name, values in data.traits.items()
    }
    frame = pd.DataFrame(columns | traits)
    # Told which columns are traits, the reader cannot take one for a second ID or date.
    frame.attrs["traits"] = list(traits)
    if data.schedule is not None and (data.secondary or data.unsampled is not None):
        frame.attrs["occasions"] = {
            "rows": len(frame),
            "schedule": data.schedule.tolist(),
            "secondary": [int(size) for size in data.secondary],
        }
    return frame


def _dates(data: Sightings) -> NDArray[Any]:
    # A sighting just after midnight may have been counted with the day before.
    days = data.time if data.clock is None else data.time + (data.clock > 86400)
    dates = days.astype(np.int64).astype("datetime64[D]")
    if not data.origin or data.origin.last_day is None or data.row is None:
        return dates
    last = np.fmax(data.origin.last_day[data.row], days).astype(np.int64).astype(dates.dtype)
    ranges = np.char.add(np.char.add(dates.astype(str), "/"), last.astype(str))
    return np.where(last > dates, ranges, dates.astype(str))
