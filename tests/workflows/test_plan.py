import math
import re
from pathlib import Path

import numpy as np
import pytest

import resight
from resight import InputError
from tests.helpers import CASES
from tests.twins.fieldwork import fieldwork

YEARS = CASES / "heterogeneity" / "case.csv"


def test_the_bottlenose_plan_is_yearly_seasons_of_500_to_650_days(cli):
    result = cli(
        "plan", "target.estimand=trend", "target.se=0.01", "years=20", "jobs=1", "--json"
    ).json()
    assert result["recommended"]["every"] == 1 and 500 <= result["recommended"]["total_days"] <= 650
    assert result["recommended"] in result["designs"]
    assert result["recommended"]["se"] <= 0.01 < result["recommended"]["reported_se"]
    assert "target.reported=true" in result["warnings"][1]
    assert all(warning in result["methods"] for warning in result["warnings"])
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


def test_a_figure_never_joins_designs_that_survey_at_different_intervals():
    target = {"estimand": "abundance", "cv": 1e-4}
    plan = resight.plan(target=target, every=[1, 2, 3], **SIMPLE | {"replicates": 30})
    legend = [text.get_text() for text in plan.figures["precision"].legends[0].get_texts()]
    assert {"Every year", "Every 2 years", "Every 3 years"} <= set(legend)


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


DOLPHINS = ("population.abundance=150", "population.survival=0.9", "survey.capture=0.2")
FEW = ("replicates=20", "jobs=1")


def years_in_hand(*settings):
    data, _ = fieldwork(np.random.default_rng(0), np.arange(2001.0, 2011), 200, 0.9, 0.3)
    Path("days.csv").write_text("year,days\n" + "".join(f"{y},30\n" for y in range(2001, 2011)))
    return data, "effort.file=days.csv", "every=1", "years=3", *FEW, *settings


def test_data_that_suffice_need_no_more_days():
    plan = resight.plan(*years_in_hand("target.estimand=trend", "target.se=0.05"))
    assert plan.to_dict()["already_met"] and plan.recommended is None
    assert "already meet" in plan.verdict[0]


def test_a_decline_yet_to_begin_is_not_found_in_the_past():
    settings = years_in_hand("target.estimand=trend", "target.effect=-0.05", "total_days=60")
    first, later = (resight.plan(*settings, f"target.start={s}") for s in ("first", "next"))
    error = math.hypot(first.best["achieved_mcse"], later.best["achieved_mcse"])
    assert first.best["power"] - later.best["power"] > 3 * error


def test_a_rise_in_mortality_is_a_fall_in_survival():
    plan = resight.plan(
        *years_in_hand("target.estimand=mortality", "target.effect=3", "total_days=150")
    )
    assert plan.best["power"] > 0.8 and "estimator.survival=after" in plan.estimator


def test_more_animals_behind_the_same_counts_are_each_harder_to_identify():
    def assumed(abundance):
        settings = (
            "target.estimand=abundance",
            "total_days=90",
            f"population.abundance={abundance}",
        )
        plan = resight.plan(*years_in_hand(*settings))
        assert "You set abundance" in plan.verdict[2]
        return plan.best["reported_cv"]

    assert assumed(400) > 1.5 * assumed(200)


def test_a_design_is_evaluated_in_plain_words(cli):
    aim = ("target.estimand=trend", "target.effect=-0.2", "survey.seasons=3", "years=1")
    result = cli("plan", *DOLPHINS, "survey.visits=[2,6]", *aim, *FEW, "--json").json()
    few, many = result["designs"]
    assert (few["visits"], few["seasons_a_year"], few["seasons"], many["cost"]) == (2, 3, 3, 18)
    assert few["se"] > many["se"] and result["recommended"] is None
    assert "for 1 year (" in result["verdict"] and not re.search(
        r"\bsea\b|Whitehead", result["verdict"]
    )


def test_a_budget_buys_the_best_design_within_it():
    aim = ("target.estimand=abundance", "years=1", "survey.visits=[3,6,12]", "cost.day=100")
    assert resight.plan(None, *DOLPHINS, *aim, "budget=700", *FEW).recommended["visits"] == 6
    assert "cheapest costs 300" in resight.plan(None, *DOLPHINS, *aim, "budget=7").verdict[0]


def test_any_simulators_options_can_be_searched():
    plan = resight.plan(
        None, "simulator=closed", "estimator=closed", "design.sampling.times=[2,8,16]",
        "cost.times=50", "target.estimand=abundance", "target.cv=0.04", *FEW,
    )  # fmt: skip
    assert (plan.recommended["times"], plan.recommended["cost"]) == (8, 400)


@pytest.mark.parametrize(
    ("simulator", "estimator", "estimand", "days"),
    [
        ("closed", "closed", "abundance", [4, 16]),
        ("states", "multistate", "transition[A,B]", [10, 900]),
        ("groupings", "dyads", "association", [3, 200]),
        ("residence", "residence", "emigration", [3, 900]),
    ],
)
def test_a_catalogue_of_any_family_is_carried_on(simulator, estimator, estimand, days):
    data, _ = resight.simulate({"simulator": simulator, "estimators": {"it": estimator}})
    Path("days.csv").write_text("year,days\n" + "".join(f"{t:g},20\n" for t in set(data.time)))
    span = ["years=3", "every=1"] * (estimator != "closed")
    span += ["effort.file=days.csv"] * (estimator == "multistate")
    plan = resight.plan(
        data, *span, *FEW, estimator=estimator, target={"estimand": estimand}, total_days=days
    )
    few, many = plan.designs["reported_se"]
    assert many < 0.9 * few


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (("estimator=sociality", "target.estimand=switching", "target.effect=2"), "no switching"),
        (("target.estimand=share_a", "target.effect=0.1"), "cannot be simulated"),
        (("target.estimand=abundance", "target.effect=-0.2", "target.start=first"), "before it"),
        (("target.estimand=trend", "target.effect=-0.1", "population.trend=0.1"), "steady"),
        ((*DOLPHINS, "target.estimand=survival", "target.effect=0.2"), "no possible change"),
        ((*DOLPHINS, "target.estimand=trend", "total_days=40"), "would be ignored"),
        (("survey.visits=3", "target.estimand=trend"), "population.survival and survey.capture"),
        (("estimator=robust", "target.estimand=trend"), "Give a catalogue"),
        (("design.times=[2,3]", "target.estimand=trend"), "simulator=NAME"),
        (("simulator=closed", "estimator=mixture", "target.estimand=trend", "target.effect=-0.1"),
         "cannot bring about"),
    ],
)  # fmt: skip
def test_what_cannot_be_planned_is_refused_before_any_output(settings, message):
    with pytest.raises(InputError, match=message):
        resight.plan(None, *settings)
    assert not Path("runs").exists()
