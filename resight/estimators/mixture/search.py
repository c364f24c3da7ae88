"""The nine models, and the search for each one's maximum."""

import functools
import operator
from typing import Literal, NamedTuple

import numpy as np

from resight.core.arrays import Floats
from resight.estimators.mixture.kernel import HIGHEST_RATE, Samples, kernel
from resight.inference.likelihood import CompiledLikelihood, Maximum, Parameter

Heterogeneity = Literal["none", "identifiability", "mortality", "both"]

# Share of class A, identifiability ratio, and each mortality relative to the one-class estimate.
_STARTS = np.array([
    (0.8, 0.15, 1.0, 0.5), (0.5, 0.1, 0.5, 1.0), (0.95, 0.05, 1.0, 0.2), (0.3, 0.05, 3.0, 0.7),
    (0.8, 0.5, 1.5, 0.1), (0.2, 0.3, 0.1, 1.5), (0.9, 0.2, 0.6, 4.0), (0.4, 0.01, 0.1, 1.0),
])  # fmt: skip

# A mixture whose abundance is this many times the one-class estimate has diverged.
DIVERGENCE = 50


class MixtureModel(NamedTuple):
    """One row of Whitehead & Wimmer's Table 2."""

    heterogeneity: Heterogeneity = "none"
    trend: bool = False
    closed: bool = False

    @property
    def two_rates(self) -> bool:
        """Whether the classes differ in identifiability."""
        return self.heterogeneity in ("identifiability", "both")

    @property
    def two_mortalities(self) -> bool:
        """Whether the classes differ in mortality."""
        return self.heterogeneity in ("mortality", "both")

    @property
    def parameters(self) -> int:
        """The number of free parameters."""
        classes = (self.heterogeneity != "none") + self.two_rates + self.two_mortalities
        return 2 - self.closed + self.trend + classes

    def nested(self) -> list["MixtureModel"]:
        """Return the models that one restriction makes of this one."""
        simpler = [self._replace(trend=False)] if self.trend else []
        if self.heterogeneity == "both":
            return [
                *simpler,
                MixtureModel("identifiability", self.trend),
                MixtureModel("mortality", self.trend),
            ]
        return simpler + ([self._replace(heterogeneity="none")] if self.two_classes else [])

    @property
    def two_classes(self) -> bool:
        """Whether the model is a mixture."""
        return self.heterogeneity != "none"


_ONE_CLASS = {closed: MixtureModel(closed=closed) for closed in (False, True)}
# What the simplest model fixes, after abundance.
_FIXED = (
    Parameter.fixed("trend", 0.0),
    Parameter.fixed("share_a", 0.5),
    Parameter.fixed("identifiability_ratio", 1.0),
    Parameter.fixed("mortality", 0.0),
    Parameter.fixed("mortality_b", 0.0),
)
_SHARE = Parameter("share_a", 1e-4, 1 - 1e-4, 0.5, "logit")
_RATIO = Parameter("identifiability_ratio", 1e-5, 1e5, 0.1, "log")
_ORDERED_RATIO = _RATIO._replace(upper=1.0)


class MixtureSearch:
    """Maximise models on one data set, each simpler model serving as a start for larger ones."""

    def __init__(self, samples: Samples, unmarked: bool, starts: int) -> None:
        self.samples, self.unmarked, self.starts = samples, unmarked, starts
        self._found: dict[MixtureModel, Maximum] = {}
        times, counts, again = samples.occasions.tolist()
        self.any_again = any(again)
        self.filled, self._largest = len(counts) - counts.count(0), max(counts)
        self._span = times[-1] - times[0]
        self._shortest = min(map(operator.sub, times[1:], times), default=0.0)

    def maximum(self, model: MixtureModel) -> Maximum:
        """Return the model's maximum, with class A the more elusive or shorter-lived class."""
        if model not in self._found:
            self._found[model] = self._maximise(model)
        return self._found[model]

    def base(self, model: MixtureModel) -> Floats:
        """Return the estimates of the one-class model without a trend."""
        return self.maximum(_ONE_CLASS[model.closed]).point

    def likelihood(self, model: MixtureModel) -> CompiledLikelihood:
        """Return a model's likelihood."""
        animals, span = self.samples.animals, self._span
        fewest = 1.0 if model.trend else self._largest / HIGHEST_RATE
        size, rate, most = 1.5 * self._largest, 1 / span, 100.0 * animals**2
        if model.two_classes or model.trend:
            base = self.base(model).tolist()
            size, most = base[0], 2 * DIVERGENCE * max(base[0], animals)
            rate = max(base[4], 0.1 / span)
        parameters = [Parameter("abundance", fewest, most, size, "log", True), *_FIXED]
        if model.trend:
            parameters[1] = Parameter("trend", -20 / span, 20 / span, 0.0, "linear", True)
        if model.two_classes:
            parameters[2] = _SHARE
        if model.two_rates:
            parameters[3] = _RATIO
        names = ("mortality_a", "mortality_b") if model.two_mortalities else ("mortality",)
        for place, name in enumerate(() if model.closed else names, 4):
            parameters[place] = Parameter(name, 0, 5 / self._shortest, rate, "log", True)
        tables = self.samples.tables(not model.two_mortalities, self.unmarked)
        return CompiledLikelihood(kernel, tables, parameters)

    def _maximise(self, model: MixtureModel) -> Maximum:
        likelihood = self.likelihood(model)
        if not model.two_classes:
            size, *rest = (parameter.start for parameter in likelihood.parameters)
            # An abundance as low as some year's count lies on a cliff, which no search leaves.
            if model.trend and size < 1.02 * self._largest:
                return likelihood.maximise([[size, *rest], [1.5 * size, *rest]])
            return likelihood.maximise()
        size, rate = 1.2 * self.base(model).item(0), likelihood.parameters[4].start
        starts = _relative_starts(self.starts) * (size, 0.0, 1.0, 1.0, rate, rate)
        # A thorough search also starts from every nested model, so that it never fits worse.
        thorough = self.starts > len(_STARTS)
        nested = model.nested() if thorough else [_ONE_CLASS[model.closed]]
        found = likelihood.maximise(np.concatenate([starts, list(map(self.full_point, nested))]))
        point = found.point
        size, trend, alpha, beta, delta_a, delta_b = point.tolist()
        if beta > 1 or (not model.two_rates and delta_a < delta_b):
            deltas = (delta_b, delta_a) if model.two_mortalities else (delta_a, delta_b)
            point = np.array([size, trend, 1 - alpha, 1 / beta, *deltas])
        maximum = Maximum(likelihood, point, found.loglik, found.converged)
        if model.two_rates:
            # Beyond 1 the labels would swap, which must not happen within a profile. Other models
            # have no such bound, so a rival start would find their peak with its labels swapped.
            likelihood.box[1, 3], likelihood.parameters[3] = 1.0, _ORDERED_RATIO
            maximum.rivals = np.concatenate([point[None], starts[: self.starts // 4]])
        return maximum

    def full_point(self, model: MixtureModel) -> Floats:
        """Return a model's estimates with both classes' mortalities filled in."""
        point = self.maximum(model).point.copy()
        if not model.two_mortalities:
            point[5] = point[4]
        return point


@functools.cache
def _relative_starts(number: int) -> Floats:
    """Return whole points, whose abundance, trend and mortalities are yet to be scaled."""
    spread = np.random.default_rng(0).random((max(number - len(_STARTS), 0), 4))
    further = np.column_stack([
        0.03 + 0.95 * spread[:, 0], 0.01 ** spread[:, 1], 20 ** (2 * spread[:, 2:] - 1)
    ])  # fmt: skip
    return np.column_stack([np.ones((number, 2)), np.vstack([_STARTS, further])[:number]])
