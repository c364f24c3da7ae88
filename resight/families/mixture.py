"""The family of the mixture models of Whitehead & Wimmer (2005)."""

from collections.abc import Mapping
from dataclasses import replace

from resight import simulators
from resight.data.sightings import Sightings
from resight.estimators import Mixture, MixtureAverage, MixtureModels
from resight.estimators.mixture.grid import PRIOR_MASS
from resight.families import classes, plans, yearly
from resight.families.building import counted_sampling, supporting_fit, value_of
from resight.families.family import Lookalike
from resight.families.histories import HistoriesFamily
from resight.families.planning import Fieldwork, PlanningModel, unless_changed
from resight.inference.contract import Estimator
from resight.inference.fit import Fit

_RATED = ("abundance", "trend", "mortality", "survival", "mortality_a")


class MixtureFamily(HistoriesFamily):
    """The family ``mixture``: the fitted classes, sampled at the observed counts."""

    name = "mixture"

    def _ideal(self, estimator: Estimator) -> tuple[str, simulators.Population]:
        description, population = super()._ideal(estimator)
        if getattr(estimator, "closed", False):
            return description, replace(population, mortality=0)  # type: ignore[type-var]
        return description, population

    def lookalike(self, data: Sightings, estimator: Estimator, fit: Fit) -> Lookalike:
        if isinstance(estimator, MixtureAverage):
            own = Lookalike(_likeliest_survey(data, fit), _RATED)
            return yearly.with_rivals(own, data, estimator, fit)
        if not isinstance(estimator, Mixture | MixtureModels):
            return super().lookalike(data, estimator, fit)
        survey = simulators.Survey(
            population=classes.mixture_population(fit), sampling=counted_sampling(data)
        )
        biased = "share_a" in fit.estimates and estimator.weight == "share"
        remedies = {"unmarked": {"weight": "unmarked"}} if biased else {}
        return yearly.with_rivals(
            Lookalike(survey, _RATED, remedies=remedies), data, estimator, fit
        )

    def planning_options(self, estimator: Estimator, fieldwork: Fieldwork) -> Mapping[str, object]:
        if isinstance(estimator, MixtureAverage):
            return unless_changed(estimator, MixtureAverage, trend=fieldwork.estimand == "trend")
        # Wald intervals are far quicker than profile ones.
        options = {"interval": "wald", "starts": 8, "trend": fieldwork.estimand == "trend"}
        if fieldwork.data is None:
            # The bottlenose whales come with the model that the paper fitted to them.
            differing = "identifiability" if fieldwork.estimand == "mortality" else "both"
            options |= {"trend": True, "heterogeneity": differing}
        elif getattr(estimator, "heterogeneity", "") == "none":
            options |= plans.supported_mixture(fieldwork.data)
        return unless_changed(estimator, Mixture, **options)

    def planning_model(self, estimator: Estimator, fieldwork: Fieldwork) -> PlanningModel:
        if isinstance(estimator, MixtureAverage):
            data = fieldwork.data
            fit = None if data is None else _as_classes(supporting_fit(MixtureAverage(), data))
            return plans.classes_model(estimator, fieldwork, fit)
        model = super().planning_model(estimator, fieldwork)
        if not isinstance(estimator, Mixture):
            return model
        biased = estimator.heterogeneity != "none" and estimator.weight == "share"
        remedy = "Try estimator.weight=unmarked." if biased else ""
        return replace(model, replicates=1000, bias_remedy=remedy)


def _likeliest_survey(data: Sightings, fit: Fit) -> simulators.Survey:
    """Return the best model of the kind that has most of the weight in an average."""
    kind = max(PRIOR_MASS, key=lambda kind: fit.diagnostics[f"weight_{kind}"])
    best = _best_model(fit, kind)
    uneven = {"fitted_spread": simulators.Heterogeneity(spread=value_of(best, "spread"))}
    return simulators.Survey(
        population=classes.mixture_population(best),
        sampling=counted_sampling(data),
        behaviour=uneven if kind == "continuous" else {},
    )


def _as_classes(fit: Fit) -> Fit:
    """Return the average's abundance, in the one or two classes that suit the data best."""
    best = _best_model(fit, "alike" if fit.diagnostics["weight_alike"] > 0.5 else "two_classes")
    return Fit({**best.estimates, "abundance": fit.estimates["abundance"]})


def _best_model(fit: Fit, kind: str) -> Fit:
    """Return one of the models in an average, with the names that `mixture` gives its values."""
    models = fit.tables["models"]
    values = dict(models[models["kind"] == kind].iloc[0].drop("kind"))
    alpha, ratio = values["share_a"], values["mortality_ratio"]
    if ratio != 1:
        of_a = values.pop("mortality") / (alpha + (1 - alpha) * ratio)
        values |= {"mortality_a": of_a, "mortality_b": ratio * of_a}
    return Fit(values)
