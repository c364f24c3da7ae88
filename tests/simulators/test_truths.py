"""Each truth that a simulator reports is the long-run average of what it simulates.

The observers here count animals in the census, and share no code with the simulators. A truth
that no observer measures fails the test, so a new one cannot go unchecked.
"""

import inspect
import math
from itertools import pairwise, permutations

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

from resight import simulators as s
from resight.data.dyads import APART, ONE, TOGETHER
from tests.helpers import draw, near

YEARS, UNEVEN = np.arange(10.0), np.array([0.0, 1, 4, 5, 10])
REPLICATES = 80


def grid(census, values=None):
    """Return occasions by animals of a column, with NaN where the animal is absent."""
    animals, column = np.unique(census.animal, return_inverse=True)
    table = np.full((len(census.expected), len(animals)), np.nan)
    table[census.occasion, column] = 0 if values is None else values
    return table


def hazard(before, after, times):
    """Return the hazard at which those marked ``before`` each interval are not so ``after`` it."""
    at_risk, staying = before[:-1].sum(axis=1), (before[:-1] & after[1:]).sum()
    return brentq(lambda h: at_risk @ np.exp(-h * np.diff(times)) - staying, 0, 50)


def by_time(name, times, values, *stratum):
    labels = (",".join([*stratum, f"{time:g}"]) for time in times)
    return {f"{name}[{label}]": value for label, value in zip(labels, values, strict=True)}


def turnover(census, times):
    alive = ~np.isnan(grid(census))
    sizes, dying = alive.sum(axis=1), hazard(alive, alive, times)
    trend, size = np.polyfit(times - (times[0] + times[-1]) / 2, np.log(sizes), 1)
    seen = {"mortality": dying, "survival": math.exp(-dying), "trend": trend}
    return seen | {"abundance": math.exp(size), **by_time("abundance", times, sizes)}


def social(population, census, times):
    seen, unit = turnover(census, times), grid(census, census.unit)
    survives = ~np.isnan(unit + np.roll(unit, -1, axis=0))
    moving = hazard(survives, unit == np.roll(unit, 1, axis=0), times)
    return seen | {
        "realised_mortality": seen["mortality"],
        "death_probability": 1 - seen["survival"],
        "switching": moving,
        "switch_probability": 1 - math.exp(-moving),
    }


def mixture(population, census, times):
    seen, of_class = turnover(census, times), grid(census, census.animal % 2)
    for code, name in enumerate(("mortality_a", "mortality_b")):
        own = of_class == code
        seen[name] = hazard(own, own, times) if own.any() else seen["mortality"]
    if census.classes is not None:
        odds = [census.odds[census.animal % 2 == code].mean() for code in (0, 1)]
        seen["identifiability_ratio"] = odds[0] / odds[1]
    return seen | {"share_a": 1 - np.nanmean(of_class, axis=1).mean()}


def open_population(population, census, times):
    strata, seen = grid(census, census.stratum), {}
    parts = {(name,): strata == code for code, name in enumerate(census.stratum_names)}
    for stratum, alive in {(): ~np.isnan(strata), **parts}.items():
        sizes, index = alive.sum(axis=1), "".join(f"[{name}]" for name in stratum)
        staying = (alive[:-1] & alive[1:]).sum(axis=1)
        dying = hazard(alive, alive, times)
        seen |= {
            f"abundance{index}": sizes.mean(),
            f"superpopulation{index}": alive.any(axis=0).sum(),
            f"realised_superpopulation{index}": alive.any(axis=0).sum(),
            f"mortality{index}": dying,
            f"survival{index}": math.exp(-dying),
        }
        seen |= by_time("abundance", times, sizes, *stratum)
        seen |= by_time("expected_abundance", times, sizes, *stratum)
        seen |= by_time("entrants", times[:-1], sizes[1:] - staying, *stratum)
        chances = (staying / sizes[:-1]) ** (1 / np.diff(times))
        seen |= by_time("survival", times[:-1], chances, *stratum)
    return seen


def recruiting(population, census, times):
    seen = open_population(population, census, times)
    trends = {f"trend[{name}]": np.bincount(census.occasion[census.stratum == code])
              for code, name in enumerate(census.stratum_names)}  # fmt: skip
    trends["trend"] = np.bincount(census.occasion)
    return seen | {key: np.polyfit(times, np.log(sizes), 1)[0] for key, sizes in trends.items()}


def states(population, census, times):
    state, names = grid(census, census.state), census.state_names
    before, after = state[:-1], state[1:]
    seen = turnover(census, times)
    for a, name in enumerate(names):
        lives = (before == a) & ~np.isnan(after)
        seen[f"survival[{name}]"] = lives.sum() / (before == a).sum()
        seen |= {
            f"transition[{name},{to}]": (after[lives] == b).mean() for b, to in enumerate(names)
        }
    return seen


def residence(population, census, times):
    """Only the area is seen, so a place's successive holders reveal the deaths."""
    trend = np.polyfit(times, np.log(np.bincount(census.occasion)), 1)[0]
    groups = round(population.animals / population.group_size)
    largest = round(groups * math.exp(max(population.trend, 0) * times[-1]))
    holder, place = np.divmod(census.animal, largest * population.group_size)
    held = grid(census._replace(animal=place), holder)
    inside = ~np.isnan(held)
    stays = inside & np.roll(inside, -1, axis=0)
    replaced = hazard(stays, held == np.roll(held, 1, axis=0), times)
    seen = {"abundance": inside[0].sum(), "trend": trend}
    if population.reimmigration and population.emigration:
        out = (inside[:-1] & ~inside[1:]).sum() / inside[:-1].sum()
        outside = population.animals - inside[:-1].sum(axis=1)
        back = (~inside[:-1] & inside[1:]).sum() / outside.sum()
        leave, come = -math.log(1 - out - back) / (out + back) * np.array([out, back])
        dying, seen["population"] = replaced, inside.sum(axis=1).mean() * (out + back) / back
    else:
        # An animal that leaves for good looks like one that dies, so no case has both.
        lost = replaced + hazard(inside, inside, times)
        leave, dying = (lost, 0.0) if population.emigration else (0.0, lost)
        out, seen["population"] = 1 - math.exp(-leave), seen["abundance"]
        back = come = math.nan if population.reimmigration else 0.0
    return seen | {
        "emigration": leave,
        "reimmigration": come,
        "emigration_probability": out,
        "reimmigration_probability": back,
        "residence_in": 1 / leave if leave else math.nan,
        "residence_out": 1 / come if come else math.nan,
        "mortality": dying,
        "survival": math.exp(-dying),
    }


def migration(population, census, times):
    area, names = grid(census, census.area), census.area_names
    survival = math.exp(-hazard(~np.isnan(area), ~np.isnan(area), times))
    seen = {"mortality": 1 - survival, "survival": survival}
    seen |= {f"abundance[{name}]": (area[0] == code).sum() for code, name in enumerate(names)}
    for a, b in permutations(range(len(names)), 2):
        next_area = area[1:][(area[:-1] == a) & ~np.isnan(area[1:])]
        seen[f"movement[{names[a]},{names[b]}]"] = (next_area == b).mean()
    return seen


def walk(population, census, times):
    x, y = grid(census, census.x), grid(census, census.y)
    squared = ((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2).mean(axis=2)
    lag = times[:, None] - times
    # The rate over the later lags leaves out the start, where a correlated walk is slower.
    seen = {"diffusion": (squared[-1, 0] - squared[1, 0]) / (4 * (times[-1] - times[1]))}
    # Whatever its neighbours do, an animal shares the habitat with all of the others.
    seen["density"] = (x.shape[1] - 1) / (population.width * population.height)
    for shortest, longest in pairwise((0, *(population.lags or ()))):
        within = squared[(shortest < lag) & (lag <= longest)]
        name = f"squared_displacement[{shortest:g}-{longest:g}]"
        seen[name] = within.mean() if len(within) else math.nan
    return seen


def grouping(population, census, times):
    group = grid(census, census.unit)
    first, second = np.triu_indices(group.shape[1], 1)
    together = (group[:, first] == group[:, second]).mean(axis=1)
    seen = dict.fromkeys(("association", "realised_association"), together.mean())
    return seen | {"abundance": group.shape[1], **by_time("association", times, together)}


OBSERVERS = {
    s.SocialPopulation: social,
    s.MixturePopulation: mixture,
    s.OpenPopulation: open_population,
    s.RecruitingPopulation: recruiting,
    s.StatePopulation: states,
    s.ResidencePopulation: residence,
    s.MigrationPopulation: migration,
    s.RandomWalk: walk,
    s.GroupingPopulation: grouping,
}
TWO = {"abundance": 400, "share_a": 0.8, "identifiability_ratio": 0.2}
WIDE = {"width": 1e4, "height": 1e4, "animals": 200}
CASES = {
    "social": (s.SocialPopulation(growth=0.05, switch_probability=0.1), YEARS),
    "social, declining faster than it dies": (s.SocialPopulation(growth=-0.06), YEARS),
    "social, declining as fast as it dies": (s.SocialPopulation(growth=-0.03), YEARS),
    "social, in one group": (
        s.SocialPopulation(groups=1, group_size=200, switch_probability=0.1), YEARS),
    "social, with gaps": (
        s.SocialPopulation(death_probability=0.2, switch_probability=0.1), UNEVEN),
    "mixture": (s.MixturePopulation(**TWO, trend=0.04), UNEVEN),
    "mixture, drawn": (s.MixturePopulation(**TWO, recruits="draw"), YEARS),
    "mixture, continuous": (s.MixturePopulation(abundance=400, continuous=True), YEARS),
    "mixture, drawn with two mortalities": (
        s.MixturePopulation(**TWO, mortality=0.2, mortality_b=0.02, recruits="draw"), YEARS),
    "mixture, with far apart mortalities": (
        s.MixturePopulation(**TWO, mortality=0.6, mortality_b=0.02), UNEVEN),
    "mixture, declining with a class that never dies": (
        s.MixturePopulation(**TWO, mortality=0.15, mortality_b=0, trend=-0.12), YEARS),
    "mixture, without a class B": (s.MixturePopulation(abundance=400, mortality_b=0.5), YEARS),
    "mixture, too small to grow": (
        s.MixturePopulation(abundance=20.3, mortality=0, trend=0.001), YEARS),
    "open": (s.OpenPopulation(entrants=(900, 300, 0, 200, 500)), UNEVEN),
    "open, in strata and units": (
        s.OpenPopulation(entrants={"F": (600, 90, 0), "M": (400, 0, 200)}, unit_size=3,
                         survival={"F": 0.9, "M": (0.5, 0.7)}), YEARS[:3]),
    "open, in whole units": (
        s.OpenPopulation(entrants=(1200, 40, 5), strata={"F": 1, "M": 2}, unit_size=12, exact=True),
        YEARS[:3]),
    "recruiting": (s.RecruitingPopulation(growth=1.05, strata={"F": 1, "M": 2}), UNEVEN),
    "recruiting, exactly": (s.RecruitingPopulation(growth=0.92, exact=True), YEARS),
    "recruiting, with rates by time": (
        s.RecruitingPopulation(abundance=(300, 400, 380), survival=(0.9, 0.6)), YEARS[:3]),
    "states": (s.StatePopulation(), YEARS),
    "states, with two survivals": (s.StatePopulation(survival={"A": 0.9, "B": 0.6}), YEARS),
    "residence": (s.ResidencePopulation(animals=900, mortality=0.05), np.arange(20.0)),
    "residence, by rates and in groups": (
        s.ResidencePopulation(animals=1500, rates="instantaneous", emigration=0.4,
                              reimmigration=0.3, group_size=3), YEARS),
    "residence, leaving for good": (s.ResidencePopulation(animals=400, reimmigration=0), UNEVEN),
    "residence, never leaving": (s.ResidencePopulation(emigration=0, mortality=0.2), YEARS),
    "residence, declining": (
        s.ResidencePopulation(animals=900, emigration=0, reimmigration=0, mortality=0.1,
                              trend=-0.05), YEARS),
    "residence, in too few groups to grow": (
        s.ResidencePopulation(emigration=0, reimmigration=0, group_size=10, trend=0.005), YEARS),
    "migration": (
        s.MigrationPopulation(abundance={"A": 301, "B": 200, "C": 100}, mortality=0.2, group_size=2,
                              movement={"A": {"B": 0.2, "C": 0.1}, "B": {"A": 0.3}}), YEARS),
    "walk": (s.RandomWalk(**WIDE, lags=(2, 5, 20, 30)), UNEVEN),
    "walk, in normal steps and groups": (
        s.RandomWalk(**WIDE, steps="normal", group_size=3), UNEVEN / 3),
    "walk, correlated": (s.RandomWalk(**WIDE, correlation=0.5), np.array([0.0, 15, 60])),
    **{f"groupings, {kind}": (s.GroupingPopulation(animals=30, grouping=kind), YEARS)
       for kind in ("fluid", "fixed", "units")},
}  # fmt: skip


def replicates(population, times):
    """Return the reported and the observed value of each truth, by replicate."""
    pairs = []
    for seed in range(REPLICATES):
        census = population.live(times, np.random.default_rng(seed))
        pairs.append((census.truth, OBSERVERS[type(population)](population, census, times)))
    names = [name for name in pairs[0][0] if not name.startswith("nominal_")]
    return {name: np.array([(a[name], b[name]) for a, b in pairs], float).T for name in names}


def agree(reported, observed):
    """Allow four Monte Carlo errors, and the 1% by which whole animals may round a trend."""
    if np.isnan(reported).all() and np.isnan(observed).all():
        return True
    gap = reported - observed
    error = gap.std(ddof=1) / math.sqrt(len(gap))
    rounding = 0.01 * abs(observed.mean()) if error < 0.001 * abs(observed.mean()) else 0.0
    return abs(gap.mean()) <= max(4 * error, rounding, 1e-9)


def test_every_population_has_an_observer():
    classes = (each for _, each in inspect.getmembers(s, inspect.isclass))
    populations = {each for each in classes if s.Population in each.__mro__[1:]}
    assert populations == set(OBSERVERS) == {type(each) for each, _ in CASES.values()}


@pytest.mark.parametrize("case", CASES)
def test_every_truth_is_the_long_run_average(case):
    found = replicates(*CASES[case])
    wrong = {name: pair.mean(axis=1) for name, pair in found.items() if not agree(*pair)}
    assert wrong == {}
    # The comparison would notice any truth that is a fifth too high.
    missed = [
        name
        for name, (reported, observed) in found.items()
        if abs(reported.mean()) > 1e-9 and agree(1.2 * reported, observed)
    ]
    assert missed == []


def test_the_settings_remain_truths_under_names_of_their_own():
    def truth(case):
        population, times = CASES[case]
        reported = population.live(times, np.random.default_rng(0)).truth
        return {
            name.removeprefix("nominal_"): value
            for name, value in reported.items()
            if name.startswith("nominal_") and "[" not in name
        }

    assert truth("social, declining faster than it dies")["trend"] == -0.06
    assert truth("residence, in too few groups to grow") == {"trend": 0.005}
    assert truth("open, in whole units") == approx({"superpopulation": 1245})
    assert truth("mixture, drawn with two mortalities") == approx(
        {"abundance": 400, "trend": 0, "mortality": 0.164, "share_a": 0.8}
    )


@pytest.mark.parametrize(
    "population",
    [
        s.SocialPopulation(groups=1, group_size=0.01),
        s.SocialPopulation(groups=2, group_size=2, death_probability=0.99, growth=-1),
        s.MixturePopulation(abundance=1, share_a=0.5, mortality=9, mortality_b=50, trend=-1),
        s.ResidencePopulation(animals=1, trend=-1),
    ],
)
@pytest.mark.parametrize("times", [YEARS, YEARS[:1]], ids=len)
@pytest.mark.filterwarnings("error")
def test_an_extinction_or_a_single_occasion_leaves_no_infinite_truth(population, times):
    truth = population.live(times, np.random.default_rng(0)).truth
    assert not np.isinf(list(truth.values())).any()


@pytest.mark.parametrize(("together", "apart"), [(0.6, 0.2), (0.4, 0.4)])
def test_independent_dyads_fall_into_the_cells_that_their_truths_give(together, apart):
    dyads = s.IndependentDyads(
        animals=200, association=0.3, detection_together=together, detection_apart=apart
    )
    data, truth, _ = dyads.simulate(np.random.default_rng(0))
    cells = data.cells.sum(axis=0)

    def fits(psi, a, b):
        one = 2 * (psi * a * (1 - a) + (1 - psi) * b * (1 - b))
        expected = cells.sum() * np.array([psi * a * a, (1 - psi) * b * b, one])
        return (abs(cells[[TOGETHER, APART, ONE]] - expected) < 4 * np.sqrt(expected)).all()

    true = np.array([truth[k] for k in ("association", "detection_together", "detection_apart")])
    assert fits(*true) and not any(fits(*(true * wrong)) for wrong in 1 + 0.1 * np.eye(3))
    assert truth.get("detection") == (together if together == apart else None)


def test_capture_follows_classes_that_drift_from_their_shares():
    population = s.MixturePopulation(
        abundance=400, mortality=0.3, mortality_b=0.02, share_a=0.8, identifiability_ratio=0.2,
        recruits="draw",
    )  # fmt: skip
    studies = [draw(population, s.OccasionSampling(), seed) for seed in range(40)]
    seen = np.array([len(study.data) / (400 * 10) for study in studies])
    assert near(seen - [study.truth["capture"] for study in studies], 0) and not near(seen, 0.3)
