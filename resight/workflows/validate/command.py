"""The `validate` command."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from resight.core.charts import Chart
from resight.core.errors import InputError
from resight.core.threads import one_thread
from resight.data.calendar import Period
from resight.data.sightings import Sightings
from resight.experiments.config.components import digest
from resight.experiments.config.compose import experiment_of
from resight.experiments.config.files import as_yaml
from resight.experiments.config.overrides import gathered, take_execution
from resight.experiments.running.folder import Folder
from resight.experiments.running.runner import Progress, Study
from resight.families import Doubt
from resight.families.choice import GUIDED_ESTIMATOR, family_of
from resight.inference.contract import period_of
from resight.reports.page import Section, records, sections_in_notebook
from resight.reports.validations import effects_section, resemblance_section, verdict_sections
from resight.reports.writeup import WriteUp
from resight.workflows.choosing import take_estimator
from resight.workflows.fit import CatalogueFit, OnRead, fit_chosen
from resight.workflows.read import take_data
from resight.workflows.run import RUN_FILES, Run, completed, write_run
from resight.workflows.validate import tables
from resight.workflows.validate.experiment import Remedy, experiment_for, remedies_of
from resight.workflows.validate.findings import FITTED, Studies, weigh, world
from resight.workflows.validate.ratings import grades_of, scores_of
from resight.workflows.validate.resemblance import Resemblance, resemblance
from resight.workflows.validate.verdict import Verdict
from resight.workflows.writing_up import command_of, fit_write_up

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    methods, command
        A paragraph for a paper, and the command that makes the validation again.
    """

    rating: str
    verdict: list[str]
    fit: CatalogueFit
    resemblance: pd.DataFrame
    run: Run
    family: str
    ratings: dict[str, str] = field(default_factory=dict)
    findings: pd.DataFrame = field(default_factory=pd.DataFrame)
    methods: str = ""
    command: str = ""
    _brief: Sequence[Section] = ()
    _charts: Mapping[str, Chart] = field(default_factory=dict)

    @property
    def figures(self) -> dict[str, Figure]:
        """The resemblance of the simulated data, and the experiment's own Matplotlib figures."""
        from resight.reports.figures import draw

        return {name: draw(chart) for name, chart in self._charts.items()} | self.run.figures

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
            "methods": self.methods,
            "command": self.command,
        }

    def __repr__(self) -> str:
        return "\n".join(self.verdict)

    def _repr_html_(self) -> str:
        return sections_in_notebook(self._brief)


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
    read, fit = fit_chosen(take_data(data, settings), chosen, 0, on_read)
    if fit.status == "failed":
        raise InputError(f"There is no fit to validate. {fit.reason}")
    period, unit = period_of(chosen.estimator), fit._wording.period
    sightings = on_one_calendar(read, period)
    family, notes = family_of(chosen.estimator, fit)
    found = family.lookalike(sightings, chosen.estimator, fit)
    # A mistake in a key must not cost the tests' time.
    sizes = {key: settings[key] for key in settings if not key.startswith(_OF_SCENARIOS)}
    plain = experiment_of(experiment_for(chosen, fit, found, {}, {}, set(), unit), sizes)
    with one_thread():
        findings = weigh(sightings, found, draws_for(plain.replicates), plain.seed)
        likeliest = world(found, findings.values(), "supported", "suspected")
        simulator = Studies(found, plain.seed).simulator(likeliest) if found.comparable else None
        likeness = resemblance(sightings, simulator, period)

    def study_with(remedies: Mapping[str, Remedy], remedied: set[str]) -> Study:
        experiment = experiment_for(chosen, fit, found, findings, remedies, remedied, unit)
        return Study(experiment_of(experiment, settings))

    study, remedies = study_with({}, set()), {}
    name = digest([study.experiment.seed, [s.id for s in study.scenarios], study.estimators])[:6]
    folder = Folder(execution.out or Path("runs", "validate", f"{chosen.label}-{name}"), "run")
    with folder.locked(*RUN_FILES, "experiment.yaml"):
        run = Run(completed(study, folder, execution, progress))
        scores = scores_of(run.summary, fit, chosen.label)
        grades = grades_of(scores, fit, chosen.label, findings)
        main = [name for name in grades if name in found.estimands] or list(grades)
        poor = {grades[name].scenario or FITTED for name in main if grades[name].rating != "trust"}
        if poor and (remedies := remedies_of(chosen, typed, found, findings)):
            study = study_with(remedies, poor)
            run = Run(completed(study, folder, execution, progress))
            scores = scores_of(run.summary, fit, chosen.label)
        editable = as_yaml(replace(study.experiment, name=f"{chosen.label}_lookalike"))
        folder.publish({"experiment.yaml": editable.encode()})
        doubts = family.doubts(sightings, chosen.estimator, fit)
        doubts += doubts_of(likeness.table, plain.replicates)
        commands = {label: remedy.command for label, remedy in remedies.items()}
        verdict = Verdict(chosen.label, family, main, grades, scores, findings, doubts, commands)
        own = fit_write_up(
            read, fit.reading, chosen.estimator, fit, command_of("validate", data, typed)
        )
        write_up = own._replace(
            sentences=[*own.sentences, *tables.methods(verdict, plain.replicates)],
            assumptions=[*tables.ASSUMPTIONS, *(f"The fit: {each}" for each in own.assumptions)],
        )
        result = _validation(verdict, notes, fit, likeness, run, write_up)
        details = _details(result, main, likeness)
        write_run(
            run, execution, [*result._brief, *details], write_up.sections(), ("experiment.yaml",)
        )
    return result


def _validation(
    verdict: Verdict,
    notes: Sequence[str],
    fit: CatalogueFit,
    likeness: Resemblance,
    run: Run,
    write_up: WriteUp,
) -> Validation:
    doubts = [*(doubt.sentence for doubt in verdict.doubts), *notes, *fit.reading.warnings]
    brief = verdict_sections(
        verdict.headline(),
        doubts,
        tables.ratings_table(verdict, fit, fit._wording),
        tables.remedies(verdict),
        tables.findings_table(verdict),
    )
    if others := [warning for warning in fit.warnings if warning not in doubts]:
        brief.append(Section("Warnings on the fit itself", warnings=others))
    return Validation(
        verdict.rating, [*verdict.lines(), *notes], fit, likeness.table, run, verdict.family.name,
        dict[str, str](verdict.ratings), pd.DataFrame(verdict.finding_rows()), write_up.paragraph,
        write_up.command, brief, likeness.charts,
    )  # fmt: skip


def _details(result: Validation, main: Sequence[str], likeness: Resemblance) -> list[Section]:
    """Return what follows the verdict on its page, before the experiment."""
    fit = result.fit
    estimates = fit._wording.table(fit.estimates)
    sections = [
        effects_section(result.verdict[1:], result.findings, main),
        Section(
            "Your fit", fit._wording.answer(fit), (), {"tables/fit": fit.to_frame()},
            shown={"tables/fit": estimates}, items=fit.notes, folded=True,
        ),
        Section("What was read", fit._account, folded=True),
    ]  # fmt: skip
    if likeness.charts:
        sections.append(resemblance_section(*likeness))
    return sorted(sections, key=lambda section: section.folded)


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
