"""Estimators from nothing but a log-likelihood, in plain Python or compiled."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.core.options import options
from resight.data.sightings import Sightings
from resight.estimators.base import ResamplingEstimator
from resight.inference.fit import Fit
from resight.inference.fitting import Values, fit_at_maximum, reported
from resight.inference.likelihood import (
    CompiledLikelihood,
    Likelihood,
    Maximum,
    Parameter,
    PlainLikelihood,
)
from resight.inference.optimiser import Tables
from resight.inference.resampling import Refits, Unit


@options
class _MaximumLikelihood(ResamplingEstimator):
    """An estimator that maximises a likelihood of the user's own.

    Parameters
    ----------
    interval
        How the 95% intervals are found.
    """

    interval: Literal["profile", "wald", "bootstrap", "jackknife", "none"] = "profile"
    resample: Unit = "individuals"

    @abstractmethod
    def parameters(self, data: Sightings) -> Sequence[Parameter]:
        """Return the parameters, named as the estimands are, with bounds and starting values."""

    @abstractmethod
    def _likelihood(self, data: Sightings, parameters: Sequence[Parameter]) -> Likelihood: ...

    def _maximise(self, data: Sightings, start: Maximum | None = None) -> Maximum:
        parameters = self.parameters(data)
        for p in parameters:
            if not p.lower <= p.start <= p.upper:
                raise InputError(f"The start of '{p.name}', {p.start}, lies outside its bounds.")
        return self._likelihood(data, parameters).maximise(start.point if start else None)

    def _fit(self, data: Sightings) -> Fit:
        maximum = self._maximise(data)

        def refit(part: Sightings) -> Values | None:
            return reported(self._maximise(part, maximum), dict)

        def refits() -> Refits:
            by_period = self.interval == "jackknife" and self.resample == "periods"
            whole = replace(data, schedule=None) if by_period else data.scheduled()
            return self._refits(whole, self.interval, refit)

        return fit_at_maximum(maximum, dict, self.interval, refits)


@options
class LikelihoodEstimator(_MaximumLikelihood):
    """Subclass this with ``parameters`` and ``loglik`` to get the fit, its intervals and AIC.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of the parameters, under their own names.

    Examples
    --------
    >>> @resight.options
    ... class Seen(resight.LikelihoodEstimator):
    ...     def parameters(self, data):
    ...         return [resight.Parameter("capture", 0, 1, 0.5)]
    ...
    ...     def loglik(self, data, capture):
    ...         seen = data.histories().seen
    ...         return seen.sum() * np.log(capture) + (~seen).sum() * np.log(1 - capture)
    >>> data = resight.Sightings(individual=[1, 1, 2], time=[1, 2, 2])
    >>> Seen().fit(data)
    <Fit ok: capture=0.75>
    """

    @abstractmethod
    def loglik(self, data: Sightings, *args: Any, **values: Any) -> float:
        """Return the log-likelihood. Each parameter arrives as a keyword argument."""

    def _likelihood(self, data: Sightings, parameters: Sequence[Parameter]) -> Likelihood:
        names = [p.name for p in parameters]

        def loglik(point: Floats) -> float:
            return self.loglik(data, **dict(zip(names, point.tolist(), strict=True)))

        return PlainLikelihood(loglik, parameters)


@options
class CompiledEstimator(_MaximumLikelihood):
    """Subclass this to put a compiled likelihood under the built-in models' optimiser.

    Give it ``parameters``, ``tables``, and a static method ``kernel`` that `resight.compiled` has
    compiled. The kernel's ``point`` holds the parameters in their order.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of the parameters, under their own names.
    """

    @abstractmethod
    def tables(self, data: Sightings) -> tuple[ArrayLike, ArrayLike, ArrayLike]:
        """Return what the kernel needs: a matrix of numbers, one of integers, and a vector."""

    @staticmethod
    @abstractmethod
    def kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
        """Return minus the log-likelihood, and set every entry of its gradient."""

    def _likelihood(self, data: Sightings, parameters: Sequence[Parameter]) -> Likelihood:
        if not hasattr(self.kernel, "py_func"):
            raise InputError(
                f"{type(self).__name__}.kernel must be compiled. Put @staticmethod and then "
                "@resight.compiled above it."
            )
        numbers, integers, vector = self.tables(data)
        tables = (
            np.array(numbers, np.float64, order="C", ndmin=2),
            np.array(integers, np.int64, order="C", ndmin=2),
            np.array(vector, np.float64).ravel(),
        )
        return CompiledLikelihood(self.kernel, tables, parameters)
