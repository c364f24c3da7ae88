"""Social units that spend a day together."""

from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Integers, combined_codes, first_rows
from resight.core.compilation import compiled
from resight.core.errors import InputError
from resight.core.options import Probability, options
from resight.data.sightings import Sightings
from resight.simulators.survey import Census, Effect

# The trait in which each record carries its unit through the sampling.
_UNIT = "mingling unit"


@options
class Mingling(Effect):
    """Two units are met as one group, and part again.

    Two encounters of one occasion are joined, on the day of one of them. Who is identified on the
    occasion does not change, and nor does any animal's unit.

    Parameters
    ----------
    probability
        The chance that a unit is with another when it is met, if another is left to join it.
    circle
        Units mingle only within lasting circles of this many, so 2 gives each a steady partner. By
        default any two may mingle.
    """

    probability: Probability = 0.3
    circle: Annotated[int, Field(ge=2)] | None = None

    def before(self, census: Census, rng: Generator) -> Census:
        if census.unit is None:
            raise InputError(
                "Mingling needs animals that live in units. Use a population that has them, or "
                "add SocialUnits under a name that comes earlier in the alphabet."
            )
        return census._replace(traits={**census.traits, _UNIT: census.unit})

    def after(self, data: Sightings, rng: Generator) -> Sightings:
        if data.group is None:
            raise InputError("Mingling needs a sampling scheme that records groups.")
        traits = dict(data.traits)
        encounter = combined_codes(data.time, data.group)
        rows = first_rows(encounter)
        unit = traits.pop(_UNIT)[rows]
        circle = unit // self.circle if self.circle else np.zeros_like(unit)
        pool = combined_codes(data.occasions().of_row[rows], circle)
        willing = rng.permutation(np.flatnonzero(rng.random(len(rows)) < self.probability))
        host = _hosts(willing[np.argsort(pool[willing], kind="stable")], pool, unit)[encounter]
        return data.take(
            np.arange(len(data)), time=data.time[rows[host]], group=host, traits=traits
        )


@compiled
def _hosts(willing: Integers, pool: Integers, unit: Integers) -> Integers:
    """Return the encounter that each joins. Those that wait for a partner are all of one unit."""
    host, waiting, size = np.arange(len(pool)), np.zeros(len(willing), np.int64), 0
    for encounter in willing:
        if size and pool[waiting[0]] != pool[encounter]:
            size = 0
        if size and unit[waiting[0]] != unit[encounter]:
            size -= 1
            host[encounter] = waiting[size]
        else:
            waiting[size] = encounter
            size += 1
    return host
