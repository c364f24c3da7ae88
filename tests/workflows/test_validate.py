import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import resight
from resight import simulators as s
from resight.estimators import CJS, Closed, Dyads, Residence
from resight.experiments.config.shipped import PRINTED
from resight.families.choice import family_of
from resight.inference.contract import period_of
from resight.workflows.validate import command
from resight.workflows.validate.calibration import Verdicts
from resight.workflows.validate.command import on_one_calendar
from resight.workflows.validate.findings import weigh
from resight.workflows.validate.ratings import grades_of, scores_of
from tests.helpers import CASES, draw
from tests.twins.catalogues import catalogue

YEARS = CASES / "heterogeneity" / "case.csv"


def test_rising_effort_is_found_and_the_remedy_that_is_offered_works(cli):
    data, truth = catalogue(0, animals=200, years=8, capture=np.linspace(0.15, 0.5, 8))
    data.to_frame().to_csv("simulated.csv", index=False)
    result = cli(
        "validate", "simulated.csv", "estimator=popan", "replicates=60", "jobs=1", "--json"
    ).json()
    assert result["rating"] == result["ratings"]["trend"] == "distrust"
    findings = {row["name"]: row for row in result["findings"]}
    assert [name for name, row in findings.items() if row["status"] == "found"] == [
        "changing_effort"
    ]
    assert findings["changing_effort"]["effects"]["trend"]["bias"] > 0.05
    for name in ("trap_response", "temporary_emigration", "shifting_effort"):
        assert findings[name]["status"] == "cannot_tell" and findings[name]["power"] < 0.5
    words = re.search(r"Trend: .*?changing effort. Better is `resight (.*?)`", result["verdict"])[1]
    better = cli(*words.replace("FILE", "simulated.csv").split(), "--json").json()
    trend = better["fits"][0]["estimates"]["trend"]
    assert (
        trend["lower"]
        < truth["trend"]
        < min(trend["upper"], result["fit"]["estimates"]["trend"]["lower"])
    )
    again = resight.run(result["experiment"], jobs=1, factors={"scenario": ["supported"]}).summary
    first = next(row for row in result["summary"] if row["scenario"] == "supported")
    assert again["bias"][0] == approx(first["bias"])


def test_the_calibration_trusts_a_sound_fit_and_not_one_with_transients():
    verdicts = Verdicts(estimators=("cjs",))
    sound, passing = (
        verdicts.fit(catalogue(3, **design)[0], np.random.default_rng(0)).diagnostics
        for design in ({}, {"passing": 0.2})
    )
    assert sound["trust[cjs,survival]"] and sound["ruled_out[transients]"]
    assert passing["distrust[cjs,survival]"] and passing["found[transients]"]


def findings_for(data, estimator, draws=30):
    data = on_one_calendar(data, period_of(estimator))
    found = family_of(estimator).family.lookalike(data, estimator, estimator.fit(data))
    return weigh(data, found, draws, 0, thorough=False)


def test_units_are_found_and_simulated_at_about_their_size():
    finding = findings_for(catalogue(0, unit=8)[0], CJS())["social_units"]
    assert (
        finding.status == "found" and finding.violation.changes["behaviour.social_units"].size >= 5
    )


def test_a_small_study_rules_nothing_out():
    findings = findings_for(catalogue(0, animals=30, years=5)[0], CJS())
    assert {finding.status for finding in findings.values()} == {"cannot_tell"}


@pytest.mark.parametrize(
    ("estimator", "name", "population", "sampling", "change"),
    [
        (Residence(interval="none"), "deaths", s.ResidencePopulation(animals=300),
         s.OccasionSampling(times=100, capture=0.2), {"mortality": 0.02}),
        (Dyads(interval="none"), "missed_groups", s.GroupingPopulation(animals=30),
         s.OccasionSampling(times=60, capture=0.3), {"identification": 0.9}),
        (Closed(), "turnover", s.RecruitingPopulation(survival=1, exact=True),
         s.OccasionSampling(times=8, capture=0.3), {"survival": 0.75}),
    ],
    ids=["residence", "dyads", "closed"],
)  # fmt: skip
def test_other_families_find_their_own_rivals(estimator, name, population, sampling, change):
    broken = (
        replace(part, **change) if hasattr(part, *change) else part
        for part in (population, sampling)
    )
    assert findings_for(draw(*broken).data, estimator, 20)[name].status == "found"
    assert findings_for(draw(population, sampling).data, estimator, 20)[name].status != "found"


def summary_of(**changes):
    row = {"estimator": "it", "scenario": "supported", "estimand": "survival", "truth": 0.9}
    row |= dict.fromkeys(("attempted", "usable", "intervals"), 300)
    row |= {"bias": 0, "relative_bias": 0, "bias_mcse": 0.001, "sd": 0.02, "mean_se": 0.02}
    other = row | {"estimand": "capture", "coverage": 0.95}
    return pd.DataFrame([row | {"coverage": 0.95} | changes, other])


@pytest.mark.parametrize(
    ("changes", "picked", "rating"),
    [
        ({}, False, "trust"),
        ({"coverage": 0.85}, False, "caution"),
        ({"coverage": 1, "intervals": 30}, False, "distrust"),
        ({"coverage": math.nan, "intervals": 0}, False, "caution"),
        ({"usable": 100, "intervals": 100}, False, "distrust"),
        ({"usable": 100, "intervals": 100}, True, "trust"),
        ({"truth": math.nan}, False, "caution"),
    ],
)
def test_a_missing_interval_is_a_miss_unless_another_model_was_picked(changes, picked, rating):
    fit = resight.Fit({"survival": 0.9}, candidates={"best": resight.Fit()} if picked else {})
    scores = scores_of(summary_of(**changes), fit, "it")
    assert grades_of(scores, fit, "it", {})["survival"].rating == rating


def test_a_rival_that_was_not_run_is_not_passed():
    data, _ = catalogue(0, animals=60, years=5)
    only = {"scenario": ["fitted", "supported"]}
    result = resight.validate(data, estimator="cjs", replicates=4, jobs=1, factors=only)
    assert "not run" in " ".join(result.verdict) and "lower no rating" not in " ".join(
        result.verdict
    )


@pytest.mark.parametrize(
    ("estimator", "source", "estimand"),
    [
        ("sociality", CASES / "sociality" / "case.csv", "mortality"),
        ("popan_models", "azores/open", "mean_abundance"),
        ("popan", YEARS, "survival"),
        ("auto", YEARS, "survival"),
        ("robust", "benchmark/trend", "survival"),
        ("closed", "benchmark/closed", "abundance"),
        ("petersen", PRINTED / "matthews_2001_table3.csv", "abundance[2001]"),
        ("petersen", "azores/open", "abundance[1988]"),
        ("petersen", YEARS, "abundance[1989]"),
        ("residence", CASES / "movement" / "residence.csv", "emigration"),
        ("migration", PRINTED / "whitehead_2001_table5.csv", "movement[G,E]"),
        ("diffusion", CASES / "movement" / "diffusion.csv", "diffusion"),
        ("dyads", CASES / "dyads" / "sightings.csv", "association"),
    ],
)
def test_every_family_has_a_lookalike_at_its_fitted_values(
    estimator, source, estimand, monkeypatch
):
    # Drawing the page is most of the work here, and other tests look at it.
    monkeypatch.setattr(command, "write_run", lambda *arguments, **keywords: None)
    data = resight.simulate(source)[0] if isinstance(source, str) else source
    result = resight.validate(data, estimator=estimator, replicates=4, jobs=1)
    fitted = result.summary.query("scenario == 'fitted'").set_index("estimand")
    assert result.summary["scenario"].nunique() >= 3 and fitted["usable"][estimand] > 0
    # Petersen's estimates from yearly histories share one open population, which smooths them.
    smoothed = estimand in ("mean_abundance", "abundance[1989]")
    if estimand in result.fit.estimates and not smoothed:
        assert fitted["truth"][estimand] == approx(result.fit.estimates[estimand].value, rel=0.1)
    assert "too few" in " ".join(result.verdict) and result.rating != "trust"


def test_the_shipped_calibration_scores_the_verdicts():
    quick = {"estimators.verdicts.replicates": 6, "estimators.verdicts.estimators": ["cjs"]}
    tables = resight.run(
        "calibration/verdicts", replicates=10, jobs=1, factors={"case": ["transients"]}, **quick
    ).tables
    shares = dict(pd.concat([tables["ratings"], tables["findings"]])[["estimand", "mean"]].values)
    assert (shares["found[transients]"], shares["trust[cjs,survival]"]) == (1, 0)
