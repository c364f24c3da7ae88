"""The `validate` command."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from resight.core.errors import InputError
from resight.data.calendar import Period
from resight.data.sightings import Sightings
from resight.experiments.config.components import digest
from resight.experiments.config.compose import experiment_of
from resight.experiments.config.files import as_yaml
from resight.experiments.config.overrides import gathered, take_execution
from resight.experiments.running.folder import Folder
from resight.experiments.running.replicates import one_thread
from resight.experiments.running.runner import Progress, Study
from resight.families import Doubt
from resight.families.choice import GUIDED_ESTIMATOR, family_of
from resight.inference.contract import period_of
from resight.reports.page import records, shown_in_notebook
from resight.reports.validations import validation_sections
from resight.workflows.choosing import take_estimator
from resight.workflows.fit import CatalogueFit, OnRead, fit_chosen
from resight.workflows.read import take_data
from resight.workflows.run import RUN_FILES, Run, completed, write_run
from resight.workflows.validate.experiment import Remedy, experiment_for, remedies_of
from resight.workflows.validate.findings import FITTED, Studies, weigh, world
from resight.workflows.validate.ratings import grades_of, scores_of
from resight.workflows.validate.resemblance import resemblance
from resight.workflows.validate.verdict import Verdict

_FEWEST_REPLICATES = 100
_OF_SCENARIOS = ("factors", "simulator")


@dataclass(frozen=True, repr=False)
class Validation:
    """The verdict on a fit.

    Attributes
    ----------
    rating
        ``trust``, ``caution`` or ``distrust``: the poorest among the main quantities.
    ratings
        The rating of each quantity of the fit, by its name without an index.
    findings
        A row for each rival explanation: its ``name``, its ``status`` (``found``, ``ruled_out`` or
        ``cannot_tell``), the ``evidence``, ``p`` and ``power`` of its test, the ``strength`` at
        which it was simulated, and its ``effects`` on each quantity.
    verdict
        The rating in words, and its grounds.
    resemblance
        Whether the simulated data look like the real ones.
    run
        The experiment behind the verdict, with its summary, figures and report.
    fit
        The fit to the user's data.
    family
        The name of the family that supplied the simulator.
    """

    rating: str
    verdict: list[str]
    fit: CatalogueFit
    resemblance: pd.DataFrame
    run: Run
    family: str
    ratings: dict[str, str] = field(default_factory=dict)
    findings: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def summary(self) -> pd.DataFrame:
        """The performance in each ``scenario``, of which ``supported`` decides the ratings."""
        return self.run.summary

    def to_dict(self) -> dict[str, Any]:
        """Return the result as JSON values."""
        return {
            "data": self.fit.reading.size._asdict(),
            "fit": self.fit.to_dict(),
            "family": self.family,
            "rating": self.rating,
            "ratings": self.ratings,
            "findings": records(self.findings),
            "verdict": " ".join(self.verdict),
            "resemblance": records(self.resemblance),
            "summary": records(self.summary),
            "experiment": str(self.run.folder / "experiment.yaml"),
            "report": str(self.run.report),
        }

    def __repr__(self) -> str:
        return "\n".join(self.verdict)

    def _repr_html_(self) -> str:
        return shown_in_notebook(
            self.verdict, self.findings.drop(columns="effects", errors="ignore")
        )


def validate(
    data: Any,
    *overrides: str,
    progress: Progress | None = None,
    on_read: OnRead | None = None,
    **keywords: Any,
) -> Validation:
    """Rate a fit by its bias and coverage under the explanations that your data support.

    Parameters
    ----------
    data
        A file, several files, a DataFrame, or what `read` returns.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments: those of `fit`, and
        ``replicates``, ``seed``, ``jobs`` and ``scheduler``.
    progress
        Called with the experiment's name, the replicates done and those to do.
    on_read
        Called with the `Reading` before the work begins.

    Returns
    -------
    Validation
        The verdict, and the run behind it.
    """
    settings = gathered(overrides, keywords)
    typed = dict(settings)
    execution, chosen = take_execution(settings), take_estimator(settings, GUIDED_ESTIMATOR)
    data, fit = fit_chosen(take_data(data, settings), chosen, 0, on_read)
    if fit.status == "failed":
        raise InputError(f"There is no fit to validate. {fit.reason}")
    period = period_of(chosen.estimator)
    data = on_one_calendar(data, period)
    family, notes = family_of(chosen.estimator, fit)
    found = family.lookalike(data, chosen.estimator, fit)
    # A mistake in a key must not cost the tests' time.
    sizes = {key: settings[key] for key in settings if not key.startswith(_OF_SCENARIOS)}
    plain = experiment_of(experiment_for(chosen, fit, found, {}, {}, set()), sizes)
    with one_thread():
        findings = weigh(data, found, draws_for(plain.replicates), plain.seed)
        likeliest = world(found, findings.values(), "supported", "suspected")
        simulator = Studies(found, plain.seed).simulator(likeliest) if found.comparable else None
        likeness = resemblance(data, simulator, period)

    def study_with(remedies: Mapping[str, Remedy], remedied: set[str]) -> Study:
        experiment = experiment_for(chosen, fit, found, findings, remedies, remedied)
        return Study(experiment_of(experiment, settings))

    study, remedies = study_with({}, set()), {}
    name = digest([study.experiment.seed, [s.id for s in study.scenarios], study.estimators])[:6]
    folder = Folder(execution.out or Path("runs", "validate", f"{chosen.label}-{name}"), "run")
    with folder.locked(*RUN_FILES, "experiment.yaml"):
        run = Run(completed(study, folder, execution, progress))
        grades = grades_of(scores_of(run.summary, fit, chosen.label), fit, chosen.label, findings)
        main = [name for name in grades if name in found.estimands] or list(grades)
        poor = {grades[name].scenario or FITTED for name in main if grades[name].rating != "trust"}
        if poor and (remedies := remedies_of(chosen, typed, found, findings)):
            study = study_with(remedies, poor)
            run = Run(completed(study, folder, execution, progress))
        editable = as_yaml(replace(study.experiment, name=f"{chosen.label}_lookalike"))
        folder.publish({"experiment.yaml": editable.encode()})
        doubts = family.doubts(data, chosen.estimator, fit)
        doubts += doubts_of(likeness.table, plain.replicates)
        verdict = Verdict(
            chosen.label, family, main, grades, scores_of(run.summary, fit, chosen.label), findings,
            doubts, {label: remedy.command for label, remedy in remedies.items()},
        )  # fmt: skip
        lines, rows = [*verdict.lines(), *notes], pd.DataFrame(verdict.finding_rows())
        opening = validation_sections(lines, rows, main, fit, fit.reading, *likeness)
        write_run(run, execution, opening, keep=("experiment.yaml",))
    ratings = dict[str, str](verdict.ratings)
    return Validation(verdict.rating, lines, fit, likeness.table, run, family.name, ratings, rows)


def on_one_calendar(data: Any, period: Period) -> Any:
    """Fix the period in the data, so that every model fitted to them uses the same occasions."""
    if not isinstance(data, Sightings):
        return data
    sessions = data.sessions if period == "year" else None
    return replace(data, period=data.period or period, sessions=sessions)


def draws_for(replicates: int) -> int:
    """Return the simulated studies behind each test of a rival."""
    return min(max(replicates // 3, 4), 300)


def doubts_of(likeness: pd.DataFrame, replicates: int) -> list[Doubt]:
    """Return the reasons to doubt the simulation itself."""
    doubts = []
    if replicates < _FEWEST_REPLICATES:
        words = f"{replicates} replicates are too few to reveal anything but a gross fault."
        doubts.append(Doubt("caution", words))
    if unlike := [row["feature"] for row in likeness.to_dict("records") if not row["resembles"]]:
        words = (
            f"Even with the rivals, simulated data differ from yours in {' and '.join(unlike)}. "
            "Something else is going on, so these figures may flatter the fit."
        )
        doubts.append(Doubt("caution", words))
    return doubts
