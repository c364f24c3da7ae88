"""Which parameter governs each stratum and occasion, and how many of them can be estimated."""

import functools
from typing import Literal, NamedTuple

import numpy as np

from resight.core.arrays import Floats, Integers
from resight.core.errors import InputError, ensure_room
from resight.core.estimands import indexed
from resight.data.histories import COARSER
from resight.estimators.open import kernel
from resight.estimators.open.kernel import CAPTURE, ENTRY, SCALE, SURVIVAL
from resight.inference.optimiser import Tables

Varies = Literal["constant", "time", "stratum", "stratum_time"]

MOST_PARAMETERS = 500
# The first two parameters are the constants 1 and 0.
ONE, ZERO = 0, 1


class Structure(NamedTuple):
    """A model, and the calendar and strata that it is fitted to. CJS has no ``entry``."""

    survival: Varies
    capture: Varies
    entry: Varies | None
    closed: bool
    fix_ends: bool
    times: tuple[float, ...]
    labels: tuple[str, ...]
    strata: tuple[str, ...]


class Design:
    """The parameters of a structure, as positions by stratum, kind and occasion."""

    def __init__(self, structure: Structure) -> None:
        self.structure = structure
        size, strata = len(structure.times), max(len(structure.strata), 1)
        self.names, self.kinds = ["one", "zero"], [-1, -1]
        self.positions: Integers = np.full((strata, 4, size), ONE)
        self.gaps = np.append(np.diff(structure.times), 1.0)
        self.multipliers = np.ones(size)
        popan = structure.entry is not None
        if not structure.closed:
            self._assign(SURVIVAL, "survival", structure.survival, range(size - 1))
        first, last = (1, size - 1) if structure.fix_ends else (0 if popan else 1, size)
        self._assign(CAPTURE, "capture", structure.capture, range(first, last))
        if structure.entry:
            self._assign_entry("stratum" if structure.closed else structure.entry)
        if len(self.names) - 2 > MOST_PARAMETERS:
            raise InputError(
                f"This model has {len(self.names) - 2} parameters, and the limit is "
                f"{MOST_PARAMETERS}. Make some of them constant. Or: {COARSER}"
            )
        ensure_room(8.0 * size**2 * len(self.names), f"A model of {size:,} occasions", COARSER)
        self.mean_gap = float(self.gaps[:-1].mean()) if size > 1 else 1.0
        # The parameters that are reported as they are.
        self.direct = [i for i, kind in enumerate(self.kinds) if kind in (SURVIVAL, CAPTURE)]
        self.direct_gradients = np.eye(len(self.names))[self.direct]
        self._last_rows = np.array([self.gaps, self.multipliers])
        self._flat_positions = self.positions.reshape(-1, size)

    def _assign(self, kind: int, name: str, varies: str, occasions: range) -> None:
        known: dict[str, int] = {}
        strata, labels = self.structure.strata, self.structure.labels
        for s in range(len(self.positions)):
            where = strata[s : s + 1] if "stratum" in varies else ()
            for k in occasions:
                label = indexed(name, *where, *(labels[k : k + 1] if "time" in varies else ()))
                if label not in known:
                    known[label] = len(self.names)
                    self.names.append(label)
                    self.kinds.append(kind)
                self.positions[s, kind, k] = known[label]

    def _assign_entry(self, varies: Varies) -> None:
        """Entry is in numbers of animals, which unlike proportions need only simple bounds."""
        size = len(self.gaps)
        self._assign(ENTRY, "initial", varies, range(1))
        self.positions[:, ENTRY, 1:] = ZERO
        if not self.structure.closed:
            self._assign(ENTRY, "entry", varies, range(1, size))
        if "time" not in varies:
            self.multipliers[1:] = self.gaps[:-1]
        if "stratum" not in varies:
            for s in range(1, len(self.positions)):
                self.positions[s, SCALE] = len(self.names)
                self.names.append(indexed("relative_size", self.structure.strata[s]))
                self.kinds.append(SCALE)

    def tables(self, counts: Floats, form: int, constant: float = 0.0) -> Tables:
        """Return the kernel's tables for these counts."""
        counts = counts.copy()
        counts[-2:] = self._last_rows
        return counts, self._flat_positions, np.array([float(form), constant])

    @functools.cached_property
    def rank(self) -> int:
        """The number of estimable parameters: the information's rank at a random interior point."""
        counts = np.zeros((6 * len(self.positions) + 2, len(self.gaps)))
        counts[kernel.VANISHED :: 6] = 1
        point = np.random.default_rng(0).uniform(0.3, 0.8, len(self.names))
        point[np.equal(self.kinds, SURVIVAL)] **= 1 / self.gaps[:-1].max(initial=0)
        point[[ONE, ZERO]] = 1, 0
        form = kernel.POISSON if self.structure.entry else kernel.CONDITIONAL
        information = expected_information(point, self.tables(counts, form))[0][2:, 2:]
        spread = np.sqrt(np.maximum(information.diagonal(), 1e-300))
        return int((np.linalg.eigvalsh(information / spread / spread[:, None]) > 1e-11).sum())


@functools.lru_cache(maxsize=256)
def design_of(structure: Structure) -> Design:
    """Return a structure's design. Replicates share their structure, so it is made once."""
    return Design(structure)


def expected_information(point: Floats, tables: Tables) -> tuple[Floats, list[Floats]]:
    """Return the expected information, and each stratum's derived values with their gradients."""
    root, values = kernel.sensitivities(point, tables, 0)
    information, derived = np.dot(root.T, root), [values]
    for stratum in range(1, len(tables[1]) // 4):
        root, values = kernel.sensitivities(point, tables, stratum)
        information += np.dot(root.T, root)
        derived.append(values)
    return information, derived
