"""The one table that simulators and readers make."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from resight.data.arrays import Booleans, Floats, Integers, combined_codes, dense_codes
from resight.data.calendar import Occasions, Period, make_occasions
from resight.data.errors import InputError, counted
from resight.data.histories import Histories, tabulate_histories
from resight.data.origin import Origin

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
}
_REMEDIES = {
    "group": "Name the column with data.group=COLUMN.",
    "stratum": "Name the column of sex or class with data.stratum=COLUMN.",
    "area": "Name the column with data.area=COLUMN.",
    "position": "Name the columns with data.latitude and data.longitude, or data.x and data.y.",
    "clock time": "Name the column with data.time=COLUMN.",
}


@dataclass(frozen=True, eq=False, repr=False)
class Sightings:
    """One row an identification, as read-only NumPy columns.

    Only ``individual`` and ``time`` are required. An unknown value is -1 in a column of codes and
    NaN in a column of numbers.

    Attributes:
        individual: Any labels. They become codes 0, 1, ... into ``individual_names``.
        time: A number, or days since 1970 if ``dated``. NumPy dates are converted.
        group: Animals with the same code at the same time were seen together.
        stratum, area: Codes into ``stratum_names`` and ``area_names``, or text labels.
        x, y: The position; longitude and latitude in degrees if ``geographic``.
        clock: Seconds since midnight.
        lost: True where the animal was not released again.
        traits: Further columns by name.
        schedule: The times sampled, so that an occasion on which nothing was seen is kept.
        period: The length of an occasion, in place of each estimator's own default.
        year_start: The month and day on which a year begins.
        window: Animals identified within this many seconds count as together.
        row, origin: For data read from files, where each row came from.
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
            labelled = name in ("stratum", "area") and not state[f"{name}_names"]
            if labelled or (name == "group" and column.dtype.kind in "OUT"):
                column, labels = dense_codes(column)
                if labelled:
                    state[f"{name}_names"] = tuple(map(str, labels))
            state[name] = _read_only(np.ascontiguousarray(column, dtype))
        if not np.isfinite(self.time).all():
            raise InputError("Every sighting needs a time, and some are missing or infinite.")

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
        columns = [self.individual, self.time, self.group, self.area]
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
        """Return the sampling occasions. ``period`` applies to dates, unless the data set one."""
        return self.summary(_occasions, (self.period or period) if self.dated else None)

    def histories(self, period: Period = "year") -> Histories:
        """Return the capture history of each animal."""
        return self.summary(tabulate_histories, period)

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

        The fields are ``group``, ``stratum``, ``area``, ``position`` and ``clock time``. A row
        without a group stays, as an animal with no known associates.
        """
        data = self
        for name in fields:
            origin = data.origin
            if origin and name in origin.doubts:
                raise InputError(origin.doubts[name])
            if origin and data.row is not None and (flaws := origin.flaws.get(name)):
                bad = np.isin(data.row, list(flaws))
                if bad.any() and not origin.skip_bad:
                    raise InputError(
                        f"Cannot use the {name} {flaws[int(data.row[bad][0])]} at "
                        f"{origin.locate(data.row[bad][:1])} ({counted(int(bad.sum()), 'such row')}"
                        " in all). Correct it, or leave such rows out with data.skip_bad=true."
                    )
                data = data.without(bad, f"an unusable {name}")
            missing = data._missing(name)
            if name != "group":
                data = data.without(missing, f"no {name}")
        return data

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
        """Return the table as a DataFrame that `resight.read` reads."""
        from resight.data.writing import sightings_frame

        return sightings_frame(self)

    def _missing(self, name: str) -> Booleans:
        column = getattr(self, {"position": "x", "clock time": "clock"}.get(name, name))
        if column is None:
            raise InputError(f"This fit needs a {name} for each sighting. {_REMEDIES[name]}")
        missing: Booleans = np.isnan(column) if column.dtype.kind == "f" else column < 0
        return missing


def _read_only(column: NDArray[Any]) -> NDArray[Any]:
    # Estimators in a run share one data set. A view leaves the caller's own array writable.
    view = column.view()
    view.flags.writeable = False
    return view


def _occasions(data: Sightings, period: Period | None) -> Occasions:
    occasions = make_occasions(data.time, data.schedule, period, data.year_start)
    occasions.of_row.flags.writeable = occasions.times.flags.writeable = False
    return occasions
