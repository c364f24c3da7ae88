"""The search for the maximum at every point of the grid."""

import math
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats
from resight.estimators.mixture.fixed_kernel import (
    fixed_kernel,
    fixed_tables,
    follow_grid,
    information,
)
from resight.estimators.mixture.grid import grid, packed
from resight.estimators.mixture.kernel import Samples
from resight.estimators.mixture.search import MixtureModel, MixtureSearch
from resight.inference.likelihood import CompiledLikelihood

# The hazard, from one sample to the next, beyond which data cannot tell it from a higher one.
_BRIEF_LIFE = 4.0
# Neighbouring maxima this far apart, in log N or the root of mortality, may be different peaks.
_JUMP = (0.15, 0.04)


class GridFits(NamedTuple):
    """The maximum at each point of the grid.

    Attributes:
        points: Rows of N, mean mortality and trend.
        variances: Rows of the Wald variances of log N, the root of mortality, and any trend.
        proper: Whether the maximum was found, is finite and has such variances.
        brief: Whether a class next to never lives from one sample to the next.
    """

    loglik: Floats
    points: Floats
    variances: Floats
    proper: Booleans
    brief: Booleans


def fit_grid(samples: Samples, trend: bool) -> GridFits:
    """Maximise the likelihood at each point of the grid.

    Very uneven classes give it two peaks: the animals seen are of both classes, or nearly all of
    the conspicuous one. So each chain is followed outwards on the first, and back on the second.
    """
    search = _GridSearch(samples, trend)
    search.outwards()
    search.backwards()
    return search.results()


class _GridSearch:
    def __init__(self, samples: Samples, trend: bool) -> None:
        one_class = MixtureSearch(samples, True, 1).maximum(MixtureModel(trend=trend))
        size, r, _, _, mortality, _ = one_class.likelihood.parameters
        # A class that is seldom seen multiplies N, but with fixed classes it cannot run away.
        parameters = [size._replace(upper=100 * size.upper), mortality, r]
        tables = fixed_tables(samples, grid()[0].classes)
        self.likelihood = CompiledLikelihood(fixed_kernel, tables, parameters)
        self.samples, self.free, count = samples, 2 + trend, len(grid())
        self.points = np.tile(one_class.point[[0, 4, 1]], (count, 1))
        self.values, self.converged = np.empty(count), np.ones(count, np.bool_)
        self.matrices = np.empty((count, self.free, self.free))
        self.highest_mortality = (
            _BRIEF_LIFE / packed().hazards / np.diff(samples.occasions[0]).min()
        )

    def _search(self, g: int, start: Floats, to_beat: float = np.inf) -> None:
        likelihood = self.likelihood
        likelihood.tables = fixed_tables(self.samples, grid()[g].classes)
        point, value, converged = likelihood.minimise(start[None], likelihood.box, nearby=True)
        # Where a class dies within a sample the surface is flat, and a search stays where it began.
        if value < to_beat and not (converged and point[1] < self.highest_mortality[g]):
            starts = np.array([point, self.points[0]])
            point, value, converged = likelihood.minimise(starts, likelihood.box, nearby=False)
        if value < to_beat or to_beat == np.inf:
            self.points[g], self.values[g], self.converged[g] = point, value, converged
            self.matrices[g] = information(point, likelihood.tables, self.free)

    def outwards(self) -> None:
        classes, starts, before, _ = packed()
        tables, g = fixed_tables(self.samples, classes), 0
        while g < len(grid()):
            self._search(g, self.points[before[g]])
            g = follow_grid(tables, starts, before, g + 1, self.points, self.values, self.matrices)

    def backwards(self) -> None:
        size, mortality, r = self.points[0]
        ends_chain = np.append(packed().before[1:] == 0, True)
        for g in range(len(grid()) - 1, 0, -1):
            if not ends_chain[g]:
                start = self.points[g + 1]
            elif (point := grid()[g]).kind == "two_classes":
                # The one class is then class B, and class A is a share that goes unseen.
                start = np.array([size / (1 - point.share_a), mortality, r])
                start[1] /= max(point.classes[2, 1], 0.5)
            else:
                continue
            if _far_apart(start, self.points[g]):
                self._search(g, start, self.values[g] - 1e-3)

    def results(self) -> GridFits:
        points, matrices, box = self.points, self.matrices, self.likelihood.box
        # Such a model's mortality has no upper limit, but its abundance counts like any other's.
        brief = points[:, 1] > self.highest_mortality
        matrices[brief, 1], matrices[brief, :, 1] = 0, 0
        matrices[brief, 1, 1] = 16 / points[brief, 1]
        proper = self.converged & np.isfinite(matrices).all(axis=(1, 2))
        for i in (0, 2)[: self.free - 1]:
            proper &= np.abs(points[:, i]) < 0.999 * box[1, i]
        proper[proper] = np.linalg.eigvalsh(matrices[proper])[:, 0] > 1e-3
        variances = np.full((len(points), self.free), np.nan)
        variances[proper] = np.linalg.inv(matrices[proper]).diagonal(axis1=1, axis2=2)
        return GridFits(-self.values, points, variances, proper, brief)


def _far_apart(a: Floats, b: Floats) -> bool:
    return (
        abs(math.log(a[0] / b[0])) > _JUMP[0] or abs(math.sqrt(a[1]) - math.sqrt(b[1])) > _JUMP[1]
    )
