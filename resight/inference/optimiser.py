"""One compiled, bounded quasi-Newton optimiser for every built-in likelihood.

A kernel is a compiled function ``kernel(point, gradient, tables) -> value`` that returns the
negative log-likelihood and fills in its gradient. It reaches the optimiser as a typed argument,
so each is cached on its own and an edit to one never leaves a stale copy inside the other.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import typed, types

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.compilation import compiled

Tables = tuple[Floats, Integers, Floats]
Kernel = Callable[[Floats, Floats, Tables], float]

LINEAR, LOG, LOGIT = 0, 1, 2

# A start is followed only far enough to be ranked. The best one is then polished.
# A search that starts near its end, as refits do, needs only one pass.
_ROUGH, _NEAR, _FINE = 1e-5, 1e-7, 1e-11
_POLISHES = 12
_LONGEST_STEP = 2.0

# The free parameters' positions, scales and typical sizes, and room for a point and its gradient.
Space = tuple[Integers, Integers, Floats, Floats, Floats]


@compiled
def _encode(value: float, scale: int, typical: float) -> float:
    if scale == LOG:
        return math.log(value)
    if scale == LOGIT:
        return math.log(value / (1.0 - value))
    return value / typical


@compiled
def _decode(space: Space, at: Floats, slope: Floats) -> None:
    """Set the point from search coordinates, and ``slope`` to its derivatives by them."""
    free, scales, typical, point, _ = space
    for i in range(len(free)):
        if scales[i] == LOG:
            point[free[i]] = slope[i] = math.exp(at[i])
        elif scales[i] == LOGIT:
            point[free[i]] = share = 1.0 / (1.0 + math.exp(-at[i]))
            slope[i] = share * (1.0 - share)
        else:
            point[free[i]], slope[i] = at[i] * typical[i], typical[i]


@compiled
def _evaluate(kernel: Kernel, tables: Tables, space: Space, at: Floats, slope: Floats) -> float:
    """Evaluate the kernel at search coordinates, and carry its gradient over to them."""
    free, _, _, point, gradient = space
    _decode(space, at, slope)
    value = kernel(point, gradient, tables)
    for i in range(len(free)):
        slope[i] *= gradient[free[i]]
        if not math.isfinite(slope[i]):
            return math.inf
    return value if math.isfinite(value) else math.inf


@compiled
def _factorise(matrix: Floats, held: Booleans, ridge: float, factor: Floats) -> bool:
    """Cholesky-factorise the rows that are not held; return False if not positive definite."""
    for i in range(len(held)):
        for j in range(i + 1):
            if held[i] or held[j]:
                factor[i, j] = 1.0 if i == j else 0.0
                continue
            total = matrix[i, j]
            for k in range(j):
                total -= factor[i, k] * factor[j, k]
            if i > j:
                factor[i, j] = total / factor[j, j]
            else:
                total += ridge * (abs(matrix[i, i]) + 1e-3)
                if not total > 0.0:
                    return False
                factor[i, i] = math.sqrt(total)
    return True


@compiled
def _newton_step(
    curvature: Floats, held: Booleans, slope: Floats, factor: Floats, step: Floats
) -> None:
    size = len(held)
    ridge = 0.0
    while not _factorise(curvature, held, ridge, factor) and ridge < 1e12:
        ridge = max(100.0 * ridge, 1e-10)
    for i in range(size):
        total = 0.0 if held[i] else -slope[i]
        for k in range(i):
            total -= factor[i, k] * step[k]
        step[i] = total / factor[i, i]
    for i in range(size - 1, -1, -1):
        step[i] /= factor[i, i]
        for k in range(i):
            step[k] -= factor[i, k] * step[i]


@compiled
def _initial_curvature(
    kernel: Kernel, tables: Tables, space: Space, at: Floats, slope: Floats, low: Floats,
    high: Floats,
) -> Floats:  # fmt: skip
    """Return the Hessian by differences, made positive definite."""
    size = len(at)
    curvature, factor = np.zeros((size, size)), np.zeros((size, size))
    moved, held = np.zeros(size), np.zeros(size, np.bool_)
    for i in range(size):
        here = at[i]
        shift = 1e-6 * max(1.0, abs(here))
        if here + shift > high[i]:
            shift = -shift
        at[i] = here + shift
        if _evaluate(kernel, tables, space, at, moved) < math.inf:
            for j in range(size):
                curvature[i, j] += 0.5 * (moved[j] - slope[j]) / shift
                curvature[j, i] += 0.5 * (moved[j] - slope[j]) / shift
        at[i] = here
        held[i] = (here <= low[i] and slope[i] > 0.0) or (here >= high[i] and slope[i] < 0.0)
    ridge = 1e-7
    while ridge < 1.0 and not _factorise(curvature, held, ridge, factor):
        ridge *= 100.0
    for i in range(size):
        for j in range(size):
            if i != j and (ridge >= 1.0 or held[i] or held[j]):
                curvature[i, j] = 0.0
        curvature[i, i] = abs(curvature[i, i])
        curvature[i, i] += min(2.0 * ridge, 0.2) * (curvature[i, i] + 1e-3)
    return curvature


@compiled
def _line_search(
    kernel: Kernel, tables: Tables, space: Space, at: Floats, value: float, slope: Floats,
    step: Floats, low: Floats, high: Floats, trial: Floats, trial_slope: Floats,
) -> float:  # fmt: skip
    """Find a point that meets the weak Wolfe conditions on the path clipped to the bounds.

    Bracketing without interpolating the slope lets BFGS follow a kink.
    """
    size = len(at)
    longest = first_bound = math.inf
    for i in range(size):
        if step[i] != 0.0:
            reach = _LONGEST_STEP * (max(1.0, abs(at[i])) if space[1][i] == LINEAR else 1.0)
            longest = min(longest, reach / abs(step[i]))
            edge = high[i] if step[i] > 0.0 else low[i]
            first_bound = min(first_bound, (edge - at[i]) / step[i] * (1.0 + 1e-12) + 1e-300)
    length, too_short, too_long = min(1.0, longest), 0.0, math.inf
    for attempt in range(41):
        if attempt == 40:
            length = too_short
        promised = arriving = 0.0
        for i in range(size):
            trial[i] = min(max(at[i] + length * step[i], low[i]), high[i])
            promised += slope[i] * (trial[i] - at[i])
        reached = _evaluate(kernel, tables, space, trial, trial_slope)
        if attempt == 40:
            return reached
        for i in range(size):
            arriving += trial_slope[i] * (trial[i] - at[i])
        # Where a probability vanishes on a bound the surface is a cliff, and its slope says nothing
        # of the rest. So a step may not end on one, and need not keep a promise made on one.
        on_cliff = arriving > 1e4 * (1.0 + abs(promised))
        if not on_cliff and reached <= value + 1e-4 * min(max(promised, -1.0), 0.0):
            if arriving >= 0.9 * promised or length >= min(longest, first_bound):
                return reached
            too_short = length
            length = min(3.0 * length, longest, 0.5 * (length + too_long))
        else:
            if abs(promised) < 1e-13 and length < first_bound:
                return value
            too_long = length
            if too_short > 0.0:
                length = 0.5 * (too_short + too_long)
            else:
                parabola = 0.5 if on_cliff else -0.5 * promised / (reached - value - promised)
                length *= min(max(parabola, 0.1), 0.5)
                # Stopping exactly on a bound avoids creeping towards it for ever.
                if 0.1 * length < first_bound < too_long and not on_cliff:
                    length = min(length, first_bound) if attempt % 2 else first_bound
    return value


@compiled
def _descend(
    kernel: Kernel, tables: Tables, space: Space, at: Floats, low: Floats, high: Floats,
    tolerance: float,
) -> tuple[float, bool]:  # fmt: skip
    """Run BFGS from ``at``, updating it; return the lowest value and if no gain is foreseen."""
    size = len(at)
    slope, step, pushed = np.zeros(size), np.zeros(size), np.zeros(size)
    trial, trial_slope = np.zeros(size), np.zeros(size)
    held, factor = np.zeros(size, np.bool_), np.zeros((size, size))
    value = _evaluate(kernel, tables, space, at, slope)
    if value == math.inf:
        return value, False
    curvature = _initial_curvature(kernel, tables, space, at, slope, low, high)
    refreshed_at = value
    for _ in range(200 + 10 * size):
        for i in range(size):
            if at[i] - low[i] < 1e-10 and slope[i] > 0.0:
                at[i], held[i] = low[i], True
            elif high[i] - at[i] < 1e-10 and slope[i] < 0.0:
                at[i], held[i] = high[i], True
            else:
                held[i] = False
        blocked = True
        while blocked:
            _newton_step(curvature, held, slope, factor, step)
            blocked = False
            for i in range(size):
                room = high[i] - at[i] if step[i] > 0.0 else at[i] - low[i]
                if step[i] != 0.0 and not held[i] and room < 1e-10:
                    held[i] = blocked = True
        expected_gain = steepest = 0.0
        for i in range(size):
            expected_gain -= slope[i] * step[i]
            steepest = max(steepest, 0.0 if held[i] else abs(slope[i]))
        if not expected_gain > tolerance:
            if steepest < 1.0 or value > refreshed_at - tolerance:
                return value, steepest < 1.0
            # A steep slope with nothing to gain means that the curvature is out of date.
            curvature, refreshed_at = (
                _initial_curvature(kernel, tables, space, at, slope, low, high),
                value,
            )
            continue
        reached = _line_search(
            kernel, tables, space, at, value, slope, step, low, high, trial, trial_slope
        )
        if not reached < value:
            break
        value = reached
        along = before = 0.0
        for i in range(size):
            step[i], at[i] = trial[i] - at[i], trial[i]
            trial[i], slope[i] = trial_slope[i] - slope[i], trial_slope[i]
            along += step[i] * trial[i]
        for i in range(size):
            pushed[i] = 0.0
            for j in range(size):
                pushed[i] += curvature[i, j] * step[j]
            before += pushed[i] * step[i]
        if not before > 0.0:
            continue
        if along < 0.1 * before:
            # Powell's damping keeps the update positive definite where the surface is concave.
            weight = 0.9 * before / (before - along)
            for i in range(size):
                trial[i] = weight * trial[i] + (1.0 - weight) * pushed[i]
            along = 0.1 * before
        for i in range(size):
            for j in range(size):
                curvature[i, j] += trial[i] * trial[j] / along - pushed[i] * pushed[j] / before
    return value, False


def _minimise(
    holder: list[Kernel],
    tables: Tables,
    starts: Floats,
    box: Floats,
    all_scales: Integers,
    nearby: bool,
) -> tuple[Floats, float, bool]:
    kernel, lower, upper = holder[0], box[0], box[1]
    size = 0
    free = np.zeros(len(lower), np.int64)
    for i in range(len(lower)):
        if lower[i] < upper[i]:
            free[size] = i
            size += 1
    scales, typical = np.zeros(size, np.int64), np.zeros(size)
    low, high, at, best_at = np.zeros(size), np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        scales[i], typical[i] = all_scales[free[i]], box[2, free[i]]
        low[i] = _encode(lower[free[i]], scales[i], typical[i])
        high[i] = _encode(upper[free[i]], scales[i], typical[i])
    point = lower.copy()
    space = (free[:size], scales, typical, point, np.zeros(len(lower)))
    best = gain = math.inf
    for start in starts:
        for i in range(size):
            inside = min(max(start[free[i]], lower[free[i]]), upper[free[i]])
            at[i] = _encode(inside, scales[i], typical[i])
        value, converged = _descend(
            kernel, tables, space, at, low, high, _NEAR if nearby else _ROUGH
        )
        if value < best:
            best, best_at, gain = value, at.copy(), 0.0 if nearby and converged else math.inf
    for _ in range(_POLISHES):
        if best < math.inf and gain > 1e-7:
            value, _ = _descend(kernel, tables, space, best_at, low, high, _FINE)
            best, gain = value, best - value
    _decode(space, best_at, at)
    for i in range(size):
        if best_at[i] <= low[i]:
            point[free[i]] = lower[free[i]]
        elif best_at[i] >= high[i]:
            point[free[i]] = upper[free[i]]
    return point, best, gain < 1e-3


def _hold(kernel: Kernel) -> list[Kernel]:
    holder: list[Kernel] = typed.List()
    holder.append(kernel)
    return holder


@functools.cache
def _typed() -> tuple[Any, Any]:
    # A signature compiles at once, so this waits until a fit needs it.
    vector, matrix = types.float64[::1], types.float64[:, ::1]
    tables = types.Tuple((matrix, types.int64[:, ::1], vector))
    kernel = types.FunctionType(types.float64(vector, vector, tables))
    signature = (types.ListType(kernel), tables, matrix, matrix, types.int64[::1], types.boolean)
    return compiled(_minimise, signature), compiled(_hold, (kernel,))


@functools.cache
def _holder(kernel: Kernel) -> Any:
    # Looking up a function's address takes longer than many a fit, and a list keeps it found.
    return _typed()[1](kernel)


def minimise(
    kernel: Kernel, tables: Tables, starts: Floats, box: Floats, scales: Integers, nearby: bool
) -> tuple[Floats, float, bool]:
    """Return the best point from any start, its value, and whether the search converged there.

    The rows of ``box`` are the lower bounds, upper bounds and typical sizes. A parameter whose
    bounds are equal is fixed. ``scales`` says on which scale each parameter is searched.
    """
    result: tuple[Floats, float, bool] = _typed()[0](
        _holder(kernel), tables, starts, box, scales, nearby
    )
    return result
