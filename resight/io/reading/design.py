"""The occasions of a whole catalogue: its schedule, its sessions, and what was not sampled."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import InputError, counted, listing
from resight.data.calendar import Sessions
from resight.io.reading.attributes import merged_labels
from resight.io.reading.options import ReadOptions
from resight.io.reading.records import Records
from resight.io.reading.scales import doubtful_scale
from resight.io.reading.sessions import (
    numbered_visits,
    session_times,
    sessions_by_gap,
    sessions_by_label,
)


class Design:
    """Finds the ``fields`` of `Sightings` that describe occasions, and the ``columns`` for them.

    ``columns`` have a value for each sighting of all the tables, and ``row`` says its row.
    """

    def __init__(self, tables: Sequence[Records], row: Integers, options: ReadOptions) -> None:
        self.tables, self.row, self.options = tables, row, options
        self.where = listing((records.roles.table.name for records in tables), 2)
        self.kept = np.concatenate([records.kept for records in tables])
        self.columns: dict[str, Any] = {"time": np.concatenate([r.time for r in tables])}
        self.fields: dict[str, Any] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        labels = [records.roles.chosen.get("session") for records in tables]
        self.label: Integers | None = None
        self.names: tuple[str, ...] = ()
        if any(labels):
            self.label, self.names = merged_labels(labels, [len(r.kept) for r in tables])
        self._refuse_idle_keys()
        if schedules := [records.schedule for records in tables if records.schedule is not None]:
            self.fields["schedule"] = np.unique(np.concatenate(schedules))
        if tables[0].dated:
            self._dated_sessions()
        elif self.label is not None:
            self._numbered_sessions(self.label)
        if any(records.secondary or records.unsampled is not None for records in tables):
            self._of_histories()
        if len(tables) == 1:
            self._recorded(tables[0])
        if not tables[0].dated and not options.times:
            self.warnings += doubtful_scale(self.columns["time"][self.kept[row]], self.where)
        if not tables[0].dated:
            self._doubt_overlays()
        if secondary := self.fields.get("secondary"):
            self.notes.append(
                f"{counted(len(secondary), 'session')} of {listing(secondary, 20)} occasions. A "
                "model without occasions inside sessions pools each session into one."
            )
        if "unsampled" in self.columns:
            self.notes.append(
                "Some animals are marked as not sampled on some occasions. The likelihoods of "
                "capture histories allow for that, and other methods take them as not seen."
            )

    def _refuse_idle_keys(self) -> None:
        options, dated = self.options, self.tables[0].dated
        if not dated and (
            options.period not in (None, "year") or options.year_start != "01-01" or options.gap
        ):
            raise InputError(
                "data.period, data.year_start and data.gap need dates, and the times of "
                f"{self.where} are plain numbers."
            )
        if options.gap and self.label is not None and options.session:
            raise InputError("data.gap and data.session each define the sessions. Give one.")
        bare = all(records.by_animal for records in self.tables)
        if options.secondary and not bare:
            raise InputError(
                f"data.secondary is for bare capture histories, and {self.where} has none. Use "
                "data.session or data.gap."
            )
        if options.times and not bare and (dated or self.label is None):
            raise InputError(
                f"data.times is for bare capture histories, and {self.where} has none."
            )

    def _doubt_overlays(self) -> None:
        """Each file may count its own occasions from 1, or its own animals."""
        times = np.split(self.columns["time"], np.cumsum([len(r.rows) for r in self.tables[:-1]]))
        files = [(r, t[r.kept[r.rows]]) for r, t in zip(self.tables, times, strict=True)]
        for (first, ours), (second, theirs) in pairwise(files):
            shared = np.intersect1d(np.unique(ours), np.unique(theirs))
            if first.numbered or second.numbered or not len(shared):
                continue
            years, bare = shared.min() >= 1800, first.by_animal and second.by_animal
            if (bare or not years) and first.names.isin(second.names).any():
                self.warnings.append(
                    f"{first.roles.table.name} and {second.roles.table.name} share IDs and the "
                    f"occasions {listing(f'{time:g}' for time in shared)}, which count as the same "
                    "in both. If each file counts its occasions afresh, number them on from one "
                    "file to the next."
                    + " If the IDs only number the rows, set data.individual=none."
                    * bare
                )
                return

    def _by_row(self, name: str, missing: Any) -> Any:
        parts = [(getattr(records, name), len(records.kept)) for records in self.tables]
        return np.concatenate([np.full(n, missing) if part is None else part for part, n in parts])

    def _dated_sessions(self) -> None:
        if self.label is None and not self.options.gap:
            return
        days: Floats = self.columns["time"]
        exact: Booleans = (self.kept & np.isnan(self._by_row("last", np.nan)))[self.row]
        sessions: Sessions
        if self.options.gap:
            sampled = np.concatenate([days[exact], self.fields.get("schedule", [])])
            if not len(sampled):
                raise InputError(f"data.gap needs exact dates, and {self.where} has none.")
            sessions = sessions_by_gap(sampled, self.options.gap)
        else:
            assert self.label is not None
            label = self.label[self.row]
            if not (exact := exact & (label >= 0)).any():
                raise InputError(f"No row of {self.where} has both a session and an exact date.")
            sessions = sessions_by_label(days[exact], label[exact], self.names, self.where)
        self.fields["sessions"] = sessions
        self.notes.append(f"{counted(len(sessions.names), 'session')}: {listing(sessions.names)}.")

    def _numbered_sessions(self, label: Integers) -> None:
        if lacking := [r for r in self.tables if "session" not in r.roles.chosen]:
            raise InputError(
                f"{lacking[0].roles.table.name} has no column of sessions, but other files have."
            )
        occasion = self._by_row("row_time", np.nan)
        rows = (self.kept | self._by_row("sampled", False)) & (label >= 0) & ~np.isnan(occasion)
        session, present = pd.factorize(label[rows])
        names = [self.names[code] for code in present.tolist()]
        if len(names) == 1 and self.tables[0].roles.table.traits is None:
            # One session is a whole study, whose occasions are its times.
            if self.options.times:
                raise InputError(
                    f"data.times gives the times of sessions, and {self.where} has one."
                )
            visits = numbered_visits(np.zeros(rows.sum()), occasion[rows])
            if np.array_equal(visits.visit + 1, occasion[rows]):
                self.fields["schedule"] = np.arange(1.0, visits.secondary[0] + 1)
            return
        times = session_times(names, self.options.times, self.where, self.warnings)
        visits = numbered_visits(times[session], occasion[rows])
        time, visit = np.zeros(len(rows)), np.zeros(len(rows), np.int64)
        time[rows], visit[rows] = visits.time, visits.visit
        self.columns["time"], self.fields["schedule"] = time[self.row], visits.schedule
        if any("date" in records.roles.chosen for records in self.tables):
            self.columns["visit"], self.fields["secondary"] = visit[self.row], visits.secondary

    def _of_histories(self) -> None:
        first = self.tables[0]
        for other in self.tables[1:]:
            alike = other.by_animal and first.by_animal and other.secondary == first.secondary
            if not (alike and np.array_equal(other.schedule, first.schedule)):  # type: ignore[arg-type]
                raise InputError(
                    f"{first.roles.table.name} and {other.roles.table.name} have different "
                    "occasions, so their sessions or dots cannot be matched. Join them in one file."
                )
        if first.secondary:
            self.fields["secondary"] = first.secondary
            self.columns["visit"] = np.concatenate([records.visit for records in self.tables])
        if any(records.unsampled is not None for records in self.tables):
            width = sum(first.secondary) or len(self.fields["schedule"])
            self._patterns(
                np.concatenate(
                    [
                        np.zeros((len(r.kept), width), np.bool_)
                        if r.unsampled is None
                        else r.unsampled
                        for r in self.tables
                    ]
                )
            )

    def _patterns(self, unsampled: Booleans) -> None:
        patterns, code = np.unique(unsampled[self.kept], axis=0, return_inverse=True)
        of_row = np.zeros(len(unsampled), np.int64)
        of_row[self.kept] = code.ravel()
        self.columns["unsampled"], self.fields["unsampled_patterns"] = of_row[self.row], patterns

    def _recorded(self, records: Records) -> None:
        """Restore the occasions that `Sightings.to_frame` recorded beside its table."""
        table, options = records.roles.table, self.options
        dots = table.declared.get("unsampled")
        design = table.design if not (options.where or options.times or options.date) else None
        if not design or not np.isin(self.columns["time"], design["schedule"]).all():
            if dots:
                self.warnings.append(
                    f"The rows or times of {table.name} have changed, so its column 'unsampled' "
                    "no longer fits its occasions, and is ignored."
                )
            return
        self.fields["schedule"] = np.array(design["schedule"])
        if design["secondary"] and records.row_time is not None and self.label is not None:
            self.fields["secondary"] = tuple(design["secondary"])
            self.columns["visit"] = records.row_time[self.row].astype(np.int64) - 1
        if dots:
            records.roles.chosen["occasions not sampled"] = dots
            patterns = np.array([[mark == "." for mark in text] for text in dots.values])
            self._patterns(patterns[dots.codes])
