"""`data.occasions`: a table of covariates with a row for each occasion or session."""

from pathlib import Path

import numpy as np
import pandas as pd

from resight.core.arrays import Floats
from resight.core.errors import InputError, listing
from resight.data.calendar import OccasionTable
from resight.data.sightings import Sightings
from resight.io.reading.attributes import Trait
from resight.io.reading.dates import read_dates
from resight.io.reading.names import standing
from resight.io.reading.options import ReadOptions
from resight.io.reading.sources import load_table
from resight.io.reading.table import Column, Table


def read_occasion_table(options: ReadOptions, data: Sightings) -> tuple[OccasionTable, str]:
    """Return the covariates of the occasions, and the account of their columns."""
    source = options.occasions
    assert source is not None
    table = load_table(source if isinstance(source, pd.DataFrame) else Path(source), headed=True)
    if not len(table):
        raise InputError(f"{table.name}, which data.occasions names, has no rows.")
    keys = {
        role: found[0]
        for role in ("date", "year", "time", "session", "occasion")
        if (found := [column for column in table.columns if standing(column.name, role) == 2])
    }
    order, times, dated = np.arange(len(table)), None, False
    if "date" in keys and not data.dated and len(keys) > 1:
        del keys["date"]
    for role, column in keys.items():
        if role == "session" and data.sessions and set(column.text()) == set(data.sessions.names):
            place = {name: k for k, name in enumerate(data.sessions.names)}
            order = np.argsort([place[name] for name in column.text()], kind="stable")
        elif role != "session" or not np.isnan(column.numbers(True)).all():
            times, dated = _times(column, table, options, role == "date")
            order = np.argsort(times, kind="stable")
        break
    key = next(iter(keys.values()), None)
    if times is not None and key is not None:
        within = keys.get("occasion")
        if within and within is not key and not dated:
            order, times = np.lexsort((_times(within, table, options, False)[0], times)), None
        elif _only_numbers_rows(times, dated, data):
            times = None
    covariates = [c for c in table.columns if c.name and (c not in keys.values() or _is_year(c))]
    columns = {c.name.lower(): np.asarray(Trait([c], [len(table)], order)) for c in covariates}
    if len(columns) < len(covariates) or not columns:
        raise InputError(
            f"{table.name} needs covariates with a name of their own each, and has "
            f"{listing(repr(column.name) for column in table.columns)}."
        )
    matching = f"in the order of '{key.name}'" if key else "in the order of the rows"
    matching = f"at the times in '{key.name}'" if key and times is not None else matching
    note = f"{table.name}: covariates {listing(map(repr, columns), len(columns))}, {matching}."
    return OccasionTable(table.name, columns, None if times is None else times[order], dated), note


def _is_year(column: Column) -> bool:
    return standing(column.name, "year") == 2


def _times(column: Column, table: Table, options: ReadOptions, named: bool) -> tuple[Floats, bool]:
    dates = read_dates(column, table, options, named)
    if (bad := np.isnan(dates.time)).any():
        row = int(bad.argmax())
        raise InputError(
            f"{table.at(row)}: '{column.cell(row)}' in '{column.name}' is not a time. Correct it, "
            "or remove the column to match the rows in order."
        )
    return dates.time, dates.dated


def _only_numbers_rows(times: Floats, dated: bool, data: Sightings) -> bool:
    """Whether the times are 1, 2, ..., and so give an order but not the data's own times."""
    if dated or not np.array_equal(np.sort(times), np.arange(1, len(times) + 1)):
        return False
    if data.dated or (data.secondary and len(times) == sum(data.secondary)):
        return True
    own = data.occasions().times
    return not np.isin(own, times).all()
