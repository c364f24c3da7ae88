"""The likelihood of a hidden Markov chain, with its exact gradient, for any model.

A model is a *tape*: a list of arithmetic operations that leads from the coefficients to every
probability. A *path* is a run of steps, each with a matrix of transitions and a record of what was
seen. The kernel plays the tape, runs the forward-backward pass over each path, and plays the tape
backwards to carry the derivatives to the coefficients.
"""

import math
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Floats, Integers
from resight.core.compilation import compiled, subroutine
from resight.inference.optimiser import Tables

# An operation's two operands are earlier places on the tape, except that those of LINEAR mark off
# its terms, and that NUMBER has none.
NUMBER, LINEAR, ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, EXP, LOG, EXPIT, LOG_FACTORIAL = range(11)


class Program(NamedTuple):
    """A model, as arrays.

    Parameters
    ----------
    operations
        Rows of a code and two operands.
    columns, factors
        The terms of the linear predictors: a coefficient's place, and what multiplies it.
    matrices
        Places on the tape, by matrix, state left and state reached.
    outcomes
        The place of the log chance of each outcome of an occasion, by state.
    seen_as
        What each state is seen as, from 1, or 0 if it cannot be seen.
    needed
        How much of the tape the likelihood needs. The rest derives estimates.
    addend
        The place of the term to add to the paths' log-likelihood.
    """

    operations: Integers
    columns: Integers
    factors: Floats
    matrices: Integers
    outcomes: Integers
    seen_as: Integers
    needed: int
    addend: int


class Paths(NamedTuple):
    """Data, as arrays. Each ``*_starts`` marks off runs in the arrays that follow it.

    Parameters
    ----------
    term_starts, outcome, times
        For each distinct record, its outcomes and how often each occurs.
    seen_as
        The state in which each record saw the animal, from 1, or 0.
    step_starts, matrix, record
        For each path, its steps.
    origin, weight
        The state from which each path sets out, and the number of animals that took it.
    """

    term_starts: Integers
    outcome: Integers
    times: Integers
    seen_as: Integers
    step_starts: Integers
    matrix: Integers
    record: Integers
    origin: Integers
    weight: Integers


# Numba would compile `_part` anew for each plain integer.
_PARTS = np.arange(15)
_OPERATIONS, _COLUMNS, _MATRICES, _OUTCOMES, _STATES, _SETTINGS = _PARTS[:6]
_TERM_STARTS, _OUTCOME, _TIMES, _SEEN_AS, _STEP_STARTS, _MATRIX, _RECORD = _PARTS[6:13]
_ORIGIN, _WEIGHT = _PARTS[13:]


def packed(program: Program, paths: Paths, numbers: Floats) -> Tables:
    """Return the kernel's tables. ``numbers`` has the value of each NUMBER, by its place."""
    settings = np.array([program.needed, program.addend])
    parts = [program.operations, program.columns, *program[3:6], settings, *paths]
    starts = np.cumsum([len(parts) + 1, *(part.size for part in parts)])
    integers = np.concatenate([starts, *(part.ravel() for part in parts)])
    return np.zeros((1, 2)), integers[None, :], np.concatenate([numbers, program.factors])


def pinned(tables: Tables, place: int, stiffness: float) -> Tables:
    """Return tables under which a value on the tape is held to a further, last coefficient."""
    return np.array([[place, stiffness]], np.float64), *tables[1:]


@compiled
def _part(tables: Tables, number: int) -> Integers:
    integers: Integers = tables[1][0]
    return integers[integers[number] : integers[number + 1]]


@compiled
def _play(point: Floats, tables: Tables, size: int) -> Floats:
    operations, columns = _part(tables, _OPERATIONS), _part(tables, _COLUMNS)
    numbers, factors = tables[2], tables[2][len(operations) // 3 :]
    values = np.zeros(size)
    for place in range(size):
        code, a, b = operations[3 * place], operations[3 * place + 1], operations[3 * place + 2]
        if code == NUMBER:
            value = numbers[place]
        elif code == LINEAR:
            value = 0.0
            for term in range(a, b):
                value += factors[term] * point[columns[term]]
        elif code == ADD:
            value = values[a] + values[b]
        elif code == SUBTRACT:
            value = values[a] - values[b]
        elif code == MULTIPLY:
            # No animals times the logarithm of no chance is nothing.
            value = values[a] * values[b] if values[a] and values[b] else 0.0
        elif code == DIVIDE:
            value = values[a] / values[b] if values[a] else 0.0
        elif code == POWER:
            value = values[a] ** values[b]
        elif code == EXP:
            value = math.exp(values[a])
        elif code == LOG:
            value = math.log(values[a]) if values[a] > 0.0 else -math.inf
        elif code == EXPIT:
            value = 1.0 / (1.0 + math.exp(-values[a]))
        else:
            value = math.lgamma(values[a] + 1.0)
        values[place] = value
    return values


@subroutine
def _digamma(x: float) -> float:
    total = 0.0
    while x < 10.0:
        total, x = total - 1.0 / x, x + 1.0
    y = 1.0 / (x * x)
    return total + math.log(x) - 0.5 / x - y * (1 / 12 - y * (1 / 120 - y * (1 / 252 - y / 240)))


@compiled
def _rewind(values: Floats, slopes: Floats, tables: Tables, gradient: Floats) -> None:
    """Carry derivatives by the tape's values back to the coefficients, adding to ``gradient``."""
    operations, columns = _part(tables, _OPERATIONS), _part(tables, _COLUMNS)
    factors = tables[2][len(operations) // 3 :]
    for place in range(len(slopes) - 1, -1, -1):
        slope, value = slopes[place], values[place]
        code, a, b = operations[3 * place], operations[3 * place + 1], operations[3 * place + 2]
        if slope == 0.0 or code == NUMBER:
            continue
        if code == LINEAR:
            for term in range(a, b):
                gradient[columns[term]] += slope * factors[term]
        elif code in (ADD, SUBTRACT):
            slopes[a] += slope
            slopes[b] += slope if code == ADD else -slope
        elif code == MULTIPLY:
            slopes[a] += slope * values[b]
            slopes[b] += slope * values[a]
        elif code == DIVIDE:
            if values[b]:
                slopes[a] += slope / values[b]
                slopes[b] -= slope * value / values[b]
        elif code == POWER:
            slopes[a] += slope * values[b] * value / values[a] if values[a] else 0.0
        elif code == EXP:
            slopes[a] += slope * value
        elif code == LOG:
            slopes[a] += slope / values[a]
        elif code == EXPIT:
            slopes[a] += slope * value * (1.0 - value)
        else:
            slopes[a] += slope * _digamma(values[a] + 1.0)


@compiled
def _emissions(values: Floats, tables: Tables) -> Floats:
    """Return each record's chance by state, over the greatest, whose logarithm comes last."""
    outcomes, states = _part(tables, _OUTCOMES), _part(tables, _STATES)
    starts, seen_as = _part(tables, _TERM_STARTS), _part(tables, _SEEN_AS)
    outcome, times = _part(tables, _OUTCOME), _part(tables, _TIMES)
    size = len(states)
    chances = np.zeros((len(seen_as), size + 1))
    for record in range(len(seen_as)):
        greatest = -1e300
        for j in range(size):
            total = -math.inf
            if seen_as[record] == 0 or seen_as[record] == states[j]:
                total = 0.0
                for term in range(starts[record], starts[record + 1]):
                    total += times[term] * values[outcomes[outcome[term] * size + j]]
            chances[record, j], greatest = total, max(greatest, total)
        for j in range(size):
            chances[record, j] = math.exp(chances[record, j] - greatest)
        chances[record, size] = greatest
    return chances


@compiled
def _traverse(values: Floats, slopes: Floats, tables: Tables) -> Floats:
    """Return each path's log-likelihood. Unless ``slopes`` is empty, add their derivatives."""
    matrices, outcomes = _part(tables, _MATRICES), _part(tables, _OUTCOMES)
    starts, matrix = _part(tables, _STEP_STARTS), _part(tables, _MATRIX)
    record, origin, weight = _part(tables, _RECORD), _part(tables, _ORIGIN), _part(tables, _WEIGHT)
    size, longest = len(_part(tables, _STATES)), 0
    for path in range(len(origin)):
        longest = max(longest, starts[path + 1] - starts[path])
    chances = _emissions(values, tables)
    alpha, omega = np.zeros((longest + 1, size + 1)), np.zeros((2, size))
    occupied, logliks = np.zeros((len(chances), size)), np.zeros(len(origin))
    for path in range(len(origin)):
        first, steps = starts[path], starts[path + 1] - starts[path]
        for j in range(size):
            alpha[0, j] = j == origin[path]
        loglik, product = 0.0, 1.0
        for t in range(steps):
            at, seen, scale = matrix[first + t] * size * size, record[first + t], 0.0
            for j in range(size):
                total = 0.0
                if chances[seen, j]:
                    for i in range(size):
                        total += alpha[t, i] * values[matrices[at + i * size + j]]
                alpha[t + 1, j] = total * chances[seen, j]
                # A weight of entry is negative where a population shrinks faster than it dies.
                scale += abs(alpha[t + 1, j])
            # The last column keeps the reciprocal of the scale for the way back.
            alpha[t + 1, size] = 1.0 / scale
            for j in range(size):
                alpha[t + 1, j] *= alpha[t + 1, size]
            loglik, product = loglik + chances[seen, size], product * scale
            if not 1e-100 < product < 1e100:
                loglik, product = loglik + math.log(product), 1.0
        total = 0.0
        for j in range(size):
            total += alpha[steps, j]
        logliks[path] = loglik + math.log(product * total) if total > 0.0 else -math.inf
        for j in range(size):
            omega[0, j] = weight[path] / total
        for t in range(steps - 1 if len(slopes) else -1, -1, -1):
            at, seen = matrix[first + t] * size * size, record[first + t]
            for j in range(size):
                occupied[seen, j] += alpha[t + 1, j] * omega[0, j]
                omega[1, j], omega[0, j] = omega[0, j] * chances[seen, j] * alpha[t + 1, size], 0.0
            for j in range(size):
                if omega[1, j]:
                    for i in range(size):
                        place = matrices[at + i * size + j]
                        slopes[place] += alpha[t, i] * omega[1, j]
                        omega[0, i] += values[place] * omega[1, j]
    starts = _part(tables, _TERM_STARTS)
    outcome, times = _part(tables, _OUTCOME), _part(tables, _TIMES)
    for seen in range(len(chances) if len(slopes) else 0):
        for term in range(starts[seen], starts[seen + 1]):
            for j in range(size):
                slopes[outcomes[outcome[term] * size + j]] += times[term] * occupied[seen, j]
    return logliks


@compiled
def kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return the negative log-likelihood, and any penalty that pins a value on the tape."""
    settings, weight = _part(tables, _SETTINGS), _part(tables, _WEIGHT)
    place, stiffness = int(tables[0][0, 0]), tables[0][0, 1]
    values = _play(point, tables, max(settings[0], place + 1))
    slopes = np.zeros(len(values))
    logliks, loglik = _traverse(values, slopes, tables), values[settings[1]]
    for path in range(len(weight)):
        loglik += weight[path] * logliks[path]
    slopes[settings[1]] += 1.0
    for i in range(len(gradient)):
        gradient[i] = 0.0
    if stiffness:
        excess = values[place] - point[-1]
        loglik -= 0.5 * stiffness * excess * excess
        slopes[place] -= stiffness * excess
        gradient[-1] = stiffness * excess
    _rewind(values, slopes, tables, gradient)
    for i in range(len(gradient)):
        gradient[i] = -gradient[i]
    return float(-loglik)


@compiled
def tape_values(point: Floats, tables: Tables) -> Floats:
    """Return every value on the tape."""
    return _play(point, tables, len(_part(tables, _OPERATIONS)) // 3)


@compiled
def path_logliks(values: Floats, tables: Tables) -> Floats:
    """Return each path's log-likelihood under these values of the tape."""
    return _traverse(values, np.zeros(0), tables)


@compiled
def jacobian(values: Floats, tables: Tables, places: Integers, coefficients: int) -> Floats:
    """Return the gradient of each of these values of the tape."""
    rows = np.zeros((len(places), coefficients))
    for row in range(len(places)):
        slopes = np.zeros(places[row] + 1)
        slopes[-1] = 1.0
        _rewind(values, slopes, tables, rows[row])
    return rows


@compiled
def information(point: Floats, tables: Tables) -> Floats:
    """Return the observed information, from differences of the exact gradient."""
    size, shift = len(point), 1e-4
    matrix, above, below = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    moved = point.copy()
    for i in range(size):
        moved[i] = point[i] + shift
        kernel(moved, above, tables)
        moved[i] = point[i] - shift
        kernel(moved, below, tables)
        moved[i] = point[i]
        for j in range(size):
            matrix[i, j] += (above[j] - below[j]) / (4.0 * shift)
            matrix[j, i] += (above[j] - below[j]) / (4.0 * shift)
    return matrix
