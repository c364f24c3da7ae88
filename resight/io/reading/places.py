"""Keep "together" to one place and one clock, and warn where positions contradict it."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from resight.core.arrays import Booleans, Floats, Integers, combined_codes, first_rows
from resight.core.errors import InputError, counted
from resight.data.displacements import distances, places_of
from resight.data.encounters import encounters
from resight.data.origin import Origin
from resight.data.sightings import Sightings
from resight.io.reading.options import Distance

_DAY = 86400
# Animals farther apart than this are hardly together, though a group that is followed drifts.
_FAR_METRES = {"window": 1000, "group": 3000}
_ALL_CHECKED, _SAMPLE = 200_000, 20_000


class Places:
    """The columns of a catalogue's sightings, changed in place, and what to say about them.

    ``metres`` is the length of one unit of the positions, if that is known.
    """

    def __init__(
        self, columns: dict[str, Any], row: Integers, origin: Origin, metres: float | None,
        geographic: bool,
    ) -> None:  # fmt: skip
        self.columns, self.row, self.origin = columns, row, origin
        self.metres, self.geographic = 1000.0 if geographic else metres, geographic
        self.notes: list[str] = []
        self.warnings: list[str] = []
        if self.metres is None and "x" in columns:
            # Only a grid such as UTM has coordinates this large.
            large = any((np.abs(columns[axis]) > 20_000).any() for axis in "xy")
            self.metres = 1.0 if large else None

    def distance(self, given: Distance | None, window: float | None) -> float | None:
        """Return `data.distance` in the unit of the positions, which for degrees is km."""
        if given is None:
            return None
        if window is None:
            raise InputError("data.distance needs data.window, which says how close in time.")
        if given.metres is None:
            if self.geographic:
                raise InputError(
                    f"data.distance={given.number:g} needs a unit, such as 100m or 2km."
                )
            return given.number
        if self.metres is None and "x" in self.columns:
            self.warnings.append(
                "x and y are taken as metres for data.distance. If they are not, give the "
                "distance as a bare number in their own unit."
            )
        return given.number * given.metres / (self.metres or 1)

    def one_clock(self, zone: Floats) -> None:
        """Move times from other zones into the commonest one."""
        offsets, counts = np.unique(zone[~np.isnan(zone)], return_counts=True)
        if len(offsets) < 2:
            return
        usual = offsets[counts.argmax()]
        clock = self.columns["clock"] + np.nan_to_num(usual - zone)
        self.columns["time"] = self.columns["time"] + np.nan_to_num(clock // _DAY)
        self.columns["clock"] = clock % _DAY
        self.notes.append(f"Times from {len(offsets)} zones are all put in UTC{usual / 3600:+g}.")

    def across_midnight(self, window: float) -> None:
        """Give a run of sightings that spans midnight to the day on which it began."""
        time, clock = self.columns["time"].copy(), self.columns["clock"].copy()
        area = self.columns.get("area", np.zeros(len(time), np.int64))
        rows = np.flatnonzero(~np.isnan(clock))
        moment = time[rows] * _DAY + clock[rows]
        order = np.lexsort((moment, area[rows]))
        rows, moment = rows[order], moment[order]
        begins = np.diff(moment, prepend=-np.inf) > window
        begins[1:] |= np.diff(area[rows]) != 0
        run = np.cumsum(begins) - 1
        day = time[rows[begins]][run]
        # A run that lasts into the afternoon is continuous recording, and no one encounter.
        over = moment[np.roll(begins, -1)][run] < (day + 1.5) * _DAY
        moved, cut = (rows[(time[rows] > day) & which] for which in (over, ~over))
        time[moved], clock[moved] = time[moved] - 1, clock[moved] + _DAY
        self.columns["time"], self.columns["clock"] = time, clock
        if len(moved):
            self.notes.append(
                f"{counted(len(moved), 'sighting')} within data.window of the evening before "
                f"counted with that day: {self.origin.locate(self.row[moved])}."
            )
        if len(cut):
            self.notes.append("Where sightings run on all day, no window reaches across midnight.")

    def part_groups(self, area_names: tuple[str, ...]) -> None:
        """Part a group whose rows lie in several areas, unless their positions are close."""
        group, area = self.columns["group"], self.columns["area"]
        known = (group >= 0) & (area >= 0)
        one = np.zeros(group.max() + 1, np.int64)
        one[group[known]] = area[known]
        astray = np.flatnonzero(known)[area[known] != one[group[known]]]
        if not len(astray):
            return
        rows = np.flatnonzero(np.isin(group, group[astray]))
        if "x" in self.columns:
            rows = rows[~self._in_one_place(rows, group[rows], area[rows])]
        if not len(astray := astray[np.isin(astray, rows)]):
            return
        part = np.zeros(len(group), np.int64)
        part[rows] = area[rows] + 1
        parted = pd.factorize(group * (len(area_names) + 1) + part)[0]
        self.columns["group"] = np.where(group < 0, -1, parted)
        first = astray[0]
        self.warnings.append(
            f"{counted(len(np.unique(group[rows])), 'group')} in more than one area on one day, "
            f"such as {area_names[area[first]]} and {area_names[one[group[first]]]} at "
            f"{self.origin.locate(self.row[group == group[first]])}. Each area's animals count as "
            "a group of their own. If they were together, set data.area=none."
        )

    def _in_one_place(self, rows: Integers, group: Integers, area: Integers) -> Booleans:
        """Mark the groups that have positions in each of their areas, all of them close."""
        placed = ~np.isnan(self.columns["x"][rows])
        part = combined_codes(group, area)
        doubtful = group[(area >= 0) & ~np.isin(part, part[placed])]
        if placed.any():
            code = combined_codes(group[placed])
            data = self._part(rows[placed])
            gaps = self._gaps(data, first_rows(code)[code], np.arange(len(code)))
            far = gaps > (_FAR_METRES["window"] / self.metres if self.metres else 0)
            doubtful = np.concatenate([doubtful, group[placed][far]])
        return ~np.isin(group, doubtful)

    def check_spread(self, window: float | None) -> None:
        """Warn if animals that count as together were far apart."""
        kind, time = "group" if window is None else "window", self.columns["time"]
        usable = ~np.isnan(self.columns["x"])
        if len(time) > _ALL_CHECKED:
            usable &= time <= np.quantile(time[:: len(time) // _SAMPLE], _SAMPLE / len(time))
        rows = np.flatnonzero(usable)
        rows = rows if window is None else rows[~np.isnan(self.columns["clock"][rows])]
        if not len(rows):
            return
        data = self._part(rows, window)
        # A window too long for the memory is refused by the fit that needs it.
        with suppress(InputError):
            met = encounters(data)
            anchor = met.row[first_rows(met.encounter)][met.encounter]
            gaps = self._gaps(data, anchor, met.row)
            gaps[data.individual[anchor] == data.individual[met.row]] = 0
            extent = np.ptp(places_of(data)[0], axis=0).max()
            far = gaps > (_FAR_METRES[kind] / self.metres if self.metres else extent / 4)
            if far.any():
                worst = gaps.argmax()
                pair = self.row[rows[[anchor[worst], met.row[worst]]]]
                self._warn_of_spread(kind, gaps[worst], pair)

    def _warn_of_spread(self, kind: str, gap: float, pair: Integers) -> None:
        apart = f"{gap * self.metres / 1000:,.1f} km" if self.metres else f"{gap:.3g}"
        remedy = (
            "Say how near counts as together, such as data.distance=100m."
            if kind == "window"
            else "For association, check the positions and the groups, or use data.window with "
            "data.distance."
        )
        self.warnings.append(
            f"Some animals count as together although their positions are as much as {apart} "
            f"apart ({self.origin.locate(pair)}). {remedy}"
        )

    def _part(self, rows: Integers, window: float | None = None) -> Sightings:
        names = ("individual", "time", "x", "y", "group", "area", "clock", "visit")
        columns = {name: self.columns[name][rows] for name in names if name in self.columns}
        return Sightings(**columns, geographic=self.geographic, window=window)

    @staticmethod
    def _gaps(data: Sightings, start: Integers, end: Integers) -> Floats:
        places, radius = places_of(data)
        return distances(places[start], places[end], radius)
