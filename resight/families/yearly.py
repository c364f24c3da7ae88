"""The rival explanations of capture histories with one occasion a session.

They are added to a steady population of like animals, and not to the user's own model, which has
already explained some of them away.
"""

import math
from collections.abc import Mapping
from functools import partial

import numpy as np

from resight import estimators, simulators
from resight.core.arrays import Floats
from resight.data.secondary import calendar_of
from resight.data.sightings import Sightings
from resight.estimators.residents import evidence, patterns
from resight.estimators.residents.model import Residents
from resight.families import violations
from resight.families.building import (
    covariates_of,
    differs_by_stratum,
    rounded,
    strata_of,
    traits_of,
)
from resight.families.family import Lookalike, Rival, Standing, Violation
from resight.inference.contract import Estimator
from resight.inference.evidence import FOUND, SUSPECTED, p_value
from resight.inference.fit import Fit

Remedies = dict[str, Mapping[str, object]]


def plain_survey(data: Sightings, estimator: Estimator) -> simulators.Survey | None:
    """Return the study's residents, alike and steady, or None if they cannot be estimated."""
    model = evidence.supported(data) if evidence.can_be_tested(data) else None
    if model is None or math.isnan(model.estimates()["mean_abundance"].value):
        return None
    size, counts = _residents(data, model)
    population = simulators.RecruitingPopulation(
        abundance=round(size),
        survival=round(model.survival, 5),
        exact=True,
        strata=strata_of(data, estimator),
        traits=traits_of(data, estimator),
    )
    sampling = simulators.SessionSampling(
        times=tuple(data.histories().times),
        visits=1,
        counts=rounded(counts[counts > 0].mean() * (counts > 0)),
        covariates=covariates_of(data, data.summary(calendar_of, "pooled"), estimator),
    )
    return simulators.Survey(population=population, sampling=sampling)


def _residents(data: Sightings, model: Residents) -> tuple[float, Floats]:
    """Return the mean number of residents, and those identified on each occasion."""
    counts = model.tallies.counts / (1 + model.passing)
    size = max(model.estimates()["mean_abundance"].value, 1.01 * counts.mean(), 1.0)
    return size, _on_calendar(data, counts)


def with_rivals(own: Lookalike, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
    """Return a look-alike with the rivals that its study can be tested for."""
    if (survey := plain_survey(data, estimator)) is None:
        unknown = {**violations.OF_CAPTURE, "transients": violations.TRANSIENTS}
        return own._replace(violations=violations.untested(unknown))
    model = evidence.supported(data)
    size, counts = _residents(data, model)
    plain = {"population": survey.population, "sampling": survey.sampling}
    lasting = {
        "temporary_emigration": violations.emigration(
            max(1 - counts[counts > 0].mean() / size, 0.02)
        ),
        "trap_response": violations.TRAP_RESPONSE,
    }
    # Both make runs of captures, and the first to be tried explains them. Only absences last.
    if not patterns.runs(data, 2) > patterns.runs(data) / 4:
        lasting = dict(reversed(lasting.items()))
    rivals = {
        **_of_counts(data, model, size, counts),
        "changing_survival": _of_survival(data, model),
        **of_animals(data),
        "social_units": violations.UNITS,
        **lasting,
        "shifting_effort": violations.SHIFTING_EFFORT,
    }
    for name, rate in (("transients", "survival"), ("heterogeneity", "capture")):
        if (test := rivals[name].statistic) and differs_by_stratum(rate, data, fit):
            within = partial(evidence.within_strata, test)
            rivals[name] = rivals[name]._replace(statistic=within, assumed="absent")
    for name, remedies in _remedies(data, estimator).items():
        rivals[name] = rivals[name]._replace(remedies=remedies)
    guided = {} if isinstance(estimator, estimators.Auto) else {"auto": {"estimator": "auto"}}
    return own._replace(violations=rivals, remedies={**own.remedies, **guided}, plain=plain)


def _on_calendar(data: Sightings, values: Floats) -> Floats:
    """Put values for the occasions with an identification among zeros for the others."""
    counts = data.histories().counts
    whole = np.zeros(len(counts))
    whole[counts > 0] = values
    return whole


def of_animals(data: Sightings) -> dict[str, Rival]:
    """Return heterogeneity and transients, at the strengths that their own model fits."""
    model = evidence.supported(data)
    varies = model.shape.transients in ("linear", "time", "first")
    by_occasion = _on_calendar(data, model.passing).tolist() if varies else None
    uneven = violations.heterogeneity("closed")._replace(
        statistic=evidence.heterogeneity,
        fitted=[violations.heterogeneity_of(model.spread, model.share)],
    )
    passing = violations.TRANSIENTS._replace(
        fitted=[violations.transients_of(float(model.passing.mean()), by_occasion)]
    )
    assumed: Standing = "supported" if evidence.are_both_needed(data) else "absent"
    return {
        "heterogeneity": uneven._replace(standard=True, assumed=assumed),
        "transients": passing._replace(standard=True, assumed=assumed),
    }


def _of_survival(data: Sightings, model: Residents) -> Rival:
    times = data.histories().times
    late = times[:-1] >= np.median(times[:-1])
    # The mean is the fitted one, unless that leaves too few deaths for a change to matter.
    mortality = max(-math.log(model.survival), 0.3 / np.ptp(times)) * np.where(late, 1.6, 0.4)
    interval = np.searchsorted(model.tallies.times, times[:-1], "right") - 1
    fitted = model.survivals[np.clip(interval, 0, len(model.survivals) - 1)]
    words = f"survival ranges from {fitted.min():.2f} to {fitted.max():.2f}"
    return Rival(
        "changing survival",
        Violation(
            "mortality is four times as high in the second half",
            {"survival": rounded(np.exp(-mortality))},
        ),
        evidence.changing_survival,
        [Violation(words, {"survival": rounded(fitted)})],
        standard=True,
    )


def _of_counts(data: Sightings, model: Residents, size: float, counts: Floats) -> dict[str, Rival]:
    """Return the two explanations of counts that change: abundance, and effort."""
    times, sampled = data.histories().times, counts > 0
    capture, offsets = counts[sampled].mean() / size, times - times.mean()
    progress = offsets / np.ptp(times)

    def study(words: str, sizes: Floats, caught: Floats) -> Violation:
        sizes = np.maximum(np.maximum(sizes, 1.01 * caught), 1.0)
        return Violation(words, {"abundance": rounded(sizes.round()), "counts": rounded(caught)})

    grown = size * 1.5**progress
    followed = np.interp(times, times[sampled], counts[sampled]) / capture
    trend = Rival(
        "changing abundance",
        study("abundance rises by half over the study", grown, capture * grown * sampled),
        evidence.trend,
        [study("abundance follows the numbers identified", followed, counts)],
        standard=True,
        two_sided=True,
    )
    changing = p_value(evidence.trend(data), True) < SUSPECTED
    sizes = np.exp(model.trend[0] * offsets * changing)
    if model.shape.survival != "constant":
        # Deaths that come in bursts leave their mark on abundance, which no line describes.
        sizes = np.interp(times, model.tallies.times[1:], model.sizes[0][1:])
    sizes *= size / sizes.mean()
    chances = np.minimum(counts / sizes, 1)[sampled]
    doubled = capture * 2**progress / max(capture * 2**0.5, 1)
    effort = Rival(
        "changing effort",
        study(
            "the chance of capture doubles over the study",
            size + 0 * times,
            size * doubled * sampled,
        ),
        evidence.changing_capture,
        [
            study(
                f"the chance of capture ranges from {chances.min():.2f} to {chances.max():.2f}",
                sizes,
                counts,
            )
        ],
        standard=True,
    )
    if p_value(evidence.changing_capture(data)) < SUSPECTED:
        steady = f"abundance changes by {math.expm1(model.trend[0]):+.1%} a period"
        trend = trend._replace(fitted=[study(steady, sizes, capture * sizes * sampled)])
    else:
        # Counts that change must have some cause, even if neither test can name it.
        any_way, steadily = evidence.unsteady_counts(data)
        drifts = p_value(steadily, True) < 2 * SUSPECTED
        assumed: Standing = "supported" if p_value(any_way) < FOUND or drifts else "absent"
        trend = trend._replace(assumed=assumed)
        effort = effort._replace(assumed="suspected" if drifts and not changing else "absent")
    return {"trend": trend, "changing_effort": effort}


def _remedies(data: Sightings, estimator: Estimator) -> dict[str, Remedies]:
    """Return, by rival, the options of the user's own estimator that allow for it."""
    remedies: dict[str, Remedies] = {}
    if isinstance(estimator, estimators.Mixture | estimators.MixtureAverage):
        remedies["trend"] = {"trend": {"trend": True}}
    if isinstance(estimator, estimators.CJS | estimators.Popan | estimators.Pradel):
        remedies["changing_survival"] = {"by_time": {"survival": "time", "capture": "time"}}
        remedies["changing_effort"] = {"capture_by_time": {"capture": "time"}}
        if data.group is not None or data.window is not None:
            remedies["social_units"] = {"jackknife": {"interval": "jackknife", "blocks": 15}}
    if isinstance(estimator, estimators.CJS):
        remedies["transients"] = {"new_animals": {"survival": "new", "capture": "time"}}
        remedies["trap_response"] = {"trap": {"capture": "time+trap"}}
    return remedies
