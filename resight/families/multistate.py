"""The family of multistate models."""

import numpy as np

from resight import simulators
from resight.core.errors import InputError
from resight.data.sightings import Sightings
from resight.estimators import Multistate
from resight.families import plans, violations
from resight.families.building import (
    mean_of,
    own_variables,
    rounded,
    strata_of,
    supporting_fit,
)
from resight.families.family import Family, Lookalike, Reference, known
from resight.families.planning import Fieldwork, PlanningModel
from resight.inference.contract import Estimator
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged


class MultistateFamily(Family):
    """The family ``multistate``: animals that move among states, which are seen without error."""

    name = "multistate"
    estimands = known("survival", "capture", "transition")

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        survey = simulators.Survey(
            population=simulators.StatePopulation(),
            sampling=simulators.OccasionSampling(times=8, capture={"A": 0.5, "B": 0.5}),
        )
        return Reference("two states", enlarged(survey, scale))

    def lookalike(self, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
        if not isinstance(estimator, Multistate):
            fit = supporting_fit(Multistate(interval="none"), data)
        if strata_of(data, estimator) or own_variables(estimator):
            raise InputError(
                "Cannot build a simulator of states with strata or covariates. Validate the model "
                "without them."
            )
        moves = [each for each in fit.estimands.values() if each.name == "transition"]
        seen = data.state_names or data.area_names
        states = [*seen, *getattr(estimator, "unobservable", ())]
        states = [name for name in states if any(name in each.indices for each in moves)]

        def by_state(name: str, default: float) -> dict[str, float]:
            overall = mean_of(fit, name, default=default)
            return {state: mean_of(fit, name, state, default=overall) for state in states}

        capture = {
            state: p if state in seen else 0.0 for state, p in by_state("capture", 0.5).items()
        }
        codes, occasions = data.area if data.state is None else data.state, data.occasions()
        assert codes is not None
        visits = np.unique(np.column_stack([codes, data.individual, occasions.of_row]), axis=0)
        caught = dict(zip(seen, np.bincount(visits[:, 0], minlength=len(seen)), strict=True))
        sizes = (caught.get(s, 0) / len(occasions.times) / max(capture[s], 0.01) for s in states)
        population = simulators.StatePopulation(
            abundance=dict(zip(states, rounded(max(size, 1) for size in sizes), strict=True)),
            survival={state: max(phi, 1e-3) for state, phi in by_state("survival", 0.8).items()},
            transitions={
                a: {b: mean_of(fit, "transition", a, b) * (1 - 1e-4) for b in states if b != a}
                for a in states
            },
        )
        sampling = simulators.OccasionSampling(times=tuple(occasions.times), capture=dict(capture))
        return Lookalike(
            simulators.Survey(population=population, sampling=sampling),
            ("survival", "transition"),
            violations.OF_CAPTURE | {"transients": violations.TRANSIENTS},
        )

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.states_model(self, estimator, fieldwork)
