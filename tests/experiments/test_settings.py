"""Settings mean what was typed."""

from pathlib import Path

import pandas as pd
import pytest
import yaml
from hypothesis import given, strategies

import resight
from resight import InputError
from resight.experiments.config.files import load_yaml
from resight.experiments.config.overrides import gathered
from tests.helpers import tiny

BASE = yaml.safe_dump({k: v for k, v in tiny(replicates=3).items() if k != "factors"})
OWN_SIMULATOR = "defaults: [{simulator: own}, _self_]\nestimators: {cjs: cjs}\n"


def study(text, encoding="utf-8"):
    Path("study.yaml").write_bytes((BASE + text).encode(encoding))
    return "study.yaml"


@pytest.mark.parametrize(
    ("settings", "remedy"),
    [
        (["simulator.population.abundance=3000"], "factors.input.id.abundance"),
        (
            ["simulator.population={_target_:resight.simulators.MixturePopulation,abundance:3000}"],
            "factors.input.id.abundance",
        ),
        (
            ["simulator.population.mortality_b=0.5", "scenario.input=both"],
            "factors.input.both.mortality_b",
        ),
        (
            ["factors.input.id.abundance=3000", "factors.abundance=[50]"],
            "Change factors.abundance",
        ),
    ],
)
def test_a_level_never_silently_overrules_the_command(settings, remedy):
    with pytest.raises(InputError, match=f"would be ignored.*{remedy}"):
        resight.simulate("heterogeneity/bootstrap", *settings)


def test_a_run_is_refused_if_any_level_overrules_and_the_remedy_is_obeyed():
    with pytest.raises(InputError, match="where input=both"):
        resight.run("heterogeneity/bootstrap", "simulator.population.mortality_b=0.5", replicates=1)
    truth = resight.simulate("heterogeneity/bootstrap", "factors.input.id.abundance=3000")[1]
    assert truth["abundance"] == 3000


def test_a_file_that_extends_is_told_of_a_level_that_overrules_it(caplog):
    own = "extends: heterogeneity/bootstrap\nsimulator: {population: {abundance: 3000}}"
    Path("study.yaml").write_text(own)
    resight.simulate("study.yaml")
    assert "simulator.population.abundance would be ignored where input=id" in caplog.text


def test_an_option_survives_a_later_choice_of_its_simulator():
    settings = ("simulator.population.abundance=3000", "simulator=mixture")
    assert resight.simulate(tiny(), *settings)[1]["abundance"] == 3000


def test_an_added_estimator_is_never_dropped_for_its_namesake():
    pair = [resight.estimators.CJS(), resight.estimators.CJS(capture="time")]
    with pytest.raises(InputError, match="already has an estimator 'CJS'"):
        resight.replay(tiny(), add=pair)


def test_levels_keep_their_names_and_views_find_them():
    names = ["1:1", "no", "on", "010", "2001_02", "1.10", "true", "null"]
    levels = "".join(f"    {name}: {{capture: 0.{k + 1}}}\n" for k, name in enumerate(names))
    view = "tables: {some: {where: {kind: [1:1, no, 010, 1.10, true], estimand: abundance}}}\n"
    finished = resight.run(study(f"seed: 010\nfactors:\n  kind:\n{levels}{view}"), jobs=1)
    for each in (finished, resight.load(finished.folder)):
        assert each.summary["kind"].unique().tolist() == names
        assert each.tables["some"]["kind"].tolist() == ["1:1", "no", "010", "1.10", "true"]
    assert load_yaml(finished.folder / "config.yaml")["seed"] == 10
    typed = resight.simulate("study.yaml", "factors.kind=[1.10]")[1]
    assert typed == resight.simulate("study.yaml", scenario={"kind": "1.10"})[1]


def test_files_reached_through_defaults_follow_the_same_rules():
    Path("simulator").mkdir()
    simulator = yaml.safe_dump(tiny()["simulator"]).replace(
        "population:", "# Größe\npopulation:\n  abundance: 0100"
    )
    Path("simulator/own.yaml").write_text(simulator, encoding="utf-16")
    Path("study.yaml").write_text(OWN_SIMULATOR)
    assert resight.simulate("study.yaml")[1]["abundance"] == 100


@pytest.mark.parametrize(
    "text",
    [
        "factors: {abundance: [yes]}",
        "factors: {abundance: [true]}",
        "factors: {abundance: [1:40]}",
        "factors: {times: [[true, 2, 3]]}",
        "seed: true",
    ],
)
def test_what_is_no_number_is_not_taken_for_one(text):
    with pytest.raises(InputError, match="not allowed"):
        resight.simulate(study(text))


def test_no_is_still_false_to_a_switch_even_in_a_class_that_checks_nothing(examples):
    Path("mine.py").write_text(
        "import resight\n"
        "class Plain:\n"
        "    def __init__(self, double=True, word='yes'):\n"
        "        self.size = (2 if double else 1) * len(word)\n"
        "    def fit(self, data):\n"
        "        return resight.Fit({'abundance': self.size})\n"
    )
    Path("plain.yaml").write_text("{_target_: mine.Plain, double: no, word: off}")
    fits = resight.replay(tiny(), "estimators.open.trend=no", add="plain.yaml")
    assert fits["plain"].estimates["abundance"].value == 3 and "trend" not in fits["open"].estimates


scalars = strategies.one_of(
    strategies.text("0123456789:._+-eExbo", max_size=6),
    strategies.sampled_from(["no", "Yes", "08", "1e3", "=", "2001-02-03", "~sex", True, None]),
    strategies.integers(),
    strategies.floats(allow_nan=False),
)


@given(strategies.lists(scalars, min_size=40))
def test_whatever_the_first_release_wrote_means_the_same(values):
    def as_released(value):
        # It wrote YAML 1.1, and also quoted text such as 1e3.
        quoted = isinstance(value, str) and "e" in value.lower()
        return repr(value) if quoted else yaml.safe_dump([value])[2:].rstrip()

    Path("old.yaml").write_text("values:\n" + "".join(f"- {as_released(v)}\n" for v in values))
    assert load_yaml(Path("old.yaml"))["values"] == values


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-be", "utf-8-sig", "cp1252"])
def test_yaml_is_read_in_any_usual_encoding(encoding):
    title = "Baleines à bosse, côte de São Miguel, été"
    resight.run(study(f"title: {title}\r\n", encoding), jobs=1, out="run")
    assert load_yaml(Path("run/config.yaml"))["title"] == title


def test_a_tilde_is_the_home_folder(cli, monkeypatch):
    Path("home").mkdir()
    monkeypatch.setenv("HOME", str(Path("home").resolve()))
    Path(study("")).rename("home/study.yaml")
    Path("home/mine.yaml").write_text("_target_: resight.estimators.CJS")
    assert cli("simulate", "~/study.yaml", "out=~/data.csv").status == 0
    assert cli("fit", "~/dat*.csv", "estimator=~/mine.yaml", "--json").status == 0
    resight.run("~/study", out=Path("~/run"), jobs=1)
    assert len(resight.load("~/run").summary) == len(pd.read_csv("home/run/summary.csv"))
    assert len(resight.read("~/data.csv")) and not Path("~").exists()


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("~sex+Time", "~sex+Time"),
        ("state:to", "state:to"),
        ("[constant,log(effort)]", ["constant", "log(effort)"]),
        ("[~1, poly(log(effort), 2)]", ["~1", "poly(log(effort), 2)"]),
        ("{capture[2003]: 0, transition[A,B]: 0.5}", {"capture[2003]": 0, "transition[A,B]": 0.5}),
        ("'[1,2]'", [1, 2]),
    ],
)
def test_formulas_stay_text_and_mappings_may_have_indexed_keys(typed, meant):
    assert gathered([f"estimator.x={typed}"], {}) == {"estimator.x": meant}


@resight.options
class Holding:
    fixed: dict[str, float]

    def fit(self, data):
        return resight.Fit(self.fixed)


def test_dotted_keys_reach_inside_an_estimators_mapping():
    data = resight.simulate(tiny())[0]
    keys = ["fixed.capture[20.5]=0", "fixed={transition[A,B]: 1, 2003: 2}", "fixed.leaving=3"]
    expected = {"transition[A,B]": 1, "2003": 2, "capture[20.5]": 0, "leaving": 3}
    one = resight.fit(data, *(f"estimator.{key}" for key in keys), estimator=Holding(fixed={}))
    among = resight.replay(
        tiny(), *(f"estimators.Holding.{key}" for key in keys), add=Holding(fixed={})
    )
    for fit in (one, among["Holding"]):
        assert {name: each.value for name, each in fit.estimates.items()} == expected
