"""The likelihoods of residence in one area. A point is N, lambda, mu, delta and rho."""

import math

import numpy as np

from resight.core.arrays import Floats, dense_codes
from resight.core.compilation import compiled, subroutine
from resight.core.errors import ensure_room
from resight.data.histories import COARSER
from resight.data.lags import TREND_NODES, Visits
from resight.inference.optimiser import Tables


def summed_tables(
    visits: Visits, binomial: bool, trend: bool, shortest: float, longest: float | None
) -> Tables:
    """Return cells of lag, later time, later size, matches and exposure, and their distinct lags.

    The last table holds whether the error is binomial, a constant to add, and then those lags.
    """
    if not (binomial or trend):
        lags, matches, pairs = visits.lag_counts(shortest, longest)
        cells = np.array([lags, np.zeros(len(lags)), np.ones(len(lags)), matches, pairs])
        return cells, np.arange(len(lags))[None, :], np.concatenate([[0.0, 0.0], lags])
    if not binomial and len(visits.ticks) ** 2 > 8 * TREND_NODES * visits.ticks[-1]:
        return _interpolated_tables(visits, shortest, longest)
    cells = visits.occasion_pairs(shortest, longest)
    cells = cells.compress((cells[2] > 0) & (cells[4] > 0), axis=1)
    ticks = np.rint(cells[0] / visits.tick).astype(np.int64)
    constant = cells[3] @ np.log(cells[2] if binomial else cells[2] * cells[4])
    if not trend and cells.size:
        # Without a trend, pairs of one lag and one later size have one probability.
        base = int(cells[2].max()) + 1
        cell, keys = dense_codes(ticks * base + cells[2].astype(np.int64))
        ticks, sizes = np.divmod(keys, base)
        sums = np.bincount(cell, cells[3]), np.bincount(cell, cells[4])
        cells = np.array([ticks * visits.tick, np.zeros(len(keys)), sizes, *sums])
    lag, distinct = dense_codes(ticks)
    return cells, lag[None, :], np.concatenate([[binomial, constant], distinct * visits.tick])


def _interpolated_tables(visits: Visits, shortest: float, longest: float | None) -> Tables:
    """Return the Poisson tables with a trend, in cells that grow as the lags and not the pairs."""
    lags, matches, _ = visits.lag_counts(shortest, longest)
    times, exposure = visits.pairs_under_trend(lags)
    cells = np.zeros((5, 1 + len(times), len(lags)))
    cells[0], cells[2] = lags, 1.0
    # The term of a match is linear in its time, so the mean time serves for all of them.
    cells[1, 0], cells[3, 0] = visits.mean_time_of_matches(shortest, longest), matches
    cells[1, 1:], cells[4, 1:] = times[:, None], exposure
    lag = np.tile(np.arange(len(lags)), (1, 1 + len(times)))
    constant = visits.log_sizes_of_matches(shortest, longest)
    return cells.reshape(5, -1), lag, np.concatenate([[0.0, constant], lags])


@compiled
def staying(point: Floats, lags: Floats) -> Floats:
    """Return P of eq. 7, its logarithm, and the logarithm's slopes in lambda and mu."""
    leave, back, delta = point[1], point[2], point[3]
    rows = np.zeros((4, len(lags)))
    for k in range(len(lags)):
        rows[1, k] = -delta * lags[k]
        if not back:
            rows[1, k] -= leave * lags[k]
            rows[0, k], rows[2, k] = math.exp(rows[1, k]), -lags[k]
            rows[3, k] = math.expm1(min(leave * lags[k], 50.0)) / leave - lags[k] if leave else 0.0
        else:
            memory = math.exp(-(leave + back) * lags[k])
            inside = leave * memory + back
            rows[0, k] = inside / (leave + back) * (math.exp(rows[1, k]) if delta else 1.0)
            rows[1, k] += math.log(inside / (leave + back))
            rows[2, k] = memory * (1.0 - leave * lags[k]) / inside - 1.0 / (leave + back)
            rows[3, k] = (1.0 - leave * lags[k] * memory) / inside - 1.0 / (leave + back)
    return rows


@compiled
def summed_kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return minus eq. 10 or eq. 11, which for cells pooled by lag is eq. 14."""
    cells, lag_of, binomial, loglik = tables[0], tables[1][0], tables[2][0], tables[2][1]
    stay = staying(point, tables[2][2:])
    log_size, rho = math.log(point[0]), point[4]
    later, per_animal = 0.0, 1.0 / point[0]
    by_size = by_leave = by_back = by_delta = by_rho = 0.0
    for cell in range(cells.shape[1]):
        k, matches, exposure = lag_of[cell], cells[3, cell], cells[4, cell]
        if cells[1, cell] != later:
            later = cells[1, cell]
            per_animal = math.exp(-log_size - rho * later)
        q = stay[0, k] * cells[2, cell] * per_animal
        loglik += matches * (stay[1, k] - log_size - rho * later)
        if not binomial:
            loglik -= exposure * q
            score = matches - exposure * q
        elif q < 1.0 - 1e-9:
            loglik += (exposure - matches) * math.log(1.0 - q)
            score = matches - (exposure - matches) * q / (1.0 - q)
        else:
            # A probability cannot pass 1. It is capped, and the slope leads back below the cap.
            loglik += (exposure - matches) * math.log(1e-9) - 2.0 * exposure * math.log(q)
            score = matches - 2.0 * exposure
        by_size += score
        by_leave += score * stay[2, k]
        by_back += score * stay[3, k]
        by_delta += score * cells[0, cell]
        by_rho += score * later
    gradient[0], gradient[1], gradient[2] = by_size / point[0], -by_leave, -by_back
    gradient[3], gradient[4] = by_delta, by_rho
    return float(-loglik)


def history_tables(visits: Visits) -> Tables:
    """Count steps between identifications. Row 0 is the start; the last column, never."""
    used, occasions = dense_codes(visits.occasion)
    size = len(occasions)
    ensure_room(16 * size**2, f"Capture histories of {size:,} occasions", COARSER)
    new = np.diff(visits.animal, prepend=-1) > 0
    final = np.append(new[1:], True)
    before = np.where(new, 0, np.roll(used, 1) + 1)
    steps = np.zeros((size + 1, size + 1), np.int64)
    copies = visits.copies.astype(np.int64)
    np.add.at(steps, (before, used), copies)
    np.add.at(steps, (used[final] + 1, size), copies[final])
    return (
        np.array([visits.ticks[occasions] * visits.tick, visits.sizes[occasions]]),
        steps,
        np.zeros(0),
    )


# A value, and then its slopes in N, the share inside and the total rate.
Dual = tuple[float, float, float, float]
_NOTHING = (0.0, 0.0, 0.0, 0.0)


@subroutine
def _plus(a: Dual, times: float, b: Dual) -> Dual:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2], a[3] + times * b[3]


@compiled
def history_kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return minus the full likelihood of a two-state chain, seen only while inside.

    An identified animal is known to be inside, so a history is a product of steps between
    identifications, and one forward pass from each occasion serves every animal seen on it.
    """
    times, sizes, steps = tables[0][0], tables[0][1], tables[1]
    size, abundance, rate = len(times), point[0], point[1] + point[2]
    share = point[2] / rate
    memory = np.ones(size)
    for j in range(1, size):
        memory[j] = math.exp(-rate * (times[j] - times[j - 1]))
    animals = 0
    for j in range(size):
        animals += steps[0, j]
    never = max(abundance / share - animals, 0.0)
    loglik = math.lgamma(animals + never + 1.0) - math.lgamma(never + 1.0)
    by, by_population = _NOTHING, 0.0
    for start in range(size + 1):
        inside = (1.0, 0.0, 0.0, 0.0) if start else (share, 0.0, 1.0, 0.0)
        alive, reach = (1.0, 0.0, 0.0, 0.0), size
        while start and reach > start and not steps[start, reach]:
            reach -= 1
        for j in range(np.uint32(start), np.uint32(min(reach + 1, size))):
            if j:
                forgotten = 1.0 - memory[j]
                fading = (times[j] - times[j - 1]) * memory[j] * (inside[0] - share * alive[0])
                slopes = (0.0, 0.0, forgotten * alive[0], -fading)
                inside = _plus(_plus(slopes, memory[j], inside), forgotten * share, alive)
            p = sizes[j] / abundance
            caught = _plus((0.0, -inside[0] * p / abundance, 0.0, 0.0), p, inside)
            if steps[start, j]:
                loglik += steps[start, j] * math.log(caught[0])
                by = _plus(by, steps[start, j] / caught[0], caught)
            alive, inside = _plus(alive, -1.0, caught), _plus(inside, -1.0, caught)
        unseen = steps[start, size] if start else never
        if unseen:
            loglik += unseen * math.log(alive[0])
            by = _plus(by, unseen / alive[0], alive)
            by_population += 0.0 if start else math.log(alive[0])
    if never:
        for rank in range(animals):
            by_population += 1.0 / (animals + never - rank)
    else:
        # The whole population cannot be smaller than the number seen.
        loglik -= 100.0 * (animals - abundance / share)
        by_population = 100.0
    by_share = by[2] - by_population * abundance / share**2
    gradient[0] = -by[1] - by_population / share
    gradient[1] = by_share * share / rate - by[3]
    gradient[2] = -by_share * (1.0 - share) / rate - by[3]
    gradient[3] = gradient[4] = 0.0
    return float(-loglik)
