"""Standard errors from an information matrix, which may be singular."""

import math
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats
from resight.core.small_jobs import compiled_if_worthwhile

# Up to so many parameters, calling for eigenvectors costs far more than inverting directly.
_FEW = 10


class Covariance(NamedTuple):
    """A generalised inverse of an information matrix, and the directions without information.

    ``least`` is at most the least eigenvalue of the information, with its diagonal scaled to 1.
    """

    matrix: Floats
    flat: Floats
    unit: Floats
    least: float = 0.0

    @classmethod
    def of(cls, information: Floats, free: Booleans, tolerance: float) -> "Covariance":
        """Invert the rows that are ``free``; the others are held and have no variance.

        A direction is flat if its eigenvalue, with the diagonal scaled to 1, is within tolerance.
        """
        if len(free) <= _FEW:
            inverse, unit, trace = _inverted(information, free)
            # No eigenvalue is less than the reciprocal of the inverse's trace.
            if trace * max(tolerance, 1e-8) < 1:
                return cls(inverse, np.empty((len(free), 0)), unit, 1 / (trace or 1))
        rows = free.nonzero()[0]
        block = information[rows][:, rows]
        spread = np.sqrt(np.abs(block.diagonal()))
        spread[spread == 0] = 1.0
        values, vectors = np.linalg.eigh(block / spread / spread[:, None])
        unit, directions = np.zeros(len(free)), np.zeros((len(free), len(rows)))
        unit[rows], directions[rows] = 1 / spread, vectors
        known = values > tolerance
        root = directions[:, known] * unit[:, None] / np.sqrt(values[known])
        return cls(root @ root.T, directions[:, ~known], unit, values.min(initial=1.0))

    def errors(self, gradients: Floats) -> Floats:
        """Return the delta-method standard error of the quantity with each gradient."""
        variance = np.vecdot(gradients @ self.matrix, gradients)
        errors: Floats = np.sqrt(np.maximum(variance, 0.0))
        return errors

    def determines(self, gradients: Floats) -> Booleans:
        """Whether each quantity stays put along every direction without information."""
        scaled = gradients * self.unit
        drift: Floats | float = 0.0
        if self.flat.size:
            along_flat = scaled @ self.flat
            drift = np.vecdot(along_flat, along_flat)
        steady: Booleans = drift <= 1e-6 * np.vecdot(scaled, scaled)
        return steady


@compiled_if_worthwhile(lambda information, free: len(free) ** 3)
def _inverted(information: Floats, free: Booleans) -> tuple[Floats, Floats, float]:
    """Return the inverse, each parameter's unit, and the inverse's trace in those units.

    The trace is infinite unless the matrix is positive definite (Gauss-Jordan elimination).
    """
    size = len(free)
    inverse, unit, trace = np.zeros((size, size)), np.zeros(size), 0.0
    for i in range(size):
        for j in range(size):
            inverse[i, j] = information[i, j] if free[i] and free[j] else 0.0
    for k in range(size):
        if not free[k]:
            continue
        pivot = inverse[k, k]
        if not 0.0 < pivot < math.inf:
            return inverse, unit, math.inf
        inverse[k, k] = 1.0
        for j in range(size):
            inverse[k, j] /= pivot
        for i in range(size):
            if i != k:
                times, inverse[i, k] = inverse[i, k], 0.0
                for j in range(size):
                    inverse[i, j] -= times * inverse[k, j]
    for k in range(size):
        if free[k]:
            unit[k] = 1.0 / math.sqrt(information[k, k])
            trace += inverse[k, k] * information[k, k]
    return inverse, unit, trace
