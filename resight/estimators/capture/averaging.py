"""Average the estimates of several models by their weights (Burnham & Anderson 2002)."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from resight.core.errors import listing
from resight.estimators.capture.cells import Cell, cell_of
from resight.estimators.capture.grid import Quantity, key_of
from resight.inference.fit import NOT_ESTIMABLE, Z95, Estimate, Fit
from resight.inference.intervals import wald

# What a parameter comes to in a model that leaves it out. Random emigration is its own case.
_IMPLIED = {"transients": 0.0, "leaving": 0.0}
# Below this weight, a model's absence from an average is not worth a warning.
_SLIGHT = 0.05


def averaged(ranked: Fit, quantities: Mapping[str, Mapping[str, Quantity]]) -> Fit:
    """Return the average of a ranking's candidates, in every cell that any tells apart."""
    fits = {name: fit for name, fit in ranked.candidates.items() if fit.diagnostics["weight"] > 0}
    tables: dict[str, dict[str, dict[Cell, Estimate]]] = {}
    scales = {}
    for model, fit in fits.items():
        for key, quantity in quantities[model].items():
            tables.setdefault(quantity.name, {}).setdefault(model, {})[quantity.cell] = (
                fit.estimates[key]
            )
            scales[quantity.name] = quantity.scale
    estimates, partial = {}, []
    for name, by_model in tables.items():
        for cell in _joined([list(cells) for cells in by_model.values()]):
            pairs = [
                (fit.diagnostics["weight"], estimate)
                for model, fit in fits.items()
                if not math.isnan((estimate := _within(tables, name, model, cell)).value)
            ]
            key = key_of(name, cell)
            estimates[key] = average(pairs, scales[name]) if pairs else NOT_ESTIMABLE
            if pairs and sum(weight for weight, _ in pairs) < 1 - _SLIGHT:
                partial.append(key)
    best = next(iter(fits.values()))
    warnings = [warning for warning in best.warnings if not warning.startswith("Not estimable")]
    if partial:
        warnings.append(
            f"Only some of the models estimate {listing(partial)}, so the average is over those."
        )
    if failed := [name for name in ranked.candidates if ranked.candidates[name].status == "failed"]:
        warnings.append(f"These models could not be fitted, and are left out: {listing(failed)}.")
    diagnostics = {"c_hat": best.diagnostics["c_hat"], "models_averaged": len(fits)}
    return replace(
        ranked, estimates=estimates, loglik=None, parameters=None, coefficients={},
        diagnostics=diagnostics, warnings=tuple(warnings), status="ok", reason="",
    )  # fmt: skip


def _joined(cells_by_model: list[list[Cell]]) -> list[Cell]:
    """Return the cells in which each model has one value."""
    joined: list[Cell] = [()]
    for cells in cells_by_model:
        merged = (
            cell_of(dict(ours) | dict(theirs))
            for ours in joined
            for theirs in [cell for cell in cells if _agree(ours, cell)] or [()]
        )
        joined = list(dict.fromkeys(merged))
    return joined


def _agree(first: Cell, second: Cell) -> bool:
    labels = dict(first)
    return all(labels.get(axis, label) == label for axis, label in second)


def _within(
    tables: Mapping[str, Mapping[str, Mapping[Cell, Estimate]]], name: str, model: str, cell: Cell
) -> Estimate:
    """Return what one model gives in a cell."""
    if model not in tables[name]:
        if name == "staying_away" and model in tables.get("leaving", {}):
            return _within(tables, "leaving", model, cell)
        return Estimate(_IMPLIED[name], 0.0) if name in _IMPLIED else NOT_ESTIMABLE
    own = tables[name][model]
    if cell in own:
        return own[cell]
    return next((e for other, e in own.items() if _agree(cell, other)), NOT_ESTIMABLE)


def average(pairs: list[tuple[float, Estimate]], scale: str) -> Estimate:
    """Return the mean of weighted estimates, with an error that includes their disagreement."""
    weights = np.array([weight for weight, _ in pairs])
    weights /= weights.sum()
    value, se, lower, upper = np.array([estimate for _, estimate in pairs]).T
    mean = float(weights @ value)
    if np.isnan(lower).all():
        return Estimate(mean)
    # An estimate on a bound has an interval but no error, and a fixed one has neither.
    se = np.where(np.isnan(se), np.nan_to_num(upper - lower, posinf=np.inf) / Z95, se)
    error = math.sqrt(weights @ (se**2 + (value - mean) ** 2))
    if not math.isfinite(error):
        return Estimate(mean, math.nan, float(np.nanmin(lower)), float(np.nanmax(upper)))
    slope = {"logit": mean * (1 - mean), "log": mean}.get(scale, math.inf)
    # Near a bound the link scale stretches without limit, and the natural scale serves better.
    if error < slope:
        return wald(
            mean, error, "logit" if scale == "logit" else "log" if scale == "log" else "linear"
        )
    top = 1.0 if scale == "logit" else math.inf
    return Estimate(mean, error, max(mean - Z95 * error, 0.0), min(mean + Z95 * error, top))
