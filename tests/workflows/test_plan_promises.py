"""What a plan promises is what its design gives in a simulator that shares nothing with it.

PLAN_REPLICATES makes the comparison closer, and `pytest -s` prints it.
"""

import math
import os

import numpy as np
import pytest

import resight
from resight import estimators
from tests.twins.fieldwork import fieldwork, replicated

SIZE = int(os.environ.get("PLAN_REPLICATES", "50"))
QUICK = {"replicates": SIZE, "jobs": 1}
YEARS = np.arange(2001.0, 2013)


def agree(name, promised, found, error):
    """Both sides have about this Monte Carlo error."""
    print(f"{name}: promised {promised:.4f}, found {found:.4f} ± {error:.4f}")
    return abs(promised - found) <= 3 * math.sqrt(2) * error


def shares_agree(name, promised, hits):
    pooled = np.clip((promised + hits.mean()) / 2, 0.02, 0.98)
    return agree(name, promised, hits.mean(), math.sqrt(pooled * (1 - pooled) / len(hits)))


def spreads_agree(name, promised, errors):
    return agree(name, promised, errors.std(), errors.std() / math.sqrt(2 * len(errors)))


def keeps_its_power(name, row, study, effect):
    """Compare the power, and the false alarms both with the promise and with 5%."""
    _, _, lower, upper = replicated(lambda rng: study(rng, effect), SIZE)
    assert shares_agree(name, row["power"], upper < 0)
    _, _, lower, upper = replicated(lambda rng: study(rng, 0.0), SIZE, seed=1)
    alarms = (upper < 0) | (lower > 0)
    assert shares_agree("  false alarms", row["false_alarms"], alarms)
    assert abs(alarms.mean() - 0.05) <= 3 * math.sqrt(0.05 * 0.95 / SIZE)


@pytest.fixture
def catalogue(tmp_path):
    """Twelve years of 300 animals, and the settings that give their 30 days a year."""
    data, _ = fieldwork(np.random.default_rng(0), YEARS, 300, 0.93, 0.3)
    (tmp_path / "days.csv").write_text("year,days\n" + "".join(f"{y:g},30\n" for y in YEARS))
    return data, {"effort": {"file": "days.csv", "dispersion": 0}, "every": 1, **QUICK}


def carried_on(data, row, size):
    """Return the times and chances of the years in hand and to come, by the paper's eq. 2."""
    earlier = data.histories().counts / size
    odds = earlier.mean() / (1 - earlier.mean()) * row["total_days"] / row["seasons"] / 30
    times = 2001.0 + np.arange(12 + row["seasons"])
    return times, np.r_[earlier, [odds / (1 + odds)] * row["seasons"]]


def test_a_decline_from_ones_own_numbers():
    plan = resight.plan(
        population={"abundance": 300, "survival": 0.95, "away": 0.2},
        survey={"seasons": [1, 2], "visits": [3, 5, 8], "capture": 0.15},
        years=6,
        target={"estimand": "trend", "effect": -0.03, "power": 0.6},
        **QUICK,
    )
    row = plan.recommended
    assert plan.estimator == "estimator=robust estimator.capture=constant"
    times = np.arange(row["seasons"]) / row["seasons_a_year"]

    def study(rng, trend):
        sizes = 300 * np.exp(trend * times)
        data, _ = fieldwork(rng, times, sizes, 0.95, 0.15, row["visits"], away=0.2)
        return estimators.Robust(capture="constant").fit(data).estimates["trend"]

    keeps_its_power("Decline, own numbers", row, study, -0.03)
    assert not shares_agree("  a third of it", row["power"], replicated(
        lambda rng: study(rng, -0.01), SIZE)[3] < 0)  # fmt: skip


def test_one_seasons_abundance_from_ones_own_numbers():
    row = resight.plan(
        population={"abundance": 200},
        survey={"visits": [3, 4, 6, 8, 12], "capture": 0.15},
        years=1,
        target={"estimand": "abundance", "cv": 0.1},
        **QUICK,
    ).recommended

    def study(rng, visits=row["visits"]):
        data, _ = fieldwork(rng, [1], 200, 1, 0.15, visits)
        return estimators.Closed(capture="constant").fit(data).estimates["abundance"]

    value, se, _, _ = replicated(study, SIZE)
    assert row["cv"] <= 0.1 and spreads_agree("Abundance, own numbers", row["cv"], value / 200)
    assert row["reported_cv"] == pytest.approx(np.median(se / value), rel=0.1)
    assert not spreads_agree(
        "  3 visits", row["cv"], replicated(lambda r: study(r, 3), SIZE)[0] / 200
    )


def test_a_fall_in_survival_from_ones_own_numbers():
    row = resight.plan(
        population={"abundance": 250, "survival": 0.93},
        survey={"visits": 1, "capture": [0.2, 0.3, 0.5]},
        years=12,
        target={"estimand": "survival", "effect": -0.08, "power": 0.6, "start": 6},
        **QUICK,
    ).recommended

    def study(rng, effect):
        survival = 0.93 * (1 + effect * (np.arange(11) >= 5))
        data, _ = fieldwork(rng, YEARS, 250, survival, row["capture"], after=5)
        return estimators.CJS(survival="after").fit(data).coefficients["survival:after"]

    keeps_its_power("Fall in survival, own numbers", row, study, -0.08)


def test_a_decline_that_begins_after_the_catalogue(catalogue):
    data, settings = catalogue
    target = {"estimand": "trend", "effect": -0.05, "power": 0.7}
    known = {"abundance": 300, "mortality": -math.log(0.93)}
    days = {"years": 5, "total_days": [28, 100, 200, 400]}
    plan = resight.plan(data, target=target, population=known, **days, **settings)
    times, capture = carried_on(data, plan.recommended, 300)

    def study(rng, trend):
        sizes = 300 * np.exp(trend * np.maximum(times - 2012, 0))
        made, _ = fieldwork(rng, times, sizes, 0.93, capture, after=11)
        return estimators.Pradel(growth="after").fit(made).coefficients["growth:after"]

    assert plan.estimator == "estimator=pradel estimator.growth=after"
    assert plan.recommended["total_days"] > 28
    keeps_its_power("Decline after a catalogue", plan.recommended, study, -0.05)


def test_a_fall_in_abundance_after_the_catalogue(catalogue):
    data, settings = catalogue
    target = {"estimand": "abundance", "effect": -0.25, "power": 0.7}
    known = {"abundance": 300, "mortality": -math.log(0.93)}
    row = resight.plan(data, target=target, population=known, years=5, **settings).recommended
    times, capture = carried_on(data, row, 300)

    def study(rng, effect):
        made, _ = fieldwork(rng, times, 300 * (1 + effect * (times > 2012)), 0.93, capture)
        before, after = (
            estimators.Mixture(interval="wald")
            .fit(made.take(rows, schedule=None))
            .estimates["abundance"]
            for rows in (made.time <= 2012, made.time > 2012)
        )
        change = math.log(after.value / before.value)
        se = math.hypot(before.se / before.value, after.se / after.value)
        return change, se, change - 1.96 * se, change + 1.96 * se

    keeps_its_power("Fall in abundance after a catalogue", row, study, -0.25)


def test_the_next_seasons_abundance_after_a_robust_design():
    times = np.arange(1.0, 7)
    data, _ = fieldwork(np.random.default_rng(0), times[:-1], 250, 0.92, 0.15, 5, away=0.25)
    plan = resight.plan(
        data,
        survey={"visits": [2, 4, 6, 9, 14]},
        target={"estimand": "abundance[next]", "cv": 0.06},
        **QUICK,
    )
    row, visits = plan.recommended, [5] * 5 + [plan.recommended["visits"]]

    def study(rng):
        made, present = fieldwork(rng, times, 250, 0.92, 0.15, visits, away=0.25)
        return estimators.Robust().fit(made).estimates["abundance[6]"].value / present[-1]

    assert plan.estimator == "estimator=robust" and 0 <= row["assurance"] <= 1
    assert spreads_agree("Next abundance after a catalogue", row["cv"], replicated(study, SIZE))
