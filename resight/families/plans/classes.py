"""Plans for one or two classes of animal, sampled along Whitehead & Wimmer's effort curve."""

import math
from dataclasses import replace

from resight import estimators, simulators
from resight.core.errors import InputError
from resight.data.sightings import Sightings
from resight.estimators.mixture.search import Heterogeneity
from resight.families.building import supporting_fit
from resight.families.classes import mixture_population
from resight.families.planning import (
    Design,
    Fieldwork,
    PlanningModel,
    cannot_change,
    limits_of,
    source_note,
    trend_note,
)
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
        "abundance": (90.0, 128.0),
        "mortality": (0.097, 0.204),
        "identifiability_ratio": (0.08, 0.27),
    },
    _ONE_MORTALITY: {
        "abundance": (89.0, 135.0),
        "mortality": (0.052, 0.133),
        "identifiability_ratio": (0.06, 0.19),
    },
}
# The middle of the range of that study's seasons, at which its count is kept when abundance varies.
_USUAL_DAYS = 35
_KINDS: tuple[Heterogeneity, ...] = ("none", "identifiability", "mortality", "both")
# A richer model must gain this much AIC before the data are said to support it.
CLEAR_GAIN = 2.0


def _supported(data: Sightings) -> Heterogeneity:
    """Return what the data show to differ between animals, whatever the trend."""
    best, lowest = _KINDS[0], math.inf
    for kind in _KINDS:
        model = estimators.Mixture(heterogeneity=kind, weight="unmarked", interval="none")
        fits = (replace(model, trend=trend).fit(data) for trend in (False, True))
        aic = min((fit.aic for fit in fits if fit.aic is not None), default=math.inf)
        if aic < lowest - CLEAR_GAIN:
            best, lowest = kind, aic
    return best


def supported_mixture(data: Sightings) -> dict[str, object]:
    """Return the options of the mixture model that the data support."""
    kind = data.summary(_supported)
    return {} if kind == "none" else {"heterogeneity": kind, "weight": "unmarked"}


def classes_model(
    estimator: Estimator, fieldwork: Fieldwork, fit: Fit | None = None
) -> PlanningModel:
    """Return the classes of a ``fit``, or those that the data support, or the bottlenose whales."""
    fieldwork.require_yearly_effort()
    notes = [source_note(fieldwork, "Whitehead & Wimmer's (2005) bottlenose whales")]
    in_hand = simulators.EffortSampling()
    if (data := fieldwork.data) is None:
        population = _ONE_MORTALITY if fieldwork.estimand == "mortality" else _BOTH
        limits = _LIMITS[population]
        if fieldwork.rate is None:
            notes.append("So is the yield of a day, unless you give effort.rate.")
    else:
        kind = getattr(estimator, "heterogeneity", "none")
        if kind not in _KINDS[1:]:
            kind = data.summary(_supported)
        steady = estimators.Mixture(heterogeneity=kind, weight="unmarked")
        fit = fit or supporting_fit(steady, data)
        population = mixture_population(fit)
        limits = limits_of(
            fit,
            abundance="abundance",
            mortality="mortality",
            mortality_a="mortality",
            identifiability_ratio="identifiability_ratio",
        )
        histories = data.histories()
        in_hand = simulators.EffortSampling(
            earlier_times=tuple(histories.times), earlier_counts=tuple(histories.counts.tolist())
        )
        notes.append(
            "That fit is a mixture model, whose abundance counts the animals seldom seen and any "
            "transients, so it may exceed that of the guided analysis. population.abundance=N "
            "sets your own."
        )
        notes += trend_note(replace(steady, trend=True, interval="wald").fit(data), "mean")

    def curve(abundance: float) -> dict[str, float]:
        """Return the effort curve that gives the known counts from so many animals."""
        rate, dispersion = in_hand.rate, in_hand.dispersion
        if data is not None and fieldwork.days is not None:
            used = fieldwork.days > 0
            counts = data.histories().counts[used]
            if counts.mean() >= abundance:
                raise InputError(
                    f"population.abundance={abundance:g} is too few: your seasons identified "
                    f"{counts.mean():.0f} animals on average."
                )
            rate, dispersion = estimators.fit_effort(fieldwork.days[used], counts, abundance)
        elif data is None and "abundance" not in fieldwork.population:
            count = population.abundance * rate * _USUAL_DAYS / (1 + rate * _USUAL_DAYS)
            rate = count / (abundance - count) / _USUAL_DAYS
        return {
            "rate": fieldwork.rate or float(f"{rate:.4g}"),
            "dispersion": round(dispersion, 4)
            if fieldwork.dispersion is None
            else fieldwork.dispersion,
        }

    def refitted(animals: simulators.MixturePopulation, design: Design) -> simulators.Sampling:
        effort = curve(animals.abundance)
        return replace(
            in_hand,
            years=design.years,
            every=design.every,
            total_days=design.total_days,
            rate=effort["rate"],
            dispersion=effort["dispersion"],
        )

    def describe(animals: simulators.MixturePopulation) -> str:
        effort = curve(animals.abundance)
        share = 10 * effort["rate"] / (1 + 10 * effort["rate"])
        return (
            f"{_in_words(animals)} Ten days of fieldwork identify {share:.0%} of them, and more "
            f"days bring diminishing returns (effort.rate={effort['rate']:g}, "
            f"effort.dispersion={effort['dispersion']:g})."
        )

    return PlanningModel(
        population=population,
        sampling=lambda design: refitted(population, design),
        refitted=refitted,
        change=_changed,
        steady=True,
        limits=limits,
        notes=notes,
        describe=describe,
        fewest_seasons=2 if fieldwork.estimand == "abundance" else 3,
    )


def _in_words(animals: simulators.MixturePopulation) -> str:
    start = f"There are {animals.abundance:,.0f} animals"
    if animals.trend:
        start += f", changing by {animals.trend:+.1%} a year"
    if animals.share_a == 1:
        alike = "uneven in identifiability" if animals.continuous else "all alike"
        return f"{start}, {alike}, with a mortality of {animals.mortality:.3g} a year."
    mortality = f"All have a mortality of {animals.mortality:.3g} a year."
    if animals.mortality_b is not None:
        mortality = (
            f"Their mortality is {animals.mortality:.3g} a year, and that of the others "
            f"{animals.mortality_b:.3g}."
        )
    return (
        f"{start}. {animals.share_a:.0%} of them have {animals.identifiability_ratio:.2g} times "
        f"the others' odds of being identified. {mortality}"
    )


def _changed(
    population: simulators.MixturePopulation, estimand: str, effect: float
) -> simulators.MixturePopulation:
    if estimand == "abundance":
        return replace(population, abundance=population.abundance * (1 + effect))
    if estimand != "mortality":
        raise cannot_change(estimand, "trend", "abundance", "mortality", "survival")
    of_b = population.mortality_b
    return replace(
        population,
        mortality=population.mortality * (1 + effect),
        mortality_b=None if of_b is None else of_b * (1 + effect),
    )
