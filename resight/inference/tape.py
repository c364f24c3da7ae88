"""Write a model's arithmetic with arrays, and record it for the kernel in `markov` to play."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from resight.core.arrays import Floats, Integers
from resight.core.errors import ensure_room
from resight.inference import markov

# The first two places on every tape.
ZERO, ONE = 0, 1


class Tape:
    """A growing list of operations."""

    def __init__(self) -> None:
        self.size = self._terms = 0
        self._operations: list[Integers] = []
        self._numbers: list[Floats] = []
        self._columns: list[Integers] = [np.zeros(0, np.int64)]
        self._factors: list[Floats] = [np.zeros(0)]
        self._append(markov.NUMBER, np.zeros(2, np.int64), 0, np.array([0.0, 1.0]))

    def _append(self, code: int, a: Integers, b: Integers | int, numbers: Any = 0.0) -> Integers:
        ensure_room(120.0 * (self.size + len(a)), "This model", "Use fewer covariates or animals.")
        self._operations.append(np.column_stack(np.broadcast_arrays(code, a, b)))
        self._numbers.append(np.broadcast_to(numbers, len(a)))
        self.size += len(a)
        return np.arange(self.size - len(a), self.size)

    def constant(self, numbers: ArrayLike | Values) -> Values:
        """Return numbers that never change."""
        if isinstance(numbers, Values):
            return numbers
        numbers = np.asarray(numbers, np.float64)
        places = np.where(numbers == 1, ONE, ZERO)
        other = (numbers != 0) & (numbers != 1)
        if other.any():
            distinct, which = np.unique(numbers[other], return_inverse=True)
            blank = np.zeros(len(distinct), np.int64)
            places[other] = self._append(markov.NUMBER, blank, 0, distinct)[which]
        return Values(self, places)

    def slots(self, shape: tuple[int, ...]) -> Values:
        """Return numbers that each data set supplies."""
        blank = np.zeros(int(np.prod(shape)), np.int64)
        return Values(self, self._append(markov.NUMBER, blank, 0).reshape(shape))

    def linear(self, matrix: Floats, first: int) -> Values:
        """Return a matrix times the coefficients that begin at ``first``."""
        rows, columns = matrix.nonzero()
        ends = self._terms + np.searchsorted(rows, np.arange(len(matrix) + 1))
        self._columns.append(first + columns)
        self._factors.append(matrix[rows, columns])
        self._terms += len(rows)
        return Values(self, self._append(markov.LINEAR, ends[:-1], ends[1:]))

    def apply(self, code: int, a: Integers, b: Integers | int = ZERO) -> Values:
        """Record an operation once for each distinct pair of operands that needs it."""
        a, b = np.broadcast_arrays(a, b)
        places = np.full(a.shape, -1)
        if code in (markov.ADD, markov.SUBTRACT):
            places = np.where(b == ZERO, a, places)
        if code in (markov.MULTIPLY, markov.DIVIDE, markov.POWER):
            places = np.where((b == ONE) | (a == ZERO), a, places)
        if code == markov.ADD:
            places = np.where(a == ZERO, b, places)
        if code == markov.MULTIPLY:
            places = np.where((a == ONE) | (b == ZERO), b, places)
        left, size = places < 0, self.size
        pairs, which = np.unique(a[left] * size + b[left], return_inverse=True)
        places[left] = self._append(code, *np.divmod(pairs, size))[which]
        return Values(self, places)

    def recording(self) -> tuple[Integers, Integers, Floats, Floats]:
        """Return the operations, the linear terms' columns and factors, and the numbers."""
        return (
            np.concatenate(self._operations),
            np.concatenate(self._columns),
            np.concatenate(self._factors),
            np.concatenate(self._numbers),
        )


class Values:
    """An array of places on a tape, with NumPy's indexing, broadcasting and arithmetic."""

    # NumPy must leave ``array * values`` to this class.
    __array_ufunc__ = None

    def __init__(self, tape: Tape, places: ArrayLike) -> None:
        self.tape, self.places = tape, np.asarray(places, np.int64)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.places.shape

    def __getitem__(self, index: Any) -> Values:
        return Values(self.tape, self.places[index])

    def __setitem__(self, index: Any, other: Operand) -> None:
        self.places[index] = self.tape.constant(other).places

    def _with(self, code: int, other: Operand) -> Values:
        return self.tape.apply(code, self.places, self.tape.constant(other).places)

    def __add__(self, other: Operand) -> Values:
        return self._with(markov.ADD, other)

    def __sub__(self, other: Operand) -> Values:
        return self._with(markov.SUBTRACT, other)

    def __rsub__(self, other: Operand) -> Values:
        return self.tape.constant(other) - self

    def __mul__(self, other: Operand) -> Values:
        return self._with(markov.MULTIPLY, other)

    def __truediv__(self, other: Operand) -> Values:
        return self._with(markov.DIVIDE, other)

    def __pow__(self, constant: ArrayLike) -> Values:
        return self._with(markov.POWER, constant)

    def exp(self) -> Values:
        return self.tape.apply(markov.EXP, self.places)

    def log(self) -> Values:
        return self.tape.apply(markov.LOG, self.places)

    def expit(self) -> Values:
        return self.tape.apply(markov.EXPIT, self.places)

    def logit(self) -> Values:
        return self.log() - (1 - self).log()

    def log_factorial(self) -> Values:
        return self.tape.apply(markov.LOG_FACTORIAL, self.places)

    def where(self, kept: ArrayLike, other: Operand) -> Values:
        """Return these values where ``kept``, and elsewhere the other."""
        return Values(self.tape, np.where(kept, self.places, self.tape.constant(other).places))

    def broadcast(self, *shape: int) -> Values:
        return Values(self.tape, np.broadcast_to(self.places, shape))

    def sum(self, axis: int | None = None) -> Values:
        return self._reduced(markov.ADD, ZERO, axis)

    def product(self, axis: int) -> Values:
        return self._reduced(markov.MULTIPLY, ONE, axis)

    def _reduced(self, code: int, neutral: int, axis: int | None) -> Values:
        places = self.places.ravel() if axis is None else np.moveaxis(self.places, axis, 0)
        while len(places) != 1:
            padding = np.full((len(places) % 2 if len(places) else 2, *places.shape[1:]), neutral)
            places = np.concatenate([places, padding])
            places = self.tape.apply(code, places[::2], places[1::2]).places
        return Values(self.tape, places[0])


Operand = Values | ArrayLike
