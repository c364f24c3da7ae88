"""Make a field plan, and report it."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from resight.data.charts import Chart, Series
from resight.data.sightings import Sightings
from resight.experiments.components import TARGET, Settings, digest, settings_of
from resight.experiments.designs import Design, PlanOptions, Setting
from resight.experiments.folder import Folder
from resight.experiments.planning import MOST_FAILED, Planner, Score
from resight.experiments.results import Results
from resight.experiments.runner import Progress, Study
from resight.experiments.schema import Execution, Experiment
from resight.inference.fit import Z95
from resight.reports.page import Section, records, report_files, shown_in_notebook

_MEASURES = {"se": "SE", "cv": "CV", "rmse": "RMSE", "power": "power"}


@dataclass(frozen=True, repr=False)
class Plan:
    """A field plan.

    Attributes:
        recommended: The cheapest design that meets the target, confirmed afresh; None if none does.
        best: If none does, the design that came nearest.
        designs: Every design tried.
        sensitivity: The recommended design with each fitted parameter at each end of its interval.
        replicates, grid_replicates: Those spent, and those that the whole grid would have taken.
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
    _charts: dict[str, Chart]

    @property
    def figures(self) -> dict[str, Any]:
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
            "report": str(self.report),
        }

    def __repr__(self) -> str:
        return "\n".join([*self.verdict, *self.warnings])

    def _repr_html_(self) -> str:
        return shown_in_notebook([*self.verdict, *self.warnings], self.designs)


def make_plan(
    data: Sightings | None,
    estimator: Settings,
    options: PlanOptions,
    execution: Execution,
    progress: Progress | None,
) -> Plan:
    """Search, confirm, test the sensitivity, and write the report."""
    setting = Setting(data, estimator, options)
    name = digest(
        [settings_of(part) for part in (options, setting.population, setting.sampling, estimator)]
    )[:6]
    folder = Folder(
        execution.out or Path("runs", "plan", f"{options.target.estimand}-{name}"), "plan"
    )

    def run(part: str, experiment: Experiment) -> Results:
        study, own = Study(experiment), Folder(folder.path / part, "run")
        with own.locked("config.yaml"):
            return study.run(own, execution, progress)

    planner = Planner(setting, run)
    with folder.locked("report.html", "designs.csv"):
        found = planner.search()
        confirmed = planner.confirm(found) if found else None
        designs, charts = _designs(planner), _charts(planner)
        recommended, best, warnings, moves = None, None, [], pd.DataFrame()
        if confirmed:
            design, score, null = confirmed
            moves = pd.DataFrame(planner.sensitivity(design))
            short, ample = planner.bracket(design)
            extra = {"false_alarms": 1 - null.coverage, "too_few_days": short, "ample_days": ample}
            recommended = records(pd.DataFrame([_row(planner, design, score) | extra]))[0]
            verdict, warnings = (
                _recommendation(planner, design, score),
                _warnings(planner, score, null),
            )
        else:
            best, verdict = _shortfall(planner)
        sections = [
            Section("Recommendation", verdict, warnings),
            Section("Assumptions", _assumptions(setting)),
            Section(
                "Precision and power against effort",
                ["Bars are 95% Monte Carlo intervals."],
                charts=dict(charts),
            ),
            Section(
                "Designs tried",
                ["Designs far from the target needed few replicates."],
                tables={"designs": designs},
            ),
        ]
        if len(moves):
            text = (
                "The recommended design with one parameter at one end of its 95% interval. The "
                "days needed are extrapolated, and left blank where days make too little "
                "difference to tell."
            )
            sections.insert(
                2, Section("If the parameters are wrong", [text], tables={"sensitivity": moves})
            )
        folder.publish(report_files(f"Field plan for {options.target.estimand}", sections), keep=())
    grid = planner.final * sum(map(len, planner.grid.values()))
    verdict += _assumptions(setting)
    return Plan(
        recommended,
        best,
        verdict,
        warnings,
        designs,
        moves,
        planner.spent,
        grid,
        folder.path / "report.html",
        charts,
    )


def _effect(planner: Planner, score: Score) -> float:
    """Return the effect for which power is shown: the target's, or a 3% trend or a 20% change."""
    target = planner.target
    return (
        (target.effect or -0.03)
        if target.estimand == "trend"
        else (target.effect or -0.2) * score.truth
    )


def _row(planner: Planner, design: Design, score: Score) -> dict[str, Any]:
    power = score.achieved
    if not planner.target.power:
        power = (
            float(ndtr(abs(_effect(planner, score)) / score.se - Z95)) if score.se > 0 else math.nan
        )
    return {
        "every": design.every,
        "total_days": design.total_days,
        "seasons": planner.setting.new_seasons(design.every),
        "cost": planner.setting.cost(design),
        "replicates": score.replicates,
        "achieved": score.achieved,
        "achieved_mcse": score.mcse,
        "se": score.se,
        "bias": score.bias,
        "rmse": score.rmse,
        "coverage": score.coverage,
        "power": power,
        "failure_rate": score.failed,
    }


def _designs(planner: Planner) -> pd.DataFrame:
    rows = []
    for design, score in planner.scores.items():
        status = {True: "meets the target", False: "falls short", None: "undecided"}[
            planner.meets(design)
        ]
        if score.failed > MOST_FAILED and not planner.meets(design):
            status = (
                f"cannot identify {planner.target.estimand}"
                if score.failed == 1
                else "too many fits fail"
            )
        rows.append(
            _row(planner, design, score) | {"meets": bool(planner.meets(design)), "status": status}
        )
    rows += [
        {"every": every, "total_days": None, "meets": False, "status": why}
        for every, why in planner.impossible.items()
    ]
    table = pd.DataFrame(rows)
    return table.astype(
        {name: "Int64" for name in ("total_days", "seasons", "replicates") if name in table}
    )


def _spacing(every: int) -> str:
    return "every year" if every == 1 else f"every {every} years"


def _aim(planner: Planner, achieved: float, mcse: float) -> str:
    target = planner.target
    if target.power:
        change = (
            f"a trend of {target.effect:+.1%} a year"
            if target.estimand == "trend"
            else f"a change of {target.effect:+.0%} in {target.estimand}"
        )
        return (
            f"a power of {achieved:.1%} ± {mcse:.1%} to detect {change} (target {target.value:.0%})"
        )
    return (
        f"{target.estimand} {_MEASURES[target.measure]} {achieved:.3g} ± {mcse:.2g} (target "
        f"{target.value:g})"
    )


def _recommendation(planner: Planner, design: Design, score: Score) -> list[str]:
    seasons, (short, ample) = planner.setting.new_seasons(design.every), planner.bracket(design)
    lines = [
        (
            f"Go to sea {_spacing(design.every)} for {planner.plan.years} years, "
            f"{design.total_days} days in all: {seasons} seasons of about "
            f"{design.total_days / seasons:.0f} days."
        ),
        (
            f"On {score.replicates:,} fresh replicates this gave "
            f"{_aim(planner, score.achieved, score.mcse)}, and {score.failed:.1%} of fits failed."
        ),
    ]
    ends = [f"{short} days clearly fall short"] * bool(short) + [
        f"{ample} days clearly suffice"
    ] * bool(ample)
    lines += [f"Given Monte Carlo error, {' and '.join(ends)}."] * bool(ends)
    return lines + ["No design in range with this spacing has fewer days."] * (
        design == planner.grid[design.every][0]
    )


def _shortfall(planner: Planner) -> tuple[dict[str, Any] | None, list[str]]:
    usable = {
        d: s
        for d, s in planner.scores.items()
        if s.failed <= MOST_FAILED and not math.isnan(s.achieved)
    }
    lines = [
        "No design in range meets the target"
        + " on fresh replicates" * any(map(planner.meets, planner.scores))
        + "."
    ]
    if not usable:
        return None, [
            *lines,
            (
                f"None can even estimate {planner.target.estimand} reliably. Try more years or a "
                "simpler model."
            ),
        ]
    design = (max if planner.target.power else min)(usable, key=lambda d: usable[d].achieved)
    score = usable[design]
    lines.append(
        f"The best, {design.total_days} days with a season {_spacing(design.every)}, gave "
        f"{_aim(planner, score.achieved, score.mcse)}."
    )
    return records(pd.DataFrame([_row(planner, design, score)]))[0], lines


def _warnings(planner: Planner, score: Score, null: Score) -> list[str]:
    warnings = []
    if abs(score.bias) - 2 * score.bias_mcse > 0.4 * score.se:
        remedy = " Try estimator.weight=unmarked." * (
            planner.setting.estimator.get("heterogeneity", "none") != "none"
            and planner.setting.estimator.get("weight") != "unmarked"
        )
        warnings.append(
            f"The estimate is biased by {score.bias:+.3g}, which is "
            f"{abs(score.bias) / score.se:.1f} times its SE, so the SE is misleading: the RMSE is "
            f"{score.rmse:.3g}.{remedy}"
        )
    if score.reported_se > 1.5 * score.se:
        warnings.append(
            f"The estimates vary with an SD of {score.se:.3g}, but a fit will report an SE of "
            f"about {score.reported_se:.3g}. Seasons that identify nearly every animal pin the "
            "estimate more firmly here than they would in a real population."
        )
    if 1 - null.coverage > 0.05 + 2 * math.sqrt(0.05 * 0.95 / null.replicates):
        warnings.append(
            "With no change in the population, the 5% test raises a false alarm "
            f"{1 - null.coverage:.0%} of the time."
        )
    return warnings


def _assumptions(setting: Setting) -> list[str]:
    def listed(settings: Settings) -> str:
        return ", ".join(f"{key}={value}" for key, value in settings.items() if key != TARGET)

    population = setting.affected(setting.population)
    curve = f"rate={setting.rate:g}" + (
        "" if setting.social else f", dispersion={setting.sampling.dispersion:g}"
    )
    values = {name: value for name, value in vars(population).items() if value is not None}
    name = setting.estimator[TARGET].rpartition(".")[2]
    return [
        *setting.notes,
        (
            f"Population: {listed(settings_of(values))}. Effort: {curve}. Estimator: "
            f"{name}({listed(setting.estimator)})."
        ),
    ]


def _charts(planner: Planner) -> dict[str, Chart]:
    target = planner.target
    precision: list[Series] = []
    power: list[Series] = []
    for every in planner.grid:
        own = {d: s for d, s in planner.scores.items() if d.every == every and s.failed < 0.5}
        if not own:
            continue
        days = [design.total_days for design in own]
        achieved, reach = np.array([(s.achieved, Z95 * s.mcse) for s in own.values()]).T
        if target.power:
            precision.append(Series("joined", days, [s.se for s in own.values()], _spacing(every)))
            bars = 100 * np.clip([achieved - reach, achieved + reach], 0, 1)
            power.append(Series("joined", days, 100 * achieved, _spacing(every), *bars))
        else:
            precision.append(
                Series(
                    "joined",
                    days,
                    achieved,
                    _spacing(every),
                    np.maximum(achieved - reach, achieved / 3),
                    achieved + reach,
                )
            )
            power.append(
                Series(
                    "joined",
                    days,
                    [100 * _row(planner, *item)["power"] for item in own.items()],
                    _spacing(every),
                )
            )
            effect = _effect(planner, next(iter(own.values())))
    if not precision:
        return {}
    (power if target.power else precision).append(
        Series("level", days[:1], [target.value * (100 if target.power else 1)])
    )
    title = (
        ""
        if target.power
        else f"Power to detect a change of {effect:.3g} in {target.estimand}, from the SE alone"
    )
    measure = "SE" if target.power else _MEASURES[target.measure]
    return {
        "precision": Chart(
            "",
            "Total days at sea",
            f"{measure} of {target.estimand}",
            precision,
            log_x=True,
            log_y=True,
        ),
        "power": Chart(title, "Total days at sea", "Power (%)", power, log_x=True),
    }
