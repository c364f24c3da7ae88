"""Populations of one or two classes, fitted to histories or taken from the bottlenose whales."""

import math
from dataclasses import replace

from resight import estimators, simulators
from resight.core.errors import InputError
from resight.data.sightings import Sightings
from resight.families.building import supporting_fit, value_of
from resight.families.planning import Design, Fieldwork, PlanningModel, without_intervals
from resight.inference.contract import Estimator
from resight.inference.fit import Fit

# Whitehead & Wimmer's (2005) left-side estimates, and the limits of their Table 4.
_BOTH = simulators.MixturePopulation(
    abundance=106, share_a=0.9, identifiability_ratio=0.15, mortality=0.144, mortality_b=0
)
_ONE_MORTALITY = simulators.MixturePopulation(
    abundance=107, share_a=0.76, identifiability_ratio=0.11, mortality=0.091, recruits="draw"
)
_LIMITS = {
    _BOTH: {
        "abundance": (90, 128),
        "mortality": (0.097, 0.204),
        "identifiability_ratio": (0.08, 0.27),
    },
    _ONE_MORTALITY: {
        "abundance": (89, 135),
        "mortality": (0.052, 0.133),
        "identifiability_ratio": (0.06, 0.19),
    },
}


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


def planning_model(
    estimator: Estimator, fieldwork: Fieldwork, fit: Fit | None = None
) -> PlanningModel:
    """Return classes, fitted unless a ``fit`` is given, on Whitehead & Wimmer's effort curve."""
    if fieldwork.data is None:
        population = _ONE_MORTALITY if fieldwork.estimand == "mortality" else _BOTH
        sampling, limits = simulators.EffortSampling(), _LIMITS[population]
        note = (
            "The population and effort curve are those of Whitehead & Wimmer's (2005) bottlenose "
            "whales."
        )
    else:
        model = estimator if isinstance(estimator, estimators.Mixture) else estimators.Mixture()
        steady = replace(model, trend=False, interval="profile", starts=28)
        fit = fit or supporting_fit(steady, fieldwork.data)
        population, limits = mixture_population(fit), _limits(fit)
        sampling = _fitted_sampling(fieldwork.data, fieldwork, population.abundance)
        note = fitted_note(fieldwork.data)
    if fieldwork.rate is not None:
        sampling = replace(sampling, rate=fieldwork.rate)
    if fieldwork.dispersion is not None:
        sampling = replace(sampling, dispersion=fieldwork.dispersion)

    def scheme(design: Design) -> simulators.EffortSampling:
        return replace(
            sampling, years=design.years, every=design.every, total_days=design.total_days
        )

    return PlanningModel(
        population=population,
        sampling=scheme,
        change=_changed,
        limits=limits,
        notes=[note],
        effort={"rate": sampling.rate, "dispersion": sampling.dispersion},
        fewest_seasons=2 if fieldwork.estimand == "abundance" else 3,
        shortcuts=without_intervals(estimator),
    )


def fitted_note(data: Sightings) -> str:
    """Say that a plan starts from the user's own data."""
    return (
        "The population is fitted to your data, without a trend. Your "
        f"{len(data.occasions().times)} seasons count too."
    )


def _fitted_sampling(
    data: Sightings, fieldwork: Fieldwork, abundance: float
) -> simulators.EffortSampling:
    histories = data.histories()
    sampling = simulators.EffortSampling(
        earlier_times=tuple(histories.times), earlier_counts=tuple(histories.counts.tolist())
    )
    if fieldwork.days is None:
        return sampling
    used = fieldwork.days > 0
    curve = estimators.fit_effort(fieldwork.days[used], histories.counts[used], abundance)
    return replace(sampling, rate=float(f"{curve.rate:.4g}"), dispersion=round(curve.dispersion, 4))


def _changed(
    population: simulators.MixturePopulation, estimand: str, effect: float
) -> simulators.MixturePopulation:
    if estimand == "trend":
        return with_trend(population, effect)
    if estimand == "abundance":
        return replace(population, abundance=population.abundance * (1 + effect))
    if estimand != "mortality":
        raise InputError("A power target needs target.estimand=trend, abundance or mortality.")
    of_b = population.mortality_b
    return replace(
        population,
        mortality=population.mortality * (1 + effect),
        mortality_b=None if of_b is None else of_b * (1 + effect),
    )


def _limits(fit: Fit) -> dict[str, tuple[float, float]]:
    names = {
        "abundance": "abundance",
        "mortality": "mortality",
        "mortality_a": "mortality",
        "identifiability_ratio": "identifiability_ratio",
    }
    ends = {
        option: fit.estimates[name][2:] for name, option in names.items() if name in fit.estimates
    }
    return {
        option: (lower, upper)
        for option, (lower, upper) in ends.items()
        if math.isfinite(lower + upper)
    }
