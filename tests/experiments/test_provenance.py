"""A result knows the code that made it."""

import json
import shutil
import sys
import types
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import resight
from resight import Fit, InputError
from resight.estimators import CJS
from resight.experiments.running import audit, runner
from tests.helpers import tiny

pytestmark = pytest.mark.usefixtures("examples")

PLUG_IN = """
import os, random, resight

def scale(data):
    return {scale}

@resight.options
class Count:
    factor: float = {default}

    def fit(self, data):
        return resight.Fit({{"abundance": self.factor * scale(data) * data.individuals}})
"""


def source(scale="1", default=1):
    return PLUG_IN.format(scale=scale, default=default)


def run(estimator="mine.Count", out="run", **settings):
    experiment = tiny(estimators={"it": estimator}, replicates=20)
    return resight.run(experiment, **{"out": out, "jobs": 1, **settings})


def values(finished):
    return finished.estimates.query("not diagnostic")["value"].to_numpy()


def files():
    return {path.name for path in Path("run/estimates").iterdir()}


def rare(replicate=7):
    """Return a test of the data that singles out one replicate, which few replays would miss."""
    data = resight.simulate(tiny(), replicate=replicate)[0]
    return f"(len(data), data.individuals) == {len(data), data.individuals}"


def test_a_corrected_built_in_is_not_pooled_with_its_old_estimates(monkeypatch, caplog):
    before, fit = values(run("cjs")), CJS.fit

    def corrected(self, data):
        old = fit(self, data)
        return replace(old, estimates={k: 2 * e.value for k, e in old.estimates.items()})

    monkeypatch.setattr(CJS, "fit", corrected)
    assert values(resight.load("run")) == approx(before)
    after = run("cjs", replicates=40).estimates.query("not diagnostic and replicate < 20")
    assert after["value"].to_numpy() == approx(2 * before)
    assert "superseded" in caplog.text
    assert pd.read_parquet("run/superseded")["replicate"].nunique() == 20


def test_an_upgrade_or_edit_that_changes_no_number_keeps_the_results(caplog):
    Path("mine.py").write_text(source())
    run()
    before = files()
    Path("mine.py").write_text(source("2 - 1"))
    run(replicates=25)
    assert before < files() and "Replaying 40 of 40 fits" in caplog.text
    caplog.clear()
    run(replicates=25)
    assert "Replaying" not in caplog.text and not Path("run/superseded").exists()


def test_an_upgrade_that_changes_one_fit_is_found(monkeypatch):
    Path("mine.py").write_text(source(f"2 if os.path.exists('upgraded') and {rare()} else 1"))
    before = values(run())
    Path("upgraded").touch()
    monkeypatch.setitem(runner.INSTALLATION, "resight", "99")
    assert (values(run()) != before).sum() == 1


def test_a_large_run_is_sampled_with_its_unusual_fits(monkeypatch, caplog):
    monkeypatch.setattr(audit, "_AFFORDABLE_SECONDS", 1e-6)
    monkeypatch.setattr(audit, "_LEAST_FITS", 4)
    Path("mine.py").write_text(source(f"1 / 0 if {rare()} else 1"))
    assert len(run().failures) == 1
    Path("mine.py").write_text(source())
    assert len(run().failures) == 0
    assert "Replaying" in caplog.text and "40 of 40" not in caplog.text


def test_a_scenario_that_was_left_out_is_checked_when_it_returns():
    Path("mine.py").write_text(source())
    before = values(run())
    Path("mine.py").write_text(source(f"2 if {rare()} else 1"))
    run(factors={"capture": [0.5]})
    assert (values(run()) != before).sum() == 1


@pytest.mark.parametrize("jobs", [1, 2])
def test_edits_in_a_script_or_notebook_take_effect(monkeypatch, jobs):
    notebook = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", notebook)
    exec(source(), vars(notebook))
    before = values(run(notebook.Count(), jobs=jobs))
    exec(f"def scale(data): return 2 if {rare()} else 1", vars(notebook))
    assert (values(run(notebook.Count(), jobs=jobs)) != before).sum() == 1
    exec(source(default=3), vars(notebook))
    assert values(run(notebook.Count(), jobs=jobs)) == approx(3 * before)


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize("in_notebook", [False, True])
def test_an_edit_to_a_helper_on_the_path_takes_effect(monkeypatch, in_notebook, jobs):
    Path("far").mkdir()
    opening = f"import sys\nsys.path.append({str(Path('far').resolve())!r})\nimport helper\n"
    Path("mine.py").write_text(opening + source("helper.scale(data)"))
    found, estimator = [], "mine.Count"
    for scale in (1, 2):
        Path("far/helper.py").write_text(f"scale = lambda data: {scale} if {rare()} else 1\n")
        if in_notebook and not found:
            notebook = types.ModuleType("__main__")
            monkeypatch.setitem(sys.modules, "__main__", notebook)
            exec(Path("mine.py").read_text(), vars(notebook))
            estimator = notebook.Count()
        found.append(values(run(estimator, jobs=jobs)))
    assert (found[0] != found[1]).sum() == 1


def test_a_change_outside_the_source_is_found_by_replay(monkeypatch):
    Path("mine.py").write_text(source("float(os.environ['SCALE'])"))
    monkeypatch.setenv("SCALE", "1")
    before = values(run())
    monkeypatch.setenv("SCALE", "1.001")
    assert values(run()) == approx(1.001 * before)


def test_a_changed_truth_supersedes_the_results(monkeypatch):
    Path("mine.py").write_text(source())
    run()
    simulate = resight.simulators.Survey.simulate
    monkeypatch.setattr(
        resight.simulators.Survey,
        "simulate",
        lambda self, rng: simulate(self, rng)._replace(truth={"abundance": 7.0}),
    )
    assert set(run().summary["truth"]) == {7}


def test_an_edit_that_breaks_an_estimator_costs_no_result():
    Path("mine.py").write_text(source())
    before = values(run())
    Path("mine.py").write_text(source("1 / 0"))
    with pytest.raises(InputError, match="ZeroDivisionError"):
        run(replicates=30)
    assert values(resight.load("run")) == approx(before)


def test_an_estimator_with_its_own_randomness_resumes_with_a_warning(caplog):
    Path("mine.py").write_text(source("random.random()"))
    before = values(run())
    assert values(run()) == approx(before) and "other numbers each time" in caplog.text


def test_a_block_that_is_copied_back_is_not_counted_twice():
    Path("mine.py").write_text(source())
    before = values(run())
    run(out="other", replicates=7)
    shutil.copytree("other/estimates", "run/estimates", dirs_exist_ok=True)
    with pytest.raises(InputError, match="repeats replicates"):
        values(resight.load("run"))
    assert values(run()) == approx(before)


def with_single_fit():
    sketch = {"kind": "sketch", "part": "population"}
    printed = {"item": "T1", "analysis": "one", "measure": "loglik", "rows": [[-100.0]]}
    experiment = tiny(
        replicates=2,
        estimators={"cjs": "cjs"},
        analyses={"one": {"estimator": {"_target_": "resight.estimators.CJS", "capture": "time"}}},
        figures={"animals": sketch},
        published=[printed],
    )
    return resight.run(experiment, jobs=1, out="run")


def forbid_computing(monkeypatch):
    def computed(*arguments):
        pytest.fail("something was computed")

    monkeypatch.setattr(CJS, "fit", computed)
    monkeypatch.setattr(resight.simulators.Survey, "simulate", computed)
    monkeypatch.setattr(resight.simulators.MixturePopulation, "sketch", computed)


def test_load_computes_nothing(monkeypatch):
    made = with_single_fit()
    forbid_computing(monkeypatch)
    opened = resight.load("run")
    fit, original = opened.analyses["one"], made.analyses["one"]
    assert fit.to_dict() == original.to_dict() and fit.tables.keys() == original.tables.keys()
    for name, table in original.tables.items():
        pd.testing.assert_frame_equal(fit.tables[name], table)
    pd.testing.assert_frame_equal(opened.published, made.published)
    assert list(opened.figures) == list(made.figures) and len(made.figures) > 1


def test_a_folder_of_the_first_release_shows_its_own_single_fits(monkeypatch):
    made = with_single_fit()
    # The first release wrote the same, but for these.
    Path("run/analyses.json").unlink()
    manifest = json.loads(Path("run/manifest.json").read_text())
    del manifest["files"]["analyses.json"], manifest["estimators"]["cjs"]["code"]
    Path("run/manifest.json").write_text(json.dumps(manifest))
    columns = ["item", "quantity", "published", "measured", "tolerance", "verdict", "note"]
    made.published[columns].to_csv("run/published.csv", index=False)
    assert resight.load("run").analyses["one"].loglik == made.analyses["one"].loglik
    monkeypatch.setattr(CJS, "fit", lambda self, data: Fit({"survival": 0.5}))
    with pytest.raises(InputError, match="present code gives others"):
        resight.load("run").analyses["one"].loglik  # noqa: B018
    forbid_computing(monkeypatch)
    opened = resight.load("run")
    pd.testing.assert_frame_equal(
        opened.analyses["one"].to_frame(), made.analyses["one"].to_frame()
    )
    pd.testing.assert_frame_equal(opened.published, made.published[columns], check_dtype=False)
    assert set(opened.figures) == set(made.figures)
