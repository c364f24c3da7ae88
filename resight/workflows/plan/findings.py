"""What a finished search shows: its tables, its sentences and its charts."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from resight.core.charts import Chart, Series
from resight.experiments.config.components import TARGET, Settings, settings_of
from resight.families import Design
from resight.inference.fit import Z95
from resight.reports.page import records
from resight.workflows.plan.premises import Premises
from resight.workflows.plan.search import MOST_FAILED, Planner, Score

_MEASURES = {"se": "SE", "cv": "CV", "rmse": "RMSE", "power": "power"}


def _effect(planner: Planner, score: Score) -> float:
    """Return the effect for which power is shown: the target's, or a 3% trend or a 20% change."""
    target = planner.target
    return (
        (target.effect or -0.03)
        if planner.premises.estimand.scale == "linear"
        else (target.effect or -0.2) * score.truth
    )


def design_row(planner: Planner, design: Design, score: Score) -> dict[str, Any]:
    """Return a design and its score as a row of a table."""
    power = score.achieved
    if not planner.target.power:
        power = (
            float(ndtr(abs(_effect(planner, score)) / score.se - Z95)) if score.se > 0 else math.nan
        )
    return {
        "every": design.every,
        "total_days": design.total_days,
        "seasons": design.seasons,
        "cost": planner.premises.cost(design),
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


def designs_table(planner: Planner) -> pd.DataFrame:
    """Return every design tried, and every spacing that could not be."""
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
            design_row(planner, design, score)
            | {"meets": bool(planner.meets(design)), "status": status}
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
            f"a {target.estimand} of {target.effect:+.1%} a year"
            if planner.premises.estimand.scale == "linear"
            else f"a change of {target.effect:+.0%} in {target.estimand}"
        )
        return (
            f"a power of {achieved:.1%} ± {mcse:.1%} to detect {change} (target {target.value:.0%})"
        )
    return (
        f"{target.estimand} {_MEASURES[target.measure]} {achieved:.3g} ± {mcse:.2g} (target "
        f"{target.value:g})"
    )


def recommendation(planner: Planner, design: Design, score: Score) -> list[str]:
    """Say what to do, and what that achieved on fresh replicates."""
    seasons, (short, ample) = design.seasons, planner.bracket(design)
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
    bracket = ((short, "fall short"), (ample, "suffice"))
    if ends := [f"{days} days clearly {verb}" for days, verb in bracket if days]:
        lines.append(f"Given Monte Carlo error, {' and '.join(ends)}.")
    if design == planner.grid[design.every][0]:
        lines.append("No design in range with this spacing has fewer days.")
    return lines


def shortfall(planner: Planner) -> tuple[dict[str, Any] | None, list[str]]:
    """Return the design that came nearest to a target out of reach, and say so."""
    usable = {
        d: s
        for d, s in planner.scores.items()
        if s.failed <= MOST_FAILED and not math.isnan(s.achieved)
    }
    where = " on fresh replicates" if any(map(planner.meets, planner.scores)) else ""
    lines = [f"No design in range meets the target{where}."]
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
    return records(pd.DataFrame([design_row(planner, design, score)]))[0], lines


def cautions(planner: Planner, score: Score, null: Score) -> list[str]:
    """Warn of bias, of errors that mislead, and of false alarms."""
    warnings = []
    if abs(score.bias) - 2 * score.bias_mcse > 0.4 * score.se:
        warnings.append(
            f"The estimate is biased by {score.bias:+.3g}, which is "
            f"{abs(score.bias) / score.se:.1f} times its SE, so the SE is misleading: the RMSE is "
            f"{score.rmse:.3g}. {planner.premises.model.bias_remedy}".strip()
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


def effort_charts(planner: Planner) -> dict[str, Chart]:
    """Return precision and power against the days, for each spacing."""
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
                    [100 * design_row(planner, *item)["power"] for item in own.items()],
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


def assumptions(premises: Premises) -> list[str]:
    """State the population, the yield of a day, and the estimator."""

    def listed(settings: Settings) -> str:
        return ", ".join(f"{key}={value}" for key, value in settings.items() if key != TARGET)

    population = premises.affected(premises.population)
    values = {name: value for name, value in vars(population).items() if value is not None}
    parts = [f"Population: {listed(settings_of(values))}."]
    if effort := premises.model.effort:
        parts.append(f"Effort: {listed({name: f'{value:g}' for name, value in effort.items()})}.")
    name = premises.estimator[TARGET].rpartition(".")[2]
    parts.append(f"Estimator: {name}({listed(premises.estimator)}).")
    return [*premises.notes, " ".join(parts)]
