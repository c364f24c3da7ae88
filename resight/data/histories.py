"""Capture histories: which animal was identified on which occasion."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from resight.data.arrays import Booleans, Floats, Integers
from resight.data.calendar import Period
from resight.data.errors import ensure_room

if TYPE_CHECKING:
    from resight.data.sightings import Sightings

COARSER = "Use longer occasions (data.period=month or year) or fewer rows (data.where)."


class Histories(NamedTuple):
    """Capture histories, one row an animal.

    Attributes:
        seen: Animals by occasions; true where identified.
        times: The time of each occasion, in periods.
        first, last: Each animal's first and last occasion.
        counts: The number of animals identified on each occasion.
        stratum: Each animal's stratum code, or -1.
        lost: True for an animal not released after its last occasion.
    """

    seen: Booleans
    times: Floats
    first: Integers
    last: Integers
    counts: Integers
    stratum: Integers
    lost: Booleans


def tabulate_histories(data: Sightings, period: Period) -> Histories:
    """Make the histories that `Sightings.histories` returns."""
    occasions = data.occasions(period)
    animals, columns = data.individuals, len(occasions.times)
    # Estimators make a few working copies of the matrix.
    ensure_room(
        4 * animals * columns, f"Histories of {animals:,} animals by {columns:,} occasions", COARSER
    )
    seen = np.zeros((animals, columns), np.bool_)
    seen.ravel()[data.individual * columns + occasions.of_row] = True
    stratum = np.full(animals, -1)
    if data.stratum is not None:
        np.maximum.at(stratum, data.individual, data.stratum)
    lost = np.zeros(animals, np.bool_)
    if data.lost is not None:
        lost[data.individual[data.lost]] = True
    first = last = np.zeros(0, np.int64)
    if animals:
        first, last = seen.argmax(axis=1), columns - 1 - seen[:, ::-1].argmax(axis=1)
    histories = Histories(seen, occasions.times, first, last, seen.sum(axis=0), stratum, lost)
    for array in histories:
        array.flags.writeable = False
    return histories
