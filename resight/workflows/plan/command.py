"""The `plan` command."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from resight.core.charts import Chart
from resight.core.errors import InputError
from resight.core.options import option_names
from resight.data.sightings import Sightings
from resight.experiments.config.components import Settings, digest, settings_of, validated
from resight.experiments.config.overrides import gathered, take_execution, take_group
from resight.experiments.config.schema import Execution, Experiment
from resight.experiments.running.folder import Folder
from resight.experiments.running.runner import Progress, Study
from resight.experiments.scoring.results import Results
from resight.families.choice import PLANNING_ESTIMATOR
from resight.reports.page import records, report_files, shown_in_notebook
from resight.reports.plans import plan_sections
from resight.reports.reading import reading_of
from resight.workflows.choosing import take_estimator
from resight.workflows.fit import OnRead
from resight.workflows.plan import findings
from resight.workflows.plan.options import Cost, Effort, PlanOptions, Target
from resight.workflows.plan.premises import Premises
from resight.workflows.plan.search import Planner
from resight.workflows.read import take_data
from resight.workflows.run import completed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Plan:
    """A field plan.

    Attributes
    ----------
    recommended
        The cheapest design that meets the target, confirmed afresh; None if none does.
    best
        If none does, the design that came nearest.
    designs
        Every design tried.
    sensitivity
        The recommended design with each fitted parameter at each end of its interval.
    replicates, grid_replicates
        Those spent, and those that the whole grid would have taken.
    verdict, warnings
        The answer and its assumptions, and what qualifies it, in sentences.
    report
        The page.
    family
        The name of the family that supplied the planning model.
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
    _charts: dict[str, Chart]

    @property
    def figures(self) -> dict[str, Figure]:
        """Precision and power against effort, as Matplotlib figures."""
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
            "family": self.family,
            "report": str(self.report),
        }

    def __repr__(self) -> str:
        return "\n".join([*self.verdict, *self.warnings])

    def _repr_html_(self) -> str:
        return shown_in_notebook([*self.verdict, *self.warnings], self.designs)


def plan(
    data: Any = None,
    *overrides: str,
    progress: Progress | None = None,
    on_read: OnRead | None = None,
    **keywords: Any,
) -> Plan:
    """Find the cheapest fieldwork that meets a target, counting any data in hand.

    Parameters
    ----------
    data
        Any fieldwork in hand. A file, several files, a DataFrame, or what `read` returns.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments: ``target.*``, ``years``,
        ``every``, ``total_days``, ``cost.*``, ``effort.*``, ``population.*``, ``estimator`` and
        ``replicates``. A group may be a mapping: ``target={"estimand": "trend", "se": 0.01}``.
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
    execution, chosen = take_execution(settings), take_estimator(settings, PLANNING_ESTIMATOR)
    sightings = take_data(data, settings)
    if not isinstance(sightings, Sightings | None):
        raise InputError("A plan needs sightings of individuals, not a table of counts.")
    if sightings is not None and on_read:
        on_read(reading_of(sightings, "year"))
    options = _options(settings)
    premises = Premises(sightings, chosen, options)
    assumptions = findings.assumptions(premises)
    example = premises.survey(premises.design(1, options.total_days[0]), premises.population)
    name = digest([settings_of(options), example, premises.estimator])[:6]
    default = Path("runs", "plan", f"{options.target.estimand}-{name}")
    folder = Folder(execution.out or default, "plan")

    def run(part: str, experiment: Experiment) -> Results:
        study, own = Study(experiment), Folder(folder.path / part, "run")
        with own.locked("config.yaml"):
            return completed(study, own, execution, progress)

    with folder.locked("report.html", "designs.csv"):
        return _search(Planner(premises, run), assumptions, folder)


def _options(settings: Settings) -> PlanOptions:
    if not any(key.startswith("target.") for key in settings):
        raise InputError("Say what to aim for, such as target.estimand=trend target.se=0.01.")
    for group, kind in (("target", Target), ("cost", Cost), ("effort", Effort)):
        settings[group] = validated(kind, take_group(settings, group), group)
    settings["population"] = take_group(settings, "population")
    return validated(PlanOptions, settings, "", ("estimator", *option_names(Execution)))


def _search(planner: Planner, assumptions: list[str], folder: Folder) -> Plan:
    """Search, confirm, test the sensitivity, and write the report."""
    found = planner.search()
    confirmed = planner.confirm(found) if found else None
    designs, charts = findings.designs_table(planner), findings.effort_charts(planner)
    recommended, best, warnings, sensitivity = None, None, [], pd.DataFrame()
    if confirmed:
        design, score, null = confirmed
        sensitivity = pd.DataFrame(planner.sensitivity(design))
        short, ample = planner.bracket(design)
        extra = {"false_alarms": 1 - null.coverage, "too_few_days": short, "ample_days": ample}
        (recommended,) = records(
            pd.DataFrame([findings.design_row(planner, design, score) | extra])
        )
        verdict = findings.recommendation(planner, design, score)
        warnings = findings.cautions(planner, score, null)
    else:
        best, verdict = findings.shortfall(planner)
    sections = plan_sections(verdict, warnings, assumptions, sensitivity, charts, designs)
    folder.publish(report_files(f"Field plan for {planner.target.estimand}", sections), keep=())
    return Plan(
        recommended=recommended,
        best=best,
        verdict=verdict + assumptions,
        warnings=warnings,
        designs=designs,
        sensitivity=sensitivity,
        replicates=planner.spent,
        grid_replicates=planner.final * sum(map(len, planner.grid.values())),
        report=folder.path / "report.html",
        family=planner.premises.family.name,
        _charts=charts,
    )
