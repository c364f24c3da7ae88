"""The family of the robust design."""

from collections.abc import Mapping

import numpy as np

from resight import simulators
from resight.core.estimands import indexed
from resight.data.secondary import calendar_of
from resight.data.sightings import Sightings
from resight.estimators import Robust
from resight.families import plans, remarks, violations
from resight.families.building import (
    covariates_of,
    mean_of,
    quantities,
    rounded,
    strata_of,
    stratum_by_name,
    supporting_fit,
    traits_of,
    trial_fit,
    value_of,
)
from resight.families.family import Family, Lookalike, Reference, Remarks, Violation, known
from resight.families.planning import Fieldwork, PlanningModel
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged


class RobustFamily(Family):
    """The family ``robust``: sessions of several occasions, and animals that are away for some."""

    name = "robust"
    estimands = known(
        "survival", "capture", "leaving", "staying_away", "abundance", "mean_abundance", "trend"
    )

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        def survey(**behaviour: simulators.Effect) -> simulators.Survey:
            return simulators.Survey(
                population=simulators.RecruitingPopulation(abundance=200, exact=True),
                sampling=simulators.SessionSampling(times=6, visits=4, capture=0.25),
                behaviour=behaviour,
            )

        description, study = "sessions with no animal away", survey()
        given = quantities(fit) if (fit := trial_fit(estimator, study)) else set()
        if "staying_away" in given:
            description = "sessions with Markovian emigration"
            study = survey(away=simulators.MarkovEmigration(staying_away=0.5))
        elif "leaving" in given:
            description = "sessions with random emigration"
            study = survey(away=simulators.MarkovEmigration())
        return Reference(description, enlarged(study, scale))

    def lookalike(self, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
        if not isinstance(estimator, Robust):
            fit = supporting_fit(Robust(interval="none"), data)
        survey = sessions_survey(data, estimator, fit)
        estimands = ("survival", "abundance", "mean_abundance", "trend", "leaving")
        return Lookalike(
            survey, estimands, _rivals(estimator, fit), {}, stratum_by_name(data, estimator)
        )

    def remarks(self, data: Sightings, estimator: Estimator, fit: Fit) -> Remarks:
        return remarks.on_sessions(data, estimator, fit, "nested")

    def planning_options(self, estimator: Estimator, fieldwork: Fieldwork) -> Mapping[str, object]:
        return plans.robust_options(estimator, fieldwork)

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.sessions_model(estimator, fieldwork)


def _staying(away: float, memory: float) -> Violation:
    leaving, staying = rounded([away * (1 - memory), away + (1 - away) * memory])
    return Violation(
        f"{away:.0%} of the animals are away, and have a {staying:.0%} chance of staying so",
        {"behaviour.away": simulators.MarkovEmigration(leaving=leaving, staying_away=staying)},
    )


def _rivals(estimator: Estimator, fit: Fit) -> violations.Rivals:
    leaving = mean_of(fit, "leaving")
    away = max(
        leaving / (1 - min(mean_of(fit, "staying_away", default=leaving), 0.95) + leaving), 0.1
    )
    lasting = [_staying(away, memory) for memory in (0.2, 0.4, 0.6, 0.8)]
    within = Violation(
        "an animal's odds of identification halve for the rest of a session once it is identified",
        {"recapture": 0.5},
    )
    options = isinstance(estimator, Robust)
    return {
        "heterogeneity": violations.heterogeneity("nested")._replace(
            remedies={"classes": {"capture": "session+mixture", "starts": 2}} if options else {}
        ),
        "transients": violations.TRANSIENTS,
        "social_units": violations.UNITS,
        "temporary_emigration": violations.emigration()._replace(
            cause="emigration that lasts",
            usual=lasting[2],
            fitted=lasting,
            remedies={"markov": {"emigration": "markov"}} if options else {},
        ),
        "trap_response": within,
    }


def sessions_survey(data: Sightings, estimator: Estimator, fit: Fit) -> simulators.Survey:
    """Return the population of a robust fit, sampled on the study's own occasions."""
    calendar = data.summary(calendar_of, "nested")
    visits, times = np.diff(calendar.starts), calendar.times
    leaving = mean_of(fit, "leaving")
    staying = min(mean_of(fit, "staying_away", default=leaving), 0.95)
    survival = min(max(mean_of(fit, "survival", default=1.0), 1e-3), 1.0)
    growth = max(float(np.exp(value_of(fit, "trend"))), survival)
    caught = data.histories().counts
    relative = growth ** (times - times[0])
    sizes = np.array([value_of(fit, indexed("abundance", label)) for label in calendar.labels])
    known = sizes > 0
    start = sizes[known].sum() / relative[known].sum() if known.any() else 2.0 * caught.max()
    # Each session's own chance of being caught at all, so that recaptures within it are as many.
    ever = np.minimum(caught / np.where(known, sizes, start * relative), 0.9999)
    away = simulators.MarkovEmigration(leaving=leaving, staying_away=staying)
    (abundance, survival, growth) = rounded(
        [start * (1 + leaving / (1 - staying)), survival, growth]
    )
    return simulators.Survey(
        population=simulators.RecruitingPopulation(
            abundance=abundance, survival=survival, growth=growth, exact=True,
            strata=strata_of(data, estimator), traits=traits_of(data, estimator),
        ),
        sampling=simulators.SessionSampling(
            times=tuple(times),
            visits=tuple(visits.tolist()),
            capture=rounded(1 - (1 - ever) ** (1 / visits)),
            covariates=covariates_of(data, calendar, estimator),
        ),
        behaviour={"away": away},
    )  # fmt: skip
