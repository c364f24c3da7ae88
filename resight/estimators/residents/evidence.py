"""Tests of what is going on in capture histories, each as a standard normal z.

Each allows for the others' causes, which the usual tests of fit do not: uneven animals alone
make TEST 3.SR find transients.
"""

import math

import numpy as np
from scipy.special import chdtrc, ndtri

from resight.data.sightings import Sightings
from resight.estimators.capture.layout import has_gaps
from resight.estimators.residents.model import (
    FEWEST_OCCASIONS,
    MOST_OCCASIONS,
    Residents,
    Shape,
    residents,
    tallies_of,
)
from resight.inference.evidence import SUSPECTED, p_value


def has_dots(data: Sightings) -> bool:
    """Whether some animals could not be seen on an occasion on which others were."""
    if data.unsampled is None or not has_gaps(data):
        return False
    patterns = np.asarray(data.unsampled_patterns)[np.unique(data.unsampled)]
    return bool((patterns != patterns[0]).any())


def can_be_tested(data: Sightings) -> bool:
    """Whether the model of residents can be fitted to these data."""
    tallies = data.summary(tallies_of)
    recaptured = (tallies.kinds[:, 2] > 1).any()
    long_enough = FEWEST_OCCASIONS <= len(tallies.times) <= MOST_OCCASIONS
    return bool(recaptured and long_enough and not has_dots(data))


def shapes_for(data: Sightings) -> list[Shape]:
    """Return the models that a study is long enough to tell apart."""
    occasions = len(data.summary(tallies_of).times)
    shapes = [Shape()]
    if occasions >= 4:
        shapes += [Shape(uneven=True), Shape(transients=True)]
    if occasions >= 5:
        shapes.append(Shape(uneven=True, transients=True))
    return shapes


def _root(data: Sightings, larger: Shape, smaller: Shape) -> float:
    gain = residents(data, larger).maximum.loglik - residents(data, smaller).maximum.loglik
    return math.sqrt(2 * max(gain, 0.0))


def _pair(data: Sightings) -> tuple[float, float]:
    """Return z for heterogeneity and for transients. Both leave too many animals seen once.

    The one that explains more is tested alone, unless there is a sign of the other as well.
    """
    if not can_be_tested(data) or len(shapes := shapes_for(data)) == 1:
        return math.nan, math.nan
    plain, uneven, passing, *both = shapes
    alone = _root(data, uneven, plain), _root(data, passing, plain)
    if not both:
        return (alone[0], math.nan) if alone[0] > alone[1] else (math.nan, alone[1])
    given = _root(data, both[0], passing), _root(data, both[0], uneven)
    if p_value(min(given)) < SUSPECTED:
        return given
    return (alone[0], given[1]) if alone[0] > alone[1] else (given[0], alone[1])


def heterogeneity(data: Sightings) -> float:
    """Test whether residents differ in their odds of capture."""
    return data.summary(_pair)[0]


def transients(data: Sightings) -> float:
    """Test whether more animals are seen just once than residents would be."""
    return data.summary(_pair)[1]


def supported(data: Sightings) -> Residents:
    """Return the model with whichever of heterogeneity and transients there is a sign of."""
    uneven, passing = (p_value(z) < SUSPECTED for z in data.summary(_pair))
    return residents(data, Shape(uneven, passing))


def changing_capture(data: Sightings) -> float:
    """Test whether capture changes, steadily or in any way, whatever abundance does."""
    if not can_be_tested(data):
        return math.nan
    shape, occasions = supported(data).shape, len(data.summary(tallies_of).times)
    constant = shape._replace(capture="constant")
    chances = (
        chdtrc(occasions - 2, _root(data, shape, constant) ** 2),
        chdtrc(1, _root(data, shape._replace(capture="linear"), constant) ** 2),
    )
    return float(-ndtri(np.clip(1 - (1 - min(chances)) ** 2, 1e-15, 0.999)))


def trend(data: Sightings) -> float:
    """Test whether abundance rises or falls, with capture free on every occasion."""
    if not can_be_tested(data):
        return math.nan
    value, se, *_ = supported(data).estimates()["trend"]
    return value / se


def unsteady_counts(data: Sightings) -> tuple[float, float]:
    """Return z for any change in the numbers identified, and for a steady rise or fall."""
    times, _, counts, *_ = data.summary(tallies_of)
    # Counts from a steady population vary no more than Poisson ones do.
    mean, offsets = counts.mean(), times - times.mean()
    chance = chdtrc(len(counts) - 1, ((counts - mean) ** 2).sum() / mean)
    slope = offsets @ counts / math.sqrt(mean * (offsets @ offsets))
    return float(-ndtri(np.clip(chance, 1e-15, 0.999))), float(slope)
