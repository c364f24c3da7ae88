"""The `auto` estimator: a guided analysis of a catalogue."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from resight.core.errors import InputError, counted
from resight.core.estimands import Estimand, indexed
from resight.core.options import options
from resight.data.secondary import calendar_of
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, BaseEstimator, warned
from resight.estimators.capture.averaging import average
from resight.estimators.capture.estimator import charts_of
from resight.estimators.closed import Closed
from resight.estimators.open.estimator import CJS
from resight.estimators.open.goodness import all_tests, overdispersion
from resight.estimators.residents import evidence
from resight.estimators.residents.design import FEWEST_OCCASIONS, MOST_OCCASIONS, Tallies
from resight.estimators.residents.explaining import cautions, further_uses, reasons
from resight.estimators.residents.model import Residents
from resight.estimators.robust import Robust
from resight.inference.evidence import p_words
from resight.inference.fit import NOT_ESTIMABLE, Z95, Details, Estimate, Fit
from resight.inference.fitting import NOT_CONVERGED
from resight.inference.intervals import log_normal
from resight.inference.selection import rank

# With less weight than this on the models that determine a quantity, it gets no number.
_LEAST_WEIGHT = 0.5
_MOST_DAILY_RATES = 60


@options
class Auto(BaseEstimator):
    """Survival, abundance and trend of residents, averaged over a few sound models.

    Every model lets capture differ on each occasion, so effort may vary in any way. They differ in
    whether animals are uneven, some are transients, and survival changes. This is resight's own
    method, tested by simulation and not peer reviewed. With fewer than three occasions it uses
    `Robust` or `Closed`.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``survival``, ``mortality``, ``mean_abundance``,
    ``trend`` and ``abundance`` by occasion, as far as the data allow. Its ``notes`` give the
    reasons for its choices.

    Examples
    --------
    >>> data, truth = resight.simulate({"simulator": "growing", "estimators": {"it": "auto"}})
    >>> trend = resight.estimators.Auto().fit(data).estimates["trend"]
    >>> trend.lower < truth["trend"] < trend.upper
    True
    """

    family = "open"

    def usable_rows(self, data: object) -> object:
        if not isinstance(data, Sightings):
            raise InputError(
                "These are counts, and the guided analysis needs each animal's sightings. Choose "
                "estimator=petersen for two samples a season, migration for re-identifications "
                "among areas, or dyads for counts of pairs."
            )
        return super().usable_rows(data)

    def _fit(self, data: Sightings) -> Fit:
        occasions = evidence.occasions_of(data)
        if occasions > MOST_OCCASIONS:
            raise InputError(
                f"The guided analysis takes up to {MOST_OCCASIONS} occasions, and these data have "
                f"{occasions:,}. Lengthen them with data.period, or use estimator=residence."
            )
        if other := stand_in(data):
            fit = other.estimator.fit(data)
            fit = replace(fit, describe=partial(_with_notes, fit, data, other.why))
            return warned(fit, other.why) if occasions < FEWEST_OCCASIONS else fit
        return _averaged(data) if evidence.can_be_tested(data) else Fit.failed(NO_REIDENTIFICATION)


class StandIn(NamedTuple):
    """An estimator for data that do not suit the models of residents, and why."""

    estimator: BaseEstimator
    why: str


def stand_in(data: Sightings) -> StandIn | None:
    """Return the estimator to which the guided analysis hands these data, if it does."""
    if (occasions := evidence.occasions_of(data)) < FEWEST_OCCASIONS:
        return _for_short(data, occasions)
    if not evidence.has_dots(data):
        return None
    return StandIn(
        CJS(survival=("constant", "new"), capture="time"),
        "Some animals could not be seen on some occasions, so the numbers first seen say nothing "
        "sure of abundance. This is estimator=cjs with and without transients.",
    )


def _for_short(data: Sightings, occasions: int) -> StandIn:
    """Estimate abundance from the days within one or two occasions."""
    days = len(np.unique(data.summary(calendar_of, "nested").of_row))
    opening = f"Survival and trend need three occasions, and these data have {occasions}."
    if occasions == 2 and days > 2:
        formulas = ("session", "session+mixture") if days >= 8 else ("session",)
        return StandIn(
            Robust(emigration="none", capture=formulas),
            f"{opening} This is estimator=robust, which takes each as closed. Its survival counts "
            "an animal that is away as dead.",
        )
    rate = "time" if days <= _MOST_DAILY_RATES else "constant"
    return StandIn(
        Closed(capture=(rate, f"{rate}+mixture") if days >= 4 else rate),
        f"{opening} This is estimator=closed, which assumes that no animal arrived, left or died.",
    )


def _with_notes(fit: Fit, data: Sightings, why: str) -> Details:
    return fit.details._replace(notes=(why, *further_uses(data)))


def _averaged(data: Sightings) -> Fit:
    models, occasions = evidence.candidates(data), evidence.occasions_of(data)
    statistic, df, p = overdispersion(data, "ucare", ("3.SR",))
    c_hat = statistic / df if p < 0.05 else 1.0
    ranked = rank(
        {model.shape.label(model.tallies.labels): _fit_of(model, c_hat) for model in models}, "qaic"
    )
    if ranked.status == "failed":
        return ranked
    estimates = {key: _average(ranked, key) for key in ranked.estimates}
    if all(math.isnan(estimate.value) for estimate in estimates.values()):
        return Fit.failed("Too few animals were identified again to determine any estimate.")
    estimates = _with_mortality(_above_those_known(estimates, models[0].tallies))
    warnings = []
    if c_hat > 1:
        warnings.append(
            f"The data vary more than any of these models expects ({p_words(p)}), as they do if "
            f"animals travel together, stay away, or differ in another way. Variances are "
            f"multiplied by {c_hat:.2f}, which mends no bias."
        )
    if occasions < evidence.FOR_PATTERNS:
        warnings.append(
            f"With {counted(occasions, 'occasion')}, heterogeneity, transients and changes in "
            "survival cannot be fully allowed for. Any of them would bias these estimates."
        )
    warnings += cautions(data)
    if blank := [key for key in ("survival", "mean_abundance") if math.isnan(estimates[key].value)]:
        names = " or ".join(blank).replace("_", " ")
        warnings.append(
            f"These models cannot give {names} here, as happens if too few animals are identified "
            "again, or if none is ever missed. A simpler model may: try estimator=cjs or popan."
        )
    return replace(
        ranked, estimates=estimates, loglik=None, parameters=None, warnings=tuple(warnings),
        diagnostics={"c_hat": c_hat, "models_averaged": len(models)},
        describe=partial(_details, ranked, data, estimates),
    )  # fmt: skip


def _fit_of(model: Residents, c_hat: float) -> Fit:
    if not model.maximum.converged:
        return Fit.failed(NOT_CONVERGED)
    estimates = model.estimates(c_hat)
    if not math.isnan((survival := estimates["survival"]).value):
        estimates["survival"] = average([(1.0, survival)], "logit")
    diagnostics = {"qaic": 2 * model.parameters - 2 * model.loglik / c_hat}
    if model.shape.is_picked:
        # The interval was picked from among several, which share one model's weight.
        diagnostics["qaic"] += 2 * math.log(len(model.tallies.times) - 3)
    if model.shape.animals == "normal":
        diagnostics["sd_of_log_odds"] = model.spread
    if model.shape.has_transients:
        diagnostics["transients_per_resident"] = float(model.passing.mean())
    return Fit(estimates, loglik=model.loglik, parameters=model.parameters, diagnostics=diagnostics)


def _average(ranked: Fit, key: str) -> Estimate:
    pairs = [
        (fit.diagnostics["weight"], fit.estimates[key])
        for fit in ranked.candidates.values()
        if not math.isnan(fit.estimates.get(key, NOT_ESTIMABLE).value)
    ]
    if sum(weight for weight, _ in pairs) < _LEAST_WEIGHT:
        return NOT_ESTIMABLE
    scale = Estimand.of(key).scale
    mean = average(pairs, scale)
    if scale == "logit":
        # With few data the logit scale keeps the upper limit too far below 1.
        return mean._replace(upper=max(mean.upper, min(mean.value + Z95 * mean.se, 1.0)))
    return log_normal(mean.value, mean.se) if scale == "log" else mean


def _above_those_known(estimates: dict[str, Estimate], tallies: Tallies) -> dict[str, Estimate]:
    """Keep abundance, and its limits, from falling below the residents that were surely alive."""
    known = tallies.residents_known
    floors = {indexed("abundance", t): n for t, n in zip(tallies.labels, known, strict=True)}
    raised = dict(estimates)
    for key, floor in (floors | {"mean_abundance": known.mean()}).items():
        if key in estimates:
            value, se, lower, upper = estimates[key]
            value, lower, upper = np.maximum([value, lower, upper], floor).tolist()
            raised[key] = Estimate(value, se, lower, upper)
    return raised


def _with_mortality(estimates: dict[str, Estimate]) -> dict[str, Estimate]:
    value, se, lower, upper = survival = estimates["survival"]
    with np.errstate(divide="ignore"):
        rate, least, most = (0.0 - np.log([value, upper, lower])).tolist()
    return {"survival": survival, "mortality": Estimate(rate, se / value, least, most)} | estimates


def _details(ranked: Fit, data: Sightings, estimates: dict[str, Estimate]) -> Details:
    return Details(
        all_tests(data, "ucare"),
        ranked.details.tables,
        charts_of(estimates, data.summary(calendar_of, "pooled")),
        (*reasons(data, ranked), *further_uses(data)),
    )
