"""The family of any estimator of capture histories, from which the particular ones descend."""

from typing import Any

from resight import estimators, simulators
from resight.data.sightings import Sightings
from resight.families import classes, plans, remarks, yearly
from resight.families.building import (
    counted_sampling,
    quantities,
    sightings_only,
    supporting_fit,
    trial_fit,
)
from resight.families.family import Doubt, Family, Lookalike, Reference, Remarks, known
from resight.families.planning import Fieldwork, PlanningModel
from resight.inference.contract import Estimator
from resight.inference.evidence import FOUND, p_words
from resight.inference.fit import Fit
from resight.simulators.contract import enlarged

_TURNOVER = {"mortality", "survival", "trend"}
# The other tests of fit look for what the rivals explain.
_GOODNESS_OF_FIT = ("3.Sm", "2.CL")


class HistoriesFamily(Family):
    """The family ``histories``: animals that are alike, in an open or a closed population."""

    name = "histories"
    estimands = known(
        "abundance", "mean_abundance", "superpopulation", "entrants", "trend", "mortality",
        "survival", "capture", "share_a", "identifiability_ratio", "mortality_a", "mortality_b",
    )  # fmt: skip

    def reference(self, estimator: Estimator, scale: int) -> Reference:
        description, population = self._ideal(estimator)
        return Reference(description, enlarged(_yearly(population), scale))

    def _ideal(self, estimator: Estimator) -> tuple[str, simulators.Population]:
        """Return the simplest population that has what the estimator estimates."""
        one = simulators.MixturePopulation(abundance=200)
        two = simulators.MixturePopulation(abundance=300, share_a=0.6, identifiability_ratio=0.15)
        if fit := trial_fit(estimator, _yearly(one)) or trial_fit(estimator, _yearly(two)):
            # A pick among models on one data set says nothing of what the others need.
            models = [quantities(each) for each in fit.candidates.values() or [fit]]
            if all("share_a" in given for given in models if given):
                return "two classes", two
            if any(given & _TURNOVER for given in models):
                return "an open population", one
        else:
            sexes = simulators.OpenPopulation(
                entrants=(200, *(40,) * 7), strata={"Female": 0.5, "Male": 0.5}
            )
            if trial_fit(estimator, _yearly(sexes)):
                return "an open population of two strata", sexes
        return "a closed population", simulators.MixturePopulation(abundance=200, mortality=0)

    def lookalike(self, data: Any, estimator: Estimator, fit: Fit) -> Lookalike:
        data = sightings_only(data, "a table of counts")
        closed = len(data.histories().times) < 3
        one_class = supporting_fit(estimators.Mixture(closed=closed, interval="none"), data)
        survey = simulators.Survey(
            population=classes.mixture_population(one_class), sampling=counted_sampling(data)
        )
        estimands = ("abundance", "mean_abundance", "trend", "mortality", "survival")
        return yearly.with_rivals(Lookalike(survey, estimands), data, estimator, fit)

    def remarks(self, data: Any, estimator: Estimator, fit: Fit) -> Remarks:
        if not isinstance(data, Sightings):
            return Remarks()
        return remarks.on_open_histories(data, estimator, fit)

    def doubts(self, data: Any, estimator: Estimator, fit: Fit) -> list[Doubt]:
        unsimulated = remarks.beyond_simulation(data, estimator, fit)
        return [Doubt("caution", words) for words in unsimulated] + [
            Doubt(
                "caution",
                f"Your data fail the model's goodness-of-fit test {name} ({p_words(test.p)}).",
            )
            for name, test in fit.tests.items()
            if name in _GOODNESS_OF_FIT and test.p < FOUND
        ]

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        return plans.classes_model(estimator, fieldwork)


def _yearly(population: simulators.Population) -> simulators.Survey:
    sampling = simulators.OccasionSampling(times=tuple(range(2001, 2009)), capture=0.4)
    return simulators.Survey(population=population, sampling=sampling)
