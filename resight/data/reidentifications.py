"""The animals that each pair of samples has in common, with a time and an area a sample."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from resight.core.arrays import Booleans, Floats, Integers, dense_codes
from resight.core.errors import ensure_room
from resight.data.calendar import Period, time_label
from resight.data.encounters import incidence
from resight.data.histories import COARSER
from resight.data.sightings import Sightings


@dataclass(frozen=True, eq=False)
class Reidentifications:
    """A symmetric matrix of animals in common, with each sample's size on the diagonal.

    Parameters
    ----------
    times
        Each sample's time, in periods.
    areas
        Each sample's area, as a code into ``area_names``.
    matrix
        Samples by samples.
    area_names
        The names of the areas.
    period
        The unit of the times, if the data were dated.
    """

    matrix: Floats
    times: Floats
    areas: Integers
    area_names: tuple[str, ...]
    period: Period | None = None

    @property
    def labels(self) -> list[str]:
        """Each sample's time and area."""
        samples = zip(self.times.tolist(), self.areas.tolist(), strict=True)
        return [f"{time_label(time, self.period)} {self.area_names[a]}" for time, a in samples]

    def take(self, samples: Booleans) -> Self:
        """Return the given samples."""
        matrix = self.matrix[samples][:, samples]
        return replace(self, matrix=matrix, times=self.times[samples], areas=self.areas[samples])


def reidentifications(data: Sightings) -> Reidentifications:
    """Make a sample of each occasion and area."""
    assert data.area is not None
    occasions, areas = data.occasions("year"), len(data.area_names)
    sample, keys = dense_codes(occasions.of_row * areas + data.area)
    ensure_room(80 * len(keys) ** 2, f"All pairs of {len(keys):,} samples", COARSER)
    members = incidence(sample, data.individual, (len(keys), data.individuals))
    occasion, area = np.divmod(keys, areas)
    matrix = (members @ members.T).toarray()
    return Reidentifications(
        matrix, occasions.times[occasion], area, data.area_names, occasions.period
    )
