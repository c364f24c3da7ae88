"""One compiled, bounded quasi-Newton optimiser for every built-in likelihood.

A kernel is a compiled function ``kernel(point, gradient, tables) -> value`` that returns the
negative log-likelihood and fills in its gradient. It reaches the optimiser as an address, so each
is cached on its own and an edit to one never leaves a stale copy inside the other.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import extending, types

from resight.core.arrays import Floats, Integers
from resight.core.compilation import ANNOUNCER, compiled, subroutine, summation
from resight.core.head_start import compile_aside

Tables = tuple[Floats, Integers, Floats]
Kernel = Callable[[Floats, Floats, Tables], float]

LINEAR, LOG, LOGIT = 0, 1, 2

# A start is followed only far enough to be ranked. The best one is then polished.
# A search that starts near its end, as refits do, needs only one pass.
_ROUGH, _NEAR, _FINE = 1e-5, 1e-7, 1e-11
_POLISHES = 12
_LONGEST_STEP = 2.0

# With more parameters than this, updating the curvature's factor beats making it anew.
_LARGE = 12

_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]
_TABLES = types.Tuple((_MATRIX, types.int64[:, ::1], _VECTOR))
_KERNEL_ARGUMENTS = (_VECTOR, _VECTOR, _TABLES)
_INTEGERS = types.int64[::1]
_SEARCH_ARGUMENTS = (
    types.intp, _TABLES, _MATRIX, _MATRIX, _INTEGERS, types.boolean, _MATRIX, _MATRIX, _MATRIX,
)  # fmt: skip

# Every array that a function takes adds to the time that it takes to compile. So the search keeps
# its vectors as the rows of one array, and allocates nothing.
_PLACE, _SCALE, _TYPICAL, _LOW, _HIGH, _AT, _SLOPE, _STEP, _TRIAL, _TRIAL_SLOPE = range(10)
_PUSHED, _HELD, _LEFT_OUT, _SPARE, _BEST, _ROWS = range(10, 16)
# The kernel's address and tables, and two rows for a whole point and its gradient.
Problem = tuple[int, Tables, Floats]


@extending.intrinsic  # type: ignore[untyped-decorator]
def _call(_: Any, address: Any, point: Any, gradient: Any, tables: Any) -> Any:
    """Call the kernel at an address, as numba would call it by name."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        calls, kinds = context.call_conv, (types.float64, _KERNEL_ARGUMENTS)
        kernel = builder.inttoptr(arguments[0], calls.get_function_type(*kinds).as_pointer())
        # The search outlives the call, so its arrays are lent with no count of references to keep.
        lent, nothing = list(arguments[1:]), context.get_constant_null(types.voidptr)
        for number, owner in ((0, 0), (1, 0), (2, (0, 0)), (2, (1, 0)), (2, (2, 0))):
            lent[number] = builder.insert_value(lent[number], nothing, owner)
        status, value = calls.call_function(builder, kernel, *kinds, lent)
        with builder.if_then(status.is_error, likely=False):
            calls.return_status_propagate(builder, status)
        return value

    return types.float64(types.intp, *_KERNEL_ARGUMENTS), generate


@subroutine
def _encode(value: float, scale: float, typical: float) -> float:
    if scale == LOG:
        return math.log(value)
    if scale == LOGIT:
        return math.log(value / (1.0 - value))
    return value / typical


@subroutine
def _decode(work: Floats, at: Floats, point: Floats, slope: Floats) -> None:
    """Set the point from search coordinates, and ``slope`` to its derivatives by them."""
    for i in range(len(at)):
        if work[_SCALE, i] == LOG:
            value = slope[i] = math.exp(at[i])
        elif work[_SCALE, i] == LOGIT:
            value = 1.0 / (1.0 + math.exp(-at[i]))
            slope[i] = value * (1.0 - value)
        else:
            value, slope[i] = at[i] * work[_TYPICAL, i], work[_TYPICAL, i]
        point[int(work[_PLACE, i])] = value


@subroutine
def _evaluate(problem: Problem, work: Floats, at: Floats, slope: Floats) -> float:
    """Evaluate the kernel at search coordinates, and carry its gradient over to them."""
    address, tables, whole = problem
    _decode(work, at, whole[0], slope)
    value = _call(address, whole[0], whole[1], tables)
    for i in range(len(at)):
        slope[i] *= whole[1, int(work[_PLACE, i])]
        if not math.isfinite(slope[i]):
            return math.inf
    return value if math.isfinite(value) else math.inf


@subroutine
def _add_times(target: Floats, source: Floats, times: float, first: int) -> None:
    """Add a multiple of a vector, from an element on. An unsigned index lets it be vectorised."""
    for j in range(np.uint64(first), np.uint64(len(target))):
        target[j] += times * source[j]


@summation
def _dot(one: Floats, other: Floats, first: int) -> float:
    total = 0.0
    for j in range(np.uint64(first), np.uint64(len(one))):
        total += one[j] * other[j]
    return total


@subroutine
def _factor_row(matrix: Floats, left_out: Floats, ridge: float, factor: Floats, i: int) -> bool:
    """Make a row of the upper Cholesky factor from those above; False if not positive definite.

    A parameter that is left out has a row and a column of the identity.
    """
    row = factor[i]
    for j in range(i, len(row)):
        row[j] = 0.0 if left_out[i] or left_out[j] else matrix[i, j]
    for k in range(i):
        if factor[k, i]:
            _add_times(row, factor[k], -factor[k, i], i)
    pivot = 1.0 if left_out[i] else row[i] + ridge * (abs(matrix[i, i]) + 1e-3)
    row[i] = root = math.sqrt(pivot)
    for j in range(i + 1, len(row)):
        row[j] /= root
    return pivot > 0.0


@subroutine
def _factorise(matrix: Floats, left_out: Floats, ridge: float, factor: Floats) -> bool:
    made = True
    for i in range(len(left_out)):
        made = made and _factor_row(matrix, left_out, ridge, factor, i)
    return made


@subroutine
def _add_square(factor: Floats, vector: Floats, sign: float) -> bool:
    """Make ``factor`` that of its matrix plus sign times v v', and use up v (Gill et al. 1974)."""
    for k in range(len(vector)):
        if vector[k]:
            pivot = factor[k, k] * factor[k, k] + sign * vector[k] * vector[k]
            # What is left after so much cancels is rounding error.
            if not pivot > 1e-10 * factor[k, k] * factor[k, k]:
                return False
            root = math.sqrt(pivot)
            cosine, sine = root / factor[k, k], vector[k] / factor[k, k]
            row, secant = factor[k], 1.0 / cosine
            row[k] = root
            for j in range(np.uint64(k + 1), np.uint64(len(vector))):
                row[j] = (row[j] + sign * sine * vector[j]) * secant
                vector[j] = cosine * vector[j] - sine * row[j]
    return True


@subroutine
def _follow_bounds(curvature: Floats, work: Floats, factor: Floats) -> bool:
    """Leave newly held parameters out of the factor, and bring freed ones in; False on failure."""
    held, left_out, spare = work[_HELD], work[_LEFT_OUT], work[_SPARE]
    for i in range(len(held)):
        if held[i] == left_out[i]:
            continue
        left_out[i] = held[i]
        for k in range(i):
            spare[k] = 0.0 if held[i] or left_out[k] else curvature[i, k]
        for k in range(i):
            factor[k, i] = spare[k] / factor[k, k]
            if factor[k, i]:
                _add_times(spare, factor[k], -factor[k, i], k + 1)
        for j in range(len(held)):
            spare[j] = factor[i, j] if j > i else 0.0
        if not _factor_row(curvature, left_out, 0.0, factor, i):
            return False
        for j in range(i + 1, len(held)):
            spare[j] += factor[i, j]
        # The rows below gain what this row held, or lose what it now takes.
        if not _add_square(factor, spare, 1.0 if held[i] else -1.0):
            return False
    return True


@subroutine
def _newton_step(curvature: Floats, work: Floats, factor: Floats, current: bool) -> bool:
    """Set the step. Return whether the factor is the curvature's own, and worth updating."""
    held, step, size = work[_HELD], work[_STEP], len(factor)
    ridge = 0.0
    if not (current and _follow_bounds(curvature, work, factor)):
        while not _factorise(curvature, held, ridge, factor) and ridge < 1e12:
            ridge = max(100.0 * ridge, 1e-10)
    for i in range(size):
        step[i], work[_LEFT_OUT, i] = 0.0 if held[i] else -work[_SLOPE, i], held[i]
    for i in range(size):
        step[i] = solved = step[i] / factor[i, i]
        _add_times(step, factor[i], -solved, i + 1)
    for i in range(size - 1, -1, -1):
        step[i] = (step[i] - _dot(factor[i], step, i + 1)) / factor[i, i]
    return ridge == 0.0 and size > _LARGE


@subroutine
def _initial_curvature(problem: Problem, work: Floats, curvature: Floats, factor: Floats) -> None:
    """Set the curvature to the Hessian by differences, made positive definite."""
    at, slope, moved, held = work[_AT], work[_SLOPE], work[_SPARE], work[_HELD]
    size = len(at)
    for i in range(size):
        here, low, high = at[i], work[_LOW, i], work[_HIGH, i]
        shift = 1e-6 * max(1.0, abs(here))
        if here + shift > high:
            shift = -shift
        at[i] = here + shift
        finite = _evaluate(problem, work, at, moved) < math.inf
        for j in range(size):
            curvature[i, j] = 0.5 * (moved[j] - slope[j]) / shift if finite else 0.0
        at[i] = here
        held[i] = (here <= low and slope[i] > 0.0) or (here >= high and slope[i] < 0.0)
    for i in range(size):
        for j in range(i + 1):
            curvature[i, j] = curvature[j, i] = curvature[i, j] + curvature[j, i]
    ridge = 1e-7
    while ridge < 1.0 and not _factorise(curvature, held, ridge, factor):
        ridge *= 100.0
    for i in range(size):
        for j in range(size):
            if i != j and (ridge >= 1.0 or held[i] or held[j]):
                curvature[i, j] = 0.0
        curvature[i, i] = abs(curvature[i, i])
        curvature[i, i] += min(2.0 * ridge, 0.2) * (curvature[i, i] + 1e-3)


@subroutine
def _line_search(problem: Problem, work: Floats, value: float) -> float:
    """Find a trial point that meets the weak Wolfe conditions on the path clipped to the bounds.

    Bracketing without interpolating the slope lets BFGS follow a kink.
    """
    at, step, trial = work[_AT], work[_STEP], work[_TRIAL]
    size = len(at)
    longest = first_bound = math.inf
    for i in range(size):
        if step[i] != 0.0:
            reach = _LONGEST_STEP * (max(1.0, abs(at[i])) if work[_SCALE, i] == LINEAR else 1.0)
            longest = min(longest, reach / abs(step[i]))
            edge = work[_HIGH if step[i] > 0.0 else _LOW, i]
            first_bound = min(first_bound, (edge - at[i]) / step[i] * (1.0 + 1e-12) + 1e-300)
    length, too_short, too_long = min(1.0, longest), 0.0, math.inf
    for attempt in range(41):
        if attempt == 40:
            length = too_short
        promised = arriving = 0.0
        for i in range(size):
            trial[i] = min(max(at[i] + length * step[i], work[_LOW, i]), work[_HIGH, i])
            promised += work[_SLOPE, i] * (trial[i] - at[i])
        reached = _evaluate(problem, work, trial, work[_TRIAL_SLOPE])
        if attempt == 40:
            return reached
        for i in range(size):
            arriving += work[_TRIAL_SLOPE, i] * (trial[i] - at[i])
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


@subroutine
def _move_and_learn(curvature: Floats, work: Floats, factor: Floats, current: bool) -> bool:
    """Move to the trial point and make the BFGS update. Return whether the factor kept up."""
    step, change, pushed, size = work[_STEP], work[_TRIAL], work[_PUSHED], len(factor)
    along = before = 0.0
    for i in range(size):
        step[i], work[_AT, i] = work[_TRIAL, i] - work[_AT, i], work[_TRIAL, i]
        change[i], work[_SLOPE, i] = work[_TRIAL_SLOPE, i] - work[_SLOPE, i], work[_TRIAL_SLOPE, i]
        along += step[i] * change[i]
        pushed[i] = 0.0
    for j in range(size):
        _add_times(pushed, curvature[j], step[j], 0)
    for i in range(size):
        before += pushed[i] * step[i]
    if not before > 0.0:
        return current
    if along < 0.1 * before:
        # Powell's damping keeps the update positive definite where the surface is concave.
        weight = 0.9 * before / (before - along)
        for i in range(size):
            change[i] = weight * change[i] + (1.0 - weight) * pushed[i]
        along = 0.1 * before
    for i in range(size):
        change[i], pushed[i] = change[i] / math.sqrt(along), pushed[i] / math.sqrt(before)
    for i in range(size):
        gained, lost = change[i], pushed[i]
        for j in range(size):
            curvature[i, j] += gained * change[j] - lost * pushed[j]
    if not current:
        return False
    for i in range(size):
        change[i] *= 1.0 - work[_LEFT_OUT, i]
        pushed[i] *= 1.0 - work[_LEFT_OUT, i]
    return _add_square(factor, change, 1.0) and _add_square(factor, pushed, -1.0)


@subroutine
def _descend(
    problem: Problem, work: Floats, curvature: Floats, factor: Floats, tolerance: float
) -> tuple[float, bool]:
    """Run BFGS from the point at hand; return the lowest value and if no gain is foreseen.

    It begins with the curvature given, unless that has a gap on its diagonal.
    """
    at, slope, step, held = work[_AT], work[_SLOPE], work[_STEP], work[_HELD]
    low, high, size = work[_LOW], work[_HIGH], len(at)
    value = _evaluate(problem, work, at, slope)
    if value == math.inf:
        return value, False
    stale = current = False
    for i in range(size):
        stale |= not curvature[i, i] > 0.0
    refreshed_at = math.inf
    for _ in range(200 + 10 * size):
        if stale:
            _initial_curvature(problem, work, curvature, factor)
            refreshed_at, stale, current = value, False, False
        for i in range(size):
            if at[i] - low[i] < 1e-10 and slope[i] > 0.0:
                at[i], held[i] = low[i], 1.0
            elif high[i] - at[i] < 1e-10 and slope[i] < 0.0:
                at[i], held[i] = high[i], 1.0
            else:
                held[i] = 0.0
        blocked = True
        while blocked:
            current = _newton_step(curvature, work, factor, current)
            blocked = False
            for i in range(size):
                room = high[i] - at[i] if step[i] > 0.0 else at[i] - low[i]
                if step[i] != 0.0 and not held[i] and room < 1e-10:
                    held[i], blocked = 1.0, True
        expected_gain = steepest = 0.0
        for i in range(size):
            expected_gain -= slope[i] * step[i]
            steepest = max(steepest, 0.0 if held[i] else abs(slope[i]))
        if not expected_gain > tolerance:
            if steepest < 1.0 or value > refreshed_at - tolerance:
                return value, steepest < 1.0
            # A steep slope with nothing to gain means that the curvature is out of date.
            stale = True
            continue
        reached = _line_search(problem, work, value)
        if not reached < value:
            break
        value, current = reached, _move_and_learn(curvature, work, factor, current)
    return value, False


def _minimise(
    address: int, tables: Tables, starts: Floats, box: Floats, scales: Integers, nearby: bool,
    memory: Floats, whole: Floats, room: Floats,
) -> tuple[float, bool]:  # fmt: skip
    """Leave the best point in the first row of ``whole``. The caller makes that and ``room``."""
    lower, upper, size = box[0], box[1], room.shape[1]
    work, curvature, factor = room[:_ROWS], room[_ROWS : _ROWS + size], room[_ROWS + size :]
    problem, point, at, best_at, i = (address, tables, whole), whole[0], work[_AT], work[_BEST], 0
    for k in range(len(lower)):
        point[k] = lower[k]
        if lower[k] < upper[k]:
            work[_PLACE, i], work[_SCALE, i], work[_TYPICAL, i] = k, scales[k], box[2, k]
            work[_LOW, i] = _encode(lower[k], work[_SCALE, i], box[2, k])
            work[_HIGH, i] = _encode(upper[k], work[_SCALE, i], box[2, k])
            i += 1
    best = gain = math.inf
    for attempt in range(len(starts) + _POLISHES):
        polishing = attempt >= len(starts)
        if polishing and not (best < math.inf and gain > 1e-7):
            break
        for i in range(size):
            k = int(work[_PLACE, i])
            if polishing:
                at[i] = best_at[i]
            else:
                inside = min(max(starts[attempt, k], lower[k]), upper[k])
                at[i] = _encode(inside, work[_SCALE, i], box[2, k])
            for j in range(size):
                curvature[i, j] = 0.0 if attempt else memory[k, int(work[_PLACE, j])]
        tolerance = _FINE if polishing else _NEAR if nearby else _ROUGH
        value, converged = _descend(problem, work, curvature, factor, tolerance)
        if polishing or value < best:
            gain = best - value if polishing else 0.0 if nearby and converged else math.inf
            best = value
            for i in range(size):
                best_at[i] = at[i]
                for j in range(size):
                    memory[int(work[_PLACE, i]), int(work[_PLACE, j])] = curvature[i, j]
    _decode(work, best_at, point, at)
    for i in range(size):
        k = int(work[_PLACE, i])
        if best_at[i] <= work[_LOW, i]:
            point[k] = lower[k]
        elif best_at[i] >= work[_HIGH, i]:
            point[k] = upper[k]
    return best, gain < 1e-3


@functools.cache
def _compiled() -> Callable[..., tuple[float, bool]]:
    # A signature compiles at once, so this waits until a fit needs it.
    return compiled(_minimise, _SEARCH_ARGUMENTS)


def compile_optimiser_ahead() -> None:
    """Put a spare core to compiling the optimiser, in case it is wanted, and say nothing yet."""
    compile_aside((_minimise, _SEARCH_ARGUMENTS))


def compile_ahead(kernel: Kernel) -> None:
    """Put spare cores to compiling the optimiser and a kernel, if this is their first use."""
    kernel_signature = types.float64(*_KERNEL_ARGUMENTS)
    if compile_aside((_minimise, _SEARCH_ARGUMENTS), (kernel, kernel_signature)):
        ANNOUNCER.announce()


@functools.cache
def _address(kernel: Any) -> int:
    made = kernel.get_compile_result(types.float64(*_KERNEL_ARGUMENTS))
    if made.signature.return_type != types.float64:
        raise TypeError(f"A kernel must return a float, not {made.signature.return_type}.")
    return int(made.library.get_pointer_to_function(made.fndesc.llvm_func_name))


def minimise(
    kernel: Kernel, tables: Tables, starts: Floats, box: Floats, scales: Integers, nearby: bool,
    curvature: Floats,
) -> tuple[Floats, float, bool]:  # fmt: skip
    """Return the best point from any start, its value, and whether the search converged there.

    The rows of ``box`` are the lower bounds, upper bounds and typical sizes. A parameter whose
    bounds are equal is fixed. ``scales`` says on which scale each parameter is searched.
    ``curvature`` is that of a search like this one, for the first start, or else zeros. It is
    replaced with the curvature at the best point.
    """
    address, size = _address(kernel), np.count_nonzero(box[0] < box[1])
    whole, room = np.zeros((2, len(scales))), np.zeros((_ROWS + 2 * size, size))
    found = _compiled()(address, tables, starts, box, scales, nearby, curvature, whole, room)
    return whole[0], *found
