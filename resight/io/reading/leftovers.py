"""Unused columns that hold more sightings: other dates, other animals, or the rest of an ID."""

import re

import numpy as np
import pandas as pd

from resight.core.arrays import Floats
from resight.core.errors import InputError, listing
from resight.io.reading.content import holds_dates, share
from resight.io.reading.dates import Dates, read_dates
from resight.io.reading.names import is_other_date, normal, standing
from resight.io.reading.options import ReadOptions
from resight.io.reading.records import Records
from resight.io.reading.table import Column

_ROWS = 5000
_SIGHTING = re.compile(r"capt|sight|releas|band|ring(?:ing|ed|dat)|mark|tagg|seen|caught|recover")
_KIN = re.compile("mother|mom|mum|father|parent|dam$|sire|calf|offspring|match|alias|old|previous")
_COMPANY = re.compile("associat|partner|compan|member|other|neighbo|with|recipient|receiver")


def warn_of_leftovers(records: Records, identity: Column) -> None:
    """Warn of unused columns without which sightings are lost, or animals merged."""
    roles = records.roles
    free = [column for column in roles.free if column.sample]
    place = f"In {roles.table.name},"
    if dated := [column for column in free if _has_other_sightings(records, column)]:
        records.warnings.append(
            f"{place} times in {roles.labels(dated)}, such as {dated[0].sample[0]}, count as no "
            "sighting. If the animal was marked or seen then, give each time a row of its own."
        )
    if named := [column for column in free if _has_other_animals(records, column, identity)]:
        records.warnings.append(
            f"{place} IDs in {roles.labels(named)}, such as '{named[0].sample[0]}', count as no "
            f"sighting, and only those in {roles.label(identity)} do. If those animals were seen "
            "too, list all of a row's IDs in one cell, or give each a row of its own."
        )
    for column in free:
        if re.search("(?:tag|band|ring|id)(?:colou?r|series)|prefix", normal(column.name)):
            pairs = pd.DataFrame({"id": identity.codes, "part": column.codes})
            shared = pairs[records.kept & ~column.blank].drop_duplicates()["id"].duplicated()
            if shared.any():
                records.warnings.append(
                    f"{place} '{identity.cell(shared.index[shared][0])}' goes with more than one "
                    f"{roles.label(column)} ({listing(column.sample, 3)}), yet counts as one "
                    "animal. If that is part of the ID, join the two columns."
                )


def _years(dates: Dates) -> Floats:
    if not dates.dated:
        return dates.time
    days = np.nan_to_num(dates.time).astype("datetime64[D]")
    return np.where(np.isnan(dates.time), np.nan, days.astype("datetime64[Y]").astype(int) + 1970)


def _has_other_sightings(records: Records, column: Column) -> bool:
    roles, name = records.roles, normal(column.name)
    telling = bool(_SIGHTING.search(name) or re.search(r"\d$", name))
    # Rivals for the date itself have had their question.
    if not telling and (is_other_date(column.name) or standing(column.name, "date")):
        return False
    years = bool(_SIGHTING.search(name)) and share(column, r"(?:19|20)\d\d") == 1
    if not (years or holds_dates(column)):
        return False
    rows, animal = records.rows[:_ROWS], records.individual[:_ROWS]
    ours = Dates(records.time, records.dated, "")
    for order in ({"dayfirst": True}, {"dayfirst": False}):
        theirs = read_dates(column.take(rows), roles.table, ReadOptions(**order), False)  # type: ignore[arg-type]
        exact = ours.dated and theirs.dated
        own, other = (ours.time, theirs.time) if exact else (_years(ours), _years(theirs))
        if not exact and not (own >= 1800).any():
            return False
        known = ~np.isnan(other)
        found = pd.Index(animal * 1e6 + other).isin(records.individual * 1e6 + own)
        if 2 * known.sum() >= (~column.blank[rows]).sum() and found[known].all():
            return False
    return True


def _has_other_animals(records: Records, column: Column, identity: Column) -> bool:
    name = normal(column.name)
    if _KIN.search(name):
        return False
    series = name.rstrip("0123456789") == normal(identity.name).rstrip("0123456789") != ""
    telling = series or bool(_COMPANY.search(name))
    items = {item for cell in column.sample for item in re.split(r"\s*[,;|&/+]\s*|\s+", cell)}
    items |= {cell for cell in column.sample if re.fullmatch(r"\w+ \w+", cell) and telling}
    # Counts and short codes match IDs by chance.
    items = {item for item in items if telling or (len(item) > 2 and re.search(r"[^\W\d]", item))}
    if not items or len(set(records.names[records.names.isin(items)])) < 0.3 * len(items):
        return False
    first = np.arange(min(len(records.kept), _ROWS))
    theirs = column.take(first)
    return bool((theirs.text() != identity.take(first).text())[~theirs.blank].mean() > 0.5)


def refuse_second_header(records: Records, column: Column, strict: bool = False) -> None:
    """Stop where files were pasted together whose columns differ.

    If ``strict``, other names matter too, and not only another order.
    """
    table = records.roles.table
    names = [other.name.lower() for other in table.columns]
    wanted = [column.name.lower()] if strict else names
    again = column.values.str.lower().isin([name for name in wanted if name]).to_numpy()
    for row in np.flatnonzero(again[column.codes])[:200].tolist() if again.any() else ():
        cells = [other.cell(row).lower() for other in table.columns]
        known = [(cell, name) for cell, name in zip(cells, names, strict=True) if cell in names]
        moved = len(known) > 1 and any(cell != name for cell, name in known if cell)
        if moved or (strict and cells != names):
            raise InputError(
                f"{table.at(row)} is a second header with other columns ({listing(cells)}). Save "
                "each part as a file of its own, and read them together."
            )
        if strict:
            records.leave_out(np.arange(len(table)) == row, "the header again")
