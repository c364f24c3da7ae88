"""Compare what was measured with what a paper prints."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resight.core.errors import InputError, unknown
from resight.core.options import option_names
from resight.experiments.config.views import Printed
from resight.experiments.running.scenarios import chosen
from resight.experiments.scoring.performance import COLUMNS
from resight.experiments.scoring.results import Results
from resight.inference.fit import Estimate, Fit

PUBLISHED_COLUMNS = [
    "item", "quantity", "published", "measured", "tolerance", "verdict", "note",
    "measured_mcse", "basis", "claim", "pinned", "unexplained",
]  # fmt: skip
NO_REASON = "No reason for this difference is recorded."
_ERRORS = 3
# One wild fit inflates a mean and its Monte Carlo error alike, so that error alone excuses no gap
# of more than this many times the printed value.
_WIDEST = 10


class _Measured(NamedTuple):
    value: float
    mcse: float = math.nan
    usable: float = math.nan


def compare(results: Results, fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Return a row for each printed value whose scenarios and estimator are all in the run."""
    rows: list[dict[str, Any]] = []
    for entry in results.experiment.published:
        if entry.unavailable and not entry.descriptive:
            lacking = {"verdict": "unavailable", "note": entry.unavailable, "unexplained": False}
            blank = {"basis": "", "claim": ""}
            rows.append({"item": entry.item, "quantity": entry.quantity, **lacking, **blank})
        for printed, value, quantity in _expanded(entry):
            if not printed.sensitivity and (found := _measured(printed, results, fits)):
                row = _row(printed, value, quantity, found)
                row |= {"basis": _basis(printed, results), "claim": printed.claim or ""}
                rows.append(row | _judged(printed, value, found, results, fits))
    return pd.DataFrame(rows, columns=PUBLISHED_COLUMNS).astype({"unexplained": bool})


def sensitivity(results: Results) -> pd.DataFrame:
    """Return what other readings of the paper give for a printed value."""
    rows = [
        _row(printed, value, quantity, found)
        for entry in results.experiment.published
        for printed, value, quantity in _expanded(entry)
        if printed.sensitivity and (found := _measured(printed, results, {}))
    ]
    return pd.DataFrame(rows)


def left_out(results: Results, published: pd.DataFrame) -> int:
    """Return how many printed values need a scenario or an estimator that the run lacks."""
    entries = results.experiment.published
    printed = sum(not row.sensitivity for entry in entries for row, _, _ in _expanded(entry))
    return printed - int((published["verdict"] != "unavailable").sum())


def _expanded(entry: Printed) -> Iterator[tuple[Printed, float, str]]:
    for row in entry.rows:
        changes = dict(row[-1]) if isinstance(row[-1], dict) else {}
        *keys, value = row[:-1] if changes else row
        if len(keys) != len(entry.keys):
            raise InputError(
                f"In published ({entry.item}), the row {list(row)} must give {list(entry.keys)} "
                "and a value."
            )
        changes |= dict(zip(entry.keys, keys, strict=True))
        own = {key: changes.pop(key) for key in option_names(Printed) if key in changes}
        printed = replace(entry, **own, where=entry.where | changes, rows=())
        quantity = ", ".join(
            str(key) for key, name in zip(keys, entry.keys, strict=True) if name != "quantity"
        )
        yield printed, value, ": ".join(filter(None, [printed.quantity, quantity]))


def row_keys(results: Results) -> dict[str, tuple[str, dict[str, Any]]]:
    """Return the parts of each comparison's ``quantity``: its own words, and its keys' values."""
    return {
        quantity: (printed.quantity, dict(zip(entry.keys, row, strict=False)))
        for entry in results.experiment.published
        for row, (printed, _, quantity) in zip(entry.rows, _expanded(entry), strict=True)
    }


def _row(printed: Printed, value: float, quantity: str, found: _Measured) -> dict[str, Any]:
    return {
        "item": printed.item,
        "quantity": quantity,
        "published": value,
        "measured": found.value,
        "measured_mcse": found.mcse,
    }


def _basis(printed: Printed, results: Results) -> str:
    if printed.claim:
        return "statement"
    analysis = results.experiment.analyses.get(printed.analysis or "")
    return "calculated" if analysis and analysis.data else "simulated"


def _judged(
    printed: Printed, value: float, found: _Measured, results: Results, fits: Mapping[str, Fit]
) -> dict[str, Any]:
    """Return the verdict on a value, and whether the experiment's record accounts for it."""
    tolerance = _tolerance(printed, value, found)
    excess = found.value - value
    gap = {"below": excess, "above": -excess, None: abs(excess)}[printed.claim]
    verdict, notes = "agrees", [printed.note]
    if printed.unscored:
        verdict, tolerance, notes = "unscored", math.nan, [printed.note, printed.unscored]
    elif not gap <= tolerance * (1 + 1e-9):
        verdict = "differs"
    # A pin holds whatever the verdict: a fault can as well move a value towards the paper's.
    if (pinned := printed.pinned) and _has_moved(printed, found, results, fits):
        what = pinned.measure or "value"
        notes += [f"The {what} has moved from the {pinned.value:g} pinned for resight.", NO_REASON]
    elif verdict == "differs":
        notes.append(printed.reason or NO_REASON)
    return {
        "tolerance": tolerance,
        "verdict": verdict,
        "note": " ".join(filter(None, notes)),
        "pinned": pinned.value if pinned and not pinned.measure else math.nan,
        # A reason that pins no value would excuse any.
        "unexplained": NO_REASON in notes or (verdict == "differs" and not pinned),
    }


def _tolerance(printed: Printed, value: float, found: _Measured) -> float:
    if printed.runs:
        fixed = 0.0
        chance = printed.errors * found.mcse * math.sqrt(1 + found.usable / printed.runs)
    else:
        fixed = max(printed.tolerance, printed.relative_tolerance * abs(value))
        chance = _ERRORS * found.mcse
    if not math.isfinite(chance):
        return fixed
    return max(fixed, min(chance, _WIDEST * abs(value)) if value else chance)


def _has_moved(
    printed: Printed, found: _Measured, results: Results, fits: Mapping[str, Fit]
) -> bool:
    pinned = printed.pinned
    assert pinned is not None
    if pinned.measure:
        other = _measured(replace(printed, measure=pinned.measure), results, fits)
        found = other or _Measured(math.nan)
    # The error is the recorded one, since a fault that adds noise would widen the run's own.
    error = pinned.error * math.sqrt(1 + pinned.replicates / results.experiment.replicates)
    rounding = max(printed.tolerance, printed.relative_tolerance * abs(pinned.value))
    return not abs(found.value - pinned.value) <= (_ERRORS * error or rounding) * (1 + 1e-9)


def _measured(printed: Printed, results: Results, fits: Mapping[str, Fit]) -> _Measured | None:
    """Return the run's value on the paper's scale, or None if the run cannot give it."""
    found = _from_fit(printed, fits) if printed.analysis else _from_run(printed, results)
    if found is None:
        return None
    return found._replace(value=found.value * printed.scale, mcse=found.mcse * abs(printed.scale))


def _from_run(printed: Printed, results: Results) -> _Measured | None:
    results.check_names(printed.where, f"published, {printed.item}")
    if (name := printed.measure) not in COLUMNS:
        raise unknown("measure", name, COLUMNS)
    if not _has_levels(printed.where, results):
        return None
    if printed.among:
        return _wins(printed, results)
    table = results.pooled(printed, [printed.solve_for] if printed.solve_for else [])
    if not len(table):
        return None
    if printed.solve_for:
        table = table.sort_values(printed.solve_for)
    values, errors = (
        table[name].to_numpy(float),
        np.asarray(table.get(f"{name}_mcse", 0 * table[name]), float),
    )
    if printed.solve_for:
        return _crossing(table[printed.solve_for].to_numpy(float), values, errors, printed.reaching)
    found = _Measured(float(values[0]), float(errors[0]), float(table["usable"][0]))
    if printed.minus:
        other = _from_run(
            replace(printed, where=printed.where | printed.minus, minus=None), results
        )
        return other and _Measured(
            found.value - other.value, math.hypot(found.mcse, other.mcse), found.usable
        )
    return found


def _has_levels(where: Mapping[str, Any], results: Results) -> bool:
    """Whether the run has every level that is named, since a part of a pool is another value."""
    return all(
        any(scenario.matches({factor: level}) for scenario in results.scenarios)
        for factor in where.keys() & set(results.factors)
        for level in chosen(where, factor)
    )


def _crossing(levels: Any, values: Any, errors: Any, target: float) -> _Measured | None:
    """Return the level at which a falling measure reaches a target, by a line on log scales."""
    if len(levels) < 2:
        return None
    # A target beyond the levels extends the nearest line: dropping the row would hide a change.
    reached = np.flatnonzero(values <= target)
    k = max(int(reached[0]) - 1, 0) if len(reached) else len(levels) - 2
    if not (0 < values[k + 1] < values[k] and target > 0):
        return _Measured(math.nan)
    slope = math.log(levels[k + 1] / levels[k]) / math.log(values[k + 1] / values[k])
    level = levels[k] * (target / values[k]) ** slope
    return _Measured(level, abs(level * slope) * errors[k] / values[k])


def _wins(printed: Printed, results: Results) -> _Measured | None:
    """Count the scenarios in which an estimator's measure is below all its rivals'."""
    ours, everyone = printed.where["estimator"], [printed.where["estimator"], *printed.among]
    table = results.pooled(replace(printed, where=printed.where | {"estimator": everyone}))
    if set(table["estimator"]) != set(everyone):
        return None
    wide = table.pivot(index=results.factors, columns="estimator", values=printed.measure)
    errors = table.pivot(
        index=results.factors, columns="estimator", values=f"{printed.measure}_mcse"
    )
    lead = wide[list(printed.among)].min(axis=1).to_numpy() - wide[ours].to_numpy()
    # A scenario within one error of a tie is close to a coin's toss.
    return _Measured(
        float((lead > 0).sum()), math.sqrt((abs(lead) < errors[ours].to_numpy()).sum()) / 2
    )


def _from_fit(printed: Printed, fits: Mapping[str, Fit]) -> _Measured | None:
    if printed.analysis is None or printed.analysis not in fits:
        return None
    fit, where, name = fits[printed.analysis], dict(printed.where), printed.measure
    fit = fit.candidates[where.pop("model")] if "model" in where else fit
    if printed.table:
        table = fit.tables[printed.table]
        value = table.loc[(table[list(where)] == pd.Series(where)).all(axis=1), name].item()
    elif "estimand" in where:
        value = getattr(fit.estimates.get(where["estimand"], Estimate(math.nan)), name)
    else:
        value = fit.diagnostics[name] if name in fit.diagnostics else getattr(fit, name)
    return _Measured(float(value))
