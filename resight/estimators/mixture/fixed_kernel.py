"""The likelihood of `weight=unmarked` for any number of classes, which are held fixed.

A point is N, the mean hazard delta, and the trend r. Class c has the share alpha_c, the relative
odds o_c and the hazard h_c delta. In sample j it is identified with the odds s_j o_c.
"""

import math

import numpy as np

from resight.core.arrays import Floats, Integers
from resight.core.compilation import compiled, subroutine
from resight.estimators.mixture.kernel import HIGHEST_RATE, Samples
from resight.inference.optimiser import Tables

# Layers of the working table, each of samples by classes.
_MISSED, _SURVIVES, _KEPT, _UNMARKED, _WEIGHT, _VANISHES = range(6)
_HEAD, _PATH, _TAIL, _ADVANTAGE, _TERMS, _FIRSTS, _LOST, _RELEASED, _BY_LOGIT = range(6, 15)


def fixed_tables(samples: Samples, classes: Floats) -> Tables:
    """Return the kernel's tables, for rows of shares, relative odds and relative hazards."""
    return samples.occasions, samples.cells, classes.ravel()


@subroutine
def _common_odds(p: float, shares: Floats, odds: Floats) -> float:
    """Solve sum alpha_c p_c = p for s."""
    if len(shares) == 2:
        a = odds[0] * odds[1] * (1.0 - p)
        b = odds[0] * (shares[0] - p) + odds[1] * (shares[1] - p)
        root = math.sqrt(b * b + 4.0 * a * p)
        return float(2.0 * p / (root + b) if b > 0.0 else (root - b) / (2.0 * a))
    # The odds of p are concave and nearly linear in s, so Newton's method climbs straight to them.
    s = 0.0
    for _ in range(100):
        missed = seen = slope = 0.0
        for c in range(len(shares)):
            q = 1.0 / (1.0 + s * odds[c])
            missed += shares[c] * q
            seen += shares[c] * q * s * odds[c]
            slope += shares[c] * odds[c] * q * q
        step = (p / (1.0 - p) - seen / missed) * missed * missed / slope
        s += step
        if step <= 1e-8 * s:
            break
    return s


@subroutine
def _fill_rates(point: Floats, tables: Tables, work: Floats) -> float:
    """Fill the layers before the head, and return the sum of log s_j over re-identifications."""
    times, counts, again = tables[0][0], tables[0][1], tables[0][2]
    size, classes, r = len(times), work.shape[2], point[2]
    shares, odds = tables[2][:classes], tables[2][classes : 2 * classes]
    loglik = 0.0
    for j in range(size):
        p = min(counts[j] / point[0] * (math.exp(-r * times[j]) if r else 1.0), HIGHEST_RATE)
        s = _common_odds(p, shares, odds)
        if again[j]:
            loglik += again[j] * math.log(s)
        for c in range(classes):
            work[_MISSED, j, c] = 1.0 / (1.0 + s * odds[c])
    for c in range(classes):
        delta = point[1] * tables[2][2 * classes + c]
        v, gap, phi, kept = 1.0, 0.0, 0.0, 0.0
        for j in range(size):
            missed, work[_UNMARKED, j, c] = work[_MISSED, j, c], v
            # p_jc without the factor s_j, which all classes share and an empty sample lacks.
            work[_WEIGHT, j, c] = shares[c] * v * odds[c] * missed
            if j + 1 < size:
                if times[j + 1] - times[j] != gap:
                    gap = times[j + 1] - times[j]
                    phi = math.exp(-delta * gap)
                    kept = math.exp(-max(delta + r, 0.0) * gap) if r else phi
                work[_SURVIVES, j, c], work[_KEPT, j, c] = phi, kept
                v = 1.0 - kept + kept * v * missed
        never = 1.0
        for j in range(size - 1, -1, -1):
            work[_VANISHES, j, c] = never
            phi = work[_SURVIVES, j - 1, c]
            never = 1.0 - phi + phi * work[_MISSED, j, c] * never
    for j in range(size):
        total = 0.0
        for c in range(classes):
            total += work[_WEIGHT, j, c]
        for c in range(classes):
            work[_WEIGHT, j, c] /= total
    return loglik


@subroutine
def _set_ends(point: Floats, tables: Tables, work: Floats, in_logs: bool) -> bool:
    """Set the factors of a history's chance, by its first and last samples and its number.

    Return whether their products are safe from underflow.
    """
    times, classes, safe = tables[0][0], work.shape[2], True
    for c in range(classes):
        odds, delta = tables[2][classes + c], point[1] * tables[2][2 * classes + c]
        path = power = 0.0 if in_logs else 1.0
        for j in range(len(times)):
            weight, vanishes = work[_WEIGHT, j, c], work[_VANISHES, j, c]
            if in_logs:
                if j:
                    path += math.log(work[_MISSED, j, c]) - delta * (times[j] - times[j - 1])
                    power += math.log(odds)
                head, tail = math.log(weight) - path, math.log(vanishes) + path
            else:
                if j:
                    path *= work[_MISSED, j, c] * work[_SURVIVES, j - 1, c]
                    power *= odds
                head, tail = weight / path, vanishes * path
            work[_PATH, j, c], work[_HEAD, j, c], work[_TAIL, j, c] = path, head, tail
            work[_ADVANTAGE, j, c] = power
        safe = safe and path > 1e-80 and 1e-80 < power < 1e80
    return safe


@subroutine
def _mix_histories(point: Floats, tables: Tables, work: Floats) -> float:
    """Sum each history over the classes, and share its animals among them for the gradient.

    Logarithms would be the main cost, so they are taken only where products could underflow.
    """
    cells, classes, terms = tables[1], work.shape[2], work[_TERMS, 0]
    in_logs = not _set_ends(point, tables, work, False)
    if in_logs:
        _set_ends(point, tables, work, True)
    loglik, pending = 0.0, 1.0
    for row in range(len(cells)):
        # Unsigned indices spare the test for negative ones.
        first, last = np.uint64(cells[row, 0]), np.uint64(cells[row, 1])
        resights, lost, animals = np.uint64(cells[row, 2]), cells[row, 3], cells[row, 4]
        end, top, total = _PATH if lost else _TAIL, -math.inf, 0.0
        for c in range(classes):
            head, tail = work[_HEAD, first, c], work[end, last, c]
            power = work[_ADVANTAGE, resights, c]
            terms[c] = head + tail + power if in_logs else head * tail * power
            top, total = max(top, terms[c]), total + terms[c]
        if in_logs:
            loglik, total = loglik + animals * top, 0.0
            for c in range(classes):
                terms[c] = math.exp(terms[c] - top) if terms[c] < top else 1.0
                total += terms[c]
        # One logarithm serves for many small cells.
        if animals <= 4 and 1e-25 < total < 1e25:
            for _ in range(animals):
                pending *= total
            if not 1e-200 < pending < 1e200:
                loglik, pending = loglik + math.log(pending), 1.0
        else:
            loglik += animals * math.log(total)
        each = animals / total
        for c in range(classes):
            work[_FIRSTS, first, c] += each * terms[c]
            work[_LOST if lost else _RELEASED, last, c] += each * terms[c]
    return loglik + math.log(pending)


@compiled
def fixed_kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return the negative log-likelihood. Its gradient runs each recursion backwards."""
    times, counts, again = tables[0][0], tables[0][1], tables[0][2]
    size, classes, r = len(times), len(tables[2]) // 3, point[2]
    work = np.zeros((_BY_LOGIT + 1, size, classes))
    loglik = _fill_rates(point, tables, work)
    loglik += _mix_histories(point, tables, work)

    by_log_n = by_delta = by_r = 0.0
    for c in range(classes):
        hazard = tables[2][2 * classes + c]
        alive = by_never = 0.0
        for j in range(size - 1):
            gap, phi = times[j + 1] - times[j], work[_SURVIVES, j, c]
            missed = work[_MISSED, j + 1, c]
            alive += work[_FIRSTS, j, c] - work[_LOST, j, c] - work[_RELEASED, j, c]
            by_never += work[_RELEASED, j, c] / work[_VANISHES, j, c]
            unseen = missed * work[_VANISHES, j + 1, c]
            by_delta -= hazard * gap * (alive - by_never * phi * (1.0 - unseen))
            work[_BY_LOGIT, j + 1, c] -= (1.0 - missed) * (alive + by_never * phi * unseen)
            by_never *= phi * missed
        by_unmarked = 0.0
        for j in range(size - 1, -1, -1):
            v, missed = work[_UNMARKED, j, c], work[_MISSED, j, c]
            by_log_weight = work[_FIRSTS, j, c] - (counts[j] - again[j]) * work[_WEIGHT, j, c]
            if j + 1 < size:
                kept = work[_KEPT, j, c]
                if point[1] * hazard + r >= 0.0:
                    turnover = by_unmarked * (times[j + 1] - times[j]) * kept * (1.0 - v * missed)
                    by_delta += hazard * turnover
                    by_r += turnover
                by_unmarked *= kept * missed
                work[_BY_LOGIT, j, c] -= by_unmarked * v * (1.0 - missed)
            by_unmarked += by_log_weight / v
            work[_BY_LOGIT, j, c] += by_log_weight * missed

    for j in range(size):
        if not counts[j]:
            continue
        by_log_s, spread, p = again[j], 0.0, 0.0
        for c in range(classes):
            seen = tables[2][c] * (1.0 - work[_MISSED, j, c])
            by_log_s += work[_BY_LOGIT, j, c]
            spread, p = spread + seen * work[_MISSED, j, c], p + seen
        by_log_p = by_log_s * p / spread
        if p > 0.99:
            # With a trend, p < 1 is no simple bound. A steep penalty lets the search slide on it.
            excess = math.log(counts[j] / point[0] / HIGHEST_RATE) - r * times[j]
            if excess > 1e-13:
                by_log_p = -5.0 * (counts.sum() - again.sum())
                loglik += by_log_p * excess
        by_log_n -= by_log_p
        by_r -= by_log_p * times[j]
    gradient[0], gradient[1], gradient[2] = -by_log_n / point[0], -by_delta, -by_r
    return -loglik


@compiled
def _evaluate(at: Floats, slope: Floats, tables: Tables) -> float:
    """Evaluate the kernel at log N, the root of delta, and r, with its gradient by those."""
    point = np.array([math.exp(at[0]), at[1] ** 2, at[2]])
    value = fixed_kernel(point, slope, tables)
    slope[0], slope[1] = slope[0] * point[0], slope[1] * 2.0 * at[1]
    return value


@compiled
def _expand(at: Floats, slope: Floats, matrix: Floats, tables: Tables) -> float:
    """Return the value, and fill in the gradient and as much of the Hessian as ``matrix`` holds."""
    value, moved = _evaluate(at, slope, tables), np.zeros(3)
    matrix[:] = 0.0
    for i in range(len(matrix)):
        # Steps keep clear of the lower bound of N, and of a kink that r may lie on.
        step = -1e-6 if i == 2 and at[2] < 0.0 else 1e-6
        here = at[i]
        at[i] = here + step
        _evaluate(at, moved, tables)
        at[i] = here
        for k in range(len(matrix)):
            matrix[i, k] += 0.5 * (moved[k] - slope[k]) / step
            matrix[k, i] += 0.5 * (moved[k] - slope[k]) / step
    return value


@compiled
def information(point: Floats, tables: Tables, free: int) -> Floats:
    """Return the information on the first ``free`` of log N, the root of delta, and r."""
    at = np.array([math.log(point[0]), math.sqrt(point[1]), point[2]])
    for hazard in tables[2][2 * len(tables[2]) // 3 :]:
        # The likelihood has a kink where a class stops recruiting. Its curvature beside the kink
        # stands for that at it, which is infinite.
        if free == 3 and abs(point[1] * hazard + at[2]) < 1e-5:
            at[2] += 3e-5
    full = (tables[0][1] * np.exp(-at[0] - at[2] * tables[0][0])).max() > 1.0 - 1e-4
    if full:
        at[0] += 1e-4
    slope, matrix = np.zeros(3), np.zeros((free, free))
    _expand(at, slope, matrix, tables)
    if full:
        # Where a sample holds the whole population the maximum lies on a bound. The likelihood
        # falls exponentially from there, and its slope gives the variance.
        for i in range(free):
            for k in range(free):
                matrix[i, k] += slope[i] * slope[k]
    if math.isnan(_newton_step(matrix, slope, free, np.zeros(3))):
        _secant(at, matrix, tables)
    return matrix


@compiled
def _secant(at: Floats, matrix: Floats, tables: Tables) -> None:
    """Take the curvature over about a standard error, where only a kink makes the maximum one."""
    steps, above, below = np.zeros(3), np.zeros(3), np.zeros(3)
    for i in range(len(matrix)):
        steps[i] = min(1.0 / math.sqrt(abs(matrix[i, i])), 0.05)
    matrix[:] = 0.0
    for i in range(len(matrix)):
        moved = at.copy()
        moved[i] = at[i] + steps[i]
        _evaluate(moved, above, tables)
        moved[i] = at[i] - steps[i]
        _evaluate(moved, below, tables)
        for k in range(len(matrix)):
            matrix[i, k] += 0.25 * (above[k] - below[k]) / steps[i]
            matrix[k, i] += 0.25 * (above[k] - below[k]) / steps[i]


@compiled
def _newton_step(matrix: Floats, slope: Floats, free: int, step: Floats) -> float:
    """Solve for the first ``free`` coordinates. Return the gain foreseen, or NaN at no minimum."""
    rows = matrix.copy()
    step[:free], step[free:] = -slope[:free], 0.0
    for i in range(free):
        if not rows[i, i] > 0.0:
            return math.nan
        for k in range(free):
            if k != i:
                ratio = rows[k, i] / rows[i, i]
                step[k] -= ratio * step[i]
                for column in range(free):
                    rows[k, column] -= ratio * rows[i, column]
    gain = 0.0
    for i in range(free):
        step[i] /= rows[i, i]
        gain -= 0.5 * step[i] * slope[i]
    return gain


@compiled
def _settle(at: Floats, matrix: Floats, tables: Tables) -> float:
    """Move to the minimum from nearby, given a neighbour's Hessian. Return NaN if that fails."""
    free, slope, step = len(matrix), np.zeros(3), np.zeros(3)
    # A class that never dies puts a kink at r = 0, on which the maximum often lies.
    kinked, crossed = free == 3 and tables[2][-1] == 0.0, 0
    for attempt in range(8):
        value = _expand(at, slope, matrix, tables) if attempt else _evaluate(at, slope, tables)
        gain = _newton_step(matrix, slope, free, step)
        if kinked and (at[2] < 0.0) != (at[2] + step[2] < 0.0):
            gain = _newton_step(matrix, slope, 2, step)
            crossed = crossed + 1 if abs(at[2]) < 1e-9 else 0
            step[2] = (0.0 if at[2] < 0.0 else -1e-12) - at[2]
            if crossed < 2:
                gain += 1.0
        if not gain < math.inf or np.abs(step).max() > 1.0:
            break
        at += step
        if attempt and gain < 1e-3:
            return value - gain
    return math.nan


@compiled
def follow_grid(
    tables: Tables, starts: Integers, before: Integers, begin: int, points: Floats, values: Floats,
    matrices: Floats,
) -> int:  # fmt: skip
    """Follow the minimum along the grid's chains by Newton's method, from the point ``begin``.

    The last table holds every point's classes, from its entry of ``starts``. Return the first point
    that needs the general optimiser, or the number of points.
    """
    times, counts = tables[0][0], tables[0][1]
    for g in range(begin, len(points)):
        start = points[before[g]]
        at = np.array([math.log(start[0]), math.sqrt(start[1]), start[2]])
        matrices[g] = matrices[before[g]]
        own = (tables[0], tables[1], tables[2][starts[g] : starts[g + 1]])
        values[g] = _settle(at, matrices[g], own)
        points[g, 0], points[g, 1], points[g, 2] = math.exp(at[0]), at[1] ** 2, at[2]
        if math.isnan(values[g]) or (counts * np.exp(-at[0] - at[2] * times)).max() > 0.99:
            return g
    return len(points)
