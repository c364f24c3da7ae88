"""Plans for seasons of several visits, from the user's own numbers or from a robust design."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from resight import estimators, simulators
from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.core.estimands import indexed
from resight.data.secondary import calendar_of, marks_of
from resight.data.sightings import Sightings
from resight.estimators.robust import Emigration
from resight.families.building import mean_of, rounded, supporting_fit, value_of
from resight.families.planning import (
    Design,
    Fieldwork,
    PlanningModel,
    cannot_change,
    limits_of,
    source_note,
    trend_note,
    unless_changed,
)
from resight.families.plans.classes import CLEAR_GAIN
from resight.families.plans.community import Community
from resight.families.plans.trials import NEXT_ABUNDANCE
from resight.inference.contract import Estimator
from resight.inference.fit import Fit

_KINDS: tuple[Emigration, ...] = ("none", "random", "markov")
_COUNTS = ("abundance", "mean_abundance", NEXT_ABUNDANCE)
# A longer season is hardly closed, and its fits are slow.
_MOST_VISITS = 60
_NEEDS_NUMBERS = (
    "Give a catalogue, or your own numbers, such as population.abundance=300 "
    "population.survival=0.95 survey.visits=[3,5,8] survey.capture=0.15."
)
_WITHOUT_FILE = (
    "plan without the file, from population.abundance, population.survival and survey.capture"
)
_FOR_TRANSIENTS = (
    "Estimate the residents' survival with resight fit estimator=robust estimator.survival=new. "
    f"Then {_WITHOUT_FILE}, with population.transients. Count only residents in "
    "population.abundance: the fit's abundance includes transients."
)
# What the fit to a catalogue takes for granted, and what to do if it is not so.
_UNFITTED = {
    "marked": (
        1,
        "A catalogue holds only marked animals, and the plan is already for those. Leave it out.",
    ),
    "transients": (0, f"The fitted values would count them as residents. {_FOR_TRANSIENTS}"),
    "group_size": (
        1,
        f"The fit takes animals to be met singly. To allow for groups, {_WITHOUT_FILE}.",
    ),
}


def default_estimator(estimand: str, by_visits: bool) -> str:
    """Name the estimator for a plan that starts from a paper or a catalogue, and names none."""
    return "robust" if by_visits else "popan" if estimand == NEXT_ABUNDANCE else "mixture"


def survey_estimator(
    animals: Community, design: Design, estimand: str
) -> tuple[str, dict[str, object]]:
    """Return the name and options of the simplest estimator that suits a survey."""
    settings: dict[str, object] = {"capture": "constant"}
    if animals.heterogeneity and estimand in _COUNTS:
        settings["capture"] = "mixture"
    if animals.group_size > 1:
        # A group that is always met whole tells no more of capture than one animal does.
        settings["c_hat"] = animals.group_size
    if design.seasons == 1:
        return "closed", settings
    if (
        settings["capture"] == "mixture"
        and design.seasons > 3
        and not (animals.away or animals.transients)
    ):
        # The robust design draws each animal's class anew each season, and so finds too few.
        return "popan", settings | {"entry": "constant"}
    by_age = {"survival": "new"} if animals.transients else {}
    if min(design.days) > 1:
        kind = (
            "none" if not animals.away else "random" if animals.staying_away is None else "markov"
        )
        return "robust", settings | by_age | {"emigration": kind}
    if estimand in ("survival", "mortality"):
        return "cjs", settings | by_age
    return "popan", settings


def freer_options(name: str, settings: Mapping[str, object]) -> dict[str, object]:
    """Return the options that free such an estimator from one chance of capture, if it has one."""
    if settings.get("capture") != "constant":
        return {}
    return {"capture": "session" if name == "robust" else "time"}


def survey_model(animals: Community, fieldwork: Fieldwork) -> PlanningModel:
    """Return the user's own population, sampled at their own chance of identification."""

    def sampling(design: Design) -> simulators.Sampling:
        assert design.capture is not None
        return simulators.SessionSampling(
            times=tuple(_times(design, 1.0).tolist()),
            visits=tuple(design.days),
            capture=design.capture,
            identification=1.0 if animals.group_size > 1 else None,
        )

    note = (
        "The seasons are evenly spaced through the year, and no animal comes or goes within one. "
        "The numbers are all yours, and are taken as exact."
    )
    return replace(_model(animals, fieldwork), sampling=sampling, notes=[note], replicates=1000)


def _model(animals: Community, fieldwork: Fieldwork) -> PlanningModel:
    """Return what plans for a community share. The caller supplies the sampling."""
    fewest = {"abundance": 1, NEXT_ABUNDANCE: 1, "capture": 1, "survival": 2, "mortality": 2}
    return PlanningModel(
        population=animals,
        sampling=lambda _: simulators.SessionSampling(),
        behaviour=Community.behaviour,
        change=_changed,
        steady=True,
        describe=lambda own: own.in_words(lasting=own.survival < 1),
        fewest_seasons=fewest.get(fieldwork.estimand, 3),
        by_visits=True,
    )


def _times(design: Design, first: float) -> Floats:
    year, season = np.divmod(np.arange(design.seasons), design.seasons_a_year)
    times: Floats = np.round(first + design.every * year + season / design.seasons_a_year, 6)
    return times


def _changed(animals: Community, estimand: str, effect: float) -> Community:
    if estimand == "abundance":
        return replace(animals, abundance=animals.abundance * (1 + effect))
    if estimand == "mortality":
        return replace(animals, survival=animals.survival ** (1 + effect))
    raise cannot_change(estimand, "trend", "abundance", "mortality", "survival")


def _refuse_unfitted(fieldwork: Fieldwork) -> None:
    """Refuse what would be laid on top of a fit that did not allow for it."""
    for name, (assumed, remedy) in _UNFITTED.items():
        if fieldwork.population.get(name, assumed) != assumed:
            raise InputError(f"population.{name} cannot be set with a catalogue. {remedy}")


def _supported(data: Sightings) -> tuple[Emigration, Fit]:
    """Return the kind of emigration that the data support, and the best fit that has it."""
    best = _KINDS[0], supporting_fit(estimators.Robust(emigration=_KINDS[0]), data)
    for kind in _KINDS[1:]:
        fit = estimators.Robust(emigration=kind).fit(data)
        if (fit.aic or math.inf) < (best[1].aic or math.inf) - CLEAR_GAIN:
            best = kind, fit
    uneven = estimators.Robust(emigration=best[0], capture="session+mixture")
    return best[0], _uneven_if_better(best[1], uneven, data)


def _uneven_if_better(even: Fit, uneven: Estimator, data: Sightings) -> Fit:
    """Return the fit of two classes in place of one, if the data support it and it is of use."""
    fit = replace(uneven, interval="none").fit(data)  # type: ignore[type-var]
    better = (fit.aic or math.inf) < (even.aic or math.inf) - CLEAR_GAIN
    if better and _spread(fit) and value_of(fit, "abundance", "mean_abundance"):
        return supporting_fit(uneven, data)
    return even


def _spread(fit: Fit) -> float:
    """Return the standard deviation of the log odds of capture between a fit's classes."""
    share, apart = value_of(fit, "share"), fit.coefficients.get("capture:mixture2")
    if apart is None or not math.isfinite(apart.value):
        return 0.0
    return round(abs(apart.value) * math.sqrt(share * (1 - share)), 2)


def robust_options(estimator: Estimator, fieldwork: Fieldwork) -> Mapping[str, object]:
    """Return the model that the data support, as options of a robust estimator."""
    if fieldwork.data is None or getattr(estimator, "leaving", "") != "constant":
        return {}
    kind, fit = fieldwork.data.summary(_supported)
    if fieldwork.estimand in ("leaving", "staying_away"):
        kind = "markov" if fieldwork.estimand == "staying_away" or kind == "markov" else "random"
    # Uneven capture matters most to abundance, and its model is slow to fit.
    capture = "session+mixture" if _spread(fit) and fieldwork.estimand in _COUNTS else "session"
    return unless_changed(estimator, estimators.Robust, emigration=kind, capture=capture)


def sessions_model(estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
    """Return the population of a robust design, with its sessions in hand and more to come."""
    if (data := fieldwork.data) is None:
        raise InputError(f"No paper supplies a robust design to start from. {_NEEDS_NUMBERS}")
    fieldwork.require_years()
    _refuse_unfitted(fieldwork)
    kind, fit = data.summary(_supported)
    calendar = data.summary(calendar_of, "nested")
    caught = np.bincount(calendar.session, (marks_of(data, calendar, None)[0] > 0).sum(axis=0))
    visits = np.diff(calendar.starts)
    leaving = mean_of(fit, "leaving")
    staying = min(mean_of(fit, "staying_away", default=leaving), 0.95)
    away = leaving / (1 - staying + leaving)
    sizes = np.array([value_of(fit, indexed("abundance", label)) for label in calendar.labels])
    if not (sizes > 0).any():
        raise InputError("Cannot plan from these data, since no session's abundance is estimable.")
    # A session with few recaptures can have a wild estimate, which would sway a mean.
    present = float(np.median(sizes[sizes > 0]))
    abundance, survival, away = rounded([present / (1 - away), mean_of(fit, "survival"), away])
    fitted = Community(
        abundance=abundance,
        survival=min(max(survival, 1e-3), 1.0),
        away=away,
        staying_away=staying if kind == "markov" else None,
        heterogeneity=_spread(fit),
    )
    limits = limits_of(
        fit, survival="survival", **({"leaving": "away"} if kind == "random" else {})
    )
    if ends := limits_of(fit, mean_abundance="abundance").get("abundance"):
        scale = abundance / value_of(fit, "mean_abundance")
        limits["abundance"] = (scale * ends[0], scale * ends[1])

    def chances(animals: Community) -> tuple[Floats, float]:
        """Return the chance on a visit in each session in hand, and on one to come."""
        there = animals.abundance * (1 - animals.away)
        return np.minimum(caught / visits / there, 1), min(caught.sum() / visits.sum() / there, 1)

    def refitted(animals: Community, design: Design) -> simulators.Sampling:
        earlier, later = chances(animals)
        first = calendar.times[-1] + design.every - 1 + 1 / design.seasons_a_year
        return simulators.SessionSampling(
            times=(*calendar.times.tolist(), *_times(design, first).tolist()),
            visits=(*visits.tolist(), *design.days),
            capture=rounded([*earlier, *[design.capture or later] * design.seasons]),
        )

    def describe(animals: Community) -> str:
        return (
            f"{animals.in_words()} A day like yours identifies {chances(animals)[1]:.1%} of the "
            "animals present."
        )

    notes = [source_note(fieldwork), *trend_note(fit, "median")]
    return replace(
        _model(fitted, fieldwork),
        sampling=lambda design: refitted(fitted, design),
        refitted=refitted,
        limits=limits,
        notes=notes,
        warnings=_misfit(fit),
        describe=describe,
        season_days=(2, _MOST_VISITS),
    )


def _misfit(fit: Fit) -> list[str]:
    notes = []
    if (test := fit.tests.get("3.SR")) and test.p < 0.01:
        notes.append(
            f"Your data show signs of transients (test 3.SR, P = {test.p:.2g}). If there are any, "
            f"the fitted values are wrong, and so is this plan. {_FOR_TRANSIENTS}"
        )
    elif (
        (test := fit.tests.get("overall")) and test.p < 0.01 and "staying_away" not in fit.estimates
    ):
        notes.append(
            f"Your data fail the goodness-of-fit test (P = {test.p:.2g}), so this plan may "
            f"flatter. Look for the cause with resight validate. To allow for it, {_WITHOUT_FILE}."
        )
    return notes


def closed_model(estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
    """Return one more closed season like that in hand, to be analysed by itself."""
    if (data := fieldwork.data) is None:
        raise InputError(f"No paper supplies a closed population to start from. {_NEEDS_NUMBERS}")
    _refuse_unfitted(fieldwork)
    even = supporting_fit(estimators.Closed(), data)
    fit = _uneven_if_better(even, estimators.Closed(capture="time+mixture"), data)
    if not (abundance := value_of(fit, "abundance")):
        raise InputError("Cannot plan from these data, since their abundance is not estimable.")
    marks = marks_of(data, data.summary(calendar_of, "closed"), None)[0]
    daily = float((marks > 0).sum(axis=0).mean())
    fitted = Community(abundance=abundance, survival=1.0, heterogeneity=_spread(fit))

    def chance(animals: Community) -> float:
        return min(daily / (animals.abundance * (1 - animals.away)), 1.0)

    def refitted(animals: Community, design: Design) -> simulators.Sampling:
        return simulators.SessionSampling(
            times=1,
            visits=design.total_days,
            capture=design.capture or chance(animals),
        )

    return replace(
        _model(fitted, fieldwork),
        sampling=lambda design: refitted(fitted, design),
        refitted=refitted,
        limits=limits_of(fit, abundance="abundance"),
        notes=[source_note(fieldwork), "The new season is analysed by itself."],
        describe=lambda animals: (
            f"{animals.in_words(False)} A day like yours identifies {chance(animals):.1%} of them."
        ),
        season_days=(2, _MOST_VISITS),
        single_season=True,
    )
