"""Tables that hold counts in place of individuals."""

import re

import numpy as np

from resight.core.arrays import Floats, Integers, dense_codes
from resight.core.errors import InputError, listing
from resight.data.dyads import CELL_NAMES, DyadCounts
from resight.data.reidentifications import Reidentifications
from resight.data.seasons import SeasonCounts
from resight.io.reading.names import normal
from resight.io.reading.table import Column, Table

Summary = DyadCounts | Reidentifications | SeasonCounts


def read_summary(table: Table) -> Summary | None:
    """Return the counts in a table, or None if it is not a table of counts."""
    columns = {normal(column.name): column for column in table.columns}
    if {"n1", "n2"} <= columns.keys() and columns.keys() & {"m", "m2"}:
        return _season_counts(table, columns)
    if set(map(normal, CELL_NAMES)) <= columns.keys():
        cells = np.column_stack([_counts(table, columns[normal(name)]) for name in CELL_NAMES])
        if (differs := cells.sum(axis=1) != cells[0].sum()).any():
            raise InputError(
                f"{table.at(differs.argmax())}: every occasion must count the same dyads, but "
                f"this counts {cells[differs][0].sum()} and the first {cells[0].sum()}."
            )
        return DyadCounts(cells)
    if {"dyad", "occasion", "outcome"} <= columns.keys():
        return _dyad_outcomes(table, columns)
    labels = [column.name for column in table.columns[1:]]
    if (
        len(labels) == len(table) > 1
        and table.headed
        and table.columns[0].text().tolist() == labels
    ):
        return _reidentifications(table, labels)
    return None


def _counts(table: Table, column: Column, blank_is_zero: bool = False) -> Integers:
    values = column.numbers(table.decimal_comma)
    if blank_is_zero:
        values[column.blank] = 0
    if (bad := ~((values >= 0) & (values % 1 == 0))).any():
        row = int(bad.argmax())
        raise InputError(
            f"{table.at(row)}: '{column.cell(row)}' in '{column.name}' is not a count."
        )
    return values.astype(np.int64)


def _season_counts(table: Table, columns: dict[str, Column]) -> SeasonCounts:
    label = columns.get("season") or columns.get("year")
    seasons = tuple(label.text()) if label else tuple(str(k + 1) for k in range(len(table)))
    if len(set(seasons)) < len(seasons):
        twice = next(season for season in seasons if seasons.count(season) > 1)
        raise InputError(f"{table.name} lists the season '{twice}' twice. Give each its own name.")
    strata = {
        column.name[2:].lstrip("_ ."): _counts(table, column)
        for name, column in columns.items()
        if name.startswith("n1") and name != "n1"
    }
    samples = (columns["n1"], columns["n2"], columns.get("m") or columns["m2"])
    first, second, both = (_counts(table, column) for column in samples)
    return SeasonCounts(seasons, first, second, both, strata)


def _dyad_outcomes(table: Table, columns: dict[str, Column]) -> DyadCounts:
    cell = columns["outcome"].parsed(
        lambda text: CELL_NAMES.index(text) if text in CELL_NAMES else np.nan
    )
    if (bad := np.isnan(cell)).any():
        raise InputError(
            f"{table.at(bad.argmax())}: the outcome must be one of {listing(CELL_NAMES)}, not "
            f"'{columns['outcome'].cell(int(bad.argmax()))}'."
        )
    occasion, occasions = dense_codes(_counts(table, columns["occasion"]))
    dyad, dyads = dense_codes(columns["dyad"].text())
    if len(dense_codes(occasion * len(dyads) + dyad)[1]) != len(table) or len(occasions) * len(
        dyads
    ) != len(table):
        raise InputError(f"{table.name} needs exactly one row for each dyad and occasion.")
    outcomes = np.zeros((len(occasions), len(dyads)), np.int8)
    outcomes[occasion, dyad] = cell
    return DyadCounts.of(outcomes)


def _reidentifications(table: Table, labels: list[str]) -> Reidentifications:
    times, areas = [], []
    for label in labels:
        match = re.fullmatch(r"(?P<time>\d+)[\s_:-]*(?P<area>\D.*)", label) or re.fullmatch(
            r"(?P<area>.*?\D)[\s_:-]*(?P<time>\d+)", label
        )
        if not match:
            raise InputError(
                f"In {table.name}, name the sample '{label}' by time and area: 1985 North."
            )
        times.append(float(match["time"]))
        areas.append(match["area"].strip(" _:-"))
    matrix: Floats = np.array([_counts(table, c, True) for c in table.columns[1:]], np.float64).T
    if not np.triu(matrix, 1).any() or not np.tril(matrix, -1).any():
        matrix = np.maximum(matrix, matrix.T)
    sizes = matrix.diagonal()
    if (bad := (matrix != matrix.T) | (matrix > np.minimum.outer(sizes, sizes))).any():
        row, column = np.argwhere(bad)[0]
        raise InputError(
            f"{table.at(row)}, column '{labels[column]}', has {matrix[row, column]:g}: a matrix of "
            "re-identifications must be "
            "symmetric, with each sample's size on the diagonal and no count above either size."
        )
    area, names = dense_codes(np.array(areas))
    return Reidentifications(matrix, np.array(times), area, tuple(names.tolist()))
