"""Fit CJS and POPAN quickly, from counts, when rates vary by stratum and time alone."""

import math
from collections.abc import Callable
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from resight.core.arrays import Floats
from resight.core.errors import listing
from resight.data.secondary import calendar_of
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION
from resight.estimators.capture.estimator import Assessment, charts_of
from resight.estimators.open import kernel
from resight.estimators.open.design import Design, Structure, Varies, design_of
from resight.estimators.open.fitting import OpenModel, Reported
from resight.estimators.open.goodness import SparseRule, all_tests, component_table, ensure_testable
from resight.inference.fit import Details, Fit, deferred
from resight.inference.fitting import NOT_CONVERGED
from resight.inference.selection import criteria

TOO_FEW = "Survival and capture cannot be told apart with fewer than 3 occasions."
# What survival, capture and entry vary by.
Shape = tuple[Varies, Varies, Varies | None]

EMPTY_OCCASIONS = "No animal was identified on these occasions"


class Nested(NamedTuple):
    """A simpler model whose maximum is a start for a larger one, and those nested in it."""

    shape: Shape
    simpler: tuple["Nested", ...]


class Settings(NamedTuple):
    """An estimator's options, as far as this way of fitting needs them."""

    interval: str
    bounds: Literal["free", "held"]
    sparse_tables: SparseRule
    stratified: bool
    inflates: bool
    form: int = kernel.CONDITIONAL
    closed: bool = False
    fix_ends: bool = False


def fit_counts(
    data: Sightings,
    varies: Shape,
    settings: Settings,
    assess: Callable[[], Assessment],
    nested: tuple[Nested, ...] = (),
    candidate: bool = False,
) -> Fit:
    """Fit one model. A ``candidate`` among others may never be read, and puts off its profiles.

    Unless they inflate the variances, the tests of fit wait until what rests on them is read.
    """
    interval, bounds, rule, stratified, inflates, form, closed, fix_ends = settings
    counts, strata, warnings = data.summary(_count, stratified)
    occasions = data.occasions()
    if not any(map(any, counts[kernel.CAUGHT : -2 : 6].tolist())):
        return Fit.failed(NO_REIDENTIFICATION)
    if len(occasions.times) < 3 and not closed:
        return Fit.failed(TOO_FEW)
    # A refusal must come from the fit, and not later from reading its warnings.
    ensure_testable(len(occasions.times))
    calendar = tuple(occasions.times.tolist()), tuple(occasions.labels)
    design = design_of(Structure(*varies, closed, fix_ends and not closed, *calendar, strata))
    model = data.summary(_maximised, design, stratified, form, nested)
    if not model.maximum.converged:
        return Fit.failed(NOT_CONVERGED)

    found = model.report(interval, bounds, assess().inflation if inflates else 1.0)
    estimates, on_bound = found.estimates, found.on_bound
    unknown = [name for name, estimate in estimates.items() if math.isnan(estimate.value)]
    if len(unknown) == len(estimates):
        return Fit.failed("These data determine none of this model's parameters.")
    reason = f"On a bound of its range: {listing(on_bound)}." if on_bound else ""
    notes = [*warnings, reason]
    if unknown:
        notes.append(f"Not estimable under this model, so left blank: {listing(unknown)}.")
    fit = Fit(
        estimates if candidate else found.finished(),
        status="boundary" if on_bound else "ok",
        reason=reason,
        loglik=model.maximum.loglik,
        parameters=design.rank,
        describe=partial(_details, data, rule, found),
    )
    return deferred(
        fit,
        diagnostics=lambda: _diagnostics(data, model, assess().c_hat),
        warnings=lambda: (*filter(None, notes), *assess().warnings),
        **({"estimates": found.finished} if found.profiles else {}),
    )


def _diagnostics(data: Sightings, model: OpenModel, c_hat: float) -> dict[str, float]:
    # MARK's effective sample size is all captures, or for CJS the releases that can be seen again.
    captures = data.histories().counts.tolist()
    size = sum(captures)
    if model.form == kernel.CONDITIONAL:
        size -= captures[-1] + model.counts[:, kernel.LOST, :-1].sum()
    return {"c_hat": c_hat, **criteria(model.maximum.loglik, model.design.rank, float(size), c_hat)}


def _count(data: Sightings, stratified: bool) -> tuple[Floats, tuple[str, ...], list[str]]:
    """Return the kernel's counts, the strata that have animals, and warnings about gaps."""
    histories = data.histories()
    stratum, names, warnings = np.zeros(data.individuals, np.int64), [], []
    if stratified:
        codes, stratum = np.unique(histories.stratum, return_inverse=True)
        names = [data.stratum_names[code] for code in codes]
        if empty := [name for name in data.stratum_names if name not in names]:
            warnings.append(f"No animal is in these strata, which are left out: {listing(empty)}.")
    if 0 in histories.counts.tolist():
        labels = np.array(data.occasions().labels)[histories.counts == 0]
        warnings.append(f"{EMPTY_OCCASIONS}: {listing(labels)}.")
    counts = kernel.count_fates(histories.seen, histories.lost, stratum, max(len(names), 1))
    return counts, tuple(names), warnings


def strata_with_animals(data: Sightings, stratified: bool) -> int:
    """Return the number of strata that a model would tell apart."""
    return len(data.summary(_count, stratified)[1])


def _maximised(
    data: Sightings, design: Design, stratified: bool, form: int, nested: tuple[Nested, ...]
) -> OpenModel:
    """Maximise a design, starting from the maxima of simpler models too."""
    simpler = []
    for (survival, capture, entry), below in nested:
        structure = design.structure._replace(survival=survival, capture=capture, entry=entry)
        simpler.append(data.summary(_maximised, design_of(structure), stratified, form, below))
    return OpenModel(design, data.summary(_count, stratified)[0], form, simpler)


def _details(data: Sightings, rule: SparseRule, found: Reported) -> Details:
    charts = charts_of(found.finished(), data.summary(calendar_of, "pooled"))
    return Details(all_tests(data, rule), {"test_components": component_table(data, rule)}, charts)
