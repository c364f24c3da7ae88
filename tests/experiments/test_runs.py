"""Results follow identity, and nothing is lost or overwritten."""

import errno
import json
import os
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml
from pytest import approx

import resight
from resight import InputError
from resight.experiments.running.folder import Folder
from resight.experiments.scoring import results
from tests.helpers import COMMAND, ROOT, resight_process, tiny

CJS = {"_target_": "resight.estimators.CJS"}


def run(out="run", experiment=None, **settings):
    return resight.run(experiment or tiny(), **{"out": out, "jobs": 1, **settings})


def summary(out="run"):
    return Path(out, "summary.csv").read_bytes()


def blocks(out="run"):
    return {path: path.stat().st_mtime_ns for path in Path(out, "estimates").glob("*.parquet")}


def computed(**settings):
    totals = [0]
    run(progress=lambda name, done, total: totals.append(total), **settings)
    return totals[-1]


def test_a_run_writes_the_files_of_its_contract():
    finished = run(experiment=tiny(figures={}))
    table = pd.read_csv("run/summary.csv")
    main = (
        "estimator estimand truth attempted usable mean median bias relative_bias sd mean_se "
        "rmse coverage width"
    )
    assert list(table.columns[:15]) == ["capture", *main.split()] and "coverage_mcse" in table
    assert len(pd.read_parquet("run/estimates")) == len(finished.estimates) == 2 * 30 * 3
    assert json.loads(Path("run/manifest.json").read_text())["format_version"] == 1
    assert Path("run/figures/bias.svg").exists() and "http" not in finished.report.read_text()
    assert finished.figures["bias"].axes and "<table" in finished._repr_html_()
    scored = resight.performance(finished.estimates, by=["capture", "estimator", "estimand"])
    assert scored["rmse"].tolist() == approx(table["rmse"].tolist())


def test_the_summary_has_the_same_bytes_with_one_job_and_two():
    for jobs in (1, 2):
        resight.run(
            "sociality/methods",
            replicates=4,
            jobs=jobs,
            out=f"jobs{jobs}",
            figures={"schemes": None},
        )
    assert summary("jobs1") == summary("jobs2")


def test_results_do_not_depend_on_what_else_is_in_the_run():
    alone = run("alone", factors={"capture": [0.5]}).summary
    among = run(
        "among", tiny(factors={"capture": [0.5, 0.2], "mortality": [0.2, 0.1]}), add="cjs"
    ).summary
    among = among.query("capture == 0.5 and mortality == 0.1 and estimator == 'open'")
    assert alone["mean"].tolist() == among["mean"].tolist()
    assert run("other", factors={"capture": [0.5]}, seed=2).summary["mean"][0] != alone["mean"][0]


def test_only_what_is_missing_is_computed():
    assert (computed(), computed(), computed(replicates=40)) == (60, 0, 20)
    assert computed(replicates=40, factors={"capture": [0.3, 0.4, 0.5]}) == 40
    before = blocks()
    run(replicates=40, add="cjs")
    assert before.items() <= blocks().items()
    assert set(pd.read_parquet(list(blocks().keys() - before.keys()))["estimator"]) == {"cjs"}
    run("whole", replicates=40, add="cjs")
    assert summary() == summary("whole")
    run("fewer", replicates=11)
    assert computed(replicates=11) == 0 and summary() == summary("fewer")


def test_a_long_run_is_summarised_an_estimand_at_a_time(monkeypatch):
    run("whole", add="popan")
    monkeypatch.setattr(results, "_ROWS_AT_ONCE", 70)
    run(add="popan")
    assert summary() == summary("whole")


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 2}, "seed was 1 and is now 2"),
        (
            {"simulator.population.mortality": 0.2},
            "simulator.population.mortality was the default and is now 0.2",
        ),
        ({"estimators.open.trend": True}, "estimators.open.trend"),
    ],
)
def test_other_settings_on_the_same_folder_are_refused(change, named):
    run()
    before = summary(), Path("run/config.yaml").read_bytes()
    with pytest.raises(InputError, match=named):
        run(**change)
    assert (summary(), Path("run/config.yaml").read_bytes()) == before


def test_a_folder_in_use_is_refused():
    with Folder("run", "run").locked(), pytest.raises(InputError, match="in use"):
        run()


def test_a_users_files_are_never_overwritten():
    Path("run").mkdir()
    Path("run/summary.csv").write_text("mine")
    with pytest.raises(InputError, match="did not write"):
        run()
    Path("run/summary.csv").rename("run/notes.csv")
    run()
    Path("run/summary.csv").write_text("edited")
    run()
    assert [path.read_text() for path in Path("run").glob("summary.edited-*")] == ["edited"]
    assert Path("run/notes.csv").read_text() == "mine"


def test_damaged_and_missing_blocks_are_made_again():
    run()
    before, (cut, flipped, gone, *_) = summary(), blocks()
    cut.write_bytes(cut.read_bytes()[:100])
    content = bytearray(flipped.read_bytes())
    content[200] ^= 1
    flipped.write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        resight.load("run").summary  # noqa: B018
    gone.unlink()
    assert 0 < computed() < 60 and summary() == before


@pytest.mark.parametrize("room", [0, 2, 5, 12, 14])
def test_a_full_disk_is_reported_and_the_run_resumes(monkeypatch, room):
    run("whole")
    write, left = Path.write_bytes, iter(range(room))

    def filling(path, content):
        if next(left, None) is None:
            write(path, content[:10])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space left"):
        patch.setattr(Path, "write_bytes", filling)
        run()
    run()
    assert summary() == summary("whole") and not list(Path("run").glob("*.edited*"))


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_or_killed_run_resumes_to_the_same_bytes(stop, status):
    Path("study.yaml").write_text(yaml.safe_dump(tiny(replicates=1500)))
    process = subprocess.Popen(
        [*COMMAND, "run", "study.yaml", "out=run", "jobs=2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    while len(blocks()) < 2 and process.poll() is None:
        time.sleep(0.02)
    os.killpg(process.pid, stop)
    assert "Traceback" not in process.communicate(timeout=60)[1] and process.returncode == status
    assert 0 < computed(experiment="study.yaml") < 3000
    run("whole", "study.yaml")
    assert summary() == summary("whole")


FATAL = """
import os, pathlib, resight

@resight.options
class Fatal:
    individuals: int = -1
    once: str = ""

    def fit(self, data):
        if self.individuals in (data.individuals, 0) and not os.path.exists(self.once):
            self.once and pathlib.Path(self.once).touch()
            os._exit(1)
        return resight.Fit({"abundance": data.individuals})
"""


def fatal_study(**options):
    Path("fatal.py").write_text(FATAL)
    study = tiny(
        replicates=8,
        factors={},
        estimators={"fatal": {"_target_": "fatal.Fatal", **options}, "cjs": CJS},
    )
    Path("study.yaml").write_text(yaml.safe_dump(study))
    sizes = [resight.simulate("study.yaml", replicate=k)[0].individuals for k in range(8)]
    return next(k for k in range(3, 8) if sizes.count(sizes[k]) == 1), sizes


def test_a_worker_that_dies_once_costs_nothing():
    replicate, sizes = fatal_study(once=str(Path("died").resolve()))
    done = resight_process(
        "run", "study.yaml", "out=run", "jobs=2", f"estimators.fatal.individuals={sizes[replicate]}"
    )
    assert done.returncode == 0 and "A worker died" in done.stderr
    run("whole", "study.yaml")
    assert summary() == summary("whole")


def test_a_fit_that_always_kills_its_worker_is_recorded_as_failed():
    replicate, sizes = fatal_study()
    done = resight_process(
        "run", "study.yaml", "out=run", "jobs=2", f"estimators.fatal.individuals={sizes[replicate]}"
    )
    assert done.returncode == 0
    assert pd.read_csv("run/failures.csv")[["replicate", "estimator"]].to_numpy().tolist() == [
        [replicate, "fatal"]
    ]
    assert pd.read_csv("run/summary.csv").groupby("estimator")["usable"].max().to_dict() == {
        "cjs": 8,
        "fatal": 7,
    }


def test_workers_that_keep_dying_stop_the_run():
    fatal_study()
    done = resight_process(
        "run", "study.yaml", "jobs=2", "estimators.fatal.individuals=0", "~estimators.cjs"
    )
    assert done.returncode == 2 and "Workers keep dying" in done.stderr


def test_one_replicate_can_be_made_again_alone(cli):
    rows = run().estimates.query("capture == 0.5 and replicate == 17")
    fit = resight.replay("run", replicate=17, scenario=rows["scenario_id"].iloc[0])["open"]
    assert [estimate.value for estimate in fit.estimates.values()] == rows["value"].tolist()
    assert (
        f"{rows['value'].iloc[1]:.4g}"
        in cli("replay", "run", "scenario.capture=0.5", "replicate=17").out
    )


def test_a_selection_reports_the_picks_and_the_picked_models_performance():
    closed = {"_target_": "resight.estimators.Mixture", "closed": True, "interval": "none"}
    finished = run(
        estimators={"closed": closed},
        selections={"aic": {"among": ["open", "closed"]}},
        factors={"capture": [0.3]},
    )
    rows = finished.estimates.query("estimand == 'abundance'")
    picked = rows.loc[rows.groupby("replicate")["aic"].idxmin()]
    means = finished.summary.query("estimator == 'aic'").set_index("estimand")["mean"]
    assert 0 < means["picked[open]"] == (picked["estimator"] == "open").mean() < 1
    assert means["abundance"] == approx(picked["value"].mean())


def test_verdicts_are_computed_and_an_unexplained_difference_is_marked():
    entry = {"item": "Table 1", "where": {"capture": 0.5, "estimand": "abundance"}, "tolerance": 5}
    rows = [
        [100],
        [150],
        [150, {"reason": "A misprint."}],
        [150, {"claim": "below"}],
        [100, {"capture": 0.9}],
    ]
    run(
        experiment=tiny(
            published=[{**entry, "rows": rows}, {"item": "Table 2", "unavailable": "Private."}]
        )
    )
    table = pd.read_csv("run/published.csv")
    assert table["verdict"].tolist() == ["agrees", "differs", "differs", "agrees", "unavailable"]
    assert table["note"][1:3].tolist() == [
        "No reason for this difference is recorded.",
        "A misprint.",
    ]


def test_a_folder_of_format_1_opens_whole_and_extends():
    shutil.copytree(ROOT / "tests" / "run_format_1", "old")
    before, opened = pd.read_csv("old/summary.csv"), resight.load("old")
    assert opened.summary["rmse"].tolist() == approx(before["rmse"].tolist(), nan_ok=True)
    assert len(opened.estimates) == len(pd.read_parquet("old/estimates"))
    released = {path.name: path.read_bytes() for path in blocks("old")}
    extended = resight.run("old", replicates=12, jobs=1).summary
    fresh = resight.run("old", out="fresh", jobs=1).summary
    assert extended["mean"].tolist() == approx(fresh["mean"].tolist(), rel=1e-6, nan_ok=True)
    # Each block is still in use, unless its estimator has since been changed.
    now = {path.name: path.read_bytes() for path in Path("old").glob("*/*.parquet")}
    assert released.keys() <= now.keys() and set(extended["attempted"]) == {12}


def test_a_later_format_is_refused():
    Path("run").mkdir()
    Path("run/manifest.json").write_text('{"format_version": 99, "kind": "run"}')
    with pytest.raises(InputError, match="Upgrade resight"):
        run()


def test_closed_forms_and_batches_store_what_single_fits_do():
    settings = {"factors.animals": [4, 20], "factors.occasions": [2], "replicates": 40}
    settings |= {f"factors.{name}": [0.3] for name in ("association", "detection_together")}
    # With a time limit, each replicate is simulated and fitted by itself.
    batched, single = (
        run(out, "dyads/scenarios", **settings, **limit, figures={}).estimates.drop(
            columns="seconds"
        )
        for out, limit in (("batched", {}), ("single", {"timeout": 60}))
    )
    assert set(batched["status"]) == {"ok", "boundary", "failed"}
    pd.testing.assert_frame_equal(batched, single, check_exact=True)


REFILLING = """
import numpy as np, resight

class Refilling:
    draws = np.zeros(1)

    def simulate(self, rng):
        self.draws[:] = rng.random()
        return self.draws, {"share": float(self.draws[0])}

class Reading:
    def fit(self, data):
        return resight.Fit({"share": float(data[0])})
"""


def test_a_plug_in_may_refill_one_array_for_every_replicate():
    Path("refilling.py").write_text(REFILLING)
    parts = {"simulator": "refilling.Refilling", "estimators": {"it": "refilling.Reading"}}
    rows = run(experiment=parts, replicates=200).estimates
    assert rows["value"].nunique() == 200 and (rows["value"] == rows["truth"]).all()


def test_single_fits_made_beside_the_workers_are_those_made_after_them():
    experiment = tiny(analyses={"one": {"estimator": CJS}})
    beside, after = (run(f"jobs-{jobs}", experiment, jobs=jobs) for jobs in (2, 1))
    assert list(beside._fits) == ["one"] and not after._fits
    assert beside.analyses["one"].to_dict() == after.analyses["one"].to_dict()


def test_a_single_fit_that_fails_beside_the_workers_is_reported_and_costs_no_replicate():
    with pytest.raises(InputError, match="Unknown printed data set"):
        run(experiment=tiny(analyses={"one": {"estimator": CJS, "data": "absent"}}), jobs=2)
    assert summary()


def test_a_mistake_found_while_the_workers_start_leaves_them_fit_for_the_next_run():
    with pytest.raises(InputError, match="replicate"):
        run(replicatse=5, jobs=2)
    assert not Path("run").exists()
    assert set(run(jobs=2).summary["attempted"]) == {30}
