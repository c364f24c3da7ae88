"""The `mixture` and `mixture_models` estimators."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Literal

import numpy as np

from resight.core.options import Count, NonNegative, Repeats, Seed, Share, options
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, BaseEstimator
from resight.estimators.mixture.adequacy import FittedMixture, looks_uneven
from resight.estimators.mixture.kernel import samples_of
from resight.estimators.mixture.search import DIVERGENCE, Heterogeneity, MixtureModel, MixtureSearch
from resight.estimators.survival import with_survival
from resight.estimators.unmarked import with_unmarked
from resight.inference.fit import Details, Fit, changed
from resight.inference.fitting import Values, fit_at_maximum, reported
from resight.inference.resampling import Refits, bootstrap_copies, copied
from resight.inference.selection import rank

MODELS = {
    "closed": MixtureModel(closed=True),
    "mortality": MixtureModel(),
    "mortality_trend": MixtureModel(trend=True),
    "het_mort": MixtureModel("mortality"),
    "het_mort_trend": MixtureModel("mortality", trend=True),
    "het_id": MixtureModel("identifiability"),
    "het_id_trend": MixtureModel("identifiability", trend=True),
    "het_both": MixtureModel("both"),
    "full": MixtureModel("both", trend=True),
}
_REFIT_STARTS = 8


@options
class _MixtureOptions(BaseEstimator):
    """What the mixture models share.

    Parameters
    ----------
    weight
        The chance that a newly identified animal is of class A: its ``share`` of the population, as
        in the paper, or its share of the ``unmarked`` animals identified.
    interval
        ``bootstrap`` resamples animals; ``parametric`` simulates from the fit.
    starts
        Starting points for a mixture. More than eight also start from nested models.
    marked_share, marked_share_cv
        The share of animals that carry marks, for ``total_abundance``.
    allow_few_samples
        Fit a model with more parameters than the samples can determine.
    resamples, seed
        The size and seed of a bootstrap.
    """

    family = "mixture"

    weight: Literal["share", "unmarked"] = "share"
    interval: Literal["profile", "wald", "bootstrap", "parametric", "none"] = "profile"
    starts: Count = 28
    resamples: Repeats = 200
    seed: Seed = 0
    marked_share: Share = 1.0
    marked_share_cv: NonNegative = 0.0
    allow_few_samples: bool = False

    def _fit_model(self, data: Sightings, model: MixtureModel) -> Fit:
        search = self._search(data)
        if not search.any_again:
            return Fit.failed(NO_REIDENTIFICATION)
        samples = search.filled
        warnings = []
        # That many proportions of histories are free to vary, given each animal's first sample.
        if model.parameters > 2**samples - samples - 1:
            warnings.append(f"{samples} samples cannot support {model.parameters} parameters.")
            if not self.allow_few_samples:
                return Fit.failed(f"{warnings[0]} Choose a simpler model or shorter occasions.")
        if _diverged(search, model):
            return Fit.failed(
                "The estimate of abundance diverges: these data set no upper limit to the number "
                "of rarely identified animals. Choose a simpler model, or "
                "estimator=mixture_average."
            )
        maximum = search.maximum(model)
        names = [maximum.likelihood.names[place] for place in maximum.likelihood.estimated]

        def report(values: Values) -> Values:
            return {name: values[name] for name in names}

        def refits() -> Refits:
            results: list[Values | None] = []
            for again in self._resamples(data, search, model):
                values = reported(again.maximum(model), report) if again else None
                if again and values and _diverged(again, model):
                    values = {**values, "abundance": math.inf}
                results.append(values)
            return results

        fit = fit_at_maximum(maximum, report, self.interval, refits)
        if fit.status == "failed":
            return fit
        estimates = dict(fit.estimates)
        if self.marked_share < 1:
            estimates["total_abundance"] = with_unmarked(
                estimates["abundance"], self.marked_share, self.marked_share_cv
            )
        if model.two_classes and self.weight == "share":
            warnings.append(
                "The paper's class weight biases abundance by 5 to 10% and can show a false trend "
                "of 1 to 2% a year. Compare estimator=mixture_average, or "
                "estimator.weight=unmarked."
            )
        elif model.two_rates and estimates["abundance"].value > 2 * search.base(model)[0]:
            warnings.append(
                "Abundance is over twice that of one class, so it rests on animals that are almost "
                "never seen, and can be far too high. Compare estimator=mixture_average."
            )
        elif not (model.two_classes or model.closed) and looks_uneven(search.samples, maximum):
            warnings.append(
                "Some animals are identified more often than others by more than chance, which "
                "makes this abundance too low. Compare estimator=mixture_average."
            )
        describe, told = partial(self._details, data, model), (*fit.warnings, *warnings)
        return with_survival(changed(fit, estimates=estimates, describe=describe, warnings=told))

    def _search(self, data: Sightings) -> MixtureSearch:
        return data.summary(_shared_search, self.weight == "unmarked", self.starts)

    def _details(self, data: Sightings, model: MixtureModel) -> Details:
        search = self._search(data)
        others = self._resamples(data, search, model, parametric=True)
        refitted = (FittedMixture(other, model) for other in others if other)
        return FittedMixture(search, model).details(data, refitted)

    def _resamples(
        self, data: Sightings, search: MixtureSearch, model: MixtureModel, parametric: bool = False
    ) -> Iterator[MixtureSearch | None]:
        if parametric or self.interval == "parametric":
            rng, fitted = np.random.default_rng(self.seed), FittedMixture(search, model)
            drawn = (fitted.simulate(rng) for _ in range(self.resamples))
        else:
            # The schedule keeps a sample that a resample happens to miss.
            whole = data.scheduled()
            draws = bootstrap_copies(whole, self.resamples, self.seed)
            drawn = (samples_of(copied(whole, copies)) for copies in draws)
        for samples in drawn:
            yield (
                MixtureSearch(samples, search.unmarked, _REFIT_STARTS)
                if samples.occasions[2].any()
                else None
            )


@options
class Mixture(_MixtureOptions):
    """Abundance and mortality, with one or two classes of animal.

    Parameters
    ----------
    heterogeneity
        What differs between the two classes.
    trend
        Let the population grow or shrink at a constant rate.
    closed
        No mortality and no trend.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``abundance`` at the midpoint, ``mortality`` and
    ``survival``, and of ``trend``, ``share_a``, ``identifiability_ratio``, ``mortality_a`` and
    ``mortality_b`` where the model has them.

    References
    ----------
    Whitehead & Wimmer (2005). Heterogeneity and the mark-recapture assessment of the Scotian Shelf
    population of northern bottlenose whales.

    Examples
    --------
    >>> data, truth = resight.simulate({"simulator": "closed", "estimators": {"it": "mixture"}})
    >>> size = resight.estimators.Mixture(closed=True).fit(data).estimates["abundance"]
    >>> size.lower < truth["abundance"] < size.upper
    True
    """

    heterogeneity: Heterogeneity = "none"
    trend: bool = False
    closed: bool = False

    def __post_init__(self) -> None:
        if self.closed and (self.trend or self.heterogeneity in ("mortality", "both")):
            raise ValueError("a closed population has neither a trend nor mortality")

    @property
    def known_biases(self) -> dict[str, str]:
        if self.heterogeneity == "none" or self.weight == "unmarked":
            return {}
        names = ("abundance", "trend", "share_a", "identifiability_ratio", "mortality")
        reason = "newly identified animals are not a fair sample of the classes"
        return dict.fromkeys((*names, "survival", "mortality_a", "mortality_b"), reason)

    def _fit(self, data: Sightings) -> Fit:
        return self._fit_model(data, MixtureModel(self.heterogeneity, self.trend, self.closed))


@options
class MixtureModels(_MixtureOptions):
    """The nine models of Whitehead & Wimmer's Table 2, ranked by AIC.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of the best model, with all of them as its ``candidates``.

    References
    ----------
    Whitehead & Wimmer (2005). Heterogeneity and the mark-recapture assessment of the Scotian Shelf
    population of northern bottlenose whales.
    """

    def _fit(self, data: Sightings) -> Fit:
        fits = {name: self._fit_model(data, model) for name, model in MODELS.items()}
        return rank(fits, "aic")


def _shared_search(data: Sightings, unmarked: bool, starts: int) -> MixtureSearch:
    return MixtureSearch(data.summary(samples_of), unmarked, starts)


def _diverged(search: MixtureSearch, model: MixtureModel) -> bool:
    reference = max(search.base(model).item(0), search.samples.animals)
    return search.maximum(model).values["abundance"] > DIVERGENCE * reference
