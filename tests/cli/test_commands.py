import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import resight
from resight.experiments.config.shipped import names_in
from tests.helpers import CASES, tiny

YEARS = CASES / "heterogeneity" / "case.csv"


def test_help_and_list_import_nothing_heavy():
    for word in ("--help", "list"):
        command = [sys.executable, "-X", "importtime", "-m", "resight", word]
        done = subprocess.run(command, capture_output=True, text=True, check=True)
        imported = {line.split()[-1] for line in done.stderr.splitlines()}
        assert "resight" in imported and not imported & {"numba", "seaborn"}
    assert all(name in done.stdout for name in resight.available()["name"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["validat"], "Did you mean 'validate'"),
        (["run"], "Usage: resight run EXPERIMENT"),
        (["run", "sociality/method"], "Did you mean 'sociality/methods'"),
        (["run", "missing.yaml"], "no file missing.yaml"),
        (["run", "sociality/methods", "replicats=3"], "Did you mean 'replicates'"),
        (["run", "sociality/methods", "+job=3"], "Did you mean 'jobs'"),
        (["run", "sociality/methods", "replicates=0"], "replicates=0 is not allowed"),
        (["run", "sociality/methods", "jobs=-2"], "jobs=-2 is not allowed"),
        (
            ["run", "sociality/methods", "simulator.population.grops=3"],
            "simulator.population.groups",
        ),
        (["run", "sociality/methods", "simulator.sampling.scheme=group"], "factors.scheme=[group]"),
        (
            ["run", "sociality/methods", "factors.identification=[2]"],
            "identification=2 is not allowed",
        ),
        (["run", "sociality/methods", "factors.set=[D]"], "Unknown level"),
        (["run", "sociality/methods", "estimators.socialty.rule=literal"], "estimators.sociality"),
        (["run", "sociality/methods", "estimator.rule=literal"], "estimators.NAME.rule"),
        (["run", "sociality/methods", "figures.schemes.colour=red"], "figures.schemes.colour"),
        (["run", "sociality/methods", "seed=1,2"], "seed=[1,2]"),
        (["fit", YEARS, "estimater=cjs"], "estimator"),
        (["fit", YEARS, "estimator=cjs", "timeout=5"], "Leave it out"),
        (["run", "sociality/methods", "timeout=0"], "timeout=0 is not allowed"),
        (["fit", "estimator=cjs"], "at least one file"),
        (["fit", "nothing.csv", "estimator=cjs"], "no file nothing.csv"),
        (["fit", ".", "estimator=cjs"], "is a folder"),
        (["fit", YEARS, "estimator=mixtur"], "Did you mean 'mixture'"),
        (["fit", YEARS, "estimator=mixture", "estimator.trnd=true"], "estimator.trend"),
        (["fit", YEARS, "estimator=mixture", "estimator.weight=alpha"], "'share' or 'unmarked'"),
        (
            ["fit", YEARS, "estimator=mixture", "estimator.closed=true", "estimator.trend=true"],
            "closed population",
        ),
        (["fit", YEARS, "estimator=mixture", "data.indvidual=x"], "data.individual"),
        (["fit", YEARS, "estimator=sociality"], "neither groups nor clock times"),
        (["fit", YEARS, "estimator=migration"], "data.area"),
        (["fit", YEARS, "estimator=diffusion"], "data.latitude"),
        (["simulate", "sociality/methods"], "out="),
        (["reproduce", "azore"], "Did you mean 'azores'"),
        (["plan", "target.estimand=trend", "target.se=1", "target.rmse=1"], "at most one of"),
        (["plan", "target.estimand=trend", "target.se=0.01", "yeras=3"], "Did you mean 'years'"),
    ],
)
def test_bad_input_gets_a_short_message_and_status_2(cli, arguments, message):
    result = cli(*arguments)
    assert result.status == 2 and message in result.err and len(result.err) < 600
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    "estimator", sorted(set(names_in("estimator")) - {"association_index", "dyads", "dyads_models"})
)
def test_data_without_a_reidentification_are_refused(cli, estimator):
    rows = [f"A{k},200{k % 4}-0{5 + k % 5}-01,{k % 2},{'NS'[k % 2]},{k},{k}" for k in range(20)]
    Path("once.csv").write_text("\n".join(["id,date,group,area,x,y", *rows]))
    result = cli("fit", "once.csv", f"estimator={estimator}", "--json")
    assert result.status == 2 and "No animal was identified" in result.err
    assert result.json()["fits"][0]["status"] == "failed"


@pytest.mark.parametrize(
    ("estimator", "experiment"),
    [
        ("sociality", "sociality/intervals"),
        ("mixture", "heterogeneity/bootstrap"),
        ("mixture_models", "heterogeneity/bootstrap"),
        ("petersen", "azores/open"),
        ("cjs", "azores/open"),
        ("popan", "azores/open"),
        ("popan_models", "azores/open"),
        ("residence", "movement/residence"),
        ("residence_models", "movement/residence"),
        ("migration", "movement/migration"),
        ("diffusion", "movement/diffusion"),
        ("dyads", "dyads/commerson"),
        ("dyads_models", "dyads/commerson"),
        ("association_index", "dyads/individuals"),
    ],
)
def test_what_simulate_writes_every_estimator_fits_and_reports(cli, estimator, experiment):
    assert cli("simulate", experiment, "out=data.csv").status == 0
    result = cli("fit", "data.csv", f"estimator={estimator}", "out=fit", "--json")
    first = result.json()["fits"][0]
    assert {
        "estimator",
        "status",
        "loglik",
        "parameters",
        "aic",
        "estimates",
        "tests",
        "warnings",
    } <= first.keys()
    assert first["status"] != "failed" and "Read " in result.err
    assert (
        len(pd.read_csv("fit/estimates.csv")) == len(first["estimates"])
        and Path("fit/report.html").exists()
    )


HOSTILE = ["<script>", "=1+1", "$x_$", "${a}", "[red]", "_under", "@b"]


def test_users_text_stays_text(cli):
    rows = [
        (HOSTILE[i], 2001 + t, (i + t) % 2, HOSTILE[i % 5])
        for i in range(7)
        for t in range(5)
        if (i + 2 * t) % 3
    ]
    pd.DataFrame(rows, columns=["[/b]", "year", "group", "sex"]).to_csv("data.csv", index=False)
    reading = ["data.csv", "data.individual=[/b]"]
    assert "'[/b]'" in cli("fit", *reading, "estimator=association_index", "out=index").out
    assert (
        "Survival ([red])"
        in cli("fit", *reading, "estimator=cjs", "estimator.survival=stratum").out
    )
    page = Path("index/report.html").read_text()
    assert "<script>" not in page and "&lt;script&gt;" in page
    assert "$x_$" in Path("index/figures/matrix.svg").read_text()
    matrix = pd.read_csv("index/matrix.csv", index_col=0)
    assert {"'=1+1", "'@b"} <= set(matrix.index) & set(matrix.columns)
    options = [
        "estimator=cjs",
        "estimator.survival=stratum",
        "replicates=3",
        "jobs=1",
        "out=validation",
    ]
    assert cli("validate", *reading, *options).status == 0
    assert "${a}" in resight.simulate("validation/experiment.yaml")[0].stratum_names


def test_a_users_file_is_never_shadowed_and_can_extend_a_shipped_one(cli):
    Path("sociality").mkdir()
    Path("sociality/rules.yaml").write_text(
        "extends: sociality/rules\nfactors: {identification: [0.5], switch_probability: [0]}\n"
    )
    result = cli("run", "sociality/rules", "replicates=2", "jobs=1", "out=run")
    assert "Using your own" in result.err and set(
        pd.read_csv("run/summary.csv")["identification"]
    ) == {0.5}
    Path("simulator").mkdir()
    Path("simulator/social.yaml").write_text(yaml.safe_dump(tiny()["simulator"]))
    Path("own.yaml").write_text(
        "defaults: [{simulator: social}, {estimator@estimators.it: cjs}, _self_]\n"
    )
    assert resight.simulate("own.yaml")[0].group is None
    Path("hydra.yaml").write_text(
        "defaults: [/experiment/movement/residence, _self_]\nsimulator: {sampling: {draws: 5}}\n"
    )
    assert len(resight.simulate("hydra.yaml")[0]) <= 5
