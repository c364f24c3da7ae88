"""The summed likelihoods of diffusion. A cell is a lag, r^2 over the lag, matches and pairs."""

import math

import numpy as np

from resight.core.arrays import Floats
from resight.core.compilation import compiled, subroutine, summation
from resight.inference.likelihood import CompiledLikelihood, Maximum, Parameter
from resight.inference.optimiser import Tables

# Most pairs are too far apart to be one animal. Beyond this exponent they add nothing that matters.
_FAR = 30.0
_TAYLOR = tuple(1 / math.factorial(k) for k in range(11, -1, -1))
_ATANH = tuple(1 / k for k in range(19, 0, -2))
_ROOT_OF_HALF = int(np.sqrt(0.5).view(np.int64))


def typical_rates(cells: Floats) -> tuple[float, float]:
    """Return the rates of diffusion that the mean move and the median move imply."""
    spread, matches = cells[1:3].compress(cells[2] > 0, axis=1)
    order, total = spread.argsort(), matches.sum()
    middle = order[matches[order].cumsum().searchsorted(total / 2)]
    return float(matches @ spread / (4 * total)), float(spread[middle] / (4 * math.log(2)))


def _density(cells: Floats, rate: float) -> float:
    """Return the density at which the expected number of matches is about the observed number."""
    lag, spread, matches, pairs = cells
    return float(pairs @ (np.exp(-spread / (4 * rate)) / lag) / (4 * np.pi * rate) / matches.sum())


def maximise(tables: Tables, false_matches: bool) -> Maximum:
    """Maximise over D, the density and, if asked, the chance c that any pair is falsely matched."""
    cells = tables[0]
    mean, median = typical_rates(cells)
    # False matches can make the mean thousands of times too high, and leave a peak there.
    rates = [median, mean] if false_matches and median > 1e-9 * mean else [mean]
    starts = [[rate, _density(cells, rate)] for rate in rates]
    (rate, density), (lowest, highest) = starts[0], np.sort(starts, axis=0)[[0, -1]].tolist()
    parameters = [
        Parameter("diffusion", 1e-6 * lowest[0], 1e5 * highest[0], rate, "log", True),
        Parameter("density", 1e-7 * lowest[1], 1e5 * highest[1], density, "log", True),
    ]
    if not false_matches:
        return CompiledLikelihood(kernel, tables, parameters).maximise()
    matched = float(cells[2].sum() / cells[3].sum())
    # On the linear scale a refit can leave the lower bound, where the log scale would be flat.
    parameters.append(Parameter("false_match", 1e-9 * matched, matched, 0.05 * matched, "linear"))
    likelihood = CompiledLikelihood(false_match_kernel, tables, parameters)
    return likelihood.maximise([[*start, 0.05 * matched] for start in starts])


def false_share(maximum: Maximum) -> float:
    """Return the share of the matched pairs that a fit with c takes to be false."""
    # The upper bound of c is the share of all pairs that are matched.
    return float(maximum.point[2] / maximum.likelihood.parameters[2].upper)


@summation
def _decay(exponent: float) -> float:
    """Return exp(-exponent), or 0 if far. Unlike `math.exp`, it can take several at a time."""
    root, small = 0.0, -min(exponent, _FAR) / 64.0
    for coefficient in _TAYLOR:
        root = root * small + coefficient
    for _ in range(6):
        root *= root
    return root if exponent <= _FAR else 0.0


@summation
def _log(value: float) -> float:
    """Return a positive number's logarithm. Unlike `math.log`, it can take several at a time."""
    # The exponent is split off so as to leave a number between the square roots of 1/2 and 2.
    bits = np.float64(value).view(np.int64)
    power = (bits - _ROOT_OF_HALF) >> 52
    rest = np.int64(bits - (power << 52)).view(np.float64)
    z, series = (rest - 1.0) / (rest + 1.0), 0.0
    for coefficient in _ATANH:
        series = series * (z * z) + coefficient
    return float(power * math.log(2.0) + 2.0 * z * series)


@summation
def _expected(cells: Floats, steepness: float, peak: float) -> tuple[float, float, float]:
    """Return minus the sum of Q over all pairs, and its slopes in log odds and log steepness."""
    total = by_odds = by_exponent = 0.0
    for cell in range(cells.shape[1]):
        exponent = steepness * cells[1, cell]
        height = peak * _decay(exponent)
        q = height / (cells[0, cell] + height)
        total += cells[3, cell] * q
        slope = cells[3, cell] * q * (1.0 - q)
        by_odds += slope
        by_exponent += slope * exponent
    return -total, -by_odds, by_exponent


@subroutine
def _binomial(cells: Floats, steepness: float, peak: float) -> tuple[float, float, float]:
    """Return the log-likelihood of eq. 20, and its slopes as in `_expected`."""
    loglik = by_odds = by_steepness = 0.0
    for cell in range(cells.shape[1]):
        exponent, matches, pairs = steepness * cells[1, cell], cells[2, cell], cells[3, cell]
        if exponent > _FAR and not matches:
            continue
        odds = peak * math.exp(-exponent) / cells[0, cell]
        if matches:
            loglik += matches * (math.log(peak / cells[0, cell]) - exponent)
        # The series is exact to rounding for most cells, and far quicker.
        loglik -= pairs * (math.log1p(odds) if odds > 1e-5 else odds - odds**2 / 2 + odds**3 / 3)
        score = matches - pairs * odds / (1.0 + odds)
        by_odds, by_steepness = by_odds + score, by_steepness - score * exponent
    return loglik, by_odds, by_steepness


@summation
def _poisson(cells: Floats, steepness: float, peak: float) -> tuple[float, float, float]:
    """Return the log-likelihood of the Poisson form, and its slopes as in `_expected`."""
    loglik = by_odds = by_steepness = 0.0
    log_peak = math.log(peak)
    for cell in range(cells.shape[1]):
        exponent, matches, pairs = steepness * cells[1, cell], cells[2, cell], cells[3, cell]
        height = peak * _decay(exponent)
        q = height / (cells[0, cell] + height)
        loglik += matches * (log_peak - exponent - _log(cells[0, cell] + height)) - pairs * q
        score = (matches - pairs * q) * (1.0 - q)
        by_odds += score
        by_steepness -= score * exponent
    return loglik, by_odds, by_steepness


@compiled
def kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return minus eq. 20 or its Poisson form. With one animal a set, Q is h / (alpha + h)."""
    steepness, peak = 0.25 / point[0], 0.25 / (math.pi * point[0] * point[1])
    if tables[2][0]:
        loglik, by_odds, by_steepness = _binomial(tables[0], steepness, peak)
    else:
        loglik, by_odds, by_steepness = _poisson(tables[0], steepness, peak)
    gradient[0], gradient[1] = (by_odds + by_steepness) / point[0], by_odds / point[1]
    return -loglik


@compiled
def false_match_kernel(point: Floats, gradient: Floats, tables: Tables) -> float:
    """Return minus the Poisson form, with Q + c in place of Q."""
    cells, c = tables[0], point[2]
    steepness, peak = 0.25 / point[0], 0.25 / (math.pi * point[0] * point[1])
    loglik, by_odds, by_steepness = _expected(cells, steepness, peak)
    by_c = all_pairs = 0.0
    for cell in range(cells.shape[1]):
        all_pairs += cells[3, cell]
        matches, exponent = cells[2, cell], steepness * cells[1, cell]
        if matches:
            height = peak * math.exp(-exponent)
            q = height / (cells[0, cell] + height)
            loglik += matches * math.log(q + c)
            by_c += matches / (q + c)
            score = matches * q * (1.0 - q) / (q + c)
            by_odds, by_steepness = by_odds + score, by_steepness - score * exponent
    gradient[0], gradient[1] = (by_odds + by_steepness) / point[0], by_odds / point[1]
    gradient[2] = all_pairs - by_c
    return float(c * all_pairs - loglik)
