from pathlib import Path

import pytest

import resight
from resight import InputError
from tests.helpers import CASES

YEARS = CASES / "heterogeneity" / "case.csv"


def test_the_bottlenose_plan_is_yearly_seasons_of_500_to_650_days(cli):
    result = cli(
        "plan", "target.estimand=trend", "target.se=0.01", "years=20", "jobs=1", "--json"
    ).json()
    assert result["recommended"]["every"] == 1 and 500 <= result["recommended"]["total_days"] <= 650
    assert result["recommended"] in result["designs"]
    assert result["recommended"]["se"] <= 0.01 < result["recommended"]["reported_se"]
    assert "target.reported=true" in result["warnings"][1]
    assert (
        result["replicates"] <= result["grid_replicates"] / 3
        and "SE is misleading" in result["warnings"][0]
    )
    assert {row["status"] for row in result["designs"] if row["every"] == 10} == {
        "cannot identify trend"
    }
    needed = {(row["parameter"], row["value"]): row["days_needed"] for row in result["sensitivity"]}
    # The same counts from more animals mean a lower chance of identifying each.
    assert needed["abundance", 90] < needed["abundance", 128]


SIMPLE = {
    "estimator.heterogeneity": "none",
    "population": {"share_a": 1},
    "replicates": 100,
    "jobs": 1,
}


def test_costly_seasons_favour_fewer_of_them():
    target = {"estimand": "abundance", "cv": 0.12}
    cheap, dear = (
        resight.plan(target=target, every=[1, 3], cost={"season": cost}, **SIMPLE)
        for cost in (0, 500)
    )
    assert (
        dear.recommended["every"] == 3
        and cheap.recommended["total_days"] <= dear.recommended["total_days"]
    )
    assert dear.recommended["cost"] == dear.recommended["total_days"] + 500 * 7


def test_a_power_target_reports_false_alarms():
    plan = resight.plan(
        target={"estimand": "trend", "power": 0.8, "effect": -0.03}, every=1, **SIMPLE
    )
    assert plan.recommended["power"] > 0.72 and plan.recommended["false_alarms"] < 0.12
    assert set(plan.figures) == {"precision", "power"}


def test_the_years_in_hand_count():
    Path("days.csv").write_text(
        "year,days\n" + "".join(f"{year},30\n" for year in range(1988, 2004))
    )
    settings = {"target": {"estimand": "trend", "se": 0.012}, "years": 8, "every": 1}
    with pytest.raises(InputError, match=r"effort.file"):
        resight.plan(YEARS, **settings, **SIMPLE)
    in_hand, afresh = (
        resight.plan(YEARS, effort={"file": "days.csv"}, **settings, **SIMPLE),
        resight.plan(**settings, **SIMPLE),
    )
    assert in_hand.recommended["total_days"] < (afresh.recommended or afresh.best)["total_days"] / 2


@pytest.mark.parametrize(
    ("estimator", "estimand"),
    [
        ("popan", "trend"),
        ("popan", "abundance"),
        ("popan", "mortality"),
        ("sociality", "mortality"),
        ("mixture", "mortality"),
    ],
)
def test_a_target_out_of_reach_gets_the_best_design_reached(estimator, estimand):
    plan = resight.plan(
        estimator=estimator,
        target={"estimand": estimand, "rmse": 1e-5},
        years=8,
        every=[1, 8],
        total_days=[200, 800],
        replicates=40,
        jobs=1,
    )
    assert (
        plan.recommended is None
        and plan.best["total_days"] == 800
        and "No design" in plan.verdict[0]
    )


def test_a_trend_from_two_seasons_is_never_recommended():
    plan = resight.plan(target={"estimand": "trend", "se": 10}, years=10, every=10)
    assert plan.recommended is None and plan.designs["status"].tolist() == [
        "cannot identify trend: too few seasons"
    ]


def test_an_estimand_that_the_estimator_lacks_is_refused():
    with pytest.raises(InputError, match="does not estimate 'abundance'"):
        resight.plan(
            estimator="sociality",
            target={"estimand": "abundance", "cv": 0.1},
            every=1,
            total_days=100,
            jobs=1,
        )
