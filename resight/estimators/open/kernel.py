"""The CJS and POPAN likelihoods, whose cost does not depend on the number of histories.

The tables are: counts, six rows a stratum and then the intervals and the multipliers of entry;
parameter positions, four rows a stratum; and the form with a constant to add.
"""

import math

import numpy as np

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.compilation import compiled, subroutine
from resight.core.small_jobs import compiled_if_worthwhile
from resight.inference.optimiser import Tables

CONDITIONAL, POISSON, FIXED = range(3)

# Counts by occasion: first captures; recaptures; animals known alive and missed; known to survive
# the next interval; released and never seen again; lost on capture.
FIRST, CAUGHT, MISSED, SURVIVED, VANISHED, LOST = range(6)
SURVIVAL, CAPTURE, ENTRY, SCALE = range(4)


@compiled_if_worthwhile(lambda seen, *_: 2 * seen.size)
def count_fates(seen: Booleans, lost: Booleans, stratum: Integers, strata: int) -> Floats:
    """Return the counts, with two spare rows at the end."""
    size = seen.shape[1]
    counts = np.zeros((6 * strata + 2, size))
    for animal in range(len(seen)):
        row, last = 6 * stratum[animal], -1
        for k in range(size):
            if seen[animal, k]:
                counts[row + (CAUGHT if last >= 0 else FIRST), k] += 1
                for between in range(last if last >= 0 else k, k):
                    counts[row + SURVIVED, between] += 1
                    counts[row + MISSED, between] += between > last
                last = k
        counts[row + (LOST if lost[animal] else VANISHED), last] += 1
    return counts


@subroutine
def _set_rates(rates: Floats, point: Floats, tables: Tables, stratum: int) -> None:
    """Fill the first five rows with phi, p, B, U and chi by occasion."""
    gaps, multipliers, at = tables[0][-2], tables[0][-1], tables[1][4 * stratum :]
    size = len(gaps)
    phi, p, entrants, unmarked, chi = rates[0], rates[1], rates[2], rates[3], rates[4]
    for k in range(size):
        annual = point[at[SURVIVAL, k]]
        phi[k], p[k] = annual if gaps[k] == 1.0 else annual ** gaps[k], point[at[CAPTURE, k]]
        entrants[k] = point[at[ENTRY, k]] * multipliers[k] * point[at[SCALE, k]]
        unmarked[k] = entrants[k] + (unmarked[k - 1] * (1.0 - p[k - 1]) * phi[k - 1] if k else 0.0)
    chi[-1] = 1.0
    for k in range(size - 2, -1, -1):
        chi[k] = 1.0 - phi[k] + phi[k] * (1.0 - p[k + 1]) * chi[k + 1]


@compiled
def kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return the negative log-likelihood (Schwarz & Arnason 1996)."""
    gaps, multipliers, form, loglik = tables[0][-2], tables[0][-1], tables[2][0], tables[2][1]
    size = len(gaps)
    for i in range(len(point)):
        gradient[i] = 0.0
    rates = np.empty((7, size))
    phi, p, entrants, unmarked, chi = rates[0], rates[1], rates[2], rates[3], rates[4]
    by = rates[5:]
    for stratum in range(len(tables[1]) // 4):
        counts, at = tables[0][6 * stratum :], tables[1][4 * stratum :]
        _set_rates(rates, point, tables, stratum)
        for k in range(size):
            by[SURVIVAL, k] = by[CAPTURE, k] = 0.0
        by_chi = animals = total = caught = 0.0
        for k in range(size):
            seen = counts[CAUGHT, k] + (counts[FIRST, k] if form else 0.0)
            if seen:
                loglik += seen * math.log(p[k])
                by[CAPTURE, k] += seen / p[k]
            if counts[MISSED, k]:
                loglik += counts[MISSED, k] * math.log(1.0 - p[k])
                by[CAPTURE, k] -= counts[MISSED, k] / (1.0 - p[k])
            if counts[SURVIVED, k]:
                loglik += counts[SURVIVED, k] * math.log(phi[k])
                by[SURVIVAL, k] += counts[SURVIVED, k] / phi[k]
            if counts[VANISHED, k]:
                loglik += counts[VANISHED, k] * math.log(chi[k])
                by_chi += counts[VANISHED, k] / chi[k]
            if k + 1 < size:
                by[SURVIVAL, k] -= by_chi * (1.0 - (1.0 - p[k + 1]) * chi[k + 1])
                by[CAPTURE, k + 1] -= by_chi * phi[k] * chi[k + 1]
                by_chi *= phi[k] * (1.0 - p[k + 1])
            animals += counts[FIRST, k]
            total += entrants[k]
            caught += unmarked[k] * p[k]

        if form != CONDITIONAL:
            by_caught, by_total = -1.0, 0.0
            if form == POISSON:
                loglik -= caught
            else:
                # N is a fixed number of animals, and may not be less than those seen.
                never, missed = max(total - animals, 0.0), max(1.0 - caught / total, 1e-300)
                loglik += math.lgamma(animals + never + 1.0) - math.lgamma(never + 1.0)
                loglik += never * math.log(missed) - animals * math.log(total)
                by_caught = -never / (missed * total)
                by_total = -by_caught * caught / total - animals / total
                if never > 0.0:
                    by_total += math.log(missed)
                    for rank in range(int(animals)):
                        by_total += 1.0 / (total - rank)
                else:
                    loglik -= 100.0 * (animals - total)
                    by_total += 100.0
            by_unmarked = 0.0
            for k in range(size - 1, -1, -1):
                by[SURVIVAL, k] += by_unmarked * unmarked[k] * (1.0 - p[k])
                by[CAPTURE, k] += (by_caught - by_unmarked * phi[k]) * unmarked[k]
                by_unmarked = by_unmarked * (1.0 - p[k]) * phi[k] + by_caught * p[k]
                if counts[FIRST, k]:
                    loglik += counts[FIRST, k] * math.log(unmarked[k])
                    by_unmarked += counts[FIRST, k] / unmarked[k]
                by_entrants = (by_unmarked + by_total) * multipliers[k]
                gradient[at[ENTRY, k]] -= by_entrants * point[at[SCALE, k]]
                gradient[at[SCALE, k]] -= by_entrants * point[at[ENTRY, k]]
        for k in range(size):
            gradient[at[SURVIVAL, k]] -= by[SURVIVAL, k] * gaps[k] * phi[k] / point[at[SURVIVAL, k]]
            gradient[at[CAPTURE, k]] -= by[CAPTURE, k]
    return float(-loglik)


@subroutine
def _add_cell(rows: Floats, row: int, releases: float, chance: float, slope: Floats) -> int:
    """Fill a row, unless the cell is all but impossible, and return the next one."""
    if not chance > 1e-12:
        return row
    weight = math.sqrt(releases / chance)
    for i in range(len(slope)):
        rows[row, i] = weight * slope[i]
    return row + 1


@compiled_if_worthwhile(lambda point, tables, _: 2 * len(point) * tables[0].shape[1] ** 2)
def sensitivities(point: Floats, tables: Tables, stratum: int) -> tuple[Floats, Floats]:
    """Return a root of one stratum's expected information, and its entrants and abundance.

    Every history is a first capture followed by releases, each with a multinomial next capture. So
    the sum over all 2^K histories equals one over K^2 / 2 cells. The second result has B and then N
    by occasion, each as its value followed by its gradient.
    """
    gaps, multipliers, form = tables[0][-2], tables[0][-1], tables[2][0]
    counts, at = tables[0][6 * stratum :], tables[1][4 * stratum :]
    size, width = len(gaps), len(point)
    rates = np.empty((5, size))
    _set_rates(rates, point, tables, stratum)
    phi, p, entrants, unmarked, chi = rates[0], rates[1], rates[2], rates[3], rates[4]
    rows, derived = np.empty((size * (size + 3) // 2, width)), np.zeros((2 * size, 1 + width))
    slope, cell, never = np.zeros(width), np.zeros(width), np.zeros(width)
    row = 0
    # Release -1 stands for the animals not yet marked.
    for release in range(-1 if form else 0, size - 1):
        releases = 1.0
        if release >= 0:
            releases = (
                counts[SURVIVED, release] - counts[MISSED, release] + counts[VANISHED, release]
            )
        for i in range(width):
            slope[i] = never[i] = 0.0
        unseen = 1.0
        for k in range(release + 1, size):
            if k:
                annual, survives = at[SURVIVAL, k - 1], phi[k - 1]
                for i in range(width):
                    slope[i] *= survives
                slope[annual] += unseen * gaps[k - 1] * phi[k - 1] / point[annual]
                unseen *= phi[k - 1]
            if release < 0:
                unseen = unmarked[k]
                slope[at[ENTRY, k]] += multipliers[k] * point[at[SCALE, k]]
                slope[at[SCALE, k]] += multipliers[k] * point[at[ENTRY, k]]
            capture, own = p[k], at[CAPTURE, k]
            for i in range(width):
                cell[i] = slope[i] * capture + (unseen if i == own else 0.0)
                slope[i] -= cell[i]
                never[i] -= cell[i]
            row = _add_cell(rows, row, releases, unseen * capture, cell)
            unseen *= 1.0 - capture
        if release >= 0:
            row = _add_cell(rows, row, releases, chi[release], never)
    for k in range(size):
        derived[k, 0] = entrants[k]
        derived[k, 1 + at[ENTRY, k]] += multipliers[k] * point[at[SCALE, k]]
        derived[k, 1 + at[SCALE, k]] += multipliers[k] * point[at[ENTRY, k]]
        for i in range(1 + width):
            derived[size + k, i] = derived[k, i] + (
                derived[size + k - 1, i] * phi[k - 1] if k else 0
            )
        if k:
            annual, losses = at[SURVIVAL, k - 1], counts[LOST, k - 1]
            derived[size + k, 0] -= losses * phi[k - 1]
            by_annual = gaps[k - 1] * phi[k - 1] / point[annual]
            derived[size + k, 1 + annual] += (derived[size + k - 1, 0] - losses) * by_annual
    return rows[:row], derived
