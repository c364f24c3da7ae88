"""Information criteria, and the ranking of a family of models."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from resight.inference.fit import Details, Fit, changed


def criteria(loglik: float, parameters: int, size: float, c_hat: float = 1.0) -> dict[str, float]:
    """Return AICc, QAIC and QAICc for an effective sample size. c-hat counts as at least 1."""
    spare = size - parameters - 1
    small_sample = 2 * parameters * (parameters + 1) / spare if spare > 0 else math.inf
    qaic = -2 * loglik / max(c_hat, 1.0) + 2 * parameters
    aicc = -2 * loglik + 2 * parameters + small_sample
    return {"aicc": aicc, "qaic": qaic, "qaicc": qaic + small_sample}


def score(fit: Fit, criterion: str) -> float:
    """Return a fit's value of a criterion, or infinity if it has none."""
    value = fit.aic if criterion == "aic" else fit.diagnostics.get(criterion)
    usable = fit.status != "failed" and value is not None and not math.isnan(value)
    return value if usable and value is not None else math.inf


def rank(fits: Mapping[str, Fit], criterion: str, describe: Callable[[], Details] = Details) -> Fit:
    """Return the best model's fit, with all the fits as its candidates and their ranking."""
    scores = {name: score(fit, criterion) for name, fit in fits.items()}
    order = sorted(fits, key=scores.__getitem__)
    lowest = scores[order[0]]
    if lowest == math.inf:
        first = next(iter(fits.values()))
        reason = first.reason if first.status == "failed" else f"No model has a finite {criterion}."
        return Fit.failed(reason)
    support = {name: math.exp((lowest - scores[name]) / 2) for name in order}
    total = sum(support.values())
    candidates = {}
    for name in order:
        standing = {
            criterion: scores[name],
            f"delta_{criterion}": scores[name] - lowest,
        }
        # Differences in a summed likelihood are inflated, so weights would be far too sure.
        if not fits[order[0]].summed:
            standing["weight"] = support[name] / total
        candidates[name] = changed(fits[name], diagnostics={**fits[name].diagnostics, **standing})
    details = partial(_details, candidates, tuple(standing), describe)
    return changed(candidates[order[0]], candidates=candidates, describe=details)


def _details(
    candidates: Mapping[str, Fit], standing: tuple[str, ...], describe: Callable[[], Details]
) -> Details:
    ranking = [
        {"model": name, "status": fit.status, "parameters": fit.parameters, "loglik": fit.loglik}
        | {key: fit.diagnostics[key] for key in standing}
        for name, fit in candidates.items()
    ]
    best, shared = next(iter(candidates.values())), describe()
    return Details(
        {**best.tests, **shared.tests},
        {"ranking": ranking, **best.details.tables, **shared.tables},
        {**best.details.charts, **shared.charts},
    )
