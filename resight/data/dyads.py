"""What was seen of each pair of animals on each occasion (Klaich et al. 2011)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Floats, Integers, read_only
from resight.core.compilation import compiled
from resight.core.errors import ensure_room
from resight.data.encounters import encounters
from resight.data.histories import COARSER
from resight.data.sightings import Sightings

# The paper's cells A, B, Y and Z: both seen together, both seen apart, one seen, neither seen.
TOGETHER, APART, ONE, NEITHER = range(4)
CELL_NAMES = ("together", "apart", "one_seen", "neither_seen")
Outcomes = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class DyadCounts:
    """Counts of dyads, for data without individuals.

    Parameters
    ----------
    cells
        For each occasion, the dyads seen together, seen apart, half seen and not seen.
    outcomes
        Occasions by dyads, the column of ``cells`` that each counts in, if known.
    true_side
        For simulated data, whether detection is truly higher or lower when together.

    References
    ----------
    Klaich, Kinas, Pedraza, Coscarella & Crespo (2011). Estimating dyad association probability
    under imperfect and heterogeneous detection.
    """

    cells: Integers
    outcomes: Outcomes | None = None
    true_side: Literal["higher", "lower"] | None = None

    @classmethod
    def of(cls, outcomes: Outcomes, true_side: Literal["higher", "lower"] | None = None) -> Self:
        """Count the outcomes of each occasion."""
        cells, totals = _count_outcomes(outcomes)
        read_only(cells, outcomes)
        counts = cls(cells, outcomes, true_side)
        vars(counts)["totals"] = totals.tolist()
        return counts

    @cached_property
    def totals(self) -> list[int]:
        """The four cells, summed over occasions."""
        return list(map(sum, self.cells.T.tolist()))

    @cached_property
    def never_seen(self) -> int:
        """The number of dyads of which neither member was ever seen."""
        *seen, dyads = self.patterns[0].tolist()
        return 0 if any(seen) else int(dyads)

    @cached_property
    def patterns(self) -> Floats:
        """Rows of occasions together, apart and half seen, and the dyads with each, in order."""
        assert self.outcomes is not None
        if len(self.outcomes) <= 30:
            return _count_patterns(self.outcomes)
        counts = [(self.outcomes == cell).sum(axis=0) for cell in (TOGETHER, APART, ONE)]
        patterns, dyads = np.unique(np.column_stack(counts), axis=0, return_counts=True)
        return np.column_stack([patterns, dyads]).astype(np.float64)


@compiled
def _count_outcomes(outcomes: Outcomes) -> tuple[Integers, Integers]:
    cells, totals = np.zeros((len(outcomes), 4), np.int64), np.zeros(4, np.int64)
    for occasion in range(len(outcomes)):
        for cell in range(4):
            # Narrow integers let more dyads be taken at a time.
            total, code = np.int32(0), np.int8(cell)
            for dyad in range(outcomes.shape[1]):
                total = np.int32(total + (outcomes[occasion, dyad] == code))
            cells[occasion, cell] = total
            totals[cell] += total
    return cells, totals


@compiled
def _count_patterns(outcomes: Outcomes) -> Floats:
    base, dyads = len(outcomes) + 1, outcomes.shape[1]
    # Narrow integers let more dyads be taken at a time.
    keys, zero, steps = np.zeros(dyads, np.uint16), np.uint16(0), (base * base, base, 1)
    for occasion in range(len(outcomes)):
        for cell in (TOGETHER, APART, ONE):
            wanted, step = np.int8(cell), np.uint16(steps[cell])
            for dyad in range(dyads):
                keys[dyad] += step if outcomes[occasion, dyad] == wanted else zero
    counts, size = np.zeros(base**3, np.int32), 0
    for dyad in range(dyads):
        counts[keys[dyad]] += 1
    for code in range(len(counts)):
        size += counts[code] > 0
    patterns, size = np.zeros((size, 4)), 0
    for code in range(base**3):
        if counts[code]:
            patterns[size, 0], patterns[size, 1] = code // base**2, code // base % base
            patterns[size, 2], patterns[size, 3] = code % base, counts[code]
            size += 1
    return patterns


class Together(NamedTuple):
    """Each pair that was together on an occasion, once, with ``first < second``."""

    occasion: Integers
    first: Integers
    second: Integers


def pairs_together(data: Sightings) -> Together:
    """List who was together on each occasion. Together once in an occasion is enough."""
    met, animals = data.summary(encounters), data.individuals
    occasion = np.zeros(met.total, np.int64)
    occasion[met.encounter] = data.occasions("day").of_row[met.row]
    encounter, member = np.divmod(
        _distinct(met.encounter * animals + data.individual[met.row]), animals
    )
    sizes = np.bincount(encounter)
    pairs = int((sizes * (sizes - 1)).sum()) // 2
    ensure_room(60 * pairs, "The pairs seen together", "Select fewer rows with data.where.")
    keys = _distinct(_pair_keys(encounter, member, occasion, animals, pairs))
    rest, second = np.divmod(keys, animals)
    return Together(*np.divmod(rest, animals), second)


def _distinct(keys: Integers) -> Integers:
    keys = np.sort(keys)
    new = np.ones(len(keys), np.bool_)
    new[1:] = keys[1:] != keys[:-1]
    return keys[new]


@compiled
def _pair_keys(
    encounter: Integers, member: Integers, occasion: Integers, animals: int, pairs: int
) -> Integers:
    keys, size = np.zeros(pairs, np.int64), 0
    for i in range(len(member)):
        j = i + 1
        while j < len(member) and encounter[j] == encounter[i]:
            keys[size] = (occasion[encounter[i]] * animals + member[i]) * animals + member[j]
            size, j = size + 1, j + 1
    return keys


def cells_of(together: Integers, seen: Integers, animals: int) -> Integers:
    """Return the four cells, from the pairs together and the animals seen on each occasion."""
    unseen = animals - seen
    both, neither = seen * (seen - 1) // 2, unseen * (unseen - 1) // 2
    cells = np.empty((*seen.shape, 4), np.int64)
    for cell, counts in enumerate((together, both - together, seen * unseen, neither)):
        cells[..., cell] = counts
    return cells


def dyad_counts(data: Sightings) -> DyadCounts:
    """Count the dyads of the animals in a catalogue."""
    seen = data.histories("day").counts
    together = np.bincount(data.summary(pairs_together).occasion, minlength=len(seen))
    return DyadCounts(cells_of(together, seen, data.individuals))


def dyad_outcomes(data: Sightings, bytes_each: int = 4) -> Outcomes:
    """Return occasions by dyads, with dyads in the order of `numpy.triu_indices`."""
    seen, animals = data.histories("day").seen.T.astype(np.int8), data.individuals
    dyads = animals * (animals - 1) // 2
    ensure_room(dyads * (bytes_each * len(seen) + 16.0), f"Histories of {dyads:,} dyads", COARSER)
    first, second = np.triu_indices(animals, 1)
    outcomes: Outcomes = np.ascontiguousarray(NEITHER - seen[:, first] - seen[:, second])
    occasion, a, b = data.summary(pairs_together)
    outcomes[occasion, a * (2 * animals - a - 3) // 2 + b - 1] = TOGETHER
    return outcomes
