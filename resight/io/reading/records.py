"""The sightings in one table, whatever its layout."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import InputError
from resight.data.origin import advice, is_few
from resight.io.reading.options import Layout
from resight.io.reading.roles import Roles
from resight.io.reading.table import Column
from resight.io.reading.where import selected_rows

_DATES = ("date", "year", "month", "day")


@dataclass
class Records:
    """A sighting for each entry of ``rows``, which are rows of the table.

    Attributes:
        numbered: Whether the animals have no IDs, and are named by their place in the file.
        clock: Clock times that came with the dates.
        state, visit, lost: A value for each sighting.
        unsampled: The table's rows by occasions, true where an animal could not be seen.
        row_time: Each row's time, or its occasion if a column of sessions goes with that.
        last, vague: The last day of each date that settles no single one, and its text by row.
        sampled: Rows that hold no sighting, but show that their occasion took place.
    """

    roles: Roles
    kept: Booleans
    left_out: dict[str, Integers] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rows: Integers = field(init=False)
    individual: Integers = field(init=False)
    names: "pd.Series[str]" = field(init=False)
    time: Floats = field(init=False)
    dated: bool = False
    numbered: bool = False
    schedule: Floats | None = None
    lost: Booleans | None = None
    clock: Column | None = None
    layout: Layout = "rows"
    state: Column | None = None
    visit: Integers | None = None
    secondary: tuple[int, ...] = ()
    unsampled: Booleans | None = None
    row_time: Floats | None = None
    sampled: Booleans | None = None
    selected: Booleans = field(init=False)
    last: Floats | None = None
    vague: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def encounters(self) -> bool:
        """Whether each row of the table is a group."""
        return self.layout in ("encounters", "groups")

    @property
    def by_animal(self) -> bool:
        """Whether each row of the table is an animal's whole history."""
        return self.layout in ("matrix", "histories")

    def leave_out(self, rows: Booleans, reason: str) -> None:
        """Drop rows of the table, and record why."""
        if (dropped := np.flatnonzero(rows & self.kept)).size:
            self.left_out[reason] = np.append(self.left_out.get(reason, dropped[:0]), dropped)
            self.kept[dropped] = False

    def refuse(
        self,
        rows: Booleans,
        shown: Column | Sequence[Column],
        problem: str,
        reason: str,
        cause: str | None = None,
        systematic: bool = False,
    ) -> None:
        """Stop at the first of these rows, unless the user asked for such rows to be skipped.

        ``cause`` says what the file probably is if many rows fail, or any if ``systematic``.
        """
        bad, total = np.flatnonzero(rows & self.kept), int(self.kept.sum())
        if not len(bad):
            return
        columns = [shown] if isinstance(shown, Column) else shown
        values = ", ".join(
            f"'{c.cell(int(bad[0]))[:80]}' in {self.roles.label(c)}" for c in columns
        )
        fault = " ".join(filter(None, [f"{self.roles.table.at(bad[0])}:", values, problem]))
        message = f"{fault} {advice(len(bad), total, cause, systematic)}"
        if not self.roles.options.skip_bad:
            raise InputError(message)
        if systematic or not is_few(len(bad), total):
            self.warnings.append(f"The rows that are skipped may bias the estimates. {message}")
        self.leave_out(rows, reason)

    def select(self, days: Floats | None, last: Floats | None = None) -> None:
        """Apply `data.where`. If dates settle no single day, ``last`` holds their last days."""
        self.selected = np.ones(len(self.kept), np.bool_)
        if condition := self.roles.options.where:
            selected, unreadable = selected_rows(condition, self.roles, days)
            if last is not None:
                self.refuse(
                    selected != selected_rows(condition, self.roles, last)[0],
                    [self.roles.chosen[role] for role in _DATES if role in self.roles.chosen],
                    "is too vague a date for data.where",
                    "a date too vague for data.where",
                    "Select whole years.",
                )
            self.selected = selected
            for column, rows in unreadable.items():
                self.refuse(
                    rows & ~selected,
                    column,
                    "is text, and data.where compares it with a number",
                    "text where data.where needs a number",
                    "List the values to keep, as in 'quality in [good, fair]'.",
                )
            self.leave_out(~selected, f"values that fail data.where ({condition})")
