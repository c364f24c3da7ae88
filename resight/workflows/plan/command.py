"""The `plan` command."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from resight.core.charts import Chart
from resight.core.errors import InputError
from resight.core.options import option_names
from resight.data.sightings import Sightings
from resight.experiments.config.components import Settings, digest, settings_of, validated
from resight.experiments.config.overrides import gathered, take_execution, take_group
from resight.experiments.config.schema import Execution
from resight.experiments.running.folder import Folder
from resight.experiments.running.pool import open_workers
from resight.experiments.running.runner import Progress
from resight.reports.page import Section, records, report_files, sections_in_notebook
from resight.reports.plans import plan_sections
from resight.reports.reading import reading_of
from resight.reports.sources import without_folder
from resight.reports.writeup import WriteUp
from resight.workflows.choosing import take_estimator
from resight.workflows.fit import OnRead
from resight.workflows.plan import tables, wording
from resight.workflows.plan.general import General, take_space
from resight.workflows.plan.options import Cost, Effort, PlanOptions, Surveys, Target
from resight.workflows.plan.outlook import Examiner
from resight.workflows.plan.premises import Premises
from resight.workflows.plan.problem import Candidate, Problem
from resight.workflows.plan.replicates import CONFIRMATION, Laboratory, estimates_of, probe
from resight.workflows.plan.scores import Score, score_of, too_many_alarms
from resight.workflows.plan.search import Search
from resight.workflows.read import take_data
from resight.workflows.writing_up import command_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Plan:
    """A field plan.

    Attributes
    ----------
    recommended
        The cheapest design that meets the target, confirmed afresh; None if none does, or if its
        test raises too many false alarms. With a budget and no value to reach, the best within it.
        It is a row of ``designs``.
    best
        Otherwise the design that came nearest, or that does best.
    designs
        Every design tried.
    sensitivity
        The recommended design with each fitted parameter at each end of its interval.
    replicates, grid_replicates
        Those spent on finding and confirming the design, and those that the whole grid would take.
    verdict, warnings
        The answer and its assumptions, and what qualifies it, in sentences.
    report
        The page.
    family
        The name of the estimator's family.
    already_met
        Whether the data in hand meet the target.
    estimator
        The analysis that was simulated, as keys of `fit`.
    further_replicates
        Those spent on false alarms, sensitivity, and the years and effect for detection.
    methods, command
        A paragraph for a paper or proposal, and the command that makes the plan again.
    """

    recommended: dict[str, Any] | None
    best: dict[str, Any] | None
    verdict: list[str]
    warnings: list[str]
    designs: pd.DataFrame
    sensitivity: pd.DataFrame
    replicates: int
    grid_replicates: int
    report: Path
    family: str
    already_met: bool
    estimator: str
    further_replicates: int
    _charts: dict[str, Chart]
    methods: str = ""
    command: str = ""
    _brief: Sequence[Section] = ()

    @property
    def figures(self) -> dict[str, Figure]:
        """Precision, and any power, against cost, as Matplotlib figures."""
        from resight.reports.figures import draw

        return {name: draw(chart) for name, chart in self._charts.items()}

    def to_dict(self) -> dict[str, Any]:
        """Return the plan as JSON values."""
        return {
            "recommended": self.recommended,
            "best": self.best,
            "verdict": " ".join(self.verdict),
            "warnings": self.warnings,
            "designs": records(self.designs),
            "sensitivity": records(self.sensitivity),
            "replicates": self.replicates,
            "grid_replicates": self.grid_replicates,
            "further_replicates": self.further_replicates,
            "already_met": self.already_met,
            "estimator": self.estimator,
            "family": self.family,
            "report": str(self.report),
            "methods": self.methods,
            "command": self.command,
        }

    def __repr__(self) -> str:
        return "\n".join([*self.verdict, *self.warnings])

    def _repr_html_(self) -> str:
        return sections_in_notebook(self._brief)


def plan(
    data: Any = None,
    *overrides: str,
    progress: Progress | None = None,
    on_read: OnRead | None = None,
    **keywords: Any,
) -> Plan:
    """Find the cheapest fieldwork that meets a target, or what given fieldwork would give.

    Parameters
    ----------
    data
        Any fieldwork in hand. A file, several files, a DataFrame, or what `read` returns.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments: ``target.*``, ``years``,
        ``every``, ``total_days``, ``survey.*``, ``cost.*``, ``budget``, ``effort.*``,
        ``population.*``, ``simulator``, ``design.*``, ``estimator`` and ``replicates``.
        A group may be a mapping: ``target={"estimand": "trend", "se": 0.01}``.
    progress
        Called with the experiment's name, the replicates done and those to do.
    on_read
        Called with the `Reading` before the work begins.

    Returns
    -------
    Plan
        The recommended design, and every design tried.
    """
    settings = gathered(overrides, keywords)
    command, execution = command_of("plan", data, settings), take_execution(settings)
    if execution.timeout:
        raise InputError("A plan does not time its fits. Leave out timeout.")
    sightings = take_data(data, settings)
    if not isinstance(sightings, Sightings | None):
        raise InputError("A plan needs sightings of individuals, not a table of counts.")
    read = []
    if sightings is not None:
        reading = reading_of(sightings, "year")
        read = [
            Section("What was read", without_folder(reading.lines, sightings), reading.warnings)
        ]
        if on_read:
            on_read(reading)
    problem = _problem(sightings, settings)
    target, described = problem.plan.target, [settings_of(problem.plan)]
    if problem.candidates:
        dearest = max(problem.candidates, key=lambda each: each.cost)
        # Making the trials refuses an effect that cannot be applied, before anything is simulated.
        trial = problem.trial(dearest, target.effect)
        described += [wording.estimator_keys(trial), problem.assumptions(dearest)]
        probe(problem, trial)
        if target.effect and target.measure != "power":
            probe(problem, problem.trial(dearest, None))
    default = Path("runs", "plan", f"{problem.estimand.name}-{digest(described)[:6]}")
    folder = Folder(execution.out or default, "plan")
    with folder.locked("report.html", "designs.csv"), open_workers(execution) as workers:
        return _answered(
            Search(problem, Laboratory(problem, workers, progress)), folder, command, read
        )


def _problem(data: Sightings | None, settings: Settings) -> Problem:
    """Return the kind of plan that the keys ask for, having refused those of another kind."""
    groups = {key.partition(".")[0] for key in settings}
    if "target" not in groups:
        raise InputError("Say what to aim for, such as target.estimand=trend target.se=0.01.")
    if groups & {"simulator", "design"}:
        if data is not None:
            raise InputError("With simulator=, a plan takes no catalogue. Leave out one of them.")
        seasonal = {"survey", "population", "effort", "years", "every", "total_days"}
        _refuse(groups & seasonal, "simulator=", "Use simulator.OPTION and design.OPTION.")
        space, chosen = take_space(settings), take_estimator(settings)
        return General(space, chosen, _options(settings))
    if "survey" in groups:
        remedy = "Use survey.visits and survey.capture."
        _refuse(groups & {"effort", "total_days"}, "survey.*", remedy)
        if "survey" in settings:
            raise InputError("Give the survey by its keys, such as survey.visits=5.")
        settings["survey"] = validated(Surveys, take_group(settings, "survey"), "survey")
    keys = [key for key in settings if key.partition(".")[0] == "estimator"]
    choice = {key: settings.pop(key) for key in keys}
    return Premises(data, choice, _options(settings), groups)


def _refuse(keys: set[str], form: str, remedy: str) -> None:
    if keys:
        raise InputError(f"With {form}, '{min(keys)}' would be ignored. {remedy}")


def _options(settings: Settings) -> PlanOptions:
    if "cost.budget" in settings:
        raise InputError("Give the most that may be spent as budget=, not cost.budget=.")
    for group, kind in (("target", Target), ("cost", Cost), ("effort", Effort)):
        settings[group] = validated(kind, take_group(settings, group), group)
    settings["population"] = take_group(settings, "population")
    known = ("estimator", "simulator", *option_names(Execution))
    return validated(PlanOptions, settings, "", known)


def _in_hand(search: Search) -> Score | None:
    """Return the score of the data in hand, with their own fit's error, if they suffice."""
    problem, target = search.problem, search.target
    if not target.value or (trial := problem.so_far(search.effect)) is None:
        return None
    own = estimates_of(trial, problem.data, problem.convert).get(trial.key)
    if own is None or not math.isfinite(own.value):
        return None
    rows = search.laboratory.rows("in hand", [trial], CONFIRMATION, search.pilot)
    score = score_of(rows, target, search.effect)
    cv = own.se / abs(own.value) if own.value else math.nan
    said = {"se": own.se, "cv": cv}.get(target.measure, math.nan)
    if score.margin < -3 * score.noise and not said <= target.value:
        return None
    rows = search.laboratory.rows("in hand", [trial], CONFIRMATION, search.final)
    score = score_of(rows, target, search.effect)
    usual = score.reported_cv if target.cv else score.reported_se
    if said > 0 and usual > 0 and score.margin > -math.inf:
        # These data are more or less telling than others like them, as their own error shows.
        score = score._replace(achieved=score.achieved * said / usual)
        met = score.achieved <= target.value
    else:
        met = search.reaches(score)
    if met and search.effect and (null := problem.so_far(0.0)):
        rows = search.laboratory.rows("in hand, unchanged", [null], CONFIRMATION, search.final)
        met = not too_many_alarms(score_of(rows, target, 0.0).power, len(rows))
    return score._replace(reported_se=own.se, reported_cv=cv, chance=math.nan) if met else None


def _choose(search: Search) -> tuple[Candidate | None, Candidate | None]:
    """Return the design to recommend, and the one that the report is about."""
    if not search.affordable:
        return None, None
    if not search.target.value:
        if not search.problem.plan.budget:
            search.evaluate()
        best = search.best()
        return best if search.problem.plan.budget else None, best
    if len(search.affordable) > 1 and (choice := search.cheapest()):
        return choice, choice
    best = search.best()
    return best if best and search.reaches(search.scores[best]) else None, best


def _answered(search: Search, folder: Folder, command: str, read: list[Section]) -> Plan:
    """Search, examine the design that comes out, and write the report."""
    problem, laboratory = search.problem, search.laboratory
    in_hand = _in_hand(search)
    choice, focus = (None, None) if in_hand else _choose(search)
    if focus:
        search.fill_in()
    spent = laboratory.spent
    outlook = Examiner(search, focus).outlook() if focus else None
    if outlook and outlook.invalid:
        choice = None
    warnings = list(problem.warnings)
    if in_hand:
        verdict = wording.enough(search, in_hand)
        row = {"every": None, "total_days": 0, "seasons": 0, "cost": 0}
        row |= tables.measures(search, in_hand)
        designs = pd.DataFrame([{**row, "meets": True, "status": "the data in hand"}])
    else:
        verdict = wording.answer(search, focus, choice is not None)
        designs = tables.designs_table(search, choice, focus, outlook)
    focal, prospects = None, []
    if focus and outlook:
        if outlook.invalid:
            verdict = wording.invalid_test(search, focus, outlook)
        else:
            prospects = wording.prospects(search, focus, outlook)
        warnings += wording.cautions(search, focus, outlook)
        focal = records(designs)[list(search.scores).index(focus)]
    assumptions, estimator, methods = [], "", []
    if example := focus or next(iter(problem.candidates), None):
        trial = problem.trial(example, search.effect)
        assumptions = [*problem.assumptions(example), *wording.analysis(search, trial)]
        estimator, methods = wording.estimator_keys(trial), wording.methods(search, focus, trial)
    sensitivity = pd.DataFrame(outlook.sensitivity if outlook else [])
    charts = tables.charts_of(search, choice, focus, wording.quantity(problem))
    if outlook and outlook.invalid:
        charts.pop("power", None)
    measure = tables.MEASURES["power" if search.effect else search.target.measure]
    # A figure of one design says no more than the sentence does.
    drawn = charts if len(designs) > 1 else {}
    sections = plan_sections(verdict, prospects, warnings, sensitivity, drawn, designs, measure)
    # A figure must not reach a proposal without what qualifies it.
    cautions = ["These cautions apply.", *warnings] if warnings else []
    write_up = WriteUp(
        [*methods, *verdict, *cautions], [*assumptions, wording.NO_BAD_YEARS], command
    )
    title = f"Field plan for {wording.quantity(problem)}"
    folder.publish(
        report_files(
            title,
            [*sections, *(replace(s, folded=not s.warnings) for s in read), *write_up.sections()],
        ),
        keep=(),
    )
    return Plan(
        recommended=focal if choice else None,
        best=None if choice else focal,
        verdict=[" ".join([*verdict, *prospects]), *assumptions],
        warnings=warnings,
        designs=designs,
        sensitivity=sensitivity,
        replicates=spent,
        grid_replicates=search.final * len(search.affordable),
        report=folder.path / "report.html",
        family=problem.family,
        already_met=in_hand is not None,
        estimator=estimator,
        further_replicates=laboratory.spent - spent,
        _charts=charts,
        methods=write_up.paragraph,
        command=command,
        _brief=[*sections, Section("Assumptions", items=write_up.assumptions), *read],
    )
