"""The commands as Python functions.

Each takes the command's settings as ``"key=value"`` strings, as keyword arguments, or both. A
group of keys may be a mapping: ``target={"estimand": "trend", "se": 0.01}``.
"""

from __future__ import annotations

import glob
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from resight.data.errors import InputError, unknown
from resight.data.reading.catalogue import read_catalogue
from resight.data.reading.options import ReadOptions
from resight.data.sightings import Sightings
from resight.data.writing import write_data
from resight.experiments import checking, config, designs, shipped, worker
from resight.experiments.components import (
    Settings,
    build,
    option_names,
    settings_of,
    targets_in,
    validated,
)
from resight.experiments.folder import Folder
from resight.experiments.plugins import gather
from resight.experiments.results import Results
from resight.experiments.runner import Progress, Study
from resight.experiments.scenarios import pick_scenario
from resight.experiments.schema import CheckOptions, Execution, ReplicateChoice
from resight.experiments.store import Store
from resight.inference.fit import Fit
from resight.reports import reproduction
from resight.reports.page import shown_in_notebook
from resight.reports.plans import Plan, make_plan
from resight.reports.runs import RUN_FILES, Run
from resight.reports.validations import Validation, validate_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Location = str | os.PathLike[str]
Source = Location | pd.DataFrame


def _settings(overrides: Iterable[str], keywords: Mapping[str, Any]) -> Settings:
    return config.flattened(keywords) | config.parse_settings(overrides)


def _refuse_strays(settings: Settings) -> None:
    """Refuse any remaining key that belongs neither to the data nor to the estimator."""
    known = ["estimator", "out", *(f"data.{name}" for name in option_names(ReadOptions))]
    for key in settings:
        if not key.startswith(("data.", "estimator.")):
            raise unknown("key", key, known)


def read(source: Source | Sequence[Source], **options: Any) -> Any:
    """Read files or DataFrames as one data set. The options are the ``data.*`` keys.

    The result is `Sightings`, or a table of counts if that is what the file holds.
    """
    sources: list[Path | pd.DataFrame] = []
    for each in [source] if isinstance(source, str | os.PathLike | pd.DataFrame) else source:
        if isinstance(each, pd.DataFrame):
            sources.append(each)
            continue
        matches = [] if Path(each).exists() else sorted(glob.glob(os.fspath(each)))  # noqa: PTH207
        sources += [
            path
            for path in map(Path, matches or [os.fspath(each)])
            if not any(path == s for s in sources if isinstance(s, Path))
        ]
    if not sources:
        raise InputError("Name at least one file.")
    return read_catalogue(sources, validated(ReadOptions, options, "data"))


def _data(source: Any, settings: Settings) -> Any:
    options = config.take_group(settings, "data")
    if isinstance(source, str | os.PathLike | pd.DataFrame | list | tuple):
        return read(source, **options)
    if options:
        raise InputError("The data.* keys apply when a file is read. Give them to resight.read.")
    return source


def _estimator(settings: Settings, default: str | None = None) -> tuple[str, Settings]:
    choice = settings.pop("estimator", None) or default
    if choice is None:
        _refuse_strays(settings)
        raise InputError(
            f"Choose an estimator with estimator=NAME: {', '.join(shipped.names_in('estimator'))}."
        )
    estimator = config.component("estimator", choice) | config.take_group(settings, "estimator")
    gather(targets_in(estimator), [Path()])
    build(estimator, "estimator", "fit")
    return config.label_of(choice), estimator


def _study(experiment: Location | Mapping[str, Any], settings: Settings) -> Study:
    if isinstance(experiment, Mapping):
        return Study(
            config.experiment_of({"name": "experiment", **settings_of(experiment)}, settings)
        )
    path, name = config.find_experiment(experiment)
    return Study(config.load_experiment(path, name, settings), [path.parent])


def _run(study: Study, execution: Execution, progress: Progress | None) -> Run:
    folder = Folder(execution.out or Path("runs", study.experiment.name), "run")
    with folder.locked(*RUN_FILES):
        finished = Run(study.run(folder, execution, progress))
        finished._write(execution)
    return finished


def run(
    experiment: Location | Mapping[str, Any],
    *overrides: str,
    progress: Progress | None = None,
    **keywords: Any,
) -> Run:
    """Run, resume or extend an experiment: a shipped name, YAML file, run's folder or mapping.

    ``progress`` is called with the experiment's name, the replicates done and those to do.
    """
    settings = _settings(overrides, keywords)
    if not isinstance(experiment, Mapping):
        path = config.find_experiment(experiment, quiet=True)[0]
        if path.name == "config.yaml" and path.with_name("manifest.json").exists():
            settings.setdefault("out", path.parent)
    execution = config.take_execution(settings)
    return _run(_study(experiment, settings), execution, progress)


def load(folder: Location) -> Run:
    """Open a finished run's folder. Nothing is computed or written."""
    opened = Folder(folder, "run")
    if "scenarios" not in opened.manifest:
        raise InputError(f"{folder} is not the folder of a run.")
    return Run(Results(config.load_experiment(opened.path / "config.yaml", "", {}), Store(opened)))


def _replicate(
    experiment: Location | Mapping[str, Any], settings: Settings
) -> tuple[Study, Any, Any]:
    """Return the study, and the chosen scenario and simulation."""
    wanted = settings.pop("scenario", None) or config.take_group(settings, "scenario")
    choice = validated(ReplicateChoice, {"replicate": settings.pop("replicate", 0)}, "")
    study = _study(experiment, settings)
    scenario = pick_scenario(study.scenarios, wanted)
    rng = worker.generator(study.experiment.seed, scenario.id, choice.replicate)
    return study, scenario, worker.simulate(build(scenario.simulator, "simulator", "simulate"), rng)


def simulate(
    experiment: Location | Mapping[str, Any], *overrides: str, **keywords: Any
) -> tuple[Any, dict[str, float]]:
    """Return the data and truth of one ``replicate`` of one ``scenario``, by default the first.

    With ``out``, also write the data as .csv, .parquet or MARK's .inp.
    """
    settings = _settings(overrides, keywords)
    out = settings.pop("out", None)
    study, scenario, (data, truth, warning) = _replicate(experiment, settings)
    if warning:
        config.log.warning(warning)
    if out:
        write_data(
            data, Path(out), f"Simulated by resight: {study.experiment.name}, {scenario.label}"
        )
    return data, dict(truth)


def replay(
    experiment: Location | Mapping[str, Any], *overrides: str, **keywords: Any
) -> dict[str, Fit]:
    """Fit one ``replicate`` of one ``scenario`` again, in this process, letting errors through."""
    study, scenario, (data, _, _) = _replicate(experiment, _settings(overrides, keywords))
    built = {
        label: build(study.estimators[label], f"estimators.{label}", "fit")
        for label in scenario.estimators
    }
    return {label: worker.checked_fit(estimator, data) for label, estimator in built.items()}


def plot(fit: Fit) -> dict[str, Figure]:
    """Return a fit's figures by name."""
    from resight.reports.figures import draw

    return {name: draw(chart) for name, chart in fit.details.charts.items()}


def validate(
    data: Any, *overrides: str, progress: Progress | None = None, **keywords: Any
) -> Validation:
    """Measure the bias and coverage of an ``estimator`` on data simulated to resemble these."""
    settings = _settings(overrides, keywords)
    execution, (label, estimator) = config.take_execution(settings), _estimator(settings)
    return validate_fit(_data(data, settings), label, estimator, settings, execution, progress)


def plan(
    data: Any = None, *overrides: str, progress: Progress | None = None, **keywords: Any
) -> Plan:
    """Find the cheapest fieldwork that meets a ``target``, counting any data already in hand."""
    settings = _settings(overrides, keywords)
    execution, (_, estimator) = config.take_execution(settings), _estimator(settings, "mixture")
    sightings = _data(data, settings)
    if not isinstance(sightings, Sightings | None):
        raise InputError("A plan needs sightings of individuals, not a table of counts.")
    if not any(key.startswith("target.") for key in settings):
        raise InputError("Say what to aim for, such as target.estimand=trend target.se=0.01.")
    for group, kind in (
        ("target", designs.Target),
        ("cost", designs.Cost),
        ("effort", designs.Effort),
    ):
        settings[group] = validated(kind, config.take_group(settings, group), group)
    settings["population"] = config.take_group(settings, "population")
    options = validated(designs.PlanOptions, settings, "", ("estimator", *option_names(Execution)))
    return make_plan(sightings, estimator, options, execution, progress)


@dataclass(frozen=True, repr=False)
class Checks:
    """The outcome of each check of an estimator. ``assert resight.check(...)`` tests them all."""

    simulator: str
    table: pd.DataFrame

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return not (self.table["outcome"] == "failed").any()

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        rows = self.table.sort_values(
            "outcome", key=lambda outcome: outcome != "failed", kind="stable"
        )
        return "\n".join(
            f"{outcome}: {name}. {detail}".strip() for name, outcome, detail in rows.to_numpy()
        )

    def _repr_html_(self) -> str:
        return shown_in_notebook([f"Checked on {self.simulator}."], self.table)


def check(
    estimator: Any, *overrides: str, progress: Progress | None = None, **keywords: Any
) -> Checks:
    """Test an estimator's contract and statistics, on an ideal study or a given ``simulator``."""
    settings = _settings(overrides, keywords) | {"estimator": estimator}
    execution, (_, described) = config.take_execution(settings), _estimator(settings)
    built = build(described, "estimator", "fit")
    if choice := settings.pop("simulator", None):
        name, simulator = (
            f"the simulator {config.label_of(choice)}",
            config.component("simulator", choice),
        )
        gather(targets_in(simulator), [Path()])
    else:
        name, simulator = checking.choose_simulator(built)
    for key, value in config.take_group(settings, "simulator").items():
        config.set_key(simulator, key, value)
    options = validated(CheckOptions, settings, "", ("simulator", "jobs"))
    findings = list(checking.contract(built, build(simulator, "simulator", "simulate")))
    if all(finding.outcome == "passed" for finding in findings):
        findings += checking.statistics(
            described, simulator, options.replicates, options.seed, execution, progress
        )
    return Checks(name, pd.DataFrame(findings))


def reproduce(
    *arguments: str, progress: Progress | None = None, **keywords: Any
) -> reproduction.Reproduction:
    """Run every experiment of the named papers, or of all five, and write an index in ``out``.

    ``export`` names a folder for a small copy: tables, PNG figures and Markdown pages.
    """
    papers = [argument for argument in arguments if "=" not in argument] or list(
        reproduction.PAPERS
    )
    settings = _settings((argument for argument in arguments if "=" in argument), keywords)
    execution, export = config.take_execution(settings), settings.pop("export", None)
    for paper in set(papers) - set(reproduction.PAPERS):
        raise unknown("paper", paper, reproduction.PAPERS)
    for key in set(settings) - {"replicates", "seed"}:
        raise unknown("key", key, ["replicates", "seed", "export", *option_names(Execution)])
    out, runs = Path(execution.out or "runs"), {}
    with Folder(out, "reproduce").locked("index.html", "index.csv"):
        for name in (
            n
            for paper in papers
            for n in shipped.names_in("experiment")
            if n.startswith(f"{paper}/")
        ):
            study = Study(
                config.load_experiment(shipped.CONF / "experiment" / f"{name}.yaml", name, settings)
            )
            runs[name] = _run(
                study,
                Execution(out=str(out / name), jobs=execution.jobs, scheduler=execution.scheduler),
                progress,
            )
    result = reproduction.write_index(runs, out)
    if export:
        reproduction.export(result, Path(export))
    return result


def available() -> pd.DataFrame:
    """Return the shipped experiments, simulators and estimators, with a line on each."""
    groups = ("experiment", "simulator", "estimator")
    rows = [(group, *line) for group in groups for line in shipped.descriptions(group).items()]
    return pd.DataFrame(rows, columns=["kind", "name", "description"])
