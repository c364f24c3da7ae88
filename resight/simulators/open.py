"""An open population with strata and social units (after Matthews, Steiner & Gordon 2001)."""

import math
from typing import Annotated

import numpy as np
from numpy.random import Generator
from pydantic import Field

from resight.core.arrays import Floats, Integers
from resight.core.errors import InputError
from resight.core.estimands import indexed
from resight.core.options import NonNegative, Positive, Probability, options
from resight.simulators.survey import Census, Population, by_occasion, by_time

Survival = Probability | tuple[Probability, ...]
Entrants = tuple[NonNegative, ...]


@options
class OpenPopulation(Population):
    """Animals enter before each occasion and then die or leave for good.

    The truths ``abundance[time]`` and ``realised_superpopulation`` count the replicate's animals.
    ``expected_abundance[time]``, ``superpopulation`` and ``entrants`` are long-run means. They
    allow for ``exact``, which ``nominal_superpopulation`` and ``nominal_entrants`` do not.

    Parameters
    ----------
    entrants
        The expected number new at each occasion, in all or by stratum.
    survival
        The chance a period: one value or one an interval, or either by stratum.
    strata
        The share of each stratum, if ``entrants`` does not name them.
    unit_size
        The mean size of the mixed units, 1 + Poisson, that enter and leave together.
    exact
        Round the number of entering units instead of drawing it from a Poisson distribution.

    References
    ----------
    Matthews, Steiner & Gordon (2001). Mark-recapture analysis of sperm whale photo-id data from the
    Azores (1987-1995).
    """

    entrants: Entrants | dict[str, Entrants] = (200, *(40,) * 9)
    survival: Survival | dict[str, Survival] = 0.8
    strata: dict[str, Positive] | None = None
    unit_size: Annotated[float, Field(ge=1)] = 1
    exact: bool = False

    def _rates(self, size: int) -> tuple[tuple[str, ...], Floats, Floats]:
        """Return the strata's names, and their entrants and survival by occasion."""
        if isinstance(self.entrants, dict):
            names = tuple(sorted(self.entrants))
            entrants = np.array([by_occasion(self.entrants[n], size, "entrants") for n in names])
        else:
            names = tuple(sorted(self.strata or ()))
            shares = np.array([self.strata[n] for n in names] if self.strata else [1.0])
            entrants = np.outer(shares / shares.sum(), by_occasion(self.entrants, size, "entrants"))
        if not isinstance(self.survival, dict):
            survival = [self.survival] * len(entrants)
        elif set(self.survival) == set(names):
            survival = [self.survival[name] for name in names]
        else:
            raise InputError("'survival' must name the same strata as 'strata' or 'entrants'.")
        return names, entrants, np.array([by_occasion(s, size - 1, "survival") for s in survival])

    def live(self, times: Floats, rng: Generator) -> Census:
        names, entrants, survival = self._rates(len(times))
        phi = survival ** np.diff(times)
        totals = entrants.sum(axis=0)
        units = totals / self.unit_size
        arrivals = np.rint(units).astype(np.int64) if self.exact else rng.poisson(units)
        unit_entry = np.repeat(np.arange(len(times)), arrivals)
        unit = np.repeat(
            np.arange(len(unit_entry)), 1 + rng.poisson(self.unit_size - 1, len(unit_entry))
        )
        entry = unit_entry[unit]
        cuts = np.cumsum(entrants, axis=0)[:-1, entry]
        stratum = (rng.random(len(unit)) * totals[entry] > cuts).sum(axis=0)
        alive = np.zeros((len(times), len(unit)), np.bool_)
        alive[0] = entry == 0
        for k in range(1, len(times)):
            stays = rng.random(len(unit_entry))[unit] < phi[:, k - 1][stratum]
            alive[k] = (alive[k - 1] & stays) | (entry == k)
        occasion, animal = alive.nonzero()
        sizes = np.bincount(stratum[animal] * len(times) + occasion, minlength=entrants.size)
        sizes = sizes.reshape(entrants.shape)
        entering = entrants
        if self.exact:
            entering = entrants * (arrivals / np.where(units > 0, units, 1))
        expected = _accumulated(entering, phi)
        truth = _truth(times, sizes.sum(axis=0), expected.sum(axis=0), entering.sum(axis=0), totals)
        truth["realised_superpopulation"] = len(unit)
        if (survival == survival[0]).all():
            truth |= _survival_truth(times, survival[0])
        for s, name in enumerate(names):
            truth |= _truth(times, sizes[s], expected[s], entering[s], entrants[s], name)
            truth |= _survival_truth(times, survival[s], name)
        return Census(
            animal,
            occasion,
            truth,
            _accumulated(entrants, phi).sum(axis=0),
            unit=unit[animal] if self.unit_size > 1 else None,
            stratum=stratum[animal] if names else None,
            stratum_names=names,
        )


def _accumulated(entrants: Floats, phi: Floats) -> Floats:
    """Return the expected number alive, by stratum and occasion."""
    alive = entrants.copy()
    for k in range(1, alive.shape[1]):
        alive[:, k] += alive[:, k - 1] * phi[:, k - 1]
    return alive


def _truth(
    times: Floats,
    sizes: Integers,
    expected: Floats,
    entrants: Floats,
    nominal: Floats,
    *stratum: str,
) -> dict[str, float]:
    return {
        indexed("abundance", *stratum): sum(sizes.tolist()) / len(sizes),
        indexed("superpopulation", *stratum): math.fsum(entrants.tolist()),
        indexed("nominal_superpopulation", *stratum): math.fsum(nominal.tolist()),
        **by_time("abundance", times, sizes, *stratum),
        **by_time("expected_abundance", times, expected, *stratum),
        **by_time("entrants", times[:-1], entrants[1:], *stratum),
        **by_time("nominal_entrants", times[:-1], nominal[1:], *stratum),
    }


def _survival_truth(times: Floats, survival: Floats, *stratum: str) -> dict[str, float]:
    truth = by_time("survival", times[:-1], survival, *stratum)
    if len(set(survival.tolist())) == 1 and survival[0] > 0:
        truth[indexed("survival", *stratum)] = float(survival[0])
        truth[indexed("mortality", *stratum)] = -math.log(survival[0])
    return truth
