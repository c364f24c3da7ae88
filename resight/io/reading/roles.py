"""Decide which column plays which role. Two plausible columns raise a question."""

import re
from collections.abc import Sequence

import numpy as np

from resight.core.errors import InputError, listing, unknown
from resight.io.reading.content import holds_dates, holds_histories, share, suits
from resight.io.reading.names import normal, standing
from resight.io.reading.options import COLUMN_KEYS, ReadOptions
from resight.io.reading.table import Column, Table

_KEY_OF = {"day of year": "day", "occasion": "date"}


class Roles:
    """Hands out a table's columns by role, each column once.

    Attributes:
        block: The columns of a matrix: its occasions, or its animals.
        by_animal: Whether each row is known to be an animal's whole history.
        selecting: The columns that `data.where` reads.
    """

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.chosen: dict[str, Column] = {}
        self.block: list[Column] = []
        self.by_animal = False
        self.selecting: set[Column] = set()
        self._given = {key: self._column_of(key) for key in COLUMN_KEYS if getattr(options, key)}
        self._guessed = {} if table.headed else self._by_content()

    def label(self, column: Column) -> str:
        """Name a column for a message."""
        return (
            f"'{column.name}'" if column.name else f"column {self.table.columns.index(column) + 1}"
        )

    def labels(self, columns: Sequence[Column], most: int = 6) -> str:
        """Name columns for a message."""
        return listing(map(self.label, columns), most)

    def key(self, column: Column) -> str:
        """Name a column as the value of a key."""
        once = sum(other.name == column.name for other in self.table.columns) == 1
        plain = once and re.fullmatch(r"[^\W\d][\w.]*", column.name)
        return column.name if plain else str(self.table.columns.index(column) + 1)

    def named(self, name: str) -> Column | None:
        """Return the column with this name, ignoring case and punctuation, or this number."""
        columns = self.table.columns
        found = [c for c in columns if c.name == name]
        found = found or [c for c in columns if normal(c.name) == normal(name) != ""]
        if len(found) > 1:
            raise InputError(f"{self.table.name} has several columns '{name}'. Give one's number.")
        if not found and name.isdigit() and 1 <= int(name) <= len(columns):
            return columns[int(name) - 1]
        return found[0] if found else None

    def no_column(self, name: str) -> InputError:
        """Return the error for a name that is not in the table."""
        return unknown(f"column of {self.table.name}", name, (c.name for c in self.table.columns))

    def _column_of(self, key: str) -> Column | None:
        name: str = getattr(self.options, key)
        column = self.named(name)
        if not column and name.lower() != "none" and not (key == "history" and ":" in name):
            raise self.no_column(name)
        return column

    def is_given(self, role: str) -> bool:
        """Whether the user or the file's format has settled a role, if only as none."""
        return role in self._given or role in self.table.declared

    def candidates(self, role: str, least: int = 1) -> list[Column]:
        """Return the columns whose names suggest a role best, among those whose cells allow it."""
        if role in self._given:
            return list(filter(None, [self._given[role]]))
        if (declared := self.table.declared.get(role)) and declared not in self._given.values():
            return [declared]
        free = self.free
        if not self.table.headed:
            return [column for column in free if column is self._guessed.get(role)]
        for rank in range(2, least - 1, -1):
            named = (column for column in free if standing(column.name, role) == rank)
            if found := [c for c in named if c.sample and suits(c, role, rank)]:
                return found
        return []

    def only(self, role: str, found: Sequence[Column]) -> Column | None:
        """Return the one candidate for a role, or ask if there are several that differ."""
        if any(not np.array_equal(column.text(), found[0].text()) for column in found[1:]):
            raise InputError(
                f"{self.table.name} has several columns that could hold the {role}: "
                f"{self.labels(found)}. Choose one with data.{_KEY_OF.get(role, role)}=COLUMN."
            )
        return found[0] if found else None

    def peek(self, role: str, least: int = 1) -> Column | None:
        """Return the role's column, if there is one whose name has at least this standing."""
        found = self.candidates(role, least)
        if role == "individual" and not self.is_given(role):
            found = self._likelier_ids(found)
        return self.only(role, found)

    def _likelier_ids(self, found: list[Column]) -> list[Column]:
        """IDs repeat in a list of sightings, but not where each row is an animal."""
        if len(found) < 2 and not self.by_animal:
            return found
        once = [column for column in found if len(column.filled) >= 0.9 * (~column.blank).sum()]
        if self.by_animal:
            found = once or [column for column in found if standing(column.name, "individual") == 2]
        else:
            found = [column for column in found if len(column.values) < len(self.table)] or found
        return [c for c in found if c not in once or normal(c.name) != "photoid"] or found

    def take(self, role: str, least: int = 1) -> Column | None:
        """Return the role's column, and withdraw it from other roles."""
        if column := self.peek(role, least):
            self.chosen[role] = column
        return column

    @property
    def free(self) -> list[Column]:
        """The columns that may yet be given a role."""
        taken = {*self._given.values(), *self.table.declared.values()}
        traits = self.table.traits or ()
        return [c for c in self.unused if c not in taken and c.name not in traits]

    @property
    def unused(self) -> list[Column]:
        """The columns without a role."""
        used = {*self.chosen.values(), *self.block}
        return [column for column in self.table.columns if column not in used]

    def _by_content(self) -> dict[str, Column]:
        """Without a header, recognise dates, times, histories, and IDs if one column is left."""
        columns, size = self.table.columns, len(self.table)
        found: dict[str, list[Column]] = {"date": [], "time": [], "history": [], "individual": []}
        for column in self.free:
            kind = "individual"
            if holds_dates(column):
                kind = "date"
            elif share(column, r"\d\d?:\d\d.*") > 0.5:
                kind = "time"
            elif holds_histories(column):
                kind = "history"
            found[kind].append(column)
        others = found["individual"]
        if given := self._given.get("history"):
            found["history"] = [given]
        elif found["date"] or self._given.get("date"):
            found["history"] = []
        if found["history"]:
            after = columns.index(found["history"][0]) + 1
            counts = [c for c in others if columns.index(c) >= after and share(c, r"-?\d+;?") == 1]
            found["frequency"] = [
                c for c in counts if columns.index(c) == after and len(c.values) < max(size, 8)
            ]
            found["individual"] = [c for c in others if len(c.values) == size and c not in counts][
                :1
            ]
        elif not found["date"] and "date" not in self._given:
            found["date"] = [c for c in others if c.filled.str.fullmatch(r"(19|20)\d\d").all()]
            found["individual"] = [column for column in others if column not in found["date"]]
        return {role: each[0] for role, each in found.items() if len(each) == 1}
