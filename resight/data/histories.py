"""Capture histories: which animal was identified on which occasion."""

from typing import NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import ensure_room
from resight.data.calendar import Occasions

COARSER = "Use longer occasions (data.period=month or year) or fewer rows (data.where)."


class Histories(NamedTuple):
    """Capture histories, one row an animal.

    Parameters
    ----------
    seen
        Animals by occasions; true where identified.
    times
        The time of each occasion, in periods.
    first, last
        Each animal's first and last occasion.
    counts
        The number of animals identified on each occasion.
    stratum
        Each animal's stratum code, or -1.
    lost
        True for an animal not released after its last occasion.
    """

    seen: Booleans
    times: Floats
    first: Integers
    last: Integers
    counts: Integers
    stratum: Integers
    lost: Booleans


def tabulate_histories(
    individual: Integers, occasions: Occasions, strata: Integers | None, losses: Booleans | None
) -> Histories:
    """Make histories from each row's animal, occasion, stratum and loss."""
    animals, columns = int(individual.max(initial=-1)) + 1, len(occasions.times)
    # Estimators make a few working copies of the matrix.
    ensure_room(
        4 * animals * columns, f"Histories of {animals:,} animals by {columns:,} occasions", COARSER
    )
    seen = np.zeros((animals, columns), np.bool_)
    seen.ravel()[individual * columns + occasions.of_row] = True
    stratum = np.full(animals, -1)
    if strata is not None:
        np.maximum.at(stratum, individual, strata)
    lost = np.zeros(animals, np.bool_)
    if losses is not None:
        lost[individual[losses]] = True
    first = last = np.zeros(0, np.int64)
    if animals:
        first, last = seen.argmax(axis=1), columns - 1 - seen[:, ::-1].argmax(axis=1)
    histories = Histories(seen, occasions.times, first, last, seen.sum(axis=0), stratum, lost)
    for array in histories:
        array.flags.writeable = False
    return histories
