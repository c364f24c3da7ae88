from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import resight
from resight import InputError
from resight.estimators import CJS
from tests.helpers import FIRST_LINE, mine, tiny, values

pytestmark = pytest.mark.usefixtures("examples")


def test_the_example_experiment_runs_on_two_cores_from_another_folder(monkeypatch):
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    league = resight.run("../tiring.yaml", replicates=40, jobs=2).tables["league"]
    assert set(league["estimator"]) == {"schnabel", "likelihood"}
    assert (
        league["behind_leader"][0] == 0 < league["behind_leader_mcse"][1]
        and (league["ms_a_fit"] > 0).all()
    )


@pytest.mark.parametrize("interval", ["wald", "profile", "bootstrap", "jackknife"])
def test_a_bare_log_likelihood_gets_the_fit_and_intervals(cli, interval):
    data, _ = resight.simulate(tiny(), out="data.csv")
    result = cli(
        "fit",
        "data.csv",
        "estimator=constant_survival.ConstantSurvival",
        f"estimator.interval={interval}",
        "--json",
    )
    exact = interval in ("wald", "profile")
    (fit,), built_in = (
        result.json()["fits"],
        CJS(interval=interval if exact else "profile").fit(data),
    )
    assert fit["aic"] == approx(built_in.aic, abs=1e-4)
    assert list(fit["estimates"]["capture"].values()) == approx(
        built_in.estimates["capture"], rel=1e-3 if exact else 0.25
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "import numpy as np",
            "import nonesuch",
            "(?s)Cannot import 'mine.Schnabel'.*mine.py.*nonesuch",
        ),
        ("def fit(", "def fits(", r"must have a method fit\(self, data\)"),
        ("class Schnabel", "class Schnabl", "Did you mean 'Schnabl'"),
        (FIRST_LINE, "        return 3\n", "returned int. It must return a resight.Fit"),
        ('"abundance"', '"size"', "estimates size, and the simulator knows .*abundance"),
        (FIRST_LINE, "        1 / 0\n", r'(?s)mine.py", line \d+, in fit.*ZeroDivisionError'),
    ],
)
def test_a_broken_plug_in_stops_the_run_early(old, new, message):
    with pytest.raises(InputError, match=message):
        resight.run(tiny(), add=mine(old, new), jobs=1, out="run")
    assert not Path("run/estimates").exists()


def test_an_estimator_that_sometimes_raises_costs_only_those_fits():
    finished = resight.run(
        tiny(), add=mine(FIRST_LINE, FIRST_LINE + "        1 / (data.individuals % 3)\n"), jobs=1
    )
    usable = finished.summary.groupby("estimator")["usable"].max()
    assert 0 < usable["Schnabel"] < usable["open"] == 30
    assert set(finished.failures["reason"]) == {"ZeroDivisionError: division by zero"}


@pytest.mark.parametrize("jobs", [1, 2])
def test_results_of_a_changed_source_are_never_mixed_with_old_ones(jobs):
    name = mine("abundance = ", "abundance = __import__('helper').FACTOR * ")
    Path("mine.py").write_text("import helper\n" + Path("mine.py").read_text())
    means = []
    for factor in (1, 2):
        Path("helper.py").write_text(f"FACTOR = {factor}\n")
        summary = resight.run(tiny(), add=name, jobs=jobs, out="run").summary
        means.append(summary.query("estimator == 'Schnabel'")["mean"].to_numpy())
    assert means[1] == approx(2 * means[0])
    assert len(pd.read_parquet("run/estimates").query("estimator == 'Schnabel'")) == 60
    assert len(pd.read_parquet("run/superseded")) == 60


def test_a_class_that_no_worker_can_import_still_runs_on_two_cores():
    @resight.options
    class Count:
        factor: float = 1

        def fit(self, data):
            return resight.Fit({"abundance": self.factor * data.individuals})

    summary = resight.run(tiny(), add=Count(factor=2), jobs=2).summary.query("estimator == 'Count'")
    assert (summary["usable"] == 30).all() and summary["mean"].notna().all()


@pytest.mark.parametrize("suite", ["mortality", "abundance", "movement"])
def test_each_suite_ranks_its_estimators_and_a_newcomer(suite):
    newcomer = {
        "mortality": "constant_survival.ConstantSurvival",
        "abundance": "schnabel.Schnabel",
        "movement": "residence",
    }[suite]
    finished = resight.run(f"benchmark/{suite}", add=newcomer, replicates=2, jobs=1)
    league = finished.tables["league"]
    assert newcomer.rpartition(".")[2] in set(league["estimator"]) and len(league) >= 7
    assert (finished.folder / "figures" / "intervals.png").exists()


def test_survival_is_scored_as_a_rate_of_mortality():
    rows = resight.run(tiny(convert={"survival": "mortality"}), add="cjs", jobs=1).estimates
    survival, mortality = (
        rows.query(f"estimator == 'cjs' and estimand == '{name}'")
        for name in ("survival", "mortality")
    )
    assert 2.718281828 ** -mortality[["value", "upper", "truth"]].to_numpy() == approx(
        survival[["value", "lower", "truth"]].to_numpy()
    )
    assert values(resight.replay(tiny(), add="cjs")["cjs"])["survival"] == survival["value"].iloc[0]


def test_an_estimator_that_mostly_fails_cannot_lead_the_league():
    class Lucky:
        def fit(self, data):
            lucky = data.individuals % 5 == 0
            return resight.Fit({"abundance": 100}) if lucky else resight.Fit.failed("No luck.")

    experiment = tiny(league=["abundance"])
    experiment["estimators"]["lucky"] = resight.options(Lucky)()
    league = resight.run(experiment, jobs=1).tables["league"]
    assert league["estimator"].tolist() == ["open", "lucky"]
    assert league["wins"][1] == 0 and 0.5 < league["failure_rate"][1] < 1
