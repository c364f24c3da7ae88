"""A likelihood with named, bounded parameters, and its maximum."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from resight.core.arrays import Booleans, Floats
from resight.core.estimands import Scale
from resight.inference import optimiser
from resight.inference.covariance import Covariance


class Parameter(NamedTuple):
    """A named parameter with bounds and a starting value. Equal bounds fix it.

    Parameters
    ----------
    scale
        The scale on which its Wald interval is symmetric. By default logit for bounds within 0 to
        1, log for other non-negative bounds, and otherwise linear.
    capped
        True if the upper bound (on the linear scale, either bound) only stops the search. An
        estimate that reaches it has diverged, and is reported as not estimable.
    name
        The estimand's key.
    lower, upper, start
        The bounds, and where the search begins.
    """

    name: str
    lower: float
    upper: float
    start: float
    scale: Scale | None = None
    capped: bool = False

    @classmethod
    def fixed(cls, name: str, value: float) -> Parameter:
        """Return a parameter that is not estimated."""
        return cls(name, value, value, value)

    @property
    def natural_scale(self) -> Scale:
        """The scale, with the default filled in."""
        return self.scale or ("linear" if self.lower < 0 else "log" if self.upper > 1 else "logit")


class Likelihood(ABC):
    """A negative log-likelihood to minimise within the parameters' bounds."""

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = list(parameters)
        # The highest log-likelihood met while profiling, which shows if a search missed the top.
        self.highest = -math.inf
        self.names: list[str] = []
        # The places of the parameters that are estimated.
        self.estimated: list[int] = []
        lowest, highest, typical = [], [], []
        for place, (name, lower, upper, start, _, _) in enumerate(parameters):
            self.names.append(name)
            lowest.append(lower)
            highest.append(upper)
            typical.append(abs(start) or min(1.0, (upper - lower) / 20))
            if lower < upper:
                self.estimated.append(place)
        self.box = np.array([lowest, highest, typical], np.float64)

    @abstractmethod
    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        """Return the negative log-likelihood and its gradient."""

    @abstractmethod
    def minimise(
        self, starts: Floats, box: Floats, nearby: bool, curvature: Floats | None = None
    ) -> tuple[Floats, float, bool]:
        """Return the best point from any start, its value, and whether the search converged.

        A search may begin with ``curvature``, unless that is zeros, and leave its own there.
        """

    def maximise(self, starts: ArrayLike | None = None, nearby: bool = False) -> Maximum:
        """Maximise from each row of ``starts``, or from the parameters' own starting values.

        ``nearby`` promises a start close to the maximum, which makes for a shorter search.
        """
        if starts is None:
            starts = [p.start for p in self.parameters]
        starts, curvature = np.array(starts, np.float64, ndmin=2), self.no_curvature()
        point, value, converged = self.minimise(starts, self.box, nearby, curvature)
        return Maximum(self, point, -value, converged, curvature)

    def no_curvature(self) -> Floats:
        """Return what tells a search to find the curvature for itself."""
        return np.zeros((len(self.parameters), len(self.parameters)))


class CompiledLikelihood(Likelihood):
    """A compiled kernel and its tables, under the compiled optimiser."""

    def __init__(
        self, kernel: optimiser.Kernel, tables: optimiser.Tables, parameters: Sequence[Parameter]
    ) -> None:
        super().__init__(parameters)
        self.kernel, self.tables = kernel, tables
        self._scales = np.array([_search_scale(p) for p in parameters], np.int64)

    def on(self, tables: optimiser.Tables) -> CompiledLikelihood:
        """Return the same model on other data."""
        other = object.__new__(type(self))
        vars(other).update(vars(self), tables=tables)
        return other

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        gradient = np.zeros(len(point))
        return self.kernel(point, gradient, self.tables), gradient

    def minimise(
        self, starts: Floats, box: Floats, nearby: bool, curvature: Floats | None = None
    ) -> tuple[Floats, float, bool]:
        if curvature is None:
            curvature = self.no_curvature()
        return optimiser.minimise(
            self.kernel, self.tables, starts, box, self._scales, nearby, curvature
        )


def _search_scale(parameter: Parameter) -> int:
    # A parameter that may reach 0 or 1 must be searched on a scale that reaches them too.
    if parameter.lower > 0 and parameter.scale == "log":
        return optimiser.LOG
    if parameter.lower > 0 and parameter.upper < 1 and parameter.scale == "logit":
        return optimiser.LOGIT
    return optimiser.LINEAR


class PlainLikelihood(Likelihood):
    """A log-likelihood in plain Python, under SciPy. Its gradient is optional."""

    def __init__(
        self,
        loglik: Callable[[Floats], float],
        parameters: Sequence[Parameter],
        gradient: Callable[[Floats], Floats] | None = None,
    ) -> None:
        super().__init__(parameters)
        self._loglik, self._gradient = loglik, gradient

    def _value(self, point: Floats) -> float:
        try:
            with np.errstate(all="ignore"):
                value = -float(self._loglik(point))
        except ArithmeticError:
            return math.inf
        except ValueError as error:
            # `math.log(0)` on a bound is a zero likelihood; any other error is the author's.
            if "domain" in str(error) or "expected a" in str(error):
                return math.inf
            raise
        return value if math.isfinite(value) else math.inf

    def evaluate(self, point: Floats) -> tuple[float, Floats]:
        value = self._value(point)
        if self._gradient:
            return value, -self._gradient(point)
        lower, upper, typical = self.box
        gradient = np.zeros(len(point))
        for i in np.flatnonzero(lower < upper):
            shift = 1e-6 * max(abs(point[i]), typical[i])
            ends = []
            for end in (max(point[i] - shift, lower[i]), min(point[i] + shift, upper[i])):
                moved = point.copy()
                moved[i] = end
                there = self._value(moved)
                ends.append((float(end), there) if there < math.inf else (float(point[i]), value))
            (left, below), (right, above) = ends
            gradient[i] = (above - below) / (right - left) if right > left else 0.0
        return value, gradient

    def minimise(
        self, starts: Floats, box: Floats, nearby: bool, curvature: Floats | None = None
    ) -> tuple[Floats, float, bool]:
        from scipy.optimize import minimize

        lower, upper = box[:2]
        # SciPy's first step has unit length, so a unit must be a cautious move.
        unit = np.where(lower < upper, 0.1 * box[2], 1.0)
        worst = 0.0

        def scaled(at: Floats) -> tuple[float, Floats]:
            value, gradient = self.evaluate(np.clip(at * unit, lower, upper))
            # L-BFGS-B stops at an infinite value, but backs away from a high one.
            return (value, gradient * unit) if value < math.inf else (worst, np.zeros(len(at)))

        best = (np.clip(starts[0], lower, upper), math.inf, False)
        for start in starts:
            point = np.clip(start, lower, upper)
            value = self._value(point)
            gain = math.inf if (lower < upper).any() else 0.0
            for _ in range(8):
                if value < math.inf and gain > 1e-7:
                    worst = value + 10 + 0.1 * abs(value)
                    result = minimize(
                        scaled, point / unit, jac=True, method="L-BFGS-B",
                        bounds=list(zip(lower / unit, upper / unit, strict=True)),
                        options={"ftol": 1e-13, "gtol": 1e-7},
                    )  # fmt: skip
                    point = np.clip(result.x * unit, lower, upper)
                    gain, value = value - float(result.fun), float(result.fun)
            if value < best[1]:
                best = (point, value, gain < 1e-3)
        return best


class Maximum:
    """The highest point found on a likelihood, and the curvature that the search ended with.

    Attributes:
        values: The estimates by parameter name.
        rivals: Rows of starts that may lead to other ridges, which a profile must also try.
    """

    def __init__(
        self, likelihood: Likelihood, point: Floats, loglik: float, converged: bool,
        curvature: Floats | None = None,
    ) -> None:  # fmt: skip
        self.likelihood, self.point, self.curvature = likelihood, point, curvature
        self.loglik, self.converged = loglik, converged
        self.values: dict[str, float] = dict(zip(likelihood.names, point.tolist(), strict=True))
        self.rivals: Floats | None = None
        self._held: list[int] | None = None

    def known_curvature(self) -> Floats:
        """Return a curvature for a search that starts here to use up."""
        return self.likelihood.no_curvature() if self.curvature is None else self.curvature.copy()

    @property
    def free(self) -> Booleans:
        """Which parameters were estimated."""
        free: Booleans = self.likelihood.box[0] < self.likelihood.box[1]
        return free

    @property
    def held(self) -> list[int]:
        """The places of the parameters that were estimated, and lie on a bound."""
        if self._held is None:
            (lower, upper, typical), self._held = self.likelihood.box.tolist(), []
            for i in self.likelihood.estimated:
                value = self.point.item(i)
                margin = 1e-7 * min(typical[i], abs(value) + 1e-2 * typical[i])
                if not value - lower[i] > margin < upper[i] - value:
                    self._held.append(i)
        return self._held

    @property
    def interior(self) -> Booleans:
        """Which parameters lie clear of both bounds."""
        interior = self.free
        for place in self.held:
            interior[place] = False
        return interior

    def information(self) -> Floats | None:
        """Return the observed information, or None if the maximum lies on a kink."""
        likelihood, moved, held = self.likelihood, self.point.copy(), self.held
        half, evaluate = np.zeros((len(moved), len(moved))), likelihood.evaluate
        centre, (lower, upper, typical) = evaluate(moved)[1].tolist(), likelihood.box.tolist()
        for i in likelihood.estimated:
            if i in held:
                continue
            value = moved.item(i)
            room = min(value - lower[i], upper[i] - value)
            shift = min(1e-4 * max(abs(value), typical[i]), 0.1 * room)
            moved[i] = value + shift
            above = evaluate(moved)[1]
            moved[i] = value - shift
            below = evaluate(moved)[1]
            moved[i] = value
            rise, fall = above.item(i) - centre[i], centre[i] - below.item(i)
            jump = abs(rise - fall)
            if jump > 0.5 * abs(rise + fall) and jump * typical[i] > 1e-4:
                return None
            half[i] = (above - below) / (4 * shift)
        return half + half.T if math.isfinite(half.sum()) else None

    @cached_property
    def covariance(self) -> Covariance | None:
        """The inverse observed information, with parameters on a bound held there."""
        information = self.information()
        return None if information is None else Covariance.of(information, self.interior, 1e-6)
