"""The likelihood of an animal's successes in the trials of each unit, given its first year.

A point is mu, beta, the mean and the variance of logit f, and epsilon. Every chance is divided by
that of a dead animal, so a year in unit k has the chance exp(A x_k + B d_k), where
A = logit f - logit epsilon and B = log(1 - f) - log(1 - epsilon).

A plain forward pass would visit every unit for every animal. Here a switch is a fresh draw among
all K units, and the stays of an unseen animal are summed over the units once, for all animals. Only
the units that an animal has to do with need correcting, so the cost does not grow with K.
"""

import math

import numpy as np

from resight.core.arrays import Floats, Integers, dense_codes, run_starts
from resight.core.compilation import compiled, subroutine
from resight.core.errors import ensure_room
from resight.data.histories import COARSER
from resight.data.trials import UnitTrials
from resight.inference.optimiser import Tables

_NODES, _MASSES = np.polynomial.hermite_e.hermegauss(5)
_LOG_MASSES = np.log(_MASSES)

# An animal's block of the table of counts is a row of these, then each unit's number, its trials
# and its successes. The table begins with the units' own trials.
_FIRST, _LAST, _UNITS, _HOME, _SUCCESSES, _TRIALS = range(6)
# A quantity carries its derivatives by beta, A and B with it.
Dual = tuple[float, float, float, float]
_ZERO, _ONE = (0.0, 0.0, 0.0, 0.0), (1.0, 0.0, 0.0, 0.0)
# What belongs to one value of f: A, B, exp(B d) by d, the unseen stays, and the moves.
Node = tuple[float, float, Floats, Floats, Floats, Floats]
# The working table has these rows for each year, and then two for each of an animal's own units.
_INFLOW, _CHANCE, _SCORE, _ROWS = range(4)
# The rows of the life table.
_TIME, _GAP, _SURVIVES, _DIES = range(4)


def unit_tables(found: UnitTrials, drop_first: bool) -> Tables:
    """Return the kernel's tables, for the animals with a year of history after their first."""
    units, years = found.trials.shape
    ensure_room(64.0 * years**2, f"Stays within {years:,} occasions", COARSER)
    usable = found.successes > 0
    if drop_first:
        usable &= np.arange(years) >= found.second[found.animal, None]
    first = np.full(len(found.last), years)
    np.minimum.at(first, found.animal, np.where(usable.any(axis=1), usable.argmax(axis=1), years))
    kept = np.flatnonzero((first < found.last)[found.animal])
    owner, animals = dense_codes(found.animal[kept])
    starts, first = run_starts(owner, len(animals)), first[animals]
    trials, successes = found.own_trials[kept], found.successes[kept]
    home = np.lexsort((-found.successes[kept, first[owner]], owner))[starts[:-1]] - starts[:-1]
    counts = np.zeros((units + len(animals) + 3 * len(kept), max(years, 6)), np.int64)
    counts[:units, :years] = found.trials
    heads = units + np.arange(len(animals)) + 3 * starts[:-1]
    counts[heads, :4] = np.column_stack([first, found.last[animals], np.diff(starts), home])
    later = (np.arange(years) > first[:, None]) & (np.arange(years) <= found.last[animals, None])
    fewer = (found.trials[found.unit[kept]] - trials).sum(axis=1, where=later[owner])
    counts[heads, _SUCCESSES] = np.bincount(owner, successes.sum(axis=1, where=later[owner]))
    counts[heads, _TRIALS] = later @ found.trials.sum(axis=0) - np.bincount(owner, fewer)
    rows = units + owner + 1 + 3 * np.arange(len(kept))
    counts[rows, 0] = found.unit[kept]
    counts[rows + 1, :years], counts[rows + 2, :years] = trials, successes
    again = np.count_nonzero(counts[heads, _SUCCESSES])
    sizes = np.array([units, len(animals), np.diff(starts).max(initial=0), again], np.float64)
    return np.array([found.times]), counts, sizes


def identified_again(tables: Tables) -> int:
    """Return the number of animals with a success after the first year of their history."""
    return int(tables[2][3])


@subroutine
def _get(table: Floats, row: int) -> Dual:
    # An unsigned index spares the test for a negative one.
    a = table[np.uint64(row)]
    return a[0], a[1], a[2], a[3]


@subroutine
def _put(table: Floats, row: int, a: Dual) -> None:
    b = table[np.uint64(row)]
    b[0], b[1], b[2], b[3] = a


@subroutine
def _plus(a: Dual, b: Dual) -> Dual:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]


@subroutine
def _scaled(a: Dual, by: float) -> Dual:
    return a[0] * by, a[1] * by, a[2] * by, a[3] * by


@subroutine
def _times(a: Dual, b: Dual) -> Dual:
    return (
        a[0] * b[0], a[0] * b[1] + a[1] * b[0], a[0] * b[2] + a[2] * b[0], a[0] * b[3] + a[3] * b[0]
    )  # fmt: skip


@compiled
def _moves(times: Floats, beta: float, units: int) -> tuple[Floats, Floats]:
    """Return the chances, on the way into each year, of no fresh draw and of drawing one unit."""
    stays, draws = np.zeros((len(times), 4)), np.zeros((len(times), 4))
    for y in range(1, len(times)):
        gap = times[y] - times[y - 1]
        stays[y, 0] = 1.0
        if units > 1:
            draws[y, 0] = -math.expm1(-beta * gap) / (units - 1)
            draws[y, 1] = gap * math.exp(-beta * gap) / (units - 1)
            stays[y, 0], stays[y, 1] = 1.0 - units * draws[y, 0], -units * draws[y, 1]
    return stays, draws


@compiled
def _unseen_stays(trials: Integers, missed: Floats, stays: Floats) -> Floats:
    """Return, in row y * years + s, the sum over units of staying there unseen from s to y."""
    years = len(stays)
    sums = np.zeros((years * years, 4))
    for k in range(len(trials)):
        for s in range(years):
            stay = _ONE
            for y in range(s, years):
                chance = missed[trials[k, y]]
                stay = _times(stay, (chance, 0.0, 0.0, chance * trials[k, y]))
                if y > s:
                    stay = _times(stay, _get(stays, y))
                _put(sums, y * years + s, _plus(_get(sums, y * years + s), stay))
    return sums


@subroutine
def _years_alive(counts: Integers, head: int, node: Node, work: Floats) -> int:
    """Follow an animal as if it could not die, and return the last year that it can reach.

    For each year, `_CHANCE` gets its chance given those before, as a multiple of exp(shift),
    then the shift and exp(-shift). `_SCORE` gets 1 and the derivatives of the log-chance so far.
    """
    a, b, missed, unseen, stays, draws = node
    first, last, size = counts[head, _FIRST], counts[head, _LAST], counts[head, _UNITS]
    years, so_far = len(stays), _ONE
    for y in range(first, last + 1):
        shift = 0.0
        for row in range(head + 1, head + 1 + 3 * size, 3):
            shift = max(shift, a * counts[row + 2, y] + b * counts[row + 1, y])
        lowered = math.exp(-shift) if shift else 1.0
        arriving = _times(so_far, _get(draws, y)) if y > first else _ONE
        _put(work, _INFLOW + _ROWS * y, arriving)
        so_far = _ZERO
        for s in range(first, y + 1):
            stay = _times(_get(work, _INFLOW + _ROWS * s), _get(unseen, y * years + s))
            so_far = _plus(so_far, stay)
        so_far = _scaled(so_far, lowered)
        for own in range(size):
            # The sum above took this unit to be like any other, and that term is replaced.
            row, place = head + 1 + 3 * own, _ROWS * years + 2 * own
            real = as_usual = arriving
            if y > first:
                real = _plus(arriving, _times(_get(work, place), _get(stays, y)))
                as_usual = _plus(arriving, _times(_get(work, place + 1), _get(stays, y)))
            x, d, usual = counts[row + 2, y], counts[row + 1, y], counts[counts[row, 0], y]
            chance = math.exp(a * x + b * d - shift) if x else missed[d] * lowered
            real = _times(real, (chance, 0.0, chance * x, chance * d))
            chance = missed[usual] * lowered
            as_usual = _times(as_usual, (chance, 0.0, 0.0, chance * usual))
            _put(work, place, real)
            _put(work, place + 1, as_usual)
            so_far = _plus(so_far, _plus(real, _scaled(as_usual, -1.0)))
        if not so_far[0] > 1e-290:
            return int(y - 1)
        _put(work, _CHANCE + _ROWS * y, (so_far[0], shift, lowered, 0.0))
        factor = 1.0 / so_far[0]
        so_far = _scaled(so_far, factor)
        _put(work, _SCORE + _ROWS * y, so_far)
        for s in range(_INFLOW + _ROWS * first, _INFLOW + _ROWS * y + 1, _ROWS):
            _put(work, s, _scaled(_get(work, s), factor * lowered))
        for place in range(_ROWS * years, _ROWS * years + 2 * size):
            _put(work, place, _scaled(_get(work, place), factor))
    return int(last)


@subroutine
def _over_deaths(
    work: Floats, first: int, reached: int, last: int, life: Floats
) -> tuple[float, Dual, float]:
    """Sum over the last year alive. Return the log, the score as a dual, and the score by mu."""
    # `ended` sums the courses that have ended, and `alive` is the one that goes on. They are in
    # units of pending * exp(scale).
    ended, by_mu, alive, scale, pending = _ZERO, 0.0, 1.0, 0.0, 1.0
    for y in range(first, reached + 1):
        chance, shift, lowered, _ = _get(work, _CHANCE + _ROWS * y)
        mass = ended[0] * lowered + alive * chance
        ended, by_mu = _scaled(ended, lowered / mass), by_mu * lowered / mass
        alive, scale = alive * chance / mass, scale + shift
        # Logarithms are a main cost, and one serves for many years.
        if not (1e-100 < pending < 1e100 and 1e-100 < mass < 1e100):
            scale, pending, mass = scale + math.log(pending) + math.log(mass), 1.0, 1.0
        pending *= mass
        ending = alive * life[_DIES, y] if y < last else alive
        ended = _plus(ended, _scaled(_get(work, _SCORE + _ROWS * y), ending))
        by_mu -= ending * (life[_TIME, y] - life[_TIME, first])
        alive *= life[_SURVIVES, y]
        if y < last:
            by_mu += alive * life[_GAP, y]
    if not ended[0] > 0.0:
        return -math.inf, _ZERO, 0.0
    log_sum = scale + math.log(pending) + math.log(ended[0])
    return log_sum, _scaled(ended, 1.0 / ended[0]), by_mu / ended[0]


@subroutine
def _uncatalogued(
    counts: Integers, head: int, f: float, never: Floats, life: Floats
) -> tuple[float, float, float]:
    """Return the log of v in an animal's first year, and its derivatives by mu and logit f."""
    v, by_mu, by_logit = 1.0, 0.0, 0.0
    for y in range(counts[head, _FIRST]):
        d = counts[head + 2 + 3 * counts[head, _HOME], y]
        kept = life[_SURVIVES, y] * never[d]
        by_mu = kept * by_mu + life[_GAP, y] * (life[_SURVIVES, y] - kept * v)
        by_logit = kept * (by_logit - v * d * f)
        v = max(life[_DIES, y] + kept * v, 1e-300)
    return math.log(v), by_mu / v, by_logit / v


@compiled
def histories(point: Floats, tables: Tables) -> Floats:
    """Return a row for each animal: its log-likelihood, and then its score by each parameter."""
    times, counts = tables[0][0], tables[1]
    units, animals, most = int(tables[2][0]), int(tables[2][1]), int(tables[2][2])
    spread, epsilon = math.sqrt(point[3]), point[4]
    stays, draws = _moves(times, point[1], units)
    life, work = np.zeros((4, len(times))), np.zeros((_ROWS * len(times) + 2 * most, 4))
    for y in range(len(times)):
        gap = times[y + 1] - times[y] if y + 1 < len(times) else 0.0
        life[_TIME, y], life[_GAP, y] = times[y], gap
        life[_SURVIVES, y], life[_DIES, y] = math.exp(-point[0] * gap), -math.expm1(-point[0] * gap)
    numbers = np.arange(counts[:units].max() + 1)
    # For each animal and node, the logs of the whole history and of its first year, with scores.
    terms = np.zeros((animals, 2, len(_NODES), 6))
    for n in range(len(_NODES)):
        logit = point[2] + spread * _NODES[n]
        f, log_miss = 1.0 / (1.0 + math.exp(-logit)), -math.log1p(math.exp(logit))
        a, b = logit - math.log(epsilon / (1.0 - epsilon)), log_miss - math.log1p(-epsilon)
        missed, never = np.exp(b * numbers), np.exp(log_miss * numbers)
        node = (a, b, missed, _unseen_stays(counts[:units], missed, stays), stays, draws)
        head = units
        for animal in range(animals):
            first, reached = counts[head, _FIRST], _years_alive(counts, head, node, work)
            log_v, v_by_mu, v_by_logit = _uncatalogued(counts, head, f, never, life)
            for part in range(2):
                last = first if part else counts[head, _LAST]
                log_sum, score, by_mu = _over_deaths(work, first, min(reached, last), last, life)
                by_logit = score[2] - f * score[3] + v_by_logit
                terms[animal, part, n, 0] = _LOG_MASSES[n] + log_v + log_sum
                terms[animal, part, n, 1], terms[animal, part, n, 2] = by_mu + v_by_mu, score[1]
                terms[animal, part, n, 3] = by_logit
                terms[animal, part, n, 4] = by_logit * _NODES[n] / (2.0 * spread)
                terms[animal, part, n, 5] = (score[3] - score[2] / epsilon) / (1.0 - epsilon)
            head += 1 + 3 * counts[head, _UNITS]
    rows, head = _over_nodes(terms), units
    for animal in range(animals):
        # The chance of the same history for a dead animal, by which all others were divided.
        x, d = counts[head, _SUCCESSES], counts[head, _TRIALS]
        rows[animal, 0] += x * math.log(epsilon) + (d - x) * math.log1p(-epsilon)
        rows[animal, 5] += x / epsilon - (d - x) / (1.0 - epsilon)
        head += 1 + 3 * counts[head, _UNITS]
    return rows


@compiled
def _over_nodes(terms: Floats) -> Floats:
    """Sum each history over the nodes of f, and divide by the same sum for its first year."""
    rows, sums = np.zeros((len(terms), 6)), np.zeros(6)
    for animal in range(len(terms)):
        for part in range(2):
            top = -math.inf
            for node in range(len(_NODES)):
                top = max(top, terms[animal, part, node, 0])
            sums[:] = 0.0
            for node in range(len(_NODES)):
                weight = math.exp(terms[animal, part, node, 0] - top)
                if weight:
                    sums[0] += weight
                    for i in range(1, 6):
                        sums[i] += weight * terms[animal, part, node, i]
            sign = -1.0 if part else 1.0
            rows[animal, 0] += sign * (top + math.log(sums[0]))
            for i in range(1, 6):
                rows[animal, i] += sign * sums[i] / sums[0]
    return rows


@compiled
def kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return the negative log-likelihood."""
    sums = histories(point, tables).sum(axis=0)
    for i in range(5):
        gradient[i] = -sums[1 + i]
    return float(-sums[0])
