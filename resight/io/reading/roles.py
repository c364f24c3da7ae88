"""Decide which column plays which role. Two plausible columns raise a question."""

import re

import numpy as np

from resight.core.errors import InputError, listing, unknown
from resight.io.reading.dates import looks_like_date
from resight.io.reading.names import normal, standing
from resight.io.reading.options import COLUMN_KEYS, ReadOptions
from resight.io.reading.table import Column, Table


class Roles:
    """Hands out a table's columns by role, each column once."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self.table, self.options = table, options
        self.chosen: dict[str, Column] = {}
        self.selecting: set[Column] = set()
        self._guessed = {} if table.headed else self._by_content()
        given = (self._given(key) for key in COLUMN_KEYS)
        self._reserved = [column for column in given if column]

    def label(self, column: Column) -> str:
        """Name a column for a message."""
        return (
            f"'{column.name}'" if column.name else f"column {self.table.columns.index(column) + 1}"
        )

    def key(self, column: Column) -> str:
        """Name a column as the value of a key."""
        plain = re.fullmatch(r"[^\W\d][\w.]*", column.name) and self.named_once(column)
        return column.name if plain else str(self.table.columns.index(column) + 1)

    def named_once(self, column: Column) -> bool:
        """Whether no other column has the same name."""
        return sum(other.name == column.name for other in self.table.columns) == 1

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

    def _given(self, role: str) -> Column | None:
        name = getattr(self.options, role) if role in COLUMN_KEYS else None
        return self.named(name) if name else None

    def peek(self, role: str, least: int = 1) -> Column | None:
        """Return the role's column, if there is one whose name has at least this standing."""
        if role in COLUMN_KEYS and (name := getattr(self.options, role)):
            if (column := self._given(role)) or name.lower() == "none":
                return column
            raise self.no_column(name)
        free = self.free
        if (declared := self.table.declared.get(role)) and declared not in self._reserved:
            return declared
        if not self.table.headed:
            return self._guessed[role] if self._guessed.get(role) in free else None
        ranks = [standing(column.name, role) if column.name else 0 for column in free]
        found: list[Column] = []
        for rank in range(2, least - 1, -1):
            found = found or [
                c for c, r in zip(free, ranks, strict=True) if r == rank and _has_values(c)
            ]
        if len(found) > 1 and role in ("individual", "group"):
            # A column that never repeats numbers the records, not the animals or groups.
            found = [c for c in found if len(c.values) < len(self.table)] or found
        if any(not np.array_equal(column.text(), found[0].text()) for column in found[1:]):
            key = role if role in COLUMN_KEYS else "date"
            raise InputError(
                f"{self.table.name} has several columns that could hold the {role}: "
                f"{listing(map(self.label, found))}. Choose one with data.{key}=COLUMN."
            )
        return found[0] if found else None

    def take(self, role: str, least: int = 1) -> Column | None:
        """Return the role's column, and withdraw it from other roles."""
        if column := self.peek(role, least):
            self.chosen[role] = column
        return column

    @property
    def free(self) -> list[Column]:
        """The columns that may yet be given a role."""
        taken = {*self.chosen.values(), *self._reserved, *self.table.declared.values()}
        traits = self.table.traits or ()
        return [c for c in self.table.columns if c not in taken and c.name not in traits]

    @property
    def unused(self) -> list[Column]:
        """The columns without a role."""
        return [column for column in self.table.columns if column not in self.chosen.values()]

    def _by_content(self) -> dict[str, Column]:
        """Without a header, recognise dates, times, histories, and IDs if one column is left."""
        found: dict[str, list[Column]] = {"date": [], "time": [], "history": [], "individual": []}
        for column in self.table.columns:
            sample = column.filled.head(200)
            kind = "individual"
            if sample.map(looks_like_date).astype(bool).mean() > 0.5:
                kind = "date"
            elif sample.str.fullmatch(r"\d\d?:\d\d.*").mean() > 0.5:
                kind = "time"
            elif sample.str.fullmatch(r"[01.]{2,}").mean() > 0.7:
                kind = "history"
            found[kind].append(column)
        others = found["individual"]
        if found["history"] and others:
            counts = [
                c
                for c in others
                if c.filled.str.fullmatch(r"-?\d+").all() and len(c.values) < len(self.table)
            ]
            after = self.table.columns.index(found["history"][0]) + 1
            found["frequency"] = [c for c in counts if self.table.columns.index(c) == after]
            found["individual"] = [c for c in others if len(c.values) == len(self.table)][:1]
        elif not found["date"]:
            found["date"] = [c for c in others if c.filled.str.fullmatch(r"(19|20)\d\d").all()]
            found["individual"] = [column for column in others if column not in found["date"]]
        return {role: columns[0] for role, columns in found.items() if len(columns) == 1}


def _has_values(column: Column) -> bool:
    # The first rows nearly always answer, which spares encoding a whole column.
    head = Column(column.name, column.cells[:50])
    return not (head.blank_values.all() and column.blank_values.all())
