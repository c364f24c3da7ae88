"""What a table says of each row beside who and when. Faults here wait until a fit needs them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from resight.core.arrays import Booleans, Floats, Integers, combined_codes
from resight.core.errors import InputError
from resight.io.reading.clocks import read_clock, read_zones
from resight.io.reading.names import is_class, normal, standing
from resight.io.reading.positions import Coordinate, read_coordinate
from resight.io.reading.records import Records
from resight.io.reading.table import Column, numbers_of

_ALONE = "alone|lone|loner|solitary|solo|sole?|single|singleton|no ?group|ungrouped|seule?|allein"
_NO_GROUP = r"unk|unknown|unassigned|not recorded|n\.?d\.?|\?+"


@dataclass
class Attributes:
    """Columns by row of the table; ``flaws`` and ``doubts`` are as in `Origin`.

    ``solitary`` is the question to ask if no two animals share a group in any other table either.
    """

    labels: dict[str, Column] = field(default_factory=dict)
    clock: Floats | None = None
    solitary: str = ""
    zone: Floats | None = None
    metres: float | None = None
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
            return _take_group(records, found) if role == "group" else roles.take(role)
        except InputError as error:
            if getattr(roles.options, role, None):
                raise
            found.doubts[name] = str(error)
            return None

    listed = not records.by_animal
    if not listed and not roles.options.stratum and not roles.candidates("stratum"):
        # Beside capture histories, a "group" is what MARK calls one: a stratum.
        for group in roles.candidates("group")[:1]:
            roles.chosen["stratum"] = found.labels["stratum"] = group
    for role in ("group", "stratum", "area", "state") if listed else ("stratum",):
        if role not in found.labels and (column := take(role, role)):
            found.labels[role] = column
    if not listed:
        return found

    if clock := take("time", "clock time") or records.clock:
        found.clock = read_clock(clock)
        found.zone = read_zones(clock, found.clock, clock is records.clock)
        found.note_flaws("clock time", np.isnan(found.clock) & ~clock.blank, clock)
    elif (hour := take("hour", "clock time")) and (minute := take("minute", "clock time")):
        hours, minutes = hour.numbers(True), minute.numbers(True)
        valid = (hours >= 0) & (hours < 24) & (minutes >= 0) & (minutes < 60)
        found.clock = np.where(valid, 3600 * hours + 60 * minutes, np.nan)
        # Wildbook writes -1 for an hour that is not known.
        unknown = hour.blank | minute.blank | (hours == -1)
        found.note_flaws("clock time", ~valid & ~unknown, hour, minute)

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
            unit = re.search(r"k?m$", normal(x.name).removesuffix("utm"))
            found.metres = {"km": 1000.0, "m": 1.0}[unit[0]] if unit else None
            # Words in both cells describe a place: such a row has no position, not a wrong one.
            found.note_flaws(
                "position",
                (a.bad | b.bad) & ~(a.wordy & b.wordy),
                y if found.geographic else x,
                x if found.geographic else y,
            )
            break
    # Half of a pair is no role, and the account must not say that it was used.
    for pair in (("hour", "minute"), ("longitude", "latitude"), ("x", "y")):
        if not all(role in roles.chosen for role in pair):
            roles.chosen.pop(pair[0], None)
    return found


def _take_group(records: Records, attributes: Attributes) -> Column | None:
    """Choose the column of groups. One in which no two animals meet only numbers the records."""
    roles, table = records.roles, records.roles.table
    if roles.is_given("group") or records.encounters:
        if (given := roles.take("group")) and not records.encounters and table.traits is None:
            _doubt_group_codes(records, given)
        return given
    found = roles.candidates("group")
    classes = list(filter(_holds_classes, found))
    if classes and classes == found:
        raise InputError(
            f"Association needs to know who was seen together, but {roles.label(found[0])} of "
            f"{table.name} holds classes such as '{found[0].sample[0]}'. Name the column of groups "
            f"with data.group=COLUMN, and the classes with data.stratum={roles.key(found[0])}."
        )
    found = [column for column in found if column not in classes]
    weaker = [c for c in roles.free if standing(c.name, "group") == 1 and "id" in c.name.lower()]
    joining = [column for column in found if _joins(records, column)]
    joining = joining or [column for column in weaker if _joins(records, column)]
    if not joining and not np.diff(records.individual).any():
        joining = found
    elif found and not joining:
        # In another file animals may meet, and then these were simply alone.
        joining = found[:1]
        attributes.solitary = (
            f"Association needs to know who was seen together, but no two animals share a value "
            f"in {roles.label(found[0])} of {table.name}, such as '{found[0].sample[0]}'. Name "
            "the column of groups with data.group=COLUMN, or use clock times with a window such "
            "as data.window=2h."
        )
    if column := roles.only("group", joining):
        roles.chosen["group"] = column
        _doubt_platforms(records, column)
        _doubt_group_codes(records, column)
    return column


def _holds_classes(column: Column) -> bool:
    # Groups may be lettered, and then F and M are no sexes.
    words = [cell for cell in column.sample[:20] if len(cell) > 1 and is_class(cell)]
    return 2 * len(words) > len(column.sample) or set(column.sample) == {"F", "M"}


def _doubt_group_codes(records: Records, group: Column) -> None:
    """A 0 or 999 that is used unlike the other numbers may stand for no group at all."""
    coded = group.values.str.fullmatch(r"0+|-\d+|9{2,}").to_numpy()
    if not coded.any():
        return
    rows = records.rows[:50_000]
    used = pd.DataFrame({"code": group.codes[rows], "time": records.time[:50_000]})
    used = used[records.kept[rows] & ~group.blank[rows]]
    days = (
        used.groupby("code")["time"].nunique().reindex(range(len(coded)), fill_value=0).to_numpy()
    )
    usual = days[~coded].max(initial=0)
    for code in np.flatnonzero(coded & (days > 1)).tolist():
        text = group.values.iloc[code]
        # Groups that are counted from 0 each day would have a 0 on every day.
        skipped = (
            int(text) == 0 and days[code] < 0.8 * usual and usual > 0.9 * used["time"].nunique()
        )
        apart = int(text) < 0 or (int(text) > 10 * len(coded) and usual > 1)
        if days[code] > 2 * usual > 0 or skipped or apart:
            records.warnings.append(
                f"In {records.roles.table.name}, the animals with '{text}' in "
                f"{records.roles.label(group)} count as one group on each day. If it means alone "
                "or not known, leave those cells empty."
            )


def _differs_within(key: Integers, values: Integers) -> Booleans:
    """Mark entries whose value is not that of the last entry with their key."""
    one = np.zeros(key.max(initial=0) + 1, np.int64)
    one[key] = values
    return np.asarray(one[key] != values)


def _joins(records: Records, column: Column) -> bool:
    # The first rows nearly always answer.
    for part in (slice(20_000), slice(None)):
        codes = column.codes[records.rows[part]]
        filled = ~column.blank_values[codes]
        if _differs_within(codes[filled], records.individual[part][filled]).any():
            return True
    return False


def _doubt_platforms(records: Records, group: Column) -> None:
    """Two boats may each number their groups from 1 on the same day."""
    roles = records.roles
    areas = roles.candidates("area")
    others = [c for c in roles.free if standing(c.name, "platform") or (areas[1:] and c in areas)]
    for other in others if len(areas) != 1 else ():
        rows = np.flatnonzero(records.kept & ~group.blank & ~other.blank)
        assert records.row_time is not None
        if not len(rows):
            continue
        key = combined_codes(group.codes[rows], records.row_time[rows])
        if (astray := _differs_within(key, pd.factorize(other.values)[0][other.codes[rows]])).any():
            row = int(rows[astray][0])
            records.warnings.append(
                f"{roles.table.at(row)}: the group '{group.cell(row)}' has more than one "
                f"{roles.label(other)} on that day, yet counts as one group. If its number is "
                f"reused in different areas or surveys, set data.area={roles.key(other)}."
            )
            return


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
        codes = np.where(column.blank_values, -1, pd.factorize(column.values)[0])
        words = column.values.str.lower()
        codes[words.str.fullmatch(_NO_GROUP).to_numpy()] = -1
        alone = words.str.fullmatch(_ALONE).to_numpy() | ((codes < 0) & records.encounters)
        if not alone.any():
            return np.asarray(codes[column.codes])
        return np.where(alone[column.codes], len(column.values) + rows, codes[column.codes])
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
