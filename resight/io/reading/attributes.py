"""What a table says of each row beside who and when. Faults here wait until a fit needs them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import InputError
from resight.io.reading.dates import read_clock
from resight.io.reading.positions import Coordinate, read_coordinate
from resight.io.reading.records import Records
from resight.io.reading.table import Column, numbers_of


@dataclass
class Attributes:
    """Columns by row of the table; ``flaws`` and ``doubts`` are as in `Origin`."""

    labels: dict[str, Column] = field(default_factory=dict)
    clock: Floats | None = None
    position: tuple[Coordinate, Coordinate] | None = None
    geographic: bool = False
    flaws: dict[str, dict[int, str]] = field(default_factory=dict)
    doubts: dict[str, str] = field(default_factory=dict)

    def note_flaws(self, name: str, rows: Booleans, *columns: Column) -> None:
        """Keep the text of unreadable cells."""
        bad = np.flatnonzero(rows)
        texts = zip(*(column.take(bad).text() for column in columns), strict=True)
        self.flaws[name] = {
            int(row): "'{}'".format(", ".join(text)[:80])
            for row, text in zip(bad, texts, strict=True)
        }


def read_attributes(records: Records) -> Attributes:
    """Read groups, strata, areas, clock times and positions."""
    roles, found = records.roles, Attributes()

    def take(role: str, name: str) -> Column | None:
        try:
            return roles.take(role)
        except InputError as error:
            if getattr(roles.options, role, None):
                raise
            found.doubts[name] = str(error)
            return None

    listed = not records.by_animal
    if (
        not listed
        and not roles.options.stratum
        and not roles.peek("stratum")
        and (group := roles.peek("group"))
    ):
        # Beside capture histories, a "group" is what MARK calls one: a stratum.
        roles.chosen["stratum"] = found.labels["stratum"] = group
    for role in ("group", "stratum", "area", "state") if listed else ("stratum",):
        if role not in found.labels and (column := take(role, role)):
            found.labels[role] = column
    if not listed:
        return found

    if clock := take("time", "clock time") or records.clock:
        found.clock = read_clock(clock)
        found.note_flaws("clock time", np.isnan(found.clock) & ~clock.blank, clock)
    elif (hour := take("hour", "clock time")) and (minute := take("minute", "clock time")):
        hours, minutes = hour.numbers(True), minute.numbers(True)
        valid = (hours >= 0) & (hours < 24) & (minutes >= 0) & (minutes < 60)
        found.clock = np.where(valid, 3600 * hours + 60 * minutes, np.nan)
        found.note_flaws("clock time", ~valid & ~hour.blank & ~minute.blank, hour, minute)

    planar = bool(roles.options.x or roles.options.y)
    for east, north in [("x", "y")] if planar else [("longitude", "latitude"), ("x", "y")]:
        if (x := take(east, "position")) and (y := take(north, "position")):
            found.geographic = east == "longitude"
            sides = ("EW", "NS") if found.geographic else ("", "")
            a, b = (
                read_coordinate(c, s, roles.table.decimal_comma)
                for c, s in zip((x, y), sides, strict=True)
            )
            found.position = a, b
            # Words in both cells describe a place: such a row has no position, not a wrong one.
            found.note_flaws(
                "position",
                (a.bad | b.bad) & ~(a.wordy & b.wordy),
                y if found.geographic else x,
                x if found.geographic else y,
            )
            break
    return found


def merged_labels(
    columns: Sequence[Column | None], sizes: Sequence[int]
) -> tuple[Integers, tuple[str, ...]]:
    """Return codes for the rows of all tables. Labels that differ only in case are one."""
    spellings = sorted({text for column in columns if column for text in column.filled})
    present = {text.casefold() for text in spellings}
    longer = {short: word for short, word in (("f", "female"), ("m", "male")) if word in present}
    usual = {text.casefold(): text for text in reversed(spellings)}
    label_of = {text: usual[longer.get(text.casefold(), text.casefold())] for text in spellings}
    names = sorted(set(label_of.values()))
    place = {name: code for code, name in enumerate(names)}
    code_of = {text: place[label] for text, label in label_of.items()}
    parts = [
        np.array([code_of.get(text, -1) for text in column.values])[column.codes]
        if column
        else np.full(size, -1)
        for column, size in zip(columns, sizes, strict=True)
    ]
    return np.concatenate(parts), tuple(names)


def group_codes(found: Attributes, records: Records) -> Integers | None:
    """Return each row's group within its table, or -1."""
    rows = np.arange(len(records.kept))
    if column := found.labels.get("group"):
        codes = np.where(column.blank_values, -1, pd.factorize(column.values)[0])[column.codes]
        return (
            np.where(codes < 0, len(column.values) + rows, codes) if records.encounters else codes
        )
    return rows if records.encounters else None


class Trait:
    """A further column, kept as raw text until something asks for its values."""

    deferred = True

    def __init__(
        self, columns: Sequence[Column | None], sizes: Sequence[int], rows: Integers
    ) -> None:
        self.columns, self.sizes, self.rows = columns, sizes, rows

    def __getitem__(self, rows: Integers | Booleans) -> "Trait":
        return Trait(self.columns, self.sizes, self.rows[rows])

    def __len__(self) -> int:
        return len(self.rows)

    def __array__(self, dtype: Any = None, copy: Any = None) -> NDArray[Any]:
        numeric = all(not np.isnan(numbers_of(c.filled, True)).any() for c in self.columns if c)
        parts = []
        for column, size in zip(self.columns, self.sizes, strict=True):
            if column is None:
                parts.append(np.full(size, np.nan if numeric else None))
            else:
                parts.append(
                    column.numbers(True)
                    if numeric
                    else np.where(column.blank, np.array(None), column.text())
                )
        return np.asarray(np.concatenate(parts)[self.rows], dtype)
