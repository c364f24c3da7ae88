"""Compare what was measured with what a paper prints."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from resight.core.errors import InputError, unknown
from resight.core.options import option_names
from resight.experiments.config.views import Printed
from resight.experiments.scoring.performance import COLUMNS
from resight.experiments.scoring.results import Results
from resight.inference.fit import Estimate, Fit

PUBLISHED_COLUMNS = ["item", "quantity", "published", "measured", "tolerance", "verdict", "note"]
NO_REASON = "No reason for this difference is recorded."


def compare(results: Results, fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Return a row for each printed value whose scenario and estimator are in the run."""
    rows: list[list[Any]] = []
    for entry in results.experiment.published:
        if entry.unavailable and not entry.descriptive:
            rows.append(
                [entry.item, entry.quantity, *[math.nan] * 3, "unavailable", entry.unavailable]
            )
        for printed, value, quantity in _expanded(entry):
            found = _from_fit(printed, fits) if printed.analysis else _from_run(printed, results)
            if found:
                rows.append([printed.item, quantity, value, *_verdict(printed, value, *found)])
    return pd.DataFrame(rows, columns=PUBLISHED_COLUMNS)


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


def _verdict(
    printed: Printed, value: float, measured: float, mcse: float, usable: float
) -> list[Any]:
    measured, mcse = (
        measured * printed.scale,
        abs(printed.scale) * (0.0 if math.isnan(mcse) else mcse),
    )
    if printed.runs:
        tolerance = printed.errors * mcse * math.sqrt(1 + usable / printed.runs)
    else:
        tolerance = max(printed.tolerance, printed.relative_tolerance * abs(value), 3 * mcse)
    gap = {"below": measured - value, "above": value - measured, None: abs(measured - value)}[
        printed.claim
    ]
    agrees = gap <= tolerance * (1 + 1e-9)
    notes = [printed.note, "" if agrees else printed.reason or NO_REASON]
    return [measured, tolerance, "agrees" if agrees else "differs", " ".join(filter(None, notes))]


def _from_run(printed: Printed, results: Results) -> tuple[float, float, float] | None:
    """Return the measured value, its Monte Carlo error and the replicates behind it."""
    results.check_names(printed.where, f"published, {printed.item}")
    if (name := printed.measure) not in COLUMNS:
        raise unknown("measure", name, COLUMNS)
    if printed.among:
        return _wins(printed, results)
    table = results.pooled(printed, [printed.solve_for] if printed.solve_for else [])
    if not len(table):
        return None
    values, errors = (
        table[name].to_numpy(float),
        np.asarray(table.get(f"{name}_mcse", 0 * table[name]), float),
    )
    if printed.solve_for:
        return _crossing(table[printed.solve_for].to_numpy(float), values, errors, printed.reaching)
    found = float(values[0]), float(errors[0]), float(table["usable"][0])
    if printed.minus:
        other = _from_run(
            replace(printed, where=printed.where | printed.minus, minus=None), results
        )
        return other and (found[0] - other[0], math.hypot(found[1], other[1]), found[2])
    return found


def _crossing(
    levels: Any, values: Any, errors: Any, target: float
) -> tuple[float, float, float] | None:
    """Interpolate, on log scales, the level at which a falling measure reaches a target."""
    for k in np.flatnonzero((values[:-1] > target) & (values[1:] <= target)):
        slope = math.log(levels[k + 1] / levels[k]) / math.log(values[k + 1] / values[k])
        level = levels[k] * (target / values[k]) ** slope
        return level, abs(level * slope) * errors[k] / values[k], math.nan
    return None


def _wins(printed: Printed, results: Results) -> tuple[float, float, float] | None:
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
    return (
        float((lead > 0).sum()),
        math.sqrt((abs(lead) < errors[ours].to_numpy()).sum()) / 2,
        math.nan,
    )


def _from_fit(printed: Printed, fits: Mapping[str, Fit]) -> tuple[float, float, float] | None:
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
    return float(value), 0.0, math.nan
