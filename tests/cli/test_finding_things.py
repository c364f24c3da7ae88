"""describe, new, completion, Hydra's flags and the demo."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

import resight
from resight.cli import completion
from tests.helpers import CASES, COMMAND

YEARS = CASES / "heterogeneity" / "case.csv"


def test_every_shipped_name_is_described_with_defaults_that_can_be_typed_back():
    for kind, name, _ in resight.available().to_numpy():
        found = resight.describe(name if kind == "experiment" else f"{kind}/{name}")
        assert found.kind == kind and found.summary and name in repr(found)
        if kind == "estimator":
            typed = [f"{key}={value}" for key, value, *_ in found.options.to_numpy() if value]
            assert resight.compose(None, *typed, estimator=name) == resight.compose(estimator=name)
            assert found.lists["References"] and "not state" not in repr(found)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("plan", "target.estimand (required)"),
        ("data", "data.dayfirst"),
        ("experiment", "figures.NAME.kind=measure"),
        ("Heterogeneity", "spread="),
        ("trap_response", "trap-shy"),
        ("new", "KIND NAME"),
    ],
)
def test_describe_knows_other_kinds_of_name(cli, name, words):
    assert words in cli("describe", name).out


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", YEARS, "estimator=chao", "estimator.blocks=3"], "the keys are: interval."),
        (["fit", YEARS, "colour=red"], "data.*, estimator, out, seed."),
        (["run", "sociality/rules", "labels.zzz=1"], "After 'labels.' the keys are: estimands"),
        (["run", "sociality/rules", "--multirun", "seed=1,2"], "factors."),
        (["validate", YEARS, "estimator=[cjs,popan]"], "Name one"),
        (["fit", YEARS, "estimator=[cjs,popan]", "estimator.rule=quorum"], "Unknown key"),
        (["describe", "popn"], "Did you mean 'popan'"),
        (["new", "estimator", "numpy"], "already has"),
        (["new", "estimator", "2fast"], "cannot import"),
        (["new", "plan", "mine"], "estimator, experiment, simulator"),
    ],
)
def test_a_wrong_word_is_answered_with_the_right_ones(cli, arguments, words):
    result = cli(*arguments)
    assert result.status == 2 and words in result.err


@pytest.mark.parametrize("kind", ["experiment", "estimator", "simulator"])
def test_a_new_file_works_as_it_is_and_is_never_overwritten(cli, kind, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    name = f"fresh_{kind}"
    _, *command = cli("new", kind, name).out.splitlines()[-1].split()
    assert cli(*command, "replicates=20", "jobs=1").status == 0
    (path,) = Path().glob(f"{name}.*")
    assert (
        "Keys"
        in cli("describe", path.name if kind == "experiment" else command[-1].split("=")[-1]).out
    )
    path.write_text("edited")
    assert cli("new", kind, name).status == 2 and path.read_text() == "edited"


def test_cfg_job_prints_settings_that_mean_the_same_and_runs_nothing(cli):
    changes = ("sociality/rules", "replicates=7", "factors.identification=[0.3]", "jobs=1")
    Path("copy.yaml").write_text(printed := cli("run", *changes, "--cfg", "job").out)
    assert yaml.safe_load(printed)["replicates"] == 7 and resight.compose("copy.yaml") == printed
    printed = cli("fit", "absent.csv", "estimator=cjs", "data.period=month", "--cfg", "job").out
    settings = yaml.safe_load(printed)
    assert settings["estimator"]["capture"] == "constant" and settings["data"] == {
        "period": "month"
    }
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("resight val", ["validate"]),
        ("resight run azores/o", ["azores/open"]),
        ("resight fit ", []),
        ("resight fit a.csv estimator=c", ["estimator=chao", "estimator=cjs", "estimator=closed"]),
        ("resight fit a.csv estimator=cjs estimator.dr", ["estimator.drop_first="]),
        ("resight fit a.csv data.period=w", ["data.period=week"]),
        ("resight run sociality/rules factors.i", ["factors.identification="]),
        ("resight nonsense a b", []),
    ],
)  # fmt: skip
def test_completion(cli, line, expected):
    assert cli("completion", f"--line={line}").out.split() == expected


@pytest.mark.skipif(not shutil.which("bash"), reason="there is no bash")
def test_bash_is_given_only_what_follows_an_equals_sign():
    script = f"""
        resight() {{ {" ".join(COMMAND)} "$@"; }}
        {completion.SCRIPTS["bash"]}
        COMP_WORDBREAKS=' ='; COMP_LINE='resight fit a.csv estimator=pra';
        COMP_POINT=${{#COMP_LINE}} _resight; echo "${{COMPREPLY[@]}}"
    """
    assert subprocess.check_output(["bash", "-c", script], text=True).split() == ["pradel"]


def test_the_demo_ends_with_a_conclusion_drawn_from_its_fits(cli):
    *_, conclusion, pages = cli("demo", "jobs=1", "out=tour").out.splitlines()
    assert "misses the truth. Its rating is 'distrust'" in conclusion
    assert conclusion.endswith("holds the truth.") and Path(pages.split()[-1]).exists()
