"""The one table that simulators and readers make."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Booleans, Floats, Integers, combined_codes, dense_codes, read_only
from resight.core.errors import InputError, counted
from resight.data.calendar import (
    Occasions,
    OccasionTable,
    Period,
    Sessions,
    make_occasions,
    period_numbers,
)
from resight.data.histories import Histories, tabulate_histories
from resight.data.origin import Origin, advice

if TYPE_CHECKING:
    import pandas as pd

Summary = TypeVar("Summary")

_COLUMNS = {
    "time": np.float64,
    "group": np.int64,
    "stratum": np.int64,
    "area": np.int64,
    "x": np.float64,
    "y": np.float64,
    "clock": np.float64,
    "lost": np.bool_,
    "row": np.int64,
    "state": np.int64,
    "visit": np.int64,
    "unsampled": np.int64,
}
_LABELLED = ("stratum", "area", "state")
_REMEDIES = {
    "group": "Name the column with data.group=COLUMN.",
    "stratum": "Name the column of sex or class with data.stratum=COLUMN.",
    "area": "Name the column with data.area=COLUMN.",
    "state": "Name the column with data.state=COLUMN.",
    "position": "Name the columns with data.latitude and data.longitude, or data.x and data.y.",
    "clock time": "Name the column with data.time=COLUMN.",
}
_CAUSES = {
    "stratum": "The column probably holds a state that changes. Name it with data.state=COLUMN.",
    "position": "If these are metres on a grid, name them with data.x and data.y.",
    "clock time": "The column probably holds something else. Name another with data.time=COLUMN.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Sightings:
    """One row an identification, as read-only NumPy columns.

    Only ``individual`` and ``time`` are required. An unknown value is -1 in a column of codes and
    NaN in a column of numbers.

    Parameters
    ----------
    individual
        Any labels. They become codes 0, 1, ... into ``individual_names``.
    time
        A number, or days since 1970 if ``dated``. NumPy dates are converted.
    group
        Animals with the same code at the same time were seen together.
    stratum, area
        Codes into ``stratum_names`` and ``area_names``, or text labels.
    x, y
        The position; longitude and latitude in degrees if ``geographic``.
    clock
        Seconds since midnight.
    lost
        True where the animal was not released again.
    traits
        Further columns by name, with a value for each row.
    schedule
        The times sampled, so that an occasion on which nothing was seen is kept.
    period
        The length of an occasion, in place of each estimator's own default.
    year_start
        The month and day on which a year begins.
    window
        Animals identified within this many seconds count as together.
    distance
        With ``window``, how near they must also be: in the unit of x and y, or km if those are
        degrees.
    row, origin
        For data read from files, where each row came from.
    state
        Like ``stratum``, but it may change from one sighting to the next.
    sessions
        Spans of time that are the occasions of models of an open population, in place of years.
    visit, secondary
        For undated data with several occasions at one time: each row's place among them, from 0,
        and how many there are at each time.
    unsampled, unsampled_patterns
        Each row's code into a table of patterns by occasions, every secondary occasion counted,
        which is true where its animal could not have been seen.
    occasion_table
        Covariates of the occasions, such as effort.
    individual_names, stratum_names, area_names, state_names
        What the codes stand for.
    dated, geographic
        Whether times are dates, and whether positions are in degrees.

    Examples
    --------
    >>> data = resight.Sightings(individual=["a", "b", "a"], time=[2001, 2001, 2003])
    >>> data.histories().seen.astype(int)
    array([[1, 1],
           [1, 0]])
    """

    individual: Integers
    time: Floats
    group: Integers | None = None
    stratum: Integers | None = None
    area: Integers | None = None
    x: Floats | None = None
    y: Floats | None = None
    clock: Floats | None = None
    lost: Booleans | None = None
    traits: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    individual_names: NDArray[Any] = None  # type: ignore[assignment]
    stratum_names: tuple[str, ...] = ()
    area_names: tuple[str, ...] = ()
    dated: bool = False
    geographic: bool = False
    schedule: Floats | None = None
    period: Period | None = None
    year_start: str = "01-01"
    window: float | None = None
    row: Integers | None = None
    origin: Origin | None = None
    state: Integers | None = None
    state_names: tuple[str, ...] = ()
    sessions: Sessions | None = None
    visit: Integers | None = None
    secondary: tuple[int, ...] = ()
    unsampled: Integers | None = None
    unsampled_patterns: Booleans | None = None
    occasion_table: OccasionTable | None = None
    distance: float | None = None
    _summaries: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        state = self.__dict__
        codes, distinct = dense_codes(np.asarray(self.individual))
        names = self.individual_names
        state["individual_names"] = distinct if names is None else names[distinct.astype(np.int64)]
        state["individual"] = _read_only(codes)
        time = np.asarray(self.time)
        if time.dtype.kind == "M":
            state["time"], state["dated"] = time.astype("datetime64[D]").astype(np.int64), True
        if self.schedule is not None:
            state["schedule"] = np.asarray(self.schedule, np.float64)
        for name, dtype in _COLUMNS.items():
            if state[name] is None:
                continue
            column = np.asarray(state[name])
            if column.shape != codes.shape:
                raise InputError(
                    f"Sightings has {len(codes)} individuals but {column.size} {name}."
                )
            if name in _LABELLED and not state[f"{name}_names"]:
                column, state[f"{name}_names"] = _coded(column)
            elif name == "group" and column.dtype.kind in "OUT":
                column, _ = _coded(column)
            state[name] = _read_only(np.ascontiguousarray(column, dtype))
        state["traits"] = {
            name: _trait(name, values, len(codes)) for name, values in self.traits.items()
        }
        if not np.isfinite(self.time).all():
            raise InputError("Every sighting needs a time, and some are missing or infinite.")

    def __getstate__(self) -> dict[str, object]:
        return self.__dict__ | {"_summaries": {}}

    def __len__(self) -> int:
        return len(self.individual)

    def __repr__(self) -> str:
        return f"<Sightings: {counted(len(self), 'row')} of {counted(self.individuals, 'animal')}>"

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(max_rows=10, show_dimensions=True)

    @property
    def individuals(self) -> int:
        """The number of animals identified."""
        return len(self.individual_names)

    @property
    def identifications(self) -> int:
        """The number of rows, with repeated photographs of an animal in a group counted once."""
        columns = [self.individual, self.time, self.visit, self.group, self.area]
        codes = combined_codes(*(column for column in columns if column is not None))
        return int(codes.max(initial=-1)) + 1

    def summary(self, make: Callable[..., Summary], *arguments: Hashable) -> Summary:
        """Return ``make(self, *arguments)``, computed once and shared by all estimators."""
        key = (make, arguments)
        if key not in self._summaries:
            self._summaries[key] = make(self, *arguments)
        result: Summary = self._summaries[key]
        return result

    def occasions(self, period: Period = "year") -> Occasions:
        """Return the sampling occasions. ``period`` applies to dates, unless the data set one.

        Sessions, if the data have them, take the place of years.
        """
        if self.origin and self.origin.last_day is not None:
            self.summary(_refuse_vague_dates, period)
        if self.sessions and period == "year":
            return self.summary(_sessions)
        return self.summary(_occasions, (self.period or period) if self.dated else None)

    def histories(self, period: Period = "year") -> Histories:
        """Return the capture history of each animal."""
        return self.summary(_histories, period)

    def take(self, rows: Integers | Booleans, **changes: Any) -> Self:
        """Return the given rows, with any fields replaced."""
        state = self.__dict__
        columns = {name: state[name][rows] for name in _COLUMNS if state[name] is not None}
        columns["individual"] = self.individual[rows]
        columns["traits"] = {name: values[rows] for name, values in self.traits.items()}
        return replace(self, **{**columns, **changes})

    def scheduled(self) -> Self:
        """Return the data with a schedule, so that any part of them keeps every occasion."""
        return self if self.schedule is not None else replace(self, schedule=np.unique(self.time))

    def using(self, *fields: str) -> Self:
        """Return the rows that have the given fields, and refuse unreadable values in them.

        The fields are ``group``, ``stratum``, ``area``, ``state``, ``position``, ``clock time`` and
        ``day``. A row without a group stays, as an animal with no known associates.
        """
        data = self
        if not fields:
            return data
        if "clock time" in fields and self.distance is not None:
            fields = (*fields, "position")
        if {"day", "group", "clock time"} & set(fields):
            data = data._settled(lambda days: days, "day")
        for name in (name for name in fields if name != "day"):
            origin = data.origin
            if origin and name in origin.doubts:
                raise InputError(origin.doubts[name])
            if origin and data.row is not None and (flaws := origin.flaws.get(name)):
                bad = np.isin(data.row, list(flaws))
                if bad.any() and not origin.skip_bad:
                    raise InputError(
                        f"Cannot use the {name} {flaws[int(data.row[bad][0])]} at "
                        f"{origin.locate(data.row[bad][:1])} "
                        + advice(int(bad.sum()), len(data), _CAUSES.get(name))
                    )
                data = data.without(bad, f"an unusable {name}")
            column = data._column(name)
            if name != "group":
                missing = np.isnan(column) if column.dtype.kind == "f" else column < 0
                data = data.without(missing, f"no {name}")
        return data

    def dated_to(self, period: Period) -> Self:
        """Return the rows whose dates settle their occasion, and refuse those that are too vague.

        A date such as 2016-06 serves for yearly occasions, but not for daily ones.
        """
        if not self.origin or self.origin.last_day is None:
            return self
        if self.sessions and period == "year":
            starts = self.sessions.starts
            return self._settled(lambda days: np.searchsorted(starts[1:], days, "right"), "session")
        unit = self.period or period
        shifted = unit == "year" and self.year_start != "01-01"
        name = f"year from {self.year_start}" if shifted else unit
        return self._settled(lambda days: period_numbers(days, unit, self.year_start), name)

    def _settled(self, occasion_of: Callable[[Floats], NDArray[Any]], unit: str) -> Self:
        origin, row = self.origin, self.row
        if not origin or origin.last_day is None or row is None:
            return self
        vague = occasion_of(np.fmax(origin.last_day[row], self.time)) != occasion_of(self.time)
        texts = origin.flaws.get("date", {})
        asked = row[vague & np.isin(row, list(texts))]
        if len(asked) and not origin.skip_bad:
            longer = "Use occasions that the dates do settle, with data.period=month or year."
            raise InputError(
                f"This fit needs the {unit} of each sighting, which {texts[int(asked[0])]} does "
                f"not settle: {origin.locate(asked)} {advice(len(asked), len(self), longer)}"
            )
        return self.without(vague, f"a date that settles no {unit}")

    def without(self, rows: Booleans, reason: str) -> Self:
        """Leave rows out, and record why."""
        if not rows.any():
            return self
        origin = self.origin
        if origin and self.row is not None:
            origin = replace(origin, left_out={**origin.left_out, reason: self.row[rows]})
        return self.take(~rows, origin=origin)

    def locate(self, index: int) -> str:
        """Name a row for a message."""
        if self.origin and self.row is not None:
            return self.origin.locate(self.row[[index]])
        return f"row {index + 1}"

    def to_frame(self) -> pd.DataFrame:
        """Return the table, with labels in place of codes, as `resight.read` takes it."""
        from resight.data.frames import frame_of

        return frame_of(self)

    def _column(self, name: str) -> NDArray[Any]:
        column: NDArray[Any] | None = getattr(
            self, {"position": "x", "clock time": "clock"}.get(name, name)
        )
        if column is None:
            raise InputError(f"This fit needs a {name} for each sighting. {_REMEDIES[name]}")
        return column


def _read_only(column: NDArray[Any]) -> NDArray[Any]:
    # Estimators in a run share one data set. A view leaves the caller's own array writable.
    view = column.view()
    view.setflags(write=False)
    return view


def _coded(labels: NDArray[Any]) -> tuple[Integers, tuple[str, ...]]:
    """Return codes and their names. None, NaN and the number -1 are unknown, and get -1."""
    if labels.dtype.kind == "O":
        import pandas as pd

        known = ~pd.isna(labels)
        known[known] = labels[known] != -1
    elif labels.dtype.kind in "if":
        known = ~np.isnan(labels) & (labels != -1)
    else:
        known = np.ones(len(labels), np.bool_)
    codes = np.full(len(labels), -1)
    codes[known], names = dense_codes(labels[known])
    return codes, tuple(map(str, names))


def _trait(name: str, values: Any, rows: int) -> Any:
    # A reader's columns stay as raw text until something asks for their values.
    if not getattr(values, "deferred", False):
        values = _read_only(np.asarray(values))
    if getattr(values, "ndim", 1) != 1 or len(values) != rows:
        raise InputError(
            f"Sightings has {counted(rows, 'row')} but {counted(np.size(values), 'value')} of the "
            f"trait '{name}'. Give a value for each row, such as by_animal[individual]."
        )
    return values


def _refuse_vague_dates(data: Sightings, period: Period) -> None:
    """Stop whatever would count an occasion that some date does not settle."""
    settled = data.dated_to(period)
    if settled is not data and data.origin and data.row is not None:
        rows = np.setdiff1d(data.row, settled.row if settled.row is not None else [])
        raise InputError(
            f"The dates at {data.origin.locate(rows)} are too vague to settle their occasions. "
            "Complete them, or leave them out with data.where."
        )


def _histories(data: Sightings, period: Period) -> Histories:
    occasions = data.occasions(period)
    return tabulate_histories(data.individual, data.individuals, occasions, data.stratum, data.lost)


def _occasions(data: Sightings, period: Period | None) -> Occasions:
    return _frozen(make_occasions(data.time, data.schedule, period, data.year_start))


def _sessions(data: Sightings) -> Occasions:
    assert data.sessions is not None
    return _frozen(data.sessions.occasions(data.time, data.dated))


def _frozen(occasions: Occasions) -> Occasions:
    read_only(occasions.of_row, occasions.times)
    return occasions
