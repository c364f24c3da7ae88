"""The table of designs, and its charts."""

import math
from typing import Any

import numpy as np
import pandas as pd

from resight.core.charts import Chart, Series
from resight.core.phrases import capital
from resight.inference.fit import Z95
from resight.workflows.plan.outlook import Outlook
from resight.workflows.plan.problem import Candidate
from resight.workflows.plan.scores import MOST_FAILED, Score, achieved_at
from resight.workflows.plan.search import Search

MEASURES = {"se": "SE", "cv": "CV", "rmse": "RMSE", "power": "power"}
_WHOLE = (
    "total_days", "seasons", "years", "visits", "replicates", "too_few_days", "ample_days",
    "years_to_detect", "cost",
)  # fmt: skip
_MOST_CURVES = 7
_POINTS = (
    "Each point is a simulated design, and its bar the 95% Monte Carlo interval. The curves are "
    "smoothed through them."
)
_TARGET, _RING = "The horizontal line is the target.", "The ring marks the recommended design."
_LOG = "The vertical axis is logarithmic."
_SPREAD = "Each point is a design's real spread of the estimated change. Lower is more precise."


def measures(search: Search, score: Score) -> dict[str, Any]:
    """Return a score as the columns of a row."""
    relative = search.effect is None and search.problem.estimand.scale != "linear" and score.truth
    return {
        "replicates": score.replicates,
        "achieved": score.achieved,
        "achieved_mcse": score.mcse,
        "power": score.power,
        "se": score.se,
        "reported_se": score.reported_se,
        "cv": score.se / abs(score.truth) if relative else math.nan,
        "reported_cv": score.reported_cv if relative else math.nan,
        "chance": score.chance,
        "bias": score.bias,
        "rmse": score.rmse,
        "coverage": score.coverage,
        "failure_rate": score.failed,
    }


def _status(search: Search, candidate: Candidate, margin: float, choice: Candidate | None) -> str:
    score = search.scores[candidate]
    if score.failed == 1:
        return f"cannot identify {search.target.estimand}"
    if margin == -math.inf and score.failed > MOST_FAILED:
        return "too many fits fail"
    if candidate is choice:
        return "recommended"
    if not search.target.value:
        return ""
    if candidate in search.unconfirmed:
        return "not confirmed"
    if choice and candidate.ladder == choice.ladder and candidate.effort > choice.effort:
        return "meets the target"
    if abs(margin) < 2 * score.noise and score.replicates < search.final:
        return "undecided"
    if margin < 0:
        return "falls short"
    return "meets the target" if choice and candidate.cost >= choice.cost else "not confirmed"


def _further(search: Search, candidate: Candidate, outlook: Outlook) -> dict[str, Any]:
    scores = search.ladders[candidate.ladder].scores if search.target.value else {}
    clear = [(rung.effort, s.margin) for rung, s in scores.items() if abs(s.margin) > 2 * s.noise]
    short = [days for days, margin in clear if margin < 0 and days < candidate.effort]
    ample = [days for days, margin in clear if margin > 0 and days >= candidate.effort]
    in_days = "total_days" in candidate.keys
    return {
        "power": outlook.power,
        "false_alarms": outlook.false_alarms,
        "assurance": outlook.assurance,
        "years_to_detect": outlook.years,
        "smallest_effect": outlook.smallest_effect,
        "too_few_days": max(short) if short and in_days else None,
        "ample_days": min(ample) if ample and in_days else None,
    }


def designs_table(
    search: Search, choice: Candidate | None, focus: Candidate | None, outlook: Outlook | None
) -> pd.DataFrame:
    """Return every design tried, in the order of their scores, and then those that could not be."""
    margins = {c: m for ladder in search.ladders.values() for c, m in ladder.margins().items()}
    rows = []
    for candidate, score in search.scores.items():
        status = _status(search, candidate, margins[candidate], choice)
        row = {**candidate.keys, "cost": candidate.cost, **measures(search, score)}
        row["smoothed"] = achieved_at(margins[candidate], search.target)
        if candidate is focus and outlook:
            row |= _further(search, candidate, outlook)
        if outlook and outlook.invalid:
            status = "too many false alarms" if candidate is focus else "test in doubt"
        meets = status in ("recommended", "meets the target") if search.target.value else None
        rows.append(row | {"meets": meets, "status": status})
    rows += [{**row, "meets": False} for row in search.problem.impossible]
    table = pd.DataFrame(rows).replace([math.inf, -math.inf], math.nan)
    last = [name for name in ("meets", "status") if name in table]
    table = table[[*table.columns.drop(last), *last]]
    whole = (n for n in _WHOLE if n in table and table[n].dtype.kind in "fi")
    return table.astype({n: "Int64" for n in whole if (table[n].dropna() % 1 == 0).all()})


def _curves(search: Search, focus: Candidate | None) -> tuple[dict[str, list[Candidate]], str]:
    """Group the designs tried into lines, named by the keys that they hold, and say how."""
    tried = [c for c, score in search.scores.items() if math.isfinite(score.margin)]
    derived = {"total_days", "seasons"} if tried and "total_days" in tried[0].keys else set()
    levels = {n: {str(c.keys[n]) for c in tried} for c in tried[:1] for n in c.keys}
    varying = [name for name in levels if len(levels[name]) > 1 and name not in derived]
    # Surveying more often is no mere increase of effort, so it never runs along a line.
    steady, how = [name for name in varying if name != "every"], []
    if "visits" in varying and derived:
        varying.remove("visits")
    elif steady and len({c.ladder for c in tried}) == len(tried):
        varying.remove(along := max(steady, key=lambda name: len(levels[name])))
        how.append(f"Along a line, the designs differ in {along.replace('_', ' ')}.")
    curves: dict[str, list[Candidate]] = {}
    for candidate in sorted(tried, key=lambda each: each.cost):
        names = (_level(name, candidate.keys[name], bool(derived)) for name in varying)
        curves.setdefault(capital(", ".join(names)) or "Designs tried", []).append(candidate)
    ranked = sorted(curves, key=lambda label: (focus not in curves[label], -len(curves[label])))
    if len(curves) > _MOST_CURVES:
        how.append(
            f"Only {_MOST_CURVES} of the {len(curves)} kinds of design are drawn; the table of "
            "designs has them all."
        )
    drawn = {label: curves[label] for label in curves if label in ranked[:_MOST_CURVES]}
    return drawn, "".join(f" {sentence}" for sentence in how)


def _level(name: str, value: Any, seasonal: bool) -> str:
    if not seasonal:
        return f"{name.replace('_', ' ')} {value}"
    plural = "s" * (value != 1)
    return {
        "every": "every year" if value == 1 else f"every {value} years",
        "years": f"{value} year{plural}",
        "seasons_a_year": f"{value} season{plural} a year",
    }.get(name, f"{name} {value}")


def charts_of(
    search: Search, choice: Candidate | None, focus: Candidate | None, quantity: str
) -> dict[str, Chart]:
    """Return the target's measure against cost, and for a power the precision behind it too."""
    (curves, how), scores, target = _curves(search, focus), search.scores, search.target
    if not curves:
        return {}
    powered = search.effect is not None
    scale, costs = 100 if powered else 1, [c.cost for own in curves.values() for c in own]
    wide = min(costs) > 0 and max(costs) > 8 * min(costs)
    margins = {c: m for ladder in search.ladders.values() for c, m in ladder.margins().items()}
    main, spread = [], []
    for label, own in curves.items():
        x = [each.cost for each in own]
        y, reach = scale * np.array([(scores[c].achieved, Z95 * scores[c].mcse) for c in own]).T
        bars = np.clip([y - reach, y + reach], *((0, 100) if powered else (y / 3, 3 * y)))
        smooth = [scale * achieved_at(margins[each], target) for each in own]
        main += [Series("line", x, smooth, label), Series("intervals", x, y, label, *bars)]
        main.append(Series("points", x, y, label))
        spread.append(Series("joined", x, [scores[each].se for each in own], label))
    if target.value:
        main.append(Series("level", costs[:1], [scale * target.value], "Target"))
    if choice:
        main.append(Series("ring", [choice.cost], [scale * scores[choice].achieved], "Recommended"))
    along, measure = search.problem.cost_label, MEASURES[target.measure]
    caption = " ".join([_POINTS + how, *[_TARGET] * bool(target.value), *[_RING] * bool(choice)])
    title = capital(f"{measure} of each design")
    chart = Chart(title, along, "", main, wide, caption=caption, simulated=True)
    if not powered:
        label = f"{measure} of {quantity}"
        return {"precision": chart._replace(y_label=label, log_y=True, caption=f"{caption} {_LOG}")}
    return {
        "power": chart._replace(y_label="Power (%)", y_limits=(0, 100), y_range=(0, 100)),
        "precision": chart._replace(
            title="Precision of each design",
            y_label="SE of the estimated change",
            series=spread,
            log_y=True,
            caption=f"{_SPREAD}{how} {_LOG}",
        ),
    }
