"""The family of estimators of a population's growth (Pradel 1996)."""

from resight import simulators
from resight.families.building import with_variables
from resight.families.family import Reference, known
from resight.families.open import OpenFamily
from resight.inference.contract import Estimator
from resight.simulators.contract import enlarged


class GrowthFamily(OpenFamily):
    """The family ``growth``: a population whose recruits arrive at random, at a constant rate."""

    name = "growth"
    estimands = known("survival", "capture", "growth", "recruitment", "seniority", "trend")

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        visits = 1 if getattr(estimator, "pool", True) else 3
        survey = simulators.Survey(
            population=simulators.RecruitingPopulation(abundance=200, growth=1.03),
            sampling=simulators.SessionSampling(visits=visits, capture=0.4 / visits),
        )
        return Reference("a growing population", enlarged(with_variables(survey, estimator), scale))
