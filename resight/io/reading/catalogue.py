"""Join the records of one or more tables into `Sightings`."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resight.core.arrays import Booleans, Floats, Integers, dense_codes
from resight.core.errors import InputError, counted, listing
from resight.data.origin import Origin
from resight.data.sightings import Sightings
from resight.io.reading.account import account
from resight.io.reading.attributes import (
    Attributes,
    Trait,
    group_codes,
    merged_labels,
    read_attributes,
)
from resight.io.reading.design import Design
from resight.io.reading.identities import doubtful_identities, doubtful_labels, loose_form
from resight.io.reading.layouts import read_records
from resight.io.reading.occasions import read_occasion_table
from resight.io.reading.options import ReadOptions
from resight.io.reading.places import Places
from resight.io.reading.records import Records
from resight.io.reading.sources import load_tables
from resight.io.reading.species import Species
from resight.io.reading.summaries import Summary, read_summary
from resight.io.reading.text import too_many_rows


def read_catalogue(
    sources: Sequence[Path | pd.DataFrame], options: ReadOptions
) -> Sightings | Summary:
    """Read files or DataFrames as one data set."""
    parts = []
    tables = [table for source in sources for table in load_tables(source, options)]
    for table in tables:
        table.alone = len(tables) == 1
        if (summary := read_summary(table)) is not None:
            if len(tables) > 1 or options.where:
                raise InputError(f"{table.name} holds counts, which cannot be joined or filtered.")
            return summary
        records = read_records(table, options)
        found = read_attributes(records)
        _refuse_overfull(records)
        parts.append((records, found))
        too_many_rows("The catalogue", sum(len(records.rows) for records, _ in parts))
    data = _Catalogue(parts, options).sightings()
    if options.occasions is None:
        return data
    assert data.origin is not None
    covariates, note = read_occasion_table(options, data)
    origin = replace(data.origin, notes=(*data.origin.notes, note))
    return replace(data, occasion_table=covariates, origin=origin)


def _refuse_overfull(records: Records) -> None:
    """A stray delimiter shifts the cells after it, which matters only if one of them is used."""
    table, unused = records.roles.table, records.roles.unused
    if len(table.overfull) and not (unused and unused == table.columns[-len(unused) :]):
        rows = np.isin(np.arange(len(table)), list(table.overfull)) & records.kept
        surplus = table.overfull.get(int(rows.argmax()), "")[:80]
        records.refuse(
            rows,
            [],
            f"the row has more cells than the header, with '{surplus}' left over",
            "too many cells",
            "The header probably lacks a name, or cells hold the delimiter without quotes.",
        )


class _Catalogue:
    """The tables end to end. A *row* is a row of any table; a *sighting* points to one."""

    def __init__(self, parts: list[tuple[Records, Attributes]], options: ReadOptions) -> None:
        self.records, self.found = [part[0] for part in parts], [part[1] for part in parts]
        self.options = options
        self.sizes = [len(records.kept) for records in self.records]
        self.offsets = np.cumsum([0, *self.sizes[:-1]]).tolist()
        self.file = np.repeat(np.arange(len(parts)), self.sizes)
        self.notes: list[str] = []
        self.lines = np.concatenate([records.roles.table.lines for records in self.records])
        self.species = Species(self.records)
        self._doubt_solitary_groups()
        self.flaws: dict[str, dict[int, str]] = {}
        left_out: dict[str, list[Integers]] = {}
        for records, found, offset in zip(self.records, self.found, self.offsets, strict=True):
            for reason, rows in records.left_out.items():
                left_out.setdefault(reason, []).append(rows + offset)
            vague = {row: f"'{text}'" for row, text in records.vague.items()}
            for name, flaws in (found.flaws | {"date": vague}).items():
                self.flaws.setdefault(name, {}).update(
                    {row + offset: text for row, text in flaws.items()}
                )
        self.last = None
        if any(records.last is not None for records in self.records):
            self.last = self._joined([records.last for records in self.records], np.nan)
        self.left_out = {reason: np.concatenate(rows) for reason, rows in left_out.items()}

    def sightings(self) -> Sightings:
        options, first = self.options, self.records[0]
        if other := next((r for r in self.records if r.dated != first.dated), None):
            files = [records.roles.table.name for records in (first, other)]
            raise InputError(
                f"One of {files[0]} and {files[1]} has dates, and the other only numeric times."
            )
        row = np.concatenate(
            [r.rows + offset for r, offset in zip(self.records, self.offsets, strict=True)]
        )
        kept = np.concatenate([records.kept for records in self.records])[row]
        if not kept.any():
            raise InputError(" ".join(["No usable row is left.", *self._origin().omissions(3)]))
        design = Design(self.records, row, options)
        self.notes += design.notes
        individual, names = self._individuals()
        columns: dict[str, Any] = {"individual": individual, **design.columns}
        if any(records.lost is not None for records in self.records):
            columns["lost"] = np.concatenate(
                [np.zeros(len(r.rows), bool) if r.lost is None else r.lost for r in self.records]
            )
        state_names = self._states(columns, kept)
        if not kept.all():
            row, columns = row[kept], {name: column[kept] for name, column in columns.items()}
        by_row, labels = self._attributes()
        one_each = len(row) == len(self.file) and (row[1:] > row[:-1]).all()
        columns |= by_row if one_each else {name: column[row] for name, column in by_row.items()}
        columns["individual"], names = self.species.parted(
            columns["individual"], names, row, self._origin()
        )
        places, distance = self._together(columns, row, labels)
        if "stratum" in columns:
            columns["stratum"] = self._one_stratum_each(columns, row, labels["stratum_names"])
        vague = {} if self.last is None else {"last": self.last[row]}
        if (repeats := _repeats(columns | vague)).any():
            self.notes.append(f"{counted(int(repeats.sum()), 'repeated row')} counted once.")
            row, columns = (
                row[~repeats],
                {name: column[~repeats] for name, column in columns.items()},
            )
        counts = np.bincount(columns["individual"], minlength=len(names))
        warnings = doubtful_identities(names[counts > 0].tolist(), counts[counts > 0])
        for kind in labels.values():
            warnings += doubtful_labels(kind)
        warnings += _stray_dates(columns["time"], row, self._origin()) if first.dated else []
        for records in self.records:
            warnings += [*records.roles.table.warnings, *records.warnings]
        warnings += [*design.warnings, *self.species.warnings, *places.warnings]
        self.notes += places.notes
        return Sightings(
            **columns,
            **labels,
            individual_names=names,
            traits=self._traits(row),
            dated=first.dated,
            geographic=any(found.geographic for found in self.found),
            state_names=state_names,
            **design.fields,
            period=options.period,
            year_start=options.year_start,
            window=options.window,
            distance=distance,
            row=row,
            origin=self._origin(warnings),
        )

    def _doubt_solitary_groups(self) -> None:
        parts = zip(self.records, self.found, strict=True)
        grouped = [(r, found) for r, found in parts if r.encounters or "group" in found.labels]
        if all(found.solitary for _, found in grouped):
            for records, found in grouped:
                del found.labels["group"], records.roles.chosen["group"]
                found.doubts["group"] = found.solitary

    def _together(
        self, columns: dict[str, Any], row: Integers, labels: dict[str, Any]
    ) -> tuple[Places, float | None]:
        """Settle who counts as together, and return `data.distance` in the positions' unit."""
        window, geographic = self.options.window, any(found.geographic for found in self.found)
        metres = next((found.metres for found in self.found if found.metres), None)
        places = Places(columns, row, self._origin(), metres, geographic)
        distance = places.distance(self.options.distance, window)
        if "group" in columns:
            # Group numbers are reused on other days and in other files.
            group, time = columns["group"], columns["time"]
            key = time.astype(np.int64) if self.records[0].dated else dense_codes(time)[0]
            file = self.file[row] if len(self.sizes) > 1 else None
            for part in (group + 1, file, columns.get("visit")):
                if part is not None:
                    key *= part.max() + 1
                    key += part
            columns["group"] = pd.factorize(key)[0]
            columns["group"][group < 0] = -1
            if "area" in columns:
                places.part_groups(labels["area_names"])
        timed = window is not None and "clock" in columns
        if timed and window is not None and self.records[0].dated:
            places.one_clock(self._joined([found.zone for found in self.found], np.nan)[row])
            places.across_midnight(window)
        if (
            "x" in columns
            and distance is None
            and (timed or (window is None and "group" in columns))
        ):
            places.check_spread(window)
        return places, distance

    def _states(self, columns: dict[str, Any], kept: Booleans) -> tuple[str, ...]:
        """Add each sighting's state, and return the names of the states."""
        states = [
            column.take(records.rows) if (column := found.labels.get("state")) else records.state
            for records, found in zip(self.records, self.found, strict=True)
        ]
        if not any(states):
            return ()
        codes, every = merged_labels(states, [len(r.rows) for r in self.records])
        # A state that only rows left out have would be a parameter with no data.
        present = np.unique(codes[kept & (codes >= 0)])
        if not (names := tuple(every[code] for code in present)):
            return ()
        columns["state"] = np.where(codes < 0, -1, np.searchsorted(present, codes))
        self.notes.append(
            f"The states are {listing(names, 12)}. estimator=multistate tells them apart, and "
            "other estimators take any state as a sighting."
        )
        return names

    def _origin(self, warnings: Sequence[str] = ()) -> Origin:
        tables = [records.roles.table for records in self.records]
        return Origin(
            files=tuple(table.name for table in tables),
            file=self.file,
            line=self.lines,
            notes=(*account(self.records), *self.notes),
            warnings=tuple(warnings),
            left_out=self.left_out,
            flaws=self.flaws,
            doubts={name: doubt for found in self.found for name, doubt in found.doubts.items()},
            skip_bad=self.options.skip_bad,
            last_day=self.last,
        )

    def _individuals(self) -> tuple[Integers, Any]:
        several = len(self.records) > 1
        lists = [
            f"{k + 1}-" + r.names if r.numbered and several else r.names
            for k, r in enumerate(self.records)
        ]
        every = pd.concat(lists, ignore_index=True)
        if self.options.loose_ids:
            every = every.groupby(every.map(loose_form)).transform("min")
        codes, names = pd.factorize(every, sort=True)
        starts = np.cumsum([0, *map(len, lists)])
        places = np.concatenate(
            [r.individual + start for r, start in zip(self.records, starts, strict=False)]
        )
        return codes[places], names.to_numpy(object)

    def _joined(self, parts: Sequence[Any], missing: float) -> Any:
        filled = (
            np.full(size, missing) if part is None else part
            for part, size in zip(parts, self.sizes, strict=True)
        )
        return np.concatenate(list(filled)) if len(parts) > 1 else next(filled)

    def _attributes(self) -> tuple[dict[str, Any], dict[str, Any]]:
        columns, labels = {}, {}
        groups = [
            group_codes(found, records)
            for found, records in zip(self.found, self.records, strict=True)
        ]
        if any(group is not None for group in groups):
            columns["group"] = self._joined(groups, -1)
        for name in ("stratum", "area"):
            if any(sources := [found.labels.get(name) for found in self.found]):
                columns[name], labels[f"{name}_names"] = merged_labels(sources, self.sizes)
        if any(found.clock is not None for found in self.found):
            columns["clock"] = self._joined([found.clock for found in self.found], np.nan)
        kinds = {found.geographic for found in self.found if found.position}
        if len(kinds) > 1:
            self.found[0].doubts["position"] = (
                "Some files give degrees and others x and y. Use one kind."
            )
        for axis, (name, side) in enumerate((("x", "west"), ("y", "south")) if kinds else ()):
            parts = [found.position[axis] if found.position else None for found in self.found]
            values = self._joined([part.values if part else None for part in parts], np.nan)
            unsigned = self._joined([part.unsigned if part else None for part in parts], False)
            signed = values[~unsigned & ~np.isnan(values)] if unsigned.any() else values[:0]
            if len(signed) and (signed < 0).mean() > 0.95 and np.median(signed) > -175:
                values[unsigned] *= -1
                count = counted(int(unsigned.sum()), "position")
                self.notes.append(
                    f"{count} in degrees and minutes with no hemisphere taken as {side}, like the "
                    "rest."
                )
            columns[name] = values
        if kinds:
            columns["x"][np.isnan(columns["y"])] = columns["y"][np.isnan(columns["x"])] = np.nan
        return columns, labels

    def _one_stratum_each(
        self, columns: dict[str, Any], row: Integers, names: tuple[str, ...]
    ) -> Integers:
        """Give every row its animal's stratum. An animal in two strata is a flaw."""
        individual, stratum = columns["individual"], columns["stratum"]
        undecided = [k for k, name in enumerate(names) if name.lower() in ("u", "unk", "unknown")]
        # A class learnt later replaces "unknown".
        known = (stratum >= 0) & ~np.isin(stratum, undecided)
        own: Integers = np.full(individual.max() + 1, -1)
        own[individual[stratum >= 0]] = stratum[stratum >= 0]
        own[individual[known]] = stratum[known]
        other = own.copy()
        clash = known & (stratum != own[individual])
        other[individual[clash]] = stratum[clash]
        torn = np.flatnonzero((other != own)[individual])
        pairs = zip(own[individual[torn]].tolist(), other[individual[torn]].tolist(), strict=True)
        texts = (f"of an animal that is both '{names[a]}' and '{names[b]}'" for a, b in pairs)
        self.flaws["stratum"] = dict(zip(row[torn].tolist(), texts, strict=True))
        own[other != own] = -1
        return np.asarray(own[individual])

    def _traits(self, row: Integers) -> dict[str, Any]:
        tables = []
        for records in self.records:
            roles = records.roles
            kept = (
                ("stratum", "species")
                if roles.table.traits is not None
                else ("stratum", "species", "state")
            )
            columns = [*filter(None, map(roles.chosen.get, kept)), *roles.unused]
            named = {column.name.lower(): column for column in columns if column.name}
            if records.by_animal and not records.roles.table.headed:
                named |= {f"column{records.roles.key(c)}": c for c in columns if not c.name}
            tables.append(named)
        names = list(dict.fromkeys(name for table in tables for name in table))
        return {
            name: Trait([table.get(name) for table in tables], self.sizes, row) for name in names
        }


def _repeats(columns: dict[str, Any]) -> Booleans:
    """Mark sightings that repeat an earlier one in every column that has a role."""
    # A hash of animal and time finds the few rows that are worth comparing in full.
    keys = (columns["time"] + 0.0).view(np.int64) + columns["individual"]
    keys = ((keys * 0x2545F4914F6CDD1D) >> 32).astype(np.int32)
    ordered = np.sort(keys)
    candidates = np.flatnonzero(pd.Index(keys).isin(ordered[1:][ordered[1:] == ordered[:-1]]))
    repeats = np.zeros(len(keys), np.bool_)
    repeats[candidates] = pd.DataFrame({k: v[candidates] for k, v in columns.items()}).duplicated()
    return repeats


def _stray_dates(time: Floats, row: Integers, origin: Origin) -> list[str]:
    """Warn of a few dates that lie decades from the rest, as a mistyped year would."""
    early, late = np.quantile(time[:: len(time) // 50_000 + 1], [0.02, 0.98], method="nearest")
    reach = max(late - early, 3653)
    stray = (time < early - reach) | (time > late + reach)
    if not stray.any():
        return []
    example = np.datetime64(int(time[stray][0]), "D")
    return [
        (
            f"Some dates, such as {example}, lie far from the rest: {origin.locate(row[stray])}. "
            "Check their years."
        )
    ]
