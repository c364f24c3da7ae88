"""A plan simulates the analysis that it names, and promises nothing on an invalid test."""

import math
import re

import numpy as np
import pytest

import resight
from resight import InputError
from resight.experiments.config.overrides import gathered
from resight.experiments.running.replicates import simulate
from resight.workflows.plan.command import _problem
from resight.workflows.plan.wording import estimator_keys
from tests.twins.fieldwork import fieldwork

OWN = ("population.abundance=150", "population.survival=0.9", "years=6")
SINGLE = (*OWN, "survey.visits=1", "survey.capture=0.4", "population.transients=0.5", "jobs=1")
FALL = ("target.estimand=survival", "target.effect=-0.01")


def test_transients_do_not_pass_for_a_fall_in_survival():
    plan = resight.plan(None, *SINGLE, *FALL, "replicates=60")
    assert plan.best["false_alarms"] < 0.05 + 3 * math.sqrt(0.05 * 0.95 / 60)
    assert "survival=after+new:time" in plan.estimator and plan.best["failure_rate"] < 0.5
    with pytest.raises(InputError, match=r"later target\.start"):
        resight.plan(None, *SINGLE, *FALL, "target.start=2")


def test_an_invalid_test_gets_no_recommendation_and_no_power():
    plan = resight.plan(
        None, "population.abundance=600", "population.survival=0.9", "population.group_size=30",
        "survey.visits=3", "survey.capture=0.3", "years=4", "estimator.c_hat=1", "replicates=30",
        "target.estimand=trend", "target.effect=-0.3", "target.power=0.3", "jobs=1",
    )  # fmt: skip
    assert plan.best["achieved"] > 0.3 and plan.recommended is None
    assert plan.best["status"] == "too many false alarms" and not plan.best["meets"]
    assert "% power" not in plan.verdict[0] and "power" not in plan.figures


@pytest.mark.parametrize(
    ("settings", "reading", "keys"),
    [
        ((), "since", "robust estimator.capture=constant"),
        (("population.transients=0.01",), "since", "robust estimator.survival=new"),
        (("estimator=robust", "estimator.form=full"), "since", "estimator.form=full"),
        (("estimator=mixture", "estimator.heterogeneity=none"), "since", "estimator=mixture"),
        (("estimator=pradel", "estimator.pool=false"), "coefficient", "estimator.pool=false"),
    ],
)
def test_a_trend_after_a_baseline_keeps_its_estimator(settings, reading, keys):
    aim = ("target.estimand=trend", "target.effect=-0.08", "target.start=3")
    problem = _problem(
        None, gathered((*OWN, "survey.visits=3", "survey.capture=0.2", *aim, *settings), {})
    )
    trial = problem.trial(problem.candidates[0], -0.08)
    assert trial.reading == reading and keys in estimator_keys(trial)


def catalogue(trend=0.0):
    times = np.arange(1.0, 6)
    return fieldwork(np.random.default_rng(0), times, 200 * np.exp(trend * times), 0.9, 0.3, 3)[0]


@pytest.mark.parametrize("estimator", ["robust", "closed"])
@pytest.mark.parametrize("setting", ["marked=0.5", "transients=0.7", "group_size=10"])
def test_what_a_catalogues_fit_leaves_out_is_refused(estimator, setting):
    aim = ("target.estimand=abundance", "survey.visits=3", f"estimator={estimator}")
    with pytest.raises(InputError, match=f"population.{setting.split('=')[0]} cannot be set"):
        resight.plan(catalogue(), *aim, f"population.{setting}")


def test_the_paragraph_adds_up():
    plan = resight.plan(
        None, "estimator=popan", "target.estimand=abundance", "years=4", "every=1", "jobs=1",
        "total_days=102", "cost.day=20000", "cost.season=52000", "replicates=20",
    )  # fmt: skip
    words = "20 or 21 days, at the start and for 4 years after it (5 seasons and 102 days in all)"
    assert words in plan.verdict[0] and "It costs 2,300,000." in plan.verdict[0]


def test_a_fitted_trend_comes_with_its_interval():
    settings = gathered(("target.estimand=survival", "survey.visits=3", "years=2"), {})
    problem = _problem(catalogue(0.2), settings)
    said = " ".join(problem.assumptions(problem.candidates[0]))
    found = re.search(r"trend of (\S+)% a year \(95% interval (\S+)% to (\S+)%\)", said)
    value, lower, upper = map(float, found.groups())
    assert 0 < lower < value < upper


def test_a_catalogue_with_transients_draws_a_warning():
    own = gathered((*OWN, *FALL, "survey.visits=3", "survey.capture=0.3"), {})
    problem = _problem(None, own | {"population.transients": 0.7})
    survey = problem.trial(problem.candidates[0], None).simulator
    data = simulate(survey, np.random.default_rng(0)).data
    mixed, plain = (
        _problem(each, gathered(("target.estimand=survival", "survey.visits=3"), {})).warnings
        for each in (data, catalogue())
    )
    assert "signs of transients" in mixed[0] and not plain
