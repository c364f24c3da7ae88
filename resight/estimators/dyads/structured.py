"""Models in which association and detection are constant or vary by occasion."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from resight.core.arrays import Floats, Integers
from resight.core.compilation import compiled
from resight.core.errors import InputError
from resight.core.estimands import indexed
from resight.data.histories import COARSER
from resight.estimators.dyads.roots import constant_roots
from resight.inference.likelihood import CompiledLikelihood, Maximum, Parameter
from resight.inference.optimiser import Tables

Varies = Literal["constant", "time"]
MOST_SEARCHED = 200


class DyadModel(NamedTuple):
    """What each probability varies by. Without ``apart``, detection is the same in both states."""

    association: Varies
    together: Varies
    apart: Varies | None

    @property
    def constant(self) -> bool:
        """Whether nothing varies by occasion."""
        return "time" not in self

    def is_too_large(self, occasions: int) -> bool:
        """Whether it has no closed form, and too many parameters for a search."""
        parameters = sum(occasions if varies == "time" else 1 for varies in self)
        return self.apart is not None and parameters > MOST_SEARCHED

    def nested(self) -> list["DyadModel"]:
        """Return the models that one restriction makes of this one."""
        simpler = [
            self._replace(**{name: "constant"})  # type: ignore[arg-type]
            for name, varies in self._asdict().items()
            if varies == "time"
        ]
        if self.together == self.apart:
            simpler.append(self._replace(apart=None))
        return simpler


class DyadSearch:
    """Maximise models on one table of cells, each simpler model serving as a start."""

    def __init__(self, cells: Floats, labels: Sequence[str], conditional: bool) -> None:
        self.cells, self.labels, self.conditional = cells, labels, conditional
        self._found: dict[DyadModel, list[Maximum]] = {}

    def likelihood(self, model: DyadModel) -> CompiledLikelihood:
        """Return a model's likelihood. The kernel's positions say which parameter is which."""
        names = (
            "association",
            "detection_together" if model.apart else "detection",
            "detection_apart",
        )
        parameters: list[Parameter] = []
        positions: list[Integers] = []
        for name, varies in zip(names, model, strict=True):
            if varies is None:
                positions.append(positions[-1])
                continue
            positions.append(len(parameters) + np.arange(len(self.cells)) * (varies == "time"))
            labels = [(label,) for label in self.labels] if varies == "time" else [()]
            parameters += [Parameter(indexed(name, *label), 0, 1, 0.3) for label in labels]
        tables = (self.cells, np.array(positions), np.array([self.conditional], np.float64))
        return CompiledLikelihood(kernel, tables, parameters)

    def maxima(self, model: DyadModel) -> list[Maximum]:
        """Return the distinct points of highest likelihood, higher detection together first."""
        if model not in self._found:
            self._found[model] = self._maximise(model)
        return self._found[model]

    def maxima_near(self, model: DyadModel, starts: Sequence[Floats]) -> list[Maximum]:
        """Return what `maxima` would, from the rates at the maxima of nearly the same cells."""
        if model.apart is None:
            return self.maxima(model)
        likelihood = self.likelihood(model)
        points = (_point_of(rates, likelihood.tables[1]) for rates in starts)
        return self._highest([likelihood.maximise(point, nearby=True) for point in points])

    def rates(self, maximum: Maximum) -> Floats:
        """Return association and the two detections by occasion."""
        assert isinstance(maximum.likelihood, CompiledLikelihood)
        return maximum.point[maximum.likelihood.tables[1]]

    def _maximise(self, model: DyadModel) -> list[Maximum]:
        likelihood = self.likelihood(model)
        positions = likelihood.tables[1]
        if model.apart is None:
            # With equal detection the likelihood factorises, and each factor is a proportion.
            a, b, y, _ = self.cells.T
            both = np.bincount(positions[0], a + b)[positions[0]]
            psi = (np.bincount(positions[0], a)[positions[0]] + (both == 0) / 2) / np.maximum(
                both, 1
            )
            p = (a + b + y / 2) / self.cells.sum(axis=1)
            point = _point_of(np.array([psi, p, p]), positions)
            if self.conditional:
                return [likelihood.maximise(point)]
            return [Maximum(likelihood, point, -likelihood.evaluate(point)[0], True)]
        if model.is_too_large(len(self.cells)):
            raise InputError(
                f"Detection by state and time allows {MOST_SEARCHED} parameters. {COARSER}"
            )
        simpler = [self.rates(m) for nested in model.nested() for m in self.maxima(nested)]
        found = []
        for side in (0, -1):
            own = np.array([_occasion_root(cells, side) for cells in self.cells.tolist()]).T
            tilt = np.array([[1], [1.3], [0.7]]) if side == 0 else np.array([[1], [0.7], [1.3]])
            extreme = np.vstack([np.full(own.shape[1], 0.9 if side else 0.1), (own * tilt)[1:]])
            guesses = [own, np.clip(own * tilt, 0.01, 0.99), np.clip(extreme, 0.01, 0.99)]
            found.append(likelihood.maximise([_point_of(rates, positions) for rates in guesses]))
        found += [likelihood.maximise(_point_of(rates, positions)) for rates in simpler]
        return self._highest(found)

    def _highest(self, found: Sequence[Maximum]) -> list[Maximum]:
        highest = max(maximum.loglik for maximum in found)
        best = [maximum for maximum in found if maximum.loglik > highest - 1e-6]
        best.sort(key=lambda maximum: float(np.diff(self.rates(maximum)[1:].mean(axis=1))[0]))
        apart = np.abs(self.rates(best[0])[0] - self.rates(best[-1])[0])
        informed = self.cells[:, :2].sum(axis=1) > 0
        return [best[0], best[-1]] if apart[informed].max() > 0.01 else best[:1]


def _point_of(rates: Floats, positions: Integers) -> Floats:
    flat = np.broadcast_to(rates, positions.shape).ravel()
    return np.bincount(positions.ravel(), flat) / np.bincount(positions.ravel())


def _occasion_root(cells: list[float], side: int) -> tuple[float, float, float]:
    roots = constant_roots(cells, True)
    p = (cells[0] + cells[1] + cells[2] / 2) / sum(cells)
    return roots[side] if roots else (0.5, p, p)


@compiled
def kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return minus eq. 3, conditional on each dyad's being seen if the setting says so."""
    cells, positions, conditional = tables[0], tables[1], tables[2][0]
    for i in range(len(point)):
        gradient[i] = 0.0
    never = 1.0
    for t in range(len(cells)):
        psi, p_a, p_b = point[positions[0, t]], point[positions[1, t]], point[positions[2, t]]
        never *= psi * (1.0 - p_a) ** 2 + (1.0 - psi) * (1.0 - p_b) ** 2
    dyads = cells[0, 0] + cells[0, 1] + cells[0, 2] + cells[0, 3] if conditional else 0.0
    loglik = -dyads * math.log1p(-never) if conditional else 0.0
    by = np.zeros(4)
    for t in range(len(cells)):
        psi, p_a, p_b = point[positions[0, t]], point[positions[1, t]], point[positions[2, t]]
        q_a, q_b = 1.0 - p_a, 1.0 - p_b
        one = 2.0 * (psi * p_a * q_a + (1.0 - psi) * p_b * q_b)
        chances = (psi * p_a**2, (1.0 - psi) * p_b**2, one, psi * q_a**2 + (1.0 - psi) * q_b**2)
        for cell in range(4):
            by[cell] = cells[t, cell] / chances[cell] if cells[t, cell] else 0.0
            if cells[t, cell]:
                loglik += cells[t, cell] * math.log(chances[cell])
        if conditional and never:
            by[3] += dyads * never / ((1.0 - never) * chances[3])
        gradient[positions[0, t]] -= (
            by[0] * p_a**2 - by[1] * p_b**2 + 2.0 * by[2] * (p_a * q_a - p_b * q_b)
        ) + by[3] * (q_a**2 - q_b**2)
        gradient[positions[1, t]] -= 2.0 * psi * (by[0] * p_a + by[2] * (q_a - p_a) - by[3] * q_a)
        gradient[positions[2, t]] -= (
            2.0 * (1.0 - psi) * (by[1] * p_b + by[2] * (q_b - p_b) - by[3] * q_b)
        )
    return float(-loglik)
