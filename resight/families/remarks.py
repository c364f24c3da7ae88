"""Warn of what a user's capture histories show and their model leaves out."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from resight.core.errors import InputError
from resight.data.covariates import find_covariates
from resight.data.secondary import Nesting, calendar_of
from resight.data.sightings import Sightings
from resight.estimators import CJS, Auto, Chao
from resight.estimators.capture.estimator import CaptureModel
from resight.estimators.residents import evidence, patterns
from resight.estimators.residents.explaining import cautions
from resight.families.building import differs_by_stratum, quantities
from resight.families.family import Remarks
from resight.inference.contract import Estimator
from resight.inference.evidence import SUSPECTED, p_value, p_words
from resight.inference.fit import Estimate, Fit, Significance

# Effort that varies by less than this factor is taken as steady.
_STEADY_EFFORT = 1.5
# With more values than this, a rate varies by something finer than class, such as the day.
_MOST_CLASSES = 30


def on_open_histories(data: Sightings, estimator: Estimator, fit: Fit) -> Remarks:
    """Return the remarks on a fit to histories with one occasion a session."""
    if not evidence.can_be_tested(data):
        return Remarks()
    steady = _is_constant("capture", data, fit)
    effort = _on_effort(data) if steady else []
    warnings = [
        *effort,
        *_on_transients(data, estimator, fit),
        *_where_seen(evidence.brief_stays, _on_visitors, "survival", data, fit),
        *_on_runs(data, fit),
    ]
    if not _allows_heterogeneity(estimator, fit):
        warnings += _where_seen(evidence.heterogeneity, _on_heterogeneity, "capture", data, fit)
    if _holds_survival(data, estimator, fit):
        warnings += _where_seen(evidence.changing_survival, _on_deaths, "survival", data, fit)
    warnings += _on_turnover(data) if getattr(estimator, "closed", False) is True else []
    beside = _trend_by_time(data, estimator, fit) if steady else []
    notes = _on_ranges(data, estimator, fit)
    return Remarks([*warnings, *beside], notes) if effort else Remarks(warnings, [*beside, *notes])


def beyond_simulation(data: object, estimator: Estimator, fit: Fit) -> list[str]:
    """Return the warnings on what a study simulated from the fitted models would lack."""
    if not (isinstance(data, Sightings) and evidence.can_be_tested(data)):
        return []
    visitors = _where_seen(evidence.brief_stays, _on_visitors, "survival", data, fit)
    return [*visitors, *(cautions(data) if isinstance(estimator, Auto) else ())]


def on_sessions(data: Sightings, estimator: Estimator, fit: Fit, nesting: Nesting) -> Remarks:
    """Return the remarks on a fit to a closed study, or to several sessions that each are."""
    warnings, p = [], p_value(patterns.unevenness(data, nesting)[1])
    if p < SUSPECTED and not _allows_heterogeneity(estimator, fit):
        rate = "time" if nesting == "closed" else "session"
        warnings.append(
            f"Animals differ in how easily they are identified (heterogeneity, {p_words(p)}), and "
            "this model takes them as alike. That makes abundance too low and its interval too "
            f"narrow. Compare estimator.capture={rate}+mixture."
        )
    if nesting == "nested" and evidence.can_be_tested(data):
        warnings += _on_transients(data, estimator, fit)
        if _is_constant("capture", data, fit):
            warnings += _trend_by_time(data, estimator, fit, "session")
    return Remarks(warnings)


def on_two_samples(data: Sightings) -> list[str]:
    """Return the warnings on two-sample estimates, from a comparison of the years."""
    shape = evidence.supported(data).shape
    signs = {
        "Animals differ in how easily they are identified (heterogeneity, {}), which makes these "
        "estimates too low.": evidence.heterogeneity if shape.is_uneven else None,
        "Some animals are transients, or missed matches ({}), which makes these estimates more "
        "than the residents.": evidence.transients if shape.has_transients else None,
    }
    return [
        f"{words.format(p_words(p_value(test(data))))} Compare estimator=auto."
        for words, test in signs.items()
        if test
    ]


def _where_seen(
    test: Callable[[Sightings], float],
    warn: Callable[[Sightings], list[str]],
    rate: str,
    data: Sightings,
    fit: Fit,
) -> list[str]:
    """Warn of the whole catalogue, or of one stratum if the model gives each its own ``rate``."""
    if not differs_by_stratum(rate, data, fit):
        return warn(data)
    z, name, part = evidence.clearest_stratum(test, data)
    warnings = warn(part) if p_value(z) < SUSPECTED else []
    return [f"In the stratum {name}: {each}" for each in warnings]


def _on_heterogeneity(data: Sightings) -> list[str]:
    if not evidence.supported(data).shape.is_uneven:
        return []
    return [
        "Animals seem to differ in how easily they are identified (heterogeneity, "
        f"{p_words(p_value(evidence.heterogeneity(data)))}), and this model takes them as "
        "alike. That makes abundance too low, and survival a little so. Compare estimator=auto."
    ]


def _on_deaths(data: Sightings) -> list[str]:
    if not (p := p_value(evidence.changing_survival(data))) < SUSPECTED:
        return []
    return [
        f"Survival changes during the study ({p_words(p)}), and this model holds it constant. "
        "More deaths are then taken for less effort, which hides a decline. Compare "
        "estimator=auto, or estimator=cjs estimator.survival=time estimator.capture=time."
    ]


def _on_ranges(data: Sightings, estimator: Estimator, fit: Fit) -> list[str]:
    """Explain any number that lies outside what its quantity can be."""
    notes, whole = [], fit.estimates.get("superpopulation")
    if whole and whole.lower < data.individuals:
        closed = getattr(estimator, "closed", False) is True
        notes.append(
            f"The interval for the animals ever present reaches below the {data.individuals:,} "
            "that were identified. It is for the number to be expected, and there were certainly "
            "no fewer." + " estimator=closed gives limits for the number itself." * closed
        )
    shares = (fit.estimates[k] for k, each in fit.estimands.items() if each.name == "transients")
    if any(share.value < 0 or share.lower < 0 for share in shares):
        notes.append(
            "The share of transients is found by comparing new animals' survival with the others', "
            "so chance can take it or its limits below 0. Read that as no transients."
        )
    return notes


def _is_constant(name: str, data: Sightings, fit: Fit) -> bool:
    labels = set(data.occasions().labels)
    indices = [each.indices for each in fit.estimands.values() if each.name == name]
    return 0 < len(indices) < _MOST_CLASSES and not any(map(labels.intersection, indices))


def _holds_survival(data: Sightings, estimator: Estimator, fit: Fit) -> bool:
    return not isinstance(estimator, Auto) and _is_constant("survival", data, fit)


def _allows_heterogeneity(estimator: Estimator, fit: Fit) -> bool:
    averaged = fit.candidates.values() if "models_averaged" in fit.diagnostics else ()
    has_classes = any({"share", "share_a"} & quantities(each) for each in (fit, *averaged))
    return has_classes or isinstance(estimator, Auto | Chao)


def _on_effort(data: Sightings) -> list[str]:
    signs = []
    try:
        found = find_covariates(data, data.summary(calendar_of, "pooled"), ["effort"])
    except InputError:
        found = None
    if found and "effort" in found.of_occasions:
        effort = found.of_occasions["effort"].by_session
        if effort.dtype.kind == "f" and (effort > 0).any():
            least, most = effort[effort > 0].min(), np.nanmax(effort)
            if most >= _STEADY_EFFORT * least:
                what = "it" if data.occasion_table else "the number of days with an identification"
                signs.append(f"{what} ranges from {least:g} to {most:g}")
    if (p := p_value(evidence.changing_capture(data))) < SUSPECTED:
        signs.append(f"the chance of capture differs among occasions ({p_words(p)})")
    advice = "Compare estimator.capture=time, or estimator=auto."
    if signs:
        return [
            f"Effort varies, and this model holds capture constant: {', and '.join(signs)}. A "
            f"change of effort is then taken for one of abundance or survival. {advice}"
        ]
    drift, trend = evidence.unsteady_counts(data)[1], evidence.trend(data)
    if p_value(drift, True) < SUSPECTED and not p_value(trend, True) < SUSPECTED:
        return [
            f"The numbers identified {'rise' if drift > 0 else 'fall'} over the study, and these "
            "data cannot tell whether effort or abundance does. Constant capture assumes "
            f"that it is abundance. {advice}"
        ]
    return []


def _on_transients(data: Sightings, estimator: Estimator, fit: Fit) -> list[str]:
    dropped = isinstance(estimator, CJS) and estimator.drop_first != "none"
    ages = isinstance(estimator, CaptureModel) and "since_marking" in estimator.variables
    if dropped or ages or isinstance(estimator, Auto) or "transients" in quantities(fit):
        return []
    # The usual test pools the strata.
    usual = None if differs_by_stratum("survival", data, fit) else fit.tests.get("transients")
    warn = partial(_on_passing, usual=usual)
    return _where_seen(evidence.transients, warn, "survival", data, fit)


def _on_passing(data: Sightings, usual: Significance | None) -> list[str]:
    model = evidence.supported(data)
    if model.shape.has_transients:
        p, share = p_value(evidence.transients(data)), (model.passing / (1 + model.passing)).mean()
        sign = f"About {share:.0%} of the animals identified are transients, or missed matches"
    elif usual and usual.p < SUSPECTED:
        p = usual.p
        sign = "Too many new animals are never seen again, as with transients or uneven animals"
    else:
        return []
    return [
        f"{sign} ({p_words(p)}), and this model counts them as deaths. That makes survival too "
        "low. Compare estimator=auto, or estimator=cjs with estimator.survival=new or "
        "estimator.drop_first=occasion."
    ]


def _on_turnover(data: Sightings) -> list[str]:
    survival = evidence.supported(data).estimates()["survival"]
    if not (p := p_value((1 - survival.value) / survival.se)) < SUSPECTED:
        return []
    return [
        f"Animals die or leave during the study (survival about {survival.value:.2f}, "
        f"{p_words(p)}), and this model takes the population as closed. That makes abundance too "
        "high. Leave out estimator.closed, or compare estimator=auto."
    ]


def _on_visitors(data: Sightings) -> list[str]:
    """Warn if animals stay a short while: longer than transients, and less than residents."""
    if not (p := p_value(evidence.brief_stays(data))) < SUSPECTED:
        return []
    return [
        f"Too many animals are identified on two successive occasions and never again "
        f"({p_words(p)}), as when visitors stay a while or animals differ in survival. Allowing "
        "for transients does not mend that. Survival is then a blend, too low for the residents, "
        "and abundance counts some visitors."
    ]


def _on_runs(data: Sightings, fit: Fit) -> list[str]:
    """Warn if a capture bears on the next one, and the model does not allow for that."""
    z = patterns.runs(data)
    allowed = any("trap" in each.indices for each in fit.estimands.values())
    if allowed or not (p := p_value(z, True)) < SUSPECTED:
        return []
    cause = "are trap-happy, or stay away for several occasions" if z > 0 else "are trap-shy"
    return [
        f"An animal just identified is {'more' if z > 0 else 'less'} likely to be so again (trap "
        f"response, {p_words(p)}), as when animals {cause}. This model does not allow for it. "
        "Compare estimator=cjs estimator.capture=time+trap, and see resight validate."
    ]


def _trend_by_time(data: Sightings, estimator: Estimator, fit: Fit, by: str = "time") -> list[str]:
    if "trend" not in fit.estimates or not isinstance(estimator, CaptureModel):
        return []
    # A value fixed for constant capture has no meaning in the other model.
    fixed = {key: value for key, value in estimator.fixed.items() if key != "capture"}
    changes = {"capture": by, "fixed": fixed, "interval": "wald"}
    try:
        other = replace(estimator, **changes).fit(data).estimates.get("trend")  # type: ignore[arg-type]
    except InputError:
        other = None
    return [
        f"The trend is {_trend_words(fit.estimates['trend'])} with constant capture, and "
        f"{_trend_words(other)} with capture by {by}."
    ]


def _trend_words(trend: Estimate | None) -> str:
    if trend is None or math.isnan(trend.value):
        return "not estimable"
    limits = f" ({trend.lower:+.3f} to {trend.upper:+.3f})" if trend.lower <= trend.upper else ""
    return f"{trend.value:+.3f}{limits}"
