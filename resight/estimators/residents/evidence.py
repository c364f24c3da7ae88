"""Tests of what is going on in capture histories, each as a standard normal z.

Each allows for the others' causes, which the usual tests of fit do not: uneven animals alone
make TEST 3.SR find transients.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri

from resight.core.arrays import Floats
from resight.data.sightings import Sightings
from resight.estimators.capture.layout import has_gaps
from resight.estimators.residents.design import (
    FEWEST_OCCASIONS,
    MOST_OCCASIONS,
    PICKED,
    Animals,
    Pattern,
    Shape,
    tallies_of,
)
from resight.estimators.residents.model import Residents, residents
from resight.inference.evidence import FOUND, SUSPECTED, p_value

# With fewer occasions, neither two classes nor changes in survival or transients are looked for.
FOR_PATTERNS = 6
# A vast class that is seldom caught imitates transients, and multiplies abundance. So two classes
# must lower AIC by this much, and give abundance a CV below this.
_CLEARLY, _VAGUEST = 6.0, 0.4
# A model with one parameter more is worth averaging if it lowers the deviance by this much.
_NEARLY = 3.0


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


def occasions_of(data: Sightings) -> int:
    """Return the number of occasions with an identification."""
    return len(data.summary(tallies_of).times)


def _score(model: Residents) -> float:
    return model.maximum.loglik - model.parameters


def _combinations(data: Sightings, base: Shape, uneven: Animals) -> list[Shape]:
    """Return a model without and with heterogeneity and transients, as far as the data allow."""
    shapes = [
        base._replace(animals=animals, transients=transients)
        for transients in ("none", "constant")
        for animals in ("alike", uneven)
    ]
    return shapes[: {3: 1, 4: 3}.get(occasions_of(data), 4)]


def _kind_of_unevenness(data: Sightings) -> Animals:
    """Take two classes only if they fit clearly better, and determine the abundance."""
    best = max(
        (residents(data, each) for each in _combinations(data, Shape(), "normal")), key=_score
    )
    if occasions_of(data) < FOR_PATTERNS or best.shape == Shape():
        return "normal"
    two = max(
        (residents(data, Shape("classes", each)) for each in ("none", "constant")), key=_score
    )
    if not _score(two) > _score(best) + _CLEARLY / 2:
        return "normal"
    size = two.estimates()["mean_abundance"]
    return "classes" if size.se < _VAGUEST * size.value else "normal"


def _gain(data: Sightings, larger: Shape, smaller: Shape) -> float:
    gain = residents(data, larger).maximum.loglik - residents(data, smaller).maximum.loglik
    return 2 * max(gain, 0.0)


def _chance(data: Sightings, larger: Shape, smaller: Shape) -> float:
    df = residents(data, larger).parameters - residents(data, smaller).parameters
    return float(chdtrc(max(df, 1), _gain(data, larger, smaller)))


def _of_least(chance: float, tests: int) -> float:
    """Return P for the least of several P values, without rounding a tiny one to 0."""
    return -math.expm1(tests * math.log1p(-chance)) if chance < 1 else 1.0


def _z(chance: float) -> float:
    return float(-ndtri(np.clip(chance, 1e-15, 0.999)))


class _Evidence(NamedTuple):
    """The model that has whatever there is a sign of, and z for each such thing."""

    shape: Shape
    heterogeneity: float = math.nan
    transients: float = math.nan
    survival: float = math.nan


def _pair(data: Sightings, base: Shape) -> _Evidence:
    """Weigh heterogeneity and transients, which both leave too many animals seen once.

    The one that explains more is tested alone, unless there is a sign of the other as well.
    """
    kind = data.summary(_kind_of_unevenness)
    plain, *others = _combinations(data, base, kind)
    if not others:
        return _Evidence(plain)
    uneven, passing, *both = others
    alone = [math.sqrt(_gain(data, each, plain)) for each in (uneven, passing)]
    z = [math.sqrt(_gain(data, both[0], each)) if both else math.nan for each in (passing, uneven)]
    if not p_value(min(z)) < SUSPECTED:
        z[int(alone[1] > alone[0])] = max(alone)
    shape = plain._replace(
        animals=kind if p_value(z[0]) < SUSPECTED else "alike",
        transients="constant" if p_value(z[1]) < SUSPECTED else "none",
    )
    return _Evidence(shape, *z)


def _survivals_by_time(data: Sightings, shape: Shape) -> Floats:
    """Return each interval's own survival, with any transients held steady."""
    steady = shape._replace(transients="constant") if shape.has_transients else shape
    return residents(data, steady._replace(survival="time")).survivals


def _with_dip(data: Sightings, shape: Shape) -> Shape:
    """Return a model with its worst interval apart.

    That is never the first, where deaths look like transients, nor the last, where they look like
    less effort.
    """
    survivals = _survivals_by_time(data, shape)[1:-1]
    return shape._replace(survival="dip", at=1 + int(survivals.argmin()))


def _with_step(data: Sightings, shape: Shape) -> Shape:
    """Return a model whose survival changes for good, at the likeliest place that is found.

    The search begins where the intervals' own rates divide best. A step after the first interval
    would only set that one apart.
    """
    survivals = _survivals_by_time(data, shape)[:-1]
    size, before = len(survivals), np.arange(2, len(survivals))
    excess = np.cumsum(survivals - survivals.mean())[before - 1]
    at = int(before[np.argmax(excess**2 / (before * (size - before)))])
    step = shape._replace(survival="step", at=at)
    while _gain(data, step, shape) > _NEARLY:
        best = max([step, *_beside(data, step)], key=lambda each: _score(residents(data, each)))
        if best == step:
            break
        step = best
    return step


def _beside(data: Sightings, step: Shape) -> list[Shape]:
    """Return the models whose step comes one interval sooner or later."""
    places = (step.at - 1, step.at + 1)
    return [step._replace(at=at) for at in places if 2 <= at <= places_for_dip(data)]


def places_for_dip(data: Sightings) -> int:
    """Return the number of intervals among which the worst, or that of a step, is picked."""
    return occasions_of(data) - 3


def _changes_of_survival(data: Sightings, shape: Shape) -> list[Shape]:
    """Return a model with each way for survival to change that its transients leave room for."""
    shapes = [shape._replace(survival="linear")]
    if shape.transients not in ("time", "first"):
        shapes.append(shape._replace(survival="time"))
    if shape.transients != "time":
        shapes += [_with_dip(data, shape), _with_step(data, shape)]
    return shapes


def _of_survival(data: Sightings, shape: Shape) -> tuple[float, Shape]:
    """Return P for any of those changes in survival, and the likeliest."""
    chances = {
        each: min(_chance(data, each, shape) * (places_for_dip(data) if each.is_picked else 1), 1.0)
        for each in _changes_of_survival(data, shape)
    }
    likeliest = min(chances, key=chances.__getitem__)
    return _of_least(chances[likeliest], len(chances)), likeliest


def _weighed(data: Sightings) -> _Evidence:
    """Look for changes in survival and in transients too, since either can hide a trend."""
    found = _pair(data, Shape())
    if occasions_of(data) < FOR_PATTERNS:
        return found
    shape = found.shape
    patterns: list[Pattern] = ["time", "first"]
    if shape.has_transients:
        patterns.append("linear")
    shapes = (shape._replace(transients=pattern) for pattern in patterns)
    passing, pulsed = min((_chance(data, each, shape), each) for each in shapes)
    # This is a second look for transients, and may add only a fifth to the first's false alarms.
    passing = min(5 * (len(patterns) - 1) * passing, 1.0)
    dying, changing = _of_survival(data, shape)
    if passing < min(dying, SUSPECTED):
        z = found.heterogeneity
        if shape.is_uneven:
            z = math.sqrt(_gain(data, pulsed, alike := pulsed._replace(animals="alike")))
            pulsed = pulsed if p_value(z) < SUSPECTED else alike
        dying, changing = _of_survival(data, pulsed)
        shape = changing if dying < SUSPECTED else pulsed
        return _Evidence(shape, z, max(found.transients, _z(passing)), _z(dying))
    if dying < SUSPECTED:
        found = _pair(data, Shape(survival=changing.survival, at=changing.at))
    return found._replace(survival=_z(dying))


def _evidence(data: Sightings) -> _Evidence:
    return data.summary(_weighed) if can_be_tested(data) else _Evidence(Shape())


def heterogeneity(data: Sightings) -> float:
    """Test whether residents differ in their odds of capture."""
    return _evidence(data).heterogeneity


def transients(data: Sightings) -> float:
    """Test whether more animals are seen just once than residents would be."""
    return _evidence(data).transients


def changing_survival(data: Sightings) -> float:
    """Test whether survival changes, steadily or in any way."""
    return _evidence(data).survival


def within_strata(test: Callable[[Sightings], float], data: Sightings) -> float:
    """Apply a test to each stratum. Pooled, strata that differ pass for transients and the like."""
    return clearest_stratum(test, data)[0]


def clearest_stratum(
    test: Callable[[Sightings], float], data: Sightings
) -> tuple[float, str, Sightings]:
    """Return z for a test of every stratum, and the name and rows of the one that shows most."""
    tested = [(test(part), name, part) for name, part in data.summary(_strata).items()]
    if not (tested := [each for each in tested if not math.isnan(each[0])]):
        return math.nan, "", data
    z, name, part = max(tested, key=lambda each: each[0])
    return _z(_of_least(p_value(z), len(tested))), name, part


def _strata(data: Sightings) -> dict[str, Sightings]:
    stratum = data.histories().stratum[data.individual]
    rows = {name: stratum == code for code, name in enumerate(data.stratum_names)}
    return {name: data.take(own) for name, own in rows.items() if own.any()}


def supported(data: Sightings) -> Residents:
    """Return the model with whatever there is a sign of."""
    return residents(data, _evidence(data).shape)


def are_both_needed(data: Sightings) -> bool:
    """Whether heterogeneity and transients are sure together, though each may explain the other."""
    shape = supported(data).shape
    neither = shape._replace(animals="alike", transients="none")
    return shape.is_uneven and shape.has_transients and _chance(data, shape, neither) < FOUND


def candidates(data: Sightings) -> list[Residents]:
    """Return the supported model, and those beside it that the data may not rule out."""
    shape = supported(data).shape
    shapes = [*_combinations(data, Shape(), "normal"), shape]
    if data.summary(_kind_of_unevenness) == "classes":
        shapes += _combinations(data, Shape(), "classes")
    if shape.survival != "constant":
        shapes += _combinations(
            data, Shape(survival=shape.survival, at=shape.at), data.summary(_kind_of_unevenness)
        )
        # That survival changes is surer than how, and each way implies another last abundance.
        shapes += _changes_of_survival(data, shape._replace(survival="constant", at=0))
        shapes += _beside(data, shape) if shape.survival == "step" else []
    if occasions_of(data) >= FOR_PATTERNS:
        if shape.survival == "constant":
            shapes.append(shape._replace(survival="linear"))
        if shape.transients == "constant":
            shapes.append(shape._replace(transients="linear"))
        shapes += _near_misses(data, shape)
    # A fall in the last interval that can be seen may have been over by the next, or not.
    last = places_for_dip(data)
    shapes += [
        s._replace(survival=k) for s in shapes if s.is_picked and s.at == last for k in PICKED
    ]
    return [residents(data, each) for each in dict.fromkeys(shapes)]


def _near_misses(data: Sightings, shape: Shape) -> list[Shape]:
    """Return a die-off, a step and transients at the start, if tried and nearly taken."""
    if shape.survival != "constant" or shape.transients not in ("none", "constant"):
        return []
    tried = (_with_dip(data, shape), _with_step(data, shape), shape._replace(transients="first"))
    return [each for each in tried if _gain(data, each, shape) > _NEARLY]


def brief_stays(data: Sightings) -> float:
    """Test whether too many animals are caught on two successive occasions and never again."""
    if not can_be_tested(data) or occasions_of(data) < FOR_PATTERNS:
        return math.nan
    model = supported(data)
    first, last, captures, lost, animals = model.tallies.kinds.T
    # Near the end, an animal that left cannot be told from one that was missed.
    early = len(model.tallies.times) - 3
    seen = animals @ ((captures == 2) & (last == first + 1) & (first < early) & (lost == 0))
    expected = model.briefest_stays[:early].sum()
    return float(2 * (math.sqrt(seen) - math.sqrt(expected)))


def changing_capture(data: Sightings) -> float:
    """Test whether capture changes, steadily or in any way, whatever abundance does."""
    if not can_be_tested(data):
        return math.nan
    shape = supported(data).shape
    constant = shape._replace(capture="constant")
    chance = min(
        _chance(data, each, constant) for each in (shape, shape._replace(capture="linear"))
    )
    return _z(_of_least(chance, 2))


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
    return _z(chance), float(slope)
