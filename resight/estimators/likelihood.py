"""An estimator from nothing but a log-likelihood in plain Python."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from resight.data.errors import InputError
from resight.data.options import options
from resight.data.sightings import Sightings
from resight.estimators.base import ResamplingEstimator
from resight.inference.conclusion import Values, conclude, reported
from resight.inference.fit import Fit
from resight.inference.likelihood import Maximum, Parameter, PlainLikelihood
from resight.inference.resampling import Unit


@options
class LikelihoodEstimator(ResamplingEstimator):
    """Subclass this with ``parameters`` and ``loglik`` to get the fit, its intervals and AIC."""

    interval: Literal["profile", "wald", "bootstrap", "jackknife", "none"] = "profile"
    resample: Unit = "individuals"

    @abstractmethod
    def parameters(self, data: Sightings) -> Sequence[Parameter]:
        """Return the parameters, named as the estimands are, with bounds and starting values."""

    @abstractmethod
    def loglik(self, data: Sightings, *args: Any, **values: Any) -> float:
        """Return the log-likelihood. Each parameter arrives as a keyword argument."""

    def _maximise(self, data: Sightings, start: Maximum | None = None) -> Maximum:
        parameters = self.parameters(data)
        for p in parameters:
            if not p.lower <= p.start <= p.upper:
                raise InputError(f"The start of '{p.name}', {p.start}, lies outside its bounds.")
        names = [p.name for p in parameters]

        def loglik(point: Any) -> float:
            return self.loglik(data, **dict(zip(names, point.tolist(), strict=True)))

        return PlainLikelihood(loglik, parameters).maximise(start.point if start else None)

    def _fit(self, data: Sightings) -> Fit:
        maximum = self._maximise(data)

        def refit(part: Sightings) -> Values | None:
            return reported(self._maximise(part, maximum), dict)

        def refits() -> Any:
            by_period = self.interval == "jackknife" and self.resample == "periods"
            whole = replace(data, schedule=None) if by_period else data.scheduled()
            return self._refits(whole, self.interval, refit)

        return conclude(maximum, dict, self.interval, refits)
