"""Capture histories: which animal was identified on which occasion."""

from typing import NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats, Integers, read_only
from resight.core.errors import ensure_room
from resight.core.small_jobs import compiled_if_worthwhile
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
    individual: Integers, animals: int, occasions: Occasions, strata: Integers | None,
    losses: Booleans | None,
) -> Histories:  # fmt: skip
    """Make histories from each row's animal, occasion, stratum and loss."""
    columns = len(occasions.times)
    # Estimators make a few working copies of the matrix.
    ensure_room(
        4 * animals * columns, f"Histories of {animals:,} animals by {columns:,} occasions", COARSER
    )
    seen, first, last, counts, stratum = _marked(individual, occasions.of_row, animals, columns)
    lost = np.zeros(animals, np.bool_)
    if strata is not None:
        np.maximum.at(stratum, individual, strata)
    if losses is not None:
        lost[individual[losses]] = True
    histories = Histories(seen, occasions.times, first, last, counts, stratum, lost)
    read_only(*histories)
    return histories


@compiled_if_worthwhile(lambda individual, *_: 3 * len(individual))
def _marked(
    individual: Integers, occasion: Integers, animals: int, columns: int
) -> tuple[Booleans, Integers, Integers, Integers, Integers]:
    seen, counts = np.zeros((animals, columns), np.bool_), np.zeros(columns, np.int64)
    first, last = np.zeros(animals, np.int64), np.zeros(animals, np.int64)
    no_stratum = np.zeros(animals, np.int64)
    for animal in range(animals):
        first[animal], no_stratum[animal] = columns, -1
    for row in range(len(individual)):
        i, k = np.uint64(individual[row]), np.uint64(occasion[row])
        counts[k] += not seen[i, k]
        seen[i, k] = True
        first[i], last[i] = min(first[i], occasion[row]), max(last[i], occasion[row])
    return seen, first, last, counts, no_stratum
