"""The kinds of data that the readers make, and the size of each."""

from typing import NamedTuple

import numpy as np

from resight.data.calendar import Period
from resight.data.dyads import DyadCounts
from resight.data.reidentifications import Reidentifications
from resight.data.seasons import SeasonCounts
from resight.data.sightings import Sightings

Data = Sightings | DyadCounts | Reidentifications | SeasonCounts


class Size(NamedTuple):
    """How much a data set holds. None marks what its kind does not record."""

    individuals: int | None = None
    identifications: int | None = None
    occasions: int | None = None


def size_of(data: object, period: Period) -> Size:
    """Count a data set's individuals, identifications and occasions."""
    if isinstance(data, Sightings):
        return Size(data.individuals, data.identifications, len(data.occasions(period).times))
    if isinstance(data, Reidentifications):
        return Size(None, int(data.matrix.trace()), len(np.unique(data.times)))
    if isinstance(data, SeasonCounts):
        return Size(None, int(data.first.sum() + data.second.sum()), 2 * len(data.seasons))
    if isinstance(data, DyadCounts):
        return Size(occasions=len(data.cells))
    return Size()
