"""The family of estimators of movement among areas (Whitehead 2001)."""

import numpy as np

from resight import estimators, simulators
from resight.core.errors import InputError
from resight.core.estimands import Estimand, indexed
from resight.data.reidentifications import Reidentifications, reidentifications
from resight.data.sightings import Sightings
from resight.families import plans, violations
from resight.families.building import jackknife_remedy, supporting_fit, value_of
from resight.families.family import Family, Lookalike, Reference, known
from resight.families.planning import Fieldwork, PlanningModel
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged


class MigrationFamily(Family):
    """The family ``migration``: the fitted areas, each sampled at its observed counts."""

    name = "migration"
    estimands = (
        *known("abundance", "movement", "survival"),
        Estimand("mortality", (), "log", "Mortality", "chance per period"),
    )

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        population = simulators.MigrationPopulation(
            abundance={"East": 200, "West": 300},
            movement={"East": {"West": 0.2}, "West": {"East": 0.1}},
            mortality=0.1,
        )
        sampling = simulators.OccasionSampling(times=20, capture=0.2)
        survey = simulators.Survey(population=population, sampling=sampling)
        return Reference("two areas", enlarged(survey, scale))

    def lookalike(
        self, data: Sightings | Reidentifications, estimator: Estimator, fit: Fit
    ) -> Lookalike:
        if not isinstance(estimator, estimators.Migration):
            own = estimators.Migration(interval="none")
            data = own.usable_rows(data)
            fit = supporting_fit(own, data)
        remedies = jackknife_remedy(estimator)
        rivals = violations.tested_on(data, violations.OF_MOVEMENT)
        return Lookalike(_survey(data, fit), ("abundance", "movement"), rivals, remedies)

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.states_model(self, estimator, fieldwork)


def _survey(data: Sightings | Reidentifications, fit: Fit) -> simulators.Survey:
    samples = data.summary(reidentifications) if isinstance(data, Sightings) else data
    names, (times, occasion) = samples.area_names, np.unique(samples.times, return_inverse=True)
    counts = np.zeros((len(names), len(times)))
    counts[samples.areas, occasion] = samples.matrix.diagonal()
    sizes = {name: value_of(fit, indexed("abundance", name)) for name in names}
    if not all(sizes.values()):
        raise InputError(
            "Cannot build a simulator like these data, since an area's abundance is not estimable."
        )
    population = simulators.MigrationPopulation(
        abundance=sizes,
        movement={
            a: {b: value_of(fit, indexed("movement", a, b)) * (1 - 1e-5) for b in names if b != a}
            for a in names
        },
        mortality=value_of(fit, "mortality"),
    )
    sampling = simulators.OccasionSampling(
        times=tuple(times), counts=dict(zip(names, map(tuple, counts), strict=True))
    )
    return simulators.Survey(population=population, sampling=sampling)
