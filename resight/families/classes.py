"""Populations of one or two classes, as a mixture fit describes them."""

from dataclasses import replace

from resight import simulators
from resight.families.building import value_of
from resight.inference.fit import Fit


def mixture_population(fit: Fit) -> simulators.MixturePopulation:
    """Return the population that a mixture fit describes."""
    # A class whose mortality has no finite estimate lives for one occasion.
    fallback = 5.0 if "mortality_a" in fit.estimates else 0.0
    mortality = value_of(fit, "mortality", "mortality_a", default=fallback)
    population = simulators.MixturePopulation(
        abundance=value_of(fit, "abundance"),
        mortality=mortality,
        mortality_b=value_of(fit, "mortality_b") if "mortality_b" in fit.estimates else None,
        share_a=value_of(fit, "share_a", default=1.0),
        identifiability_ratio=value_of(fit, "identifiability_ratio", default=1.0),
    )
    return with_trend(population, value_of(fit, "trend"))


def with_trend(
    population: simulators.MixturePopulation, trend: float
) -> simulators.MixturePopulation:
    """Set the trend. A decline that deaths cannot explain raises mortality to match."""
    a, b = population.mortality, population.mortality_b
    extra = max(
        -trend - population.share_a * a - (1 - population.share_a) * (a if b is None else b), 0
    )
    return replace(
        population, trend=trend, mortality=a + extra, mortality_b=None if b is None else b + extra
    )
