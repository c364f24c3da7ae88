"""The populations that change, the scores and the search, each apart from the rest of a plan."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtri

from resight import simulators
from resight.families.plans import Community
from resight.families.plans.changes import Hastened, Trending
from resight.workflows.plan.options import PlanOptions, Target
from resight.workflows.plan.problem import Candidate
from resight.workflows.plan.replicates import CONFIRMATION
from resight.workflows.plan.scores import Score, score_of, smoothed
from resight.workflows.plan.search import Search

TIMES = np.arange(12.0)
IMMORTALS = simulators.MixturePopulation(abundance=600, share_a=0.8, mortality_b=0)


def alive(census):
    table = np.zeros((census.animal.max() + 1, len(census.expected)), bool)
    table[census.animal, census.occasion] = True
    return table[table.any(axis=1)]


def survival(table):
    return (table[:, :-1] & table[:, 1:]).sum(axis=0) / table[:, :-1].sum(axis=0)


@pytest.mark.parametrize("trend", [-0.12, -0.02, 0.2])
@pytest.mark.parametrize("steady", [IMMORTALS, simulators.SocialPopulation(group_size=30)])
def test_a_trend_begins_at_its_start_and_is_realised_in_full(steady, trend):
    table = alive(Trending(steady, trend, 5, 5).live(TIMES, np.random.default_rng(0)))
    sizes = table.sum(axis=0)
    assert sizes == approx(sizes[0] * np.exp(trend * np.maximum(TIMES - 5, 0)), abs=0.5)
    assert (np.diff(table.astype(int), axis=1, prepend=0) == 1).sum(axis=1).max() == 1


def test_a_decline_takes_recruits_before_lives():
    steady = Community(abundance=5000, survival=0.9)
    slow, fast = (
        survival(alive(Trending(steady, trend, 0, 0).live(TIMES, np.random.default_rng(0)))).mean()
        for trend in (-0.05, -0.2)
    )
    assert slow == approx(0.9, abs=3 * math.sqrt(0.09 / 40_000))
    assert fast == approx(math.exp(-0.2), abs=1e-3)


def test_mortality_steps_at_its_start():
    population = Hastened(Community(abundance=5000, survival=0.9), 2, 5)
    found = survival(alive(population.live(TIMES, np.random.default_rng(0))))
    assert found == approx([0.9] * 5 + [0.81] * 6, abs=3.5 * math.sqrt(0.16 / 5000))


def test_a_community_is_what_its_words_say():
    animals = Community(
        abundance=2000, survival=0.8, marked=0.6, away=0.25, transients=0.2, group_size=4
    )
    rng = np.random.default_rng(0)
    census, (groups, *others) = animals.live(TIMES, rng), animals.behaviour().values()
    census = groups.before(census, rng)
    assert set(np.bincount(census.unit * 12 + census.occasion)) == {4}
    for effect in others:
        census = effect.before(census, rng)
    assert census.truth["abundance"] == len(census.animal) / 12
    # Whole groups are away, so the share present has the error of 300 groups in 12 seasons.
    assert census.truth["abundance"] == approx(1200 * 0.75 * 1.2, rel=3 * math.sqrt(1 / 3 / 3600))


def rows_of(values, se):
    values = np.asarray(values, float)
    return np.column_stack([values, 0 * values + se, values - 2 * se, values + 2 * se, 0 * values])


def test_a_failed_fit_is_a_miss():
    good = ndtri((np.arange(190) + 0.5) / 190)
    whole, holed = rows_of(good, 1.3), rows_of([*good, *[math.nan] * 10], 1.3)
    target = Target(estimand="trend", se=1.35)
    plain, missed = score_of(whole, target, None), score_of(holed, target, None)
    assert (plain.chance, missed.chance) == (1, 0.95) and plain.se == missed.se
    assert (np.abs(holed[:, 0]) < missed.achieved).mean() == approx(0.683, abs=0.01)
    assert score_of(whole, Target(estimand="trend", se=1.2, reported=True), None).achieved == 1.3
    sure = rows_of([-9.0] * 15 + [9.0] + [math.nan] * 4, 1)
    assert score_of(sure, Target(estimand="trend", effect=-1e-3), -1e-3).power == 0.75


def test_smoothing_keeps_a_line_and_irons_out_a_dip():
    efforts = [100 * 1.12**k for k in range(7)]
    line = 0.5 * np.log(efforts) - 2.5

    def smooth(margins):
        return smoothed(efforts, [Score(100, 0, margin=each, noise=0.05) for each in margins])

    assert smooth(line) == approx(line, abs=1e-6)
    dipped = smooth(line - 0.15 * (np.arange(7) == 3))
    assert (np.diff(dipped) >= 0).all() and abs(dipped - line).max() < 0.05


def search_with(flattery):
    """Search days whose SE is 1 / sqrt(days), and seems less by a factor until confirmed."""
    candidates = [Candidate(None, {}, days, "ladder", days) for days in range(10, 400, 10)]
    plan = PlanOptions(target=Target(estimand="trend", se=0.0999))
    problem = SimpleNamespace(plan=plan, candidates=candidates, replicates=400, trial=lambda *_: 0)

    def rows(candidate, trials, stream, size):
        spread = (1 if stream == CONFIRMATION else flattery) / math.sqrt(candidate.effort)
        return rows_of(spread * np.resize([-1, 1], size), spread)

    return Search(problem, SimpleNamespace(rows=rows))


def test_only_what_fresh_replicates_confirm_is_recommended():
    assert search_with(1).cheapest().effort == 110
    flattered = search_with(0.85)
    choice = flattered.cheapest()
    assert flattered.unconfirmed and flattered.scores[choice].achieved <= 0.0999
