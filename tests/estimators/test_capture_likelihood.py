"""The compiled likelihood and its gradient equal the plain twins', on arbitrary histories."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from pytest import approx
from scipy.special import expit, gammaln

from resight import Sightings, simulators
from resight.estimators import CJS, Closed, Multistate, Popan, Pradel, Robust
from resight.estimators.capture.design import design_of
from resight.estimators.capture.estimator import CaptureModel
from tests.helpers import assert_twin, draw, seeds
from tests.twins import capture as twin

TIMES = np.array([0, 1, 3, 3.5, 4.5])
GAPS = np.diff(TIMES)
few = settings(max_examples=6)


def histories(seed, visits=1, states=1, losses=True, dots=False):
    """Return random marks, losses and sizes, and the same as sightings."""
    rng = np.random.default_rng(seed)
    shape = (25, len(TIMES) * visits)
    marks = (rng.random(shape) < 0.4) * rng.integers(1, states + 1, shape)
    marks[np.arange(25), np.arange(25) % shape[1]] = np.arange(25) % states + 1
    patterns = np.zeros((2, shape[1]), bool)
    patterns[1, 2] = dots
    pattern = (np.arange(25) % shape[1] != 2) * rng.integers(2, size=25)
    marks[patterns[pattern]] = twin.UNSAMPLED
    lost, size = losses & (rng.random(25) < 0.2), rng.normal(size=25)
    animal, occasion = np.nonzero(marks > 0)
    data = Sightings(
        individual=animal,
        time=TIMES[occasion // visits],
        visit=occasion % visits,
        secondary=(visits,) * len(TIMES),
        state=marks[animal, occasion],
        lost=lost[animal],
        traits={"size": size[animal]},
        unsampled=pattern[animal],
        unsampled_patterns=patterns,
    )
    return marks, lost, size, data


def check(estimator, data, seed, plain):
    """Compare at a random point. ``plain`` takes each parameter's coefficients by name."""
    study = estimator._study(data)
    design = design_of(estimator._model(estimator._choices(), study), study.layout)
    point = design.point({}) + np.random.default_rng(seed).normal(0, 0.1, len(design.names))

    def loglik(at):
        return plain(**design.split(design.to_terms @ at))

    assert_twin(design.likelihood(design.tables(study.animals)), point, loglik)


@few
@given(seeds, strategies.booleans())
def test_cjs_with_transients_a_trait_trap_response_and_classes(seed, dots):
    marks, lost, sizes, data = histories(seed, dots=dots)

    def plain(survival, capture, share):
        def chance(history, gone, size, second):
            def phi(t, first):
                return np.array([expit(survival @ [1, t == first, size]) ** GAPS[t]])

            def p(t, history):
                return expit(capture @ [1, TIMES[t], history[t - 1] > 0, second])

            return twin.multistate(history, gone, phi, p, np.eye(1))

        pi = expit(share[0])
        animals = zip(marks, lost, sizes, strict=True)
        return sum(np.log(pi * chance(*each, 0) + (1 - pi) * chance(*each, 1)) for each in animals)

    check(CJS(survival="new + size", capture="Time + trap + mixture"), data, seed, plain)


@few
@given(seeds)
def test_multistate_with_a_fixed_move(seed):
    marks, lost, _, data = histories(seed, states=3)

    def plain(survival, capture, transition):
        odds = np.exp(np.tile(transition, (3, 1))) * (1 - np.eye(3)) + np.eye(3)
        odds[0, 1] = 0
        moves = odds / odds.sum(axis=1, keepdims=True)
        moves[0] = 0.9 * moves[0] + [0, 0.1, 0]
        rates = (lambda t, _: expit(survival) ** GAPS[t]), (lambda *_: expit(capture))
        return sum(
            np.log(twin.multistate(*each, *rates, moves)) for each in zip(marks, lost, strict=True)
        )

    formulas = {"survival": "0 + state", "capture": "0 + state", "transition": "0 + to"}
    check(Multistate(**formulas, fixed={"transition[1,2]": 0.1}), data, seed, plain)


@few
@given(seeds, strategies.sampled_from(["conditional", "full"]))
def test_robust_design_with_classes_and_a_response(seed, form):
    marks, lost, _, data = histories(seed, visits=3)

    def plain(survival, leaving, staying_away, capture, share, uncaught=None):
        logits = capture[:5, None] + [0, capture[6]]
        p, c, shares = expit(logits), expit(logits + capture[5]), expit([share[0], -share[0]])
        rates = expit(survival) ** GAPS, expit(leaving[0]), expit(staying_away[0]), p, c, shares
        records = (twin.until_lost(*each).reshape(5, 3) for each in zip(marks, lost, strict=True))
        total = sum(np.log(twin.robust(each, *rates)) for each in records)
        if form == "full":
            seen, missed = marks.reshape(-1, 5, 3).any(axis=2).sum(axis=0), (1 - p) ** 3 @ shares
            total += (
                twin.binomial(seen, np.exp(uncaught), missed) + seen * np.log(1 - missed)
            ).sum()
        return total

    capture = "0 + session + recapture + mixture"
    check(Robust(emigration="markov", capture=capture, form=form), data, seed, plain)


@few
@given(seeds)
def test_closed_with_a_trait_and_occasions_missed(seed):
    marks, _, sizes, data = histories(seed, losses=False, dots=True)

    def plain(capture):
        total = 0.0
        for history, size in zip(marks, sizes, strict=True):
            p = expit(capture[0] + capture[1] * size + capture[2] * np.arange(5))
            total += np.log(
                twin.chance_of(history, p) / (1 - twin.chance_of(np.minimum(history, 0), p))
            )
        return total

    check(Closed(capture="size + Time"), data, seed, plain)


@few
@given(seeds, strategies.sampled_from(["poisson", "mark"]))
def test_popan(seed, form):
    marks, _, _, data = histories(seed, losses=False)

    def plain(survival, capture, entry, uncaught):
        shares = np.exp(np.r_[0, entry[0] + entry[1] * TIMES[:-1]])
        rates = expit(survival) ** GAPS, expit(capture), shares / shares.sum()
        total = sum(np.log(twin.entering(history, *rates)) for history in marks)
        missed, size = twin.entering(np.zeros(5), *rates), np.exp(uncaught[0])
        if form == "poisson":
            return total + 25 * np.log(size) - size * (1 - missed) - gammaln(26)
        return (
            total
            + twin.binomial(25, size, missed)
            - gammaln(np.bincount(marks.argmax(1)) + 1).sum()
        )

    check(Popan(capture="0 + time", entry="Time", form=form), data, seed, plain)


@few
@given(seeds)
def test_pradel(seed):
    marks, _, sizes, data = histories(seed, losses=False)

    def plain(survival, recruitment, capture):
        total = 0.0
        for history, size in zip(marks, sizes, strict=True):
            phi = expit(survival @ [1, size])
            lives, grows = phi**GAPS, (phi + np.exp(recruitment)) ** GAPS
            entry = np.r_[1, (grows - lives) * np.cumprod(np.r_[1, grows[:-1]])]
            rates = lives, np.full(5, expit(capture[0])), entry / entry.sum()
            total += np.log(
                twin.entering(history, *rates) / (1 - twin.entering(np.zeros(5), *rates))
            )
        return total

    check(Pradel(survival="size", capture="1", recruitment="1"), data, seed, plain)


@pytest.mark.parametrize(
    "estimator",
    [
        CJS(),
        CJS(survival="stratum_time", capture="time"),
        Popan(capture="time"),
        Popan(survival="stratum", entry="constant", form="mark"),
        Popan(capture="time", entry="stratum", fix_ends=True),
        Popan(closed=True, capture="time", by_stratum=True),
    ],
    ids=["cjs", "cjs by time", "popan", "mark", "fixed ends", "closed"],
)
def test_the_kernel_of_counts_and_the_general_one_agree(estimator):
    population = simulators.OpenPopulation(
        entrants=(900, *(300,) * 5), survival=0.7, strata={"F": 1, "M": 2}
    )
    data, *_ = draw(population, simulators.OccasionSampling(times=(1, 2, 4, 5, 6, 7), capture=0.5))
    quick, general = estimator.fit(data), CaptureModel._fit(estimator, data)
    assert (general.loglik, general.parameters) == approx(
        (quick.loglik, quick.parameters), abs=1e-5
    )
    assert general.diagnostics == approx(quick.diagnostics)
    assert set(general.estimates) == set(quick.estimates)
    for key, estimate in quick.estimates.items():
        if key in ("mean_abundance", "trend") and estimator.fix_ends:
            assert np.isnan(general.estimates[key].value)
            continue
        # For a fixed number of animals the two set its interval on different scales.
        compared = 2 if key.startswith("superpopulation") and estimator.form == "mark" else 4
        assert general.estimates[key][:compared] == approx(
            estimate[:compared], rel=2e-3, abs=1e-4, nan_ok=True
        ), key
