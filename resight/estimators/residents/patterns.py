"""Patterns in capture histories that need no fitted model.

Between an animal's first and last capture it was surely alive, so what happened there says nothing
of survival, entry or transients.
"""

import math

import numpy as np

from resight.core.arrays import Booleans, Floats, dense_codes
from resight.data.secondary import Nesting, calendar_of
from resight.data.sightings import Sightings

_MOST_PAIRED = 400


def _residuals(data: Sightings) -> tuple[Floats, Booleans, Booleans]:
    """Return capture less its mean, where an animal was known alive, and where between captures."""
    histories = data.histories()
    seen = histories.seen[histories.last > histories.first + 1][:, histories.counts > 0]
    place = np.arange(seen.shape[1])
    first, last = seen.argmax(axis=1), place[-1] - seen[:, ::-1].argmax(axis=1)
    known = (first[:, None] <= place) & (place <= last[:, None])
    inside = (first[:, None] < place) & (place < last[:, None])
    overall = (seen & inside).sum() / max(inside.sum(), 1)
    capture = ((seen & inside).sum(axis=0) + overall) / (inside.sum(axis=0) + 1)
    return (seen - capture) * known, known, inside


def runs(data: Sightings, lag: int = 1) -> float:
    """Return z for captures this far apart going together more than those further apart.

    It is positive if animals stay away or are trap-happy, and negative if they are trap-shy. Each
    animal is compared with itself, so that lasting differences among animals drop out.
    """
    residuals, known, inside = data.summary(_residuals)
    middle, ends = residuals * inside, residuals * (known & ~inside)
    pairs = np.maximum(inside.sum(axis=1) - np.arange(lag + 1)[:, None], 0)
    products = [(middle[:, k:] * middle[:, :-k]).sum(axis=1) for k in range(1, lag + 1)]
    rest = (middle.sum(axis=1) ** 2 - (middle**2).sum(axis=1)) / 2 - sum(products[:-1])
    excess = products[-1] - pairs[lag] * rest / np.maximum(pairs[lag] * (pairs[lag] + 1) / 2, 1)
    if lag == 1:
        centred = (middle - (middle.sum(axis=1) / np.maximum(pairs[0], 1))[:, None]) * inside
        excess += (ends[:, :-1] * centred[:, 1:] + ends[:, 1:] * centred[:, :-1]).sum(axis=1)
    spread = math.sqrt(excess @ excess)
    return float(excess.sum() / spread) if spread > 1e-9 else math.nan


def own_trends(data: Sightings) -> float:
    """Return how far animals' own trends in capture vary, beyond what chance gives."""
    residuals, _, inside = data.summary(_residuals)
    place = np.arange(inside.shape[1]) * inside
    offsets = (place - (place.sum(axis=1) / np.maximum(inside.sum(axis=1), 1))[:, None]) * inside
    terms = offsets * residuals
    chance = (terms**2).sum()
    return float((terms.sum(axis=1) ** 2).sum() / chance - 1) if chance else math.nan


def company(data: Sightings) -> float:
    """Return the skew of the covariances between animals, which those that go together raise."""
    residuals, _, inside = data.summary(_residuals)
    longest = np.argsort(-inside.sum(axis=1), kind="stable")[:_MOST_PAIRED]
    middle = (residuals * inside)[longest]
    if len(middle) < 3 or not middle.any():
        return math.nan
    products = middle @ middle.T
    scale = products.diagonal().mean()
    np.fill_diagonal(products, 0.0)
    # Rare captures skew the products of independent animals too, through these terms alone.
    cubes = middle * middle * middle
    independent = (cubes.sum(axis=0) ** 2).sum() - (cubes * cubes).sum()
    return float(((products * products * products).sum() - independent) / len(middle) / scale**3)


def unevenness(data: Sightings, nesting: Nesting) -> tuple[float, float]:
    """Return the excess of animals caught very often within a session, and its z.

    The factorial moments of the times caught owe nothing to the animals that were missed. If
    animals are alike, the third follows from the first two and the counts by occasion.
    """
    calendar = data.summary(calendar_of, nesting)
    occasions, sessions = len(calendar.session), len(calendar.times)
    animal, occasion = np.divmod(
        dense_codes(data.individual * occasions + calendar.of_row)[1], occasions
    )
    cells = animal * sessions + calendar.session[occasion]
    k = np.bincount(cells, minlength=data.individuals * sessions).reshape(-1, sessions) * 1.0
    counts = np.bincount(occasion, minlength=occasions) * 1.0
    s1, s2, s3 = (np.bincount(calendar.session, counts**power) for power in (1, 2, 3))
    alike = s1 * (s1**3 - 3 * s1 * s2 + 2 * s3) / np.maximum(s1**2 - s2, 1) ** 2
    k2, k3 = k * (k - 1), k * (k - 1) * (k - 2)
    ratio = k2.sum(axis=0) / np.maximum(k.sum(axis=0), 1)
    excess = (k3 - 2 * alike * ratio * k2 + alike * ratio**2 * k).sum(axis=1)
    expected = (alike * ratio * k2).sum()
    if not (expected > 0 and excess @ excess > 0):
        return math.nan, math.nan
    return float(excess.sum() / expected), float(excess.sum() / math.sqrt(excess @ excess))
