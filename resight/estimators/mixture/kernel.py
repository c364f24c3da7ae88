"""The mixture likelihood (Whitehead & Wimmer 2005, Appendix A, corrected).

A point is N, r, alpha, beta, delta_A and delta_B. Given a class, a history's probability is the
product of class A's odds at its re-identifications and a term that depends only on its first
sample, its last sample and their number. So histories reduce to counts of those three.
"""

import math
from typing import NamedTuple

import numpy as np

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.compilation import compiled, subroutine
from resight.data.sightings import Sightings
from resight.inference.optimiser import Tables

# No sample may hold the whole population.
HIGHEST_RATE = 1 - 1e-7

# Rows of the working table. Each name covers class A's row and then class B's.
SEEN, MISSED, SURVIVES, UNMARKED, WEIGHT = 0, 2, 4, 6, 8
_KEPT, _VANISHES, _HEAD, _PATH, _TAIL, _FIRSTS, _LOST, _RELEASED, _BY_LOGIT = range(10, 28, 2)
# Class B's odds over class A's, raised to each number of re-identifications.
_ADVANTAGE = 28


class Samples(NamedTuple):
    """Capture histories as the likelihood needs them.

    Attributes:
        occasions: Rows of time from the midpoint, animals identified, and re-identifications.
        cells: Rows of first sample, last sample, re-identifications, lost (0 or 1) and animals.
        animals: The number of animals identified.
    """

    occasions: Floats
    cells: Integers
    animals: int

    def tables(self, one_mortality: bool, unmarked: bool) -> Tables:
        """Return the kernel's tables. The last setting is the slope of the penalty on p >= 1."""
        settings = 1.0 * one_mortality, 1.0 * unmarked, 5.0 * self.animals
        return self.occasions, self.cells, np.array(settings)


def samples_of(data: Sightings) -> Samples:
    """Reduce the capture histories of sightings."""
    histories = data.histories()
    return tabulate(histories.seen, histories.times, histories.lost)


def tabulate(seen: Booleans, times: Floats, lost: Booleans) -> Samples:
    """Reduce capture histories, in an order that does not depend on the animals' own."""
    occasions = np.zeros((3, len(times)))
    occasions[0] = times - (times[0] + times[-1]) / 2
    keys = _cell_keys(seen, lost, occasions)
    keys.sort()
    return Samples(occasions, _cells(keys, len(times)), len(seen))


@compiled
def _cell_keys(seen: Booleans, lost: Booleans, occasions: Floats) -> Integers:
    size = seen.shape[1]
    keys = np.zeros(len(seen), np.int64)
    for animal in range(len(seen)):
        first = last = again = -1
        for j in range(size):
            caught = seen[animal, j]
            occasions[1, j] += caught
            occasions[2, j] += caught & (first >= 0)
            first, last = j if caught & (first < 0) else first, j if caught else last
            again += caught
        keys[animal] = ((first * size + last) * size + again) * 2 + lost[animal]
    return keys


@compiled
def _cells(keys: Integers, size: int) -> Integers:
    """Return a row for each run of equal keys."""
    cells, row = np.zeros((len(keys), 5), np.int64), -1
    for place in range(len(keys)):
        if place == 0 or keys[place] != keys[place - 1]:
            row, rest = row + 1, keys[place] // 2
            cells[row, 0], cells[row, 1] = rest // size // size, rest // size % size
            cells[row, 2], cells[row, 3] = rest % size, keys[place] % 2
        cells[row, 4] += 1
    return cells[: row + 1]


@compiled
def class_rates(point: Floats, tables: Tables) -> Floats:
    """Return each class's chance of being seen, missed and surviving, and its weight, by sample."""
    work = np.zeros((_ADVANTAGE + 1, tables[0].shape[1]))
    _set_rates(point, tables, work)
    return work


@subroutine
def _set_rates(point: Floats, tables: Tables, work: Floats) -> None:
    times, counts, settings = tables[0][0], tables[0][1], tables[2]
    r, alpha, beta = point[1], point[2], point[3]
    size = len(times)
    gap, step, shrinkage = 0.0, 1.0, (math.exp(-r * times[0]) if r else 1.0) / point[0]
    for j in range(size):
        if r and j and times[j] - times[j - 1] != gap:
            gap = times[j] - times[j - 1]
            step = math.exp(-r * gap)
        shrinkage *= step
        work[SEEN, j] = min(counts[j] * shrinkage, HIGHEST_RATE)
    for j in range(size):
        p = work[SEEN, j]
        # A's odds are u / v: the root of A8, in the form that stays accurate at either sign of b.
        b = p * (1.0 + beta) - alpha * beta + alpha - 1.0
        root = math.sqrt(b * b + 4.0 * beta * p * (1.0 - p))
        u, v = (2.0 * beta * p, root - b) if b < 0.0 else (root + b, 2.0 * (1.0 - p))
        in_a, in_b = 1.0 / (u + v), 1.0 / (u + beta * v)
        work[MISSED, j], work[MISSED + 1, j] = v * in_a, beta * v * in_b
        work[SEEN, j], work[SEEN + 1, j] = u * in_a, u * in_b
    for c in range(2):
        delta = point[4] if settings[0] else point[4 + c]
        share = 1.0 - alpha if c else alpha
        work[UNMARKED + c, 0] = 1.0
        gap = phi = kept = 0.0
        for j in range(size):
            work[WEIGHT + c, j] = share
            if settings[1] and counts[j]:
                work[WEIGHT + c, j] *= work[UNMARKED + c, j] * work[SEEN + c, j]
            if j + 1 < size:
                if times[j + 1] - times[j] != gap:
                    gap = times[j + 1] - times[j]
                    phi = kept = math.exp(-delta * gap)
                    if r and settings[1]:
                        kept = math.exp(-max(delta + r, 0.0) * gap)
                work[SURVIVES + c, j], work[_KEPT + c, j] = phi, kept
                if settings[1]:
                    unseen = work[UNMARKED + c, j] * work[MISSED + c, j]
                    work[UNMARKED + c, j + 1] = 1.0 - kept + kept * unseen
    for j in range(size if settings[1] else 0):
        total = work[WEIGHT, j] + work[WEIGHT + 1, j]
        work[WEIGHT, j] /= total
        work[WEIGHT + 1, j] /= total


@subroutine
def _set_ends(point: Floats, tables: Tables, work: Floats, in_logs: bool) -> None:
    """Set the factors of a history's chance that its first sample and its last sample give."""
    times, one_mortality = tables[0][0], tables[2][0]
    for c in range(2):
        delta = point[4] if one_mortality else point[4 + c]
        never = 1.0  # s_j of A12
        for j in range(len(times) - 1, -1, -1):
            work[_VANISHES + c, j] = never
            phi = work[SURVIVES + c, j - 1]
            never = 1.0 - phi + phi * work[MISSED + c, j] * never
        path = 0.0 if in_logs else 1.0
        for j in range(len(times)):
            weight, vanishes = work[WEIGHT + c, j], work[_VANISHES + c, j]
            if in_logs:
                if j:
                    path += math.log(work[MISSED + c, j]) - delta * (times[j] - times[j - 1])
                head, tail = math.log(weight) - path, math.log(vanishes) + path
            else:
                if j:
                    path *= work[MISSED + c, j] * work[SURVIVES + c, j - 1]
                head, tail = weight / path, vanishes * path
            work[_PATH + c, j], work[_HEAD + c, j], work[_TAIL + c, j] = path, head, tail


@subroutine
def _mix(point: Floats, tables: Tables, work: Floats) -> tuple[float, float]:
    """Share each cell's animals between the classes; return the log-likelihood and its slope.

    The slope is by log beta. Logarithms would be the main cost, so they are taken only where
    products could underflow.
    """
    cells, size, log_beta = tables[1], work.shape[1], math.log(point[3])
    in_logs = size * abs(log_beta) > 180.0
    _set_ends(point, tables, work, in_logs)
    if not (in_logs or min(work[_PATH, -1], work[_PATH + 1, -1]) > 1e-80):
        in_logs = True
        _set_ends(point, tables, work, in_logs)
    work[_ADVANTAGE, 0] = 1.0
    for power in range(1, size):
        work[_ADVANTAGE, power] = work[_ADVANTAGE, power - 1] * (1.0 / point[3])
    loglik = by_log_beta = 0.0
    pending = 1.0
    for row in range(len(cells)):
        # Unsigned indices spare the test for negative ones.
        first, last = np.uint64(cells[row, 0]), np.uint64(cells[row, 1])
        resights = np.uint64(cells[row, 2])
        lost, animals = cells[row, 3], cells[row, 4]
        end = _PATH if lost else _TAIL
        if in_logs:
            log_a = work[_HEAD, first] + work[end, last]
            log_b = work[_HEAD + 1, first] + work[end + 1, last] - resights * log_beta
            lesser = math.exp(-abs(log_a - log_b))
            a, b = (1.0, lesser) if log_a > log_b else (lesser, 1.0)
            loglik += animals * max(log_a, log_b)
        else:
            a = work[_HEAD, first] * work[end, last]
            b = work[_HEAD + 1, first] * work[end + 1, last] * work[_ADVANTAGE, resights]
        # One logarithm serves for many small cells.
        if animals <= 4 and 1e-25 < a + b < 1e25:
            square = (a + b) * (a + b)
            pending *= (a + b if animals & 1 else 1.0) * (square if animals & 2 else 1.0)
            pending *= square * square if animals == 4 else 1.0
            if not 1e-200 < pending < 1e200:
                loglik, pending = loglik + math.log(pending), 1.0
        else:
            loglik += animals * math.log(a + b)
        in_a = animals * a / (a + b)
        by_log_beta -= resights * (animals - in_a)
        for c in range(2):
            members = animals - in_a if c else in_a
            work[_FIRSTS + c, first] += members
            work[(_LOST if lost else _RELEASED) + c, last] += members
    return loglik + math.log(pending), by_log_beta


@compiled
def kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return the negative log-likelihood, mixing the classes once for each animal (A15)."""
    times, counts, again = tables[0][0], tables[0][1], tables[0][2]
    one_mortality, unmarked, penalty = tables[2][0], tables[2][1], tables[2][2]
    r, alpha, beta, size = point[1], point[2], point[3], len(times)
    work = np.zeros((_ADVANTAGE + 1, size))
    _set_rates(point, tables, work)
    loglik, by_log_beta = _mix(point, tables, work)

    by_log_n = by_r = by_alpha = 0.0
    gradient[4] = gradient[5] = 0.0
    for c in range(2):
        own = 4 if one_mortality else 4 + c
        alive = by_never = 0.0
        for j in range(size - 1):
            gap, phi = times[j + 1] - times[j], work[SURVIVES + c, j]
            alive += work[_FIRSTS + c, j] - work[_LOST + c, j] - work[_RELEASED + c, j]
            by_never += work[_RELEASED + c, j] / work[_VANISHES + c, j]
            unseen = work[MISSED + c, j + 1] * work[_VANISHES + c, j + 1]
            gradient[own] += gap * (alive - by_never * phi * (1.0 - unseen))
            work[_BY_LOGIT + c, j + 1] -= work[SEEN + c, j + 1] * (alive + by_never * phi * unseen)
            by_never *= phi * work[MISSED + c, j + 1]
        by_unmarked, by_share = 0.0, 1.0 / (alpha - 1.0 if c else alpha)
        for j in range(size - 1, -1, -1):
            newcomers = work[_FIRSTS, j] + work[_FIRSTS + 1, j]
            by_log_weight = work[_FIRSTS + c, j] - newcomers * work[WEIGHT + c, j]
            by_alpha += by_log_weight * by_share
            if not unmarked:
                continue
            v, missed = work[UNMARKED + c, j], work[MISSED + c, j]
            if j + 1 < size:
                gap, kept = times[j + 1] - times[j], work[_KEPT + c, j]
                if point[own] + r >= 0.0:
                    by_turnover = by_unmarked * gap * kept * (1.0 - v * missed)
                    gradient[own] -= by_turnover
                    by_r += by_turnover
                by_unmarked *= kept * missed
                work[_BY_LOGIT + c, j] -= by_unmarked * v * work[SEEN + c, j]
            by_unmarked += by_log_weight / v
            work[_BY_LOGIT + c, j] += by_log_weight * missed

    for j in range(size):
        if not counts[j]:
            continue
        p_a, p_b = work[SEEN, j], work[SEEN + 1, j]
        if again[j]:
            loglik += again[j] * math.log(p_a / work[MISSED, j])
        # A8 fixes the odds, so their derivatives follow from it by implicit differentiation.
        spread_a, spread_b = alpha * p_a * work[MISSED, j], (1 - alpha) * p_b * work[MISSED + 1, j]
        by_p = (again[j] + work[_BY_LOGIT, j] + work[_BY_LOGIT + 1, j]) / (spread_a + spread_b)
        by_alpha -= by_p * (p_a - p_b)
        by_log_beta += by_p * spread_b - work[_BY_LOGIT + 1, j]
        p = alpha * p_a + (1.0 - alpha) * p_b
        by_log_p = by_p * p
        if p > 0.99:
            # With a trend, p < 1 is no simple bound. A steep penalty lets the search slide on it.
            excess = math.log(counts[j] / point[0] / HIGHEST_RATE) - r * times[j]
            if excess > 1e-13:
                loglik -= penalty * excess
                by_log_p = -penalty
        by_log_n -= by_log_p
        by_r -= by_log_p * times[j]
    gradient[0], gradient[1] = -by_log_n / point[0], -by_r
    gradient[2], gradient[3] = -by_alpha, -by_log_beta / beta
    return -loglik
