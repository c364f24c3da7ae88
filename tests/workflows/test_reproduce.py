"""The committed results are what the code gives, and match an independent implementation's.

The expected values and their tolerances come from separate simulations of the corrected methods.
The papers' own values are compared in each experiment's published.csv.
"""

import functools
import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import resight
from resight.data.dyads import dyad_counts
from resight.experiments.config import shipped
from resight.experiments.config.schema import Execution
from resight.experiments.running.folder import Folder
from resight.experiments.scoring.published import NO_REASON, _expanded
from resight.io.writing import csv_bytes
from resight.workflows import reproduce, run
from resight.workflows.run import completed, study_of
from tests.helpers import ROOT, tiny

RESULTS = ROOT / "results"
EXPERIMENTS = [
    name for name in shipped.names_in("experiment") if name.split("/")[0] in shipped.papers()
]


@functools.cache
def table(experiment, name="summary"):
    return pd.read_csv(RESULTS / experiment / f"{name}.csv")


def measured(experiment, measure, by, name="summary", **where):
    """Return a measure's mean for each value of ``by``, in the table's order."""
    rows = table(experiment, name)
    for key, value in where.items():
        rows = rows[rows[key].isin(np.atleast_1d(value))]
    return rows.groupby(by, sort=False)[measure].mean().to_numpy(copy=True)


def within(found, expected, tolerance):
    assert len(found) == len(expected)
    assert (np.abs(found - np.array(expected)) <= np.array(tolerance)).all(), found


@pytest.mark.parametrize("experiment", EXPERIMENTS)
def test_a_scenario_run_again_gives_the_committed_results(experiment):
    study = study_of(experiment, {})
    study.scenarios = study.scenarios[:1]
    fresh = completed(study, Folder("run", "run"), Execution(jobs=1), None).summary
    fresh = pd.read_csv(io.BytesIO(csv_bytes(fresh)))
    kept = table(experiment)
    # An estimator may have gained an estimand since, but may not have lost one.
    fresh = fresh[fresh["estimand"].isin(kept["estimand"])]
    kept = kept.iloc[: len(fresh)]
    assert len(fresh)
    assert fresh["estimand"].tolist() == kept["estimand"].tolist()
    # Another processor may round otherwise, which moves a fit but not a median.
    assert fresh["median"].to_numpy() == approx(kept["median"].to_numpy(), 2e-3, 1e-4, nan_ok=True)


@functools.cache
def committed():
    """Return every committed comparison."""
    paths = sorted(RESULTS.glob("*/*/published.csv"))
    names = [path.parent.relative_to(RESULTS).as_posix() for path in paths]
    return pd.concat(map(pd.read_csv, paths), keys=names, names=["experiment"]).reset_index(level=0)


def printed_values(experiment):
    entries = study_of(experiment, {}).experiment.published
    return [printed for entry in entries for printed, _, _ in _expanded(entry)]


def test_every_difference_has_a_reason_and_the_folder_is_small():
    notes = committed().query("verdict != 'agrees'")["note"]
    assert notes.notna().all() and not notes.str.contains(NO_REASON).any()
    assert not committed()["unexplained"].any()
    assert sum(path.stat().st_size for path in RESULTS.rglob("*")) < 10e6


def test_every_printed_value_is_committed_and_names_the_levels_that_it_pools():
    for experiment in EXPERIMENTS:
        scenarios, values = study_of(experiment, {}).scenarios, printed_values(experiment)
        own = committed().query("experiment == @experiment and verdict != 'unavailable'")
        assert len(own) == sum(not printed.sensitivity for printed in values)
        for printed in (each for each in values if not each.analysis):
            pooled = [
                scenario
                for scenario in scenarios
                if scenario.matches(printed.where)
                and printed.where.get("estimator") in (None, "aic", *scenario.estimators)
            ]
            varying = {
                name for name in pooled[0].levels if len({s.levels[name] for s in pooled}) > 1
            }
            assert varying <= set(printed.where), (experiment, printed.item)


def test_a_difference_without_a_reason_exits_with_1(cli, monkeypatch):
    monkeypatch.setattr(shipped, "names_in", lambda group: ["dyads/commerson"])
    result = cli("reproduce", "dyads", "replicates=20", "jobs=1", "export=kept")
    assert result.status == 0 and "fewer replicates" in result.err
    assert "Of 1 table or figure, 1 is only redrawn." in result.out
    assert all(words in Path("kept/README.md").read_text() for words in ("Table 1", "fewer repl"))
    load = reproduce.load_experiment
    misprint = {"item": "Text", "where": {"estimand": "association"}, "rows": [[0.1]]}
    monkeypatch.setattr(
        reproduce,
        "load_experiment",
        lambda path, name, settings: load(path, name, settings | {"published": [misprint]}),
    )
    assert cli("reproduce", "dyads", "replicates=20", "jobs=1").status == 1


@pytest.mark.parametrize(("shift", "status"), [(0, 0), (0.1, 1), (357.55 - 404.376, 1)])
def test_a_known_difference_that_moves_exits_with_1(cli, monkeypatch, shift, status):
    """The last shift lands on the paper's value, which is as much a change as any other."""
    monkeypatch.setattr(shipped, "names_in", lambda group: ["movement/migration"])
    monkeypatch.setattr(run, "report_files", lambda *arguments: {})
    monkeypatch.setattr("resight.workflows.reproduce.index_files", lambda *arguments: {})
    analyse = run.analyse

    def broken(results, name, analysis):
        fit = analyse(results, name, analysis)
        return replace(fit, loglik=fit.loglik + shift) if name == "equilibrium" else fit

    monkeypatch.setattr(run, "analyse", broken)
    result = cli("reproduce", "movement", "replicates=2", "jobs=1")
    assert result.status == status and ("Log-likelihood: equil" in result.out) == bool(status)


@resight.options
class Noisy:
    """Estimates 100 with an SD of 5, unless it is broken."""

    shift: float = 0
    spread: float = 5
    wild: float = 0

    def fit(self, data, rng):
        value = rng.normal(100 + self.shift, self.spread)
        return resight.Fit({"abundance": value + self.wild * (rng.random() < 0.02)})


def judged(printed, replicates=100, **fault):
    entry = {"item": "Text", "where": {"estimand": "abundance"}, **printed}
    estimators = {"noisy": {"_target_": f"{__name__}.Noisy", **fault}}
    study = study_of(
        tiny(factors={}, estimators=estimators, published=[entry], replicates=replicates), {}
    )
    folder = Folder(f"run{len(list(Path().iterdir()))}", "run")
    return run.Run(completed(study, folder, Execution(jobs=1), None)).published.iloc[0]


KNOWN = {"rows": [[50]], "reason": "Known.", "pinned": {"value": 100, "error": 0.16}}


@pytest.mark.parametrize(
    ("fault", "covered"),
    [
        ({}, True),
        ({"replicates": 5}, True),
        ({"shift": 4}, False),
        ({"shift": 1e9}, False),
        ({"spread": 1e9}, False),
    ],
    ids=str,
)
def test_a_reason_covers_only_the_value_that_it_pins(fault, covered):
    row = judged(KNOWN, **fault)
    assert row["verdict"] == "differs" and row["unexplained"] != covered
    assert ("Known." in row["note"], NO_REASON in row["note"]) == (covered, not covered)


def test_a_reason_that_pins_nothing_is_shown_but_covers_nothing():
    row = judged({"rows": [[50]], "reason": "Known."}, shift=1e9)
    assert row["note"] == "Known." and row["unexplained"]


def test_a_pin_can_hold_a_steadier_measure():
    pinned = {"measure": "iqr_sd", "value": 5, "error": 0.2}
    spread = {"rows": [[1]], "measure": "sd", "reason": "Known.", "pinned": pinned}
    assert not judged(spread, wild=1e4)["unexplained"]
    assert judged(spread, spread=10)["unexplained"]


@pytest.mark.parametrize("tolerance", [{}, {"runs": 20}], ids=str)
def test_wild_fits_do_not_agree_by_their_own_monte_carlo_error(tolerance):
    assert judged({"rows": [[100]], **tolerance})["verdict"] == "agrees"
    assert judged({"rows": [[100]], **tolerance}, wild=1e9)["verdict"] == "differs"


def test_a_target_beyond_the_levels_is_still_compared():
    beyond = {"where": {"estimand": "abundance"}, "measure": "sd", "solve_for": "capture"}
    entry = beyond | {"reaching": 0.5, "rows": [[0.4]]}
    (measured,) = resight.run(tiny(published=[entry]), jobs=1).published["measured"]
    assert measured > 0.5


def test_a_run_on_some_levels_compares_no_pooled_value():
    changes = ("factors.scheme=[group]", "replicates=2", "jobs=1", "figures={}")
    part = resight.run("sociality/switching", *changes)
    # Fig. 3 is compared scheme by scheme, and Fig. 4 over all four.
    assert part.published["item"].tolist() == ["Fig. 3"]
    assert "lacks scenarios or estimators for 6 printed values" in part.report.read_text()
    assert resight.load(part.folder).published["item"].tolist() == ["Fig. 3"]


def test_the_index_leads_with_items_and_counts_each_basis_apart():
    page = (RESULTS / "README.md").read_text()
    rows = re.findall(r"^\| ((?:Table|Fig)[^|]*) \| (\w+) \| ([^|]*) \|", page, re.M)
    assert {status for _, status, agreeing in rows if not agreeing} == {
        "redrawn", "unavailable", "descriptive"
    }  # fmt: skip
    reproduced = sum(status == "reproduced" for _, status, _ in rows)
    first, second = page.split("\n\n")[1:3]
    assert first.startswith(f"Of {len(rows)} tables and figures, {reproduced} are reproduced")
    compared = committed().query("verdict in ('agrees', 'differs')")
    counts = [
        (str((own["verdict"] == "agrees").sum()), str(len(own)))
        for _, own in compared.groupby("basis")
    ]
    assert len(counts) == 3 and sorted(re.findall(r": (\d+) of (\d+)", second)) == sorted(counts)
    assert (compared["measured_mcse"].isna() == (compared["basis"] == "calculated")).all()


def test_the_readme_gives_the_committed_figures():
    readme = " ".join((ROOT / "README.md").read_text().split())
    for paragraph in (RESULTS / "README.md").read_text().split("\n\n")[1:3]:
        assert paragraph in readme
    effort = table("heterogeneity/effort", "published").set_index("quantity")["measured"]
    se, days = (effort.filter(regex=f"^{start}.*: 1$").item() for start in ("SE", "Days"))
    assert f"a trend SE of {se:.1f}%; 1% takes about {round(days, -1):.0f}." in readme
    rows = pd.concat(
        [
            table("dyads/individuals", "coverage").query("society != 'half_of_groups_missed'"),
            table("dyads/commerson", "lookalike"),
        ]
    )
    for words, names in (
        ("cover", ["wald", "by_state_wald"]),
        ("covers", ["occasions", "jackknife"]),
    ):
        coverage = 100 * rows.loc[rows["estimator"].isin(names), "coverage"]
        assert f"{words} {coverage.min():.0f} to {coverage.max():.0f}%" in readme


def test_commersons_dolphins_are_scored_only_where_the_counts_were_not_solved_back(field):
    tallied = resight.read(field / "commersons_2007.txt", window="44min")
    shipped_counts = resight.read(shipped.PRINTED / "klaich_2011_dyads.csv")
    assert (dyad_counts(tallied).cells != shipped_counts.cells).sum() == 4
    fit = resight.estimators.Dyads(detection="time", interval="wald").fit(tallied)
    independent = [number for each in fit.estimates.values() for number in each[:2]]
    rows = table("dyads/commerson", "published").query("item == 'Text'")
    same = np.isclose(rows["measured"], independent, rtol=1e-5)
    assert ((rows["verdict"] == "agrees") == same).all() and same.sum() == 8


def test_commersons_report_says_that_the_counts_were_solved_back():
    page = (RESULTS / "dyads/commerson/README.md").read_text()
    assert "counts from the paper" not in page and "solved back" in page
    rows = table("dyads/commerson", "published")
    dependent = rows["quantity"].str.contains(r"QAICc|\[[34]\]")
    assert (dependent == (rows["verdict"] == "unscored")).all()
    sources = yaml.safe_load((shipped.PRINTED / "sources.yaml").read_text())
    assert set(sources) == {path.stem for path in shipped.PRINTED.glob("*.csv")}


def test_spreads_are_compared_and_other_readings_are_not_differences():
    spreads = table("movement/diffusion", "published").query("quantity.str.startswith('SD')")
    assert spreads["verdict"].value_counts().to_dict() == {"agrees": 26, "differs": 4}
    assert table("dyads/scenarios", "published")["verdict"].tolist() == ["agrees"]
    assert len(table("dyads/scenarios", "sensitivity")) == 4


@pytest.mark.parametrize(
    ("estimator", "bias", "rmse", "tolerance"),
    [
        ("standard", [2.9, 20.4, 29.7, 64.0], [14.6, 28.6, 38.2, 75.4], [4, 4, 6, 8]),
        ("heterogeneity", [0.8, 8.8, 16.7, 52.3], [14.7, 18.4, 24.5, 62.5], [4, 4, 6, 8]),
        ("sociality", [10.4, 13.0, 10.8, 10.4], [19.1, 23.3, 21.9, 21.0], 4),
    ],
)
def test_sociality_table_1(estimator, bias, rmse, tolerance):
    for measure, expected in (("relative_bias", bias), ("relative_rmse", rmse)):
        found = measured("sociality/methods", measure, "scheme", "bias", estimator=estimator)
        within(100 * found, expected, tolerance)


def test_sociality_bias_by_identification_switching_and_growth():
    def bias(experiment, by, **where):
        return 100 * measured(
            f"sociality/{experiment}", "relative_bias", by, estimand="mortality", **where
        )

    within(
        bias("methods", "identification", set="A", estimator="sociality"),
        [200, 80, 16, 1.9, 1.2],
        [12, 6, 4, 3, 3],
    )
    levels = {"switch_probability": [0, 0.01, 0.02, 0.04], "estimator": "evidence"}
    within(bias("switching", "switch_probability", **levels), [2.4, 6.2, 10.6, 16.2], 5)
    rates = measured(
        "sociality/switching", "mean", "switch_probability", estimand="switching", **levels
    )
    within(rates, [0.004, 0.013, 0.023, 0.043], 0.002)
    within(bias("growth", "growth", estimator="sociality"), [2.1] * 5, 4)


def test_sociality_table_2():
    def of(measure):
        return measured(
            "sociality/intervals", measure, "set", estimator="profile", estimand="mortality"
        )

    assert of("sd") == approx([0.0048, 0.0076, 0.0134], rel=0.1)
    within(of("mean_se") / [0.0048, 0.0075, 0.0139], [1, 1, 1], [0.05, 0.05, 0.1])
    within(of("percentile_2_5"), [0.0212, 0.0695, 0.1364], [0.002, 0.003, 0.005])
    within(of("percentile_97_5"), [0.0399, 0.0992, 0.1898], [0.002, 0.003, 0.005])
    within(of("mean_upper"), [0.0410, 0.0991, 0.1892], [0.001, 0.002, 0.004])
    # Set C's lower limits were measured without the bound on g, and so are not comparable.
    within(of("mean_lower")[:2], [0.0220, 0.0696], [0.001, 0.002])


def test_mixture_picks_and_effort():
    picks = ["picked[het_both]", "picked[full]"]
    within(
        1000
        * measured("heterogeneity/bootstrap", "mean", "estimand", input="both", estimand=picks),
        [744, 225],
        60,
    )
    for every, trend, abundance in (
        (1, [2.95, 1.75, 1.22, 0.78], [28.9, 19.9, 10.9, 5.5]),
        (2, [3.36, 2.22, 1.41, 0.92], [34.3, 27.4, 14.5, 7.5]),
    ):
        spread = functools.partial(
            measured, "heterogeneity/effort", "sd", "total_days", every=every
        )
        assert 100 * spread(estimand="trend") == approx(trend, rel=0.15)
        assert spread(estimand="abundance") == approx(abundance, rel=0.15)


@pytest.mark.parametrize(
    ("estimand", "means", "spreads"),
    [
        ("emigration", [0.1153, 0.1151], [0.0441, 0.0429]),
        ("reimmigration", [0.0321, 0.0323], [0.0137, 0.0135]),
        ("abundance", [11.27, 11.28, 11.04], [2.27, 2.20, 1.54]),
        ("emigration_probability", [0.1087], [0.0240]),
        ("reimmigration_probability", [0.0313], [0.0060]),
    ],
)
def test_movement_table_2(estimand, means, spreads):
    of = functools.partial(measured, "movement/residence", by="estimator", estimand=estimand)
    within(of("mean")[: len(means)], means, 0.3 * np.array(spreads))
    assert of("sd")[: len(means)] == approx(spreads, rel=0.25)


@pytest.mark.parametrize(
    ("estimator", "estimand", "means", "spreads"),
    [
        ("standard", "diffusion", [91, 49, 53, 41, 64, 57], [21, 23, 15, 14, 16, 15]),
        ("poisson", "diffusion", [96, 101, 103, 98, 92, 93], [20, 38, 30, 42, 23, 22]),
        ("binomial", "diffusion", [97, 103, 104, 100, 93, 94], [20, 37, 29, 39, 23, 22]),
        ("poisson", "density", [87, 96, 91, 92, 66, 61], [18, 32, 31, 41, 26, 15]),
    ],
)
def test_movement_table_3(estimator, estimand, means, spreads):
    of = functools.partial(
        measured,
        "movement/diffusion",
        by="area",
        study="rates",
        estimator=estimator,
        estimand=estimand,
    )
    found = of("mean")
    if estimator != "standard" and estimand == "diffusion":
        # The central rectangle can hold two animals, and one such run swamps a mean.
        found[3] = of("median")[3]
    within(found * (1e4 if estimand == "diffusion" else 100), means, 0.3 * np.array(spreads))


@pytest.mark.parametrize(
    ("whales", "wald", "log_normal"),
    [
        ("independent", [0.90, 0.92, 0.97], [0.94, 0.95, 0.99]),
        ("units", [0.69, 0.81, 0.82, 0.80, 0.87], [0.70, 0.85, 0.87, 0.84, 0.91]),
    ],
)
def test_azores_coverage(whales, wald, log_normal):
    years = [f"abundance[{year}]" for year in (1988, 1989, 1990, 1991, 1993, 1994)]
    for measure, expected in (("wald_coverage", wald), ("coverage", log_normal)):
        found = measured("azores/open", measure, "estimator", whales=whales, estimand=years)
        within(found[: len(expected)], expected, 0.05)


def test_dyad_scenarios_and_coverage():
    wins = table("dyads/scenarios", "sensitivity")["measured"].to_numpy()
    within(wins[[0, 2, 3]], [162, 146, 235], [4, 5, 4])
    scenario = {
        "animals": 40,
        "occasions": 2,
        "association": 0.5,
        "detection_together": 0.6,
        "detection_apart": 0.2,
    }
    means = measured("dyads/scenarios", "mean", "estimator", estimand="association", **scenario)
    within(means[1:], [0.503, 0.744, 0.300, 0.329, 0.769, 0.843], [0.01] * 2 + [0.005] * 4)
    for estimator, expected in (
        ("wald", [0.46, 0.45, 0.58, 0.27, 0.36, 0.23, 0.36, 0.05]),
        ("occasions", [0.95, 0.94, 0.92, 0.93, 0.93, 0.91, 0.91, 0.67]),
        ("individuals", [0.96, 0.95, 0.93, 0.74, 0.81, 0.71, 0.76, 0.18]),
        ("larger", [0.98, 0.995, 0.96, 0.93, 0.94, 0.92, 0.92, 0.68]),
        ("by_state_wald", [0.58, 0.52, 0.66, 0.50, 0.50, 0.43, 0.48, 0.02]),
    ):
        found = measured(
            "dyads/individuals", "coverage", "society", estimator=estimator, estimand="association"
        )
        within(found, expected, 0.05)


def test_the_index_and_its_export_show_the_papers_figures():
    made = resight.reproduce("movement", replicates=2, jobs=1, export="copy")
    images = re.findall(r"^!\[.*\]\((.*)\)\n\n\*.+\*$", Path("copy/README.md").read_text(), re.M)
    assert len(images) == made.report.read_text().count("<figure>") == 5
    assert all(Path("copy", image).exists() for image in images)
    assert "relative_bias" in pd.read_csv("copy/movement/residence/estimates.csv")
    assert "| Poisson likelihood |" in Path("copy/movement/residence/README.md").read_text()
