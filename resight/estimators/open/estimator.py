"""The `cjs`, `popan` and `popan_models` estimators."""

from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from resight.core.arrays import Floats
from resight.core.charts import Chart, Series
from resight.core.errors import listing
from resight.core.estimands import indexed
from resight.core.options import options
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, BaseEstimator
from resight.estimators.open import kernel
from resight.estimators.open.design import Design, Structure, Varies, design_of
from resight.estimators.open.fitting import OpenModel
from resight.estimators.open.goodness import SparseRule, components, goodness_of_fit
from resight.inference.fit import Details, Estimate, Fit
from resight.inference.fitting import NOT_CONVERGED
from resight.inference.selection import criteria, rank

Shape = tuple[Varies, Varies, Varies | None]

# Survival, capture and entry of the models in Fig. 4 of Matthews, Steiner & Gordon (2001).
MODELS: dict[str, Shape] = {
    "A": ("stratum_time", "stratum_time", "stratum_time"),
    "B": ("constant", "time", "stratum"),
    "C": ("stratum", "time", "stratum_time"),
    "D": ("stratum_time", "time", "stratum_time"),
    "E": ("stratum_time", "time", "constant"),
    "F": ("stratum_time", "time", "stratum"),
    "G": ("stratum_time", "time", "time"),
}
_CLOSED_MODEL = "B"
_NESTED = {"A": "D", "D": "CFG", "F": "E", "G": "E"}


@options
class _OpenOptions(BaseEstimator):
    """What the open-population models share.

    Parameters
    ----------
    interval
        How the 95% intervals are found.
    bounds
        Whether parameters on a bound are ``held`` there or left ``free`` when standard errors are
        computed.
    sparse_tables
        How the goodness-of-fit tests treat small counts: as U-CARE does, or as Matthews, Steiner &
        Gordon (2001) did.
    inflate
        Multiply variances by c-hat.
    c_hat
        A value to inflate by, in place of the one from the tests.
    """

    family = "open"

    interval: Literal["wald", "profile", "none"] = "wald"
    bounds: Literal["free", "held"] = "held"
    sparse_tables: SparseRule = "ucare"
    inflate: bool = False
    c_hat: Annotated[float, Field(ge=1)] | None = None

    def is_stratified(self, data: Sightings) -> bool:
        """Whether the model tells the strata of these data apart."""
        return False

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        return ("stratum",) if self.is_stratified(data) else ()

    def _fit_model(
        self,
        data: Sightings,
        varies: Shape,
        form: int,
        closed: bool = False,
        fix_ends: bool = False,
        nested: tuple[Shape, ...] = (),
    ) -> Fit:
        counts, strata, warnings = data.summary(_count, self.is_stratified(data))
        occasions = data.occasions()
        if not counts[kernel.CAUGHT : -2 : 6].any():
            return Fit.failed(NO_REIDENTIFICATION)
        if len(occasions.times) < 3 and not closed:
            return Fit.failed(
                "Survival and capture cannot be told apart with fewer than 3 occasions."
            )
        calendar = tuple(occasions.times.tolist()), tuple(occasions.labels)
        design = design_of(Structure(*varies, closed, fix_ends and not closed, *calendar, strata))
        model = data.summary(_maximised, design, self.is_stratified(data), form, nested)
        if not model.maximum.converged:
            return Fit.failed(NOT_CONVERGED)

        tests = data.summary(goodness_of_fit, self.sparse_tables)
        statistic, df, p = tests["overall"]
        c_hat = self.c_hat or (statistic / df if df else 1.0)
        inflation = max(c_hat, 1.0) if self.inflate or self.c_hat else 1.0
        estimates, on_bound = model.estimates(self.interval, self.bounds, inflation)
        unknown = [name for name, estimate in estimates.items() if np.isnan(estimate.value)]
        if len(unknown) == len(estimates):
            return Fit.failed("These data determine none of this model's parameters.")
        reason = f"On a bound of its range: {listing(on_bound)}." if on_bound else ""
        notes = [*warnings, reason]
        if unknown:
            notes.append(f"Not estimable under this model, so left blank: {listing(unknown)}.")
        if not df:
            notes.append("The tables are too sparse to test the fit, so c-hat is taken as 1.")
        elif p < 0.05 and inflation == 1:
            notes.append(
                f"The data fail the goodness-of-fit test (P = {p:.2g}, c-hat = {c_hat:.2f}), so "
                "the intervals are too narrow. estimator.inflate=true widens them."
            )
        # MARK's effective sample size is the number of releases before the last occasion.
        releases = (model.counts[:, kernel.FIRST] + model.counts[:, kernel.CAUGHT])[:, :-1].sum()
        releases -= model.counts[:, kernel.LOST, :-1].sum()
        loglik = model.maximum.loglik
        return Fit(
            estimates,
            status="boundary" if on_bound else "ok",
            reason=reason,
            loglik=loglik,
            parameters=design.rank,
            diagnostics={"c_hat": c_hat, **criteria(loglik, design.rank, float(releases), c_hat)},
            warnings=tuple(filter(None, notes)),
            describe=partial(_details, data, self.sparse_tables, estimates, design.structure),
        )


@options
class CJS(_OpenOptions):
    """The Cormack-Jolly-Seber model of survival (a period) and capture.

    Parameters
    ----------
    survival, capture
        What each varies by. Strata are pooled unless one varies by them.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``survival`` and ``capture``, with the goodness-of-fit
    tests.

    References
    ----------
    Matthews, Steiner & Gordon (2001). Mark-recapture analysis of sperm whale photo-id data from the
    Azores (1987-1995).

    Examples
    --------
    >>> data, truth = resight.simulate({"simulator": "open", "estimators": {"cjs": "cjs"}})
    >>> survival = resight.estimators.CJS().fit(data).estimates["survival"]
    >>> survival.lower < truth["survival"] < survival.upper
    True
    """

    survival: Varies = "constant"
    capture: Varies = "constant"

    def is_stratified(self, data: Sightings) -> bool:
        return "stratum" in self.survival + self.capture

    def _fit(self, data: Sightings) -> Fit:
        return self._fit_model(data, (self.survival, self.capture, None), kernel.CONDITIONAL)


@options
class _PopanOptions(_OpenOptions):
    """What the POPAN models share.

    Parameters
    ----------
    form
        The superpopulation is ``poisson``, as in openCR, or a fixed number, as in ``mark``.
    fix_ends
        Set the first and last capture probabilities to 1.
    """

    bounds: Literal["free", "held"] = "free"
    form: Literal["poisson", "mark"] = "poisson"
    fix_ends: bool = False

    @property
    def _form(self) -> int:
        return kernel.POISSON if self.form == "poisson" else kernel.FIXED


@options
class Popan(_PopanOptions):
    """The POPAN model, which adds entry and abundance to `CJS`.

    Parameters
    ----------
    survival, capture, entry
        What each varies by.
    closed
        No deaths and no entry.
    by_stratum
        Give each stratum its own abundance even if no parameter varies by stratum.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``survival``, ``capture``, ``superpopulation``,
    ``abundance`` and ``entrants`` by occasion, ``mean_abundance`` and ``trend``.

    References
    ----------
    Matthews, Steiner & Gordon (2001). Mark-recapture analysis of sperm whale photo-id data from the
    Azores (1987-1995).
    """

    survival: Varies = "constant"
    capture: Varies = "constant"
    entry: Varies = "time"
    closed: bool = False
    by_stratum: bool = False

    def is_stratified(self, data: Sightings) -> bool:
        return self.by_stratum or "stratum" in self.survival + self.capture + self.entry

    def _fit(self, data: Sightings) -> Fit:
        varies = self.survival, self.capture, self.entry
        return self._fit_model(data, varies, self._form, self.closed, self.fix_ends)


@options
class PopanModels(_PopanOptions):
    """Models A to G of Matthews, Steiner & Gordon (2001), ranked.

    Without strata, models that then coincide are fitted once.

    Parameters
    ----------
    criterion
        What the models are ranked by.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of the best model, with all of them as its ``candidates``.

    References
    ----------
    Matthews, Steiner & Gordon (2001). Mark-recapture analysis of sperm whale photo-id data from the
    Azores (1987-1995).
    """

    criterion: Literal["qaic", "qaicc", "aic", "aicc"] = "qaic"
    inflate: bool = True

    def is_stratified(self, data: Sightings) -> bool:
        return data.stratum is not None

    def _fit(self, data: Sightings) -> Fit:
        names = (
            list(MODELS) if len(data.summary(_count, self.is_stratified(data))[1]) > 1 else "ABCE"
        )
        fits = {
            name: self._fit_model(
                data,
                MODELS[name],
                self._form,
                name == _CLOSED_MODEL,
                self.fix_ends,
                _nested_in(MODELS[name]),
            )
            for name in names
        }
        columns = ("model", "survival", "capture", "entry")
        table = [dict(zip(columns, (name, *MODELS[name]), strict=True)) for name in names]
        table[1] |= {"survival": "closed", "entry": "closed"}
        return rank(fits, self.criterion, partial(Details, tables={"models": table}))


def _count(data: Sightings, stratified: bool) -> tuple[Floats, tuple[str, ...], list[str]]:
    """Return the kernel's counts, the strata that have animals, and warnings about gaps."""
    histories = data.histories()
    stratum, names, warnings = np.zeros(data.individuals, np.int64), [], []
    if stratified:
        codes, stratum = np.unique(histories.stratum, return_inverse=True)
        names = [data.stratum_names[code] for code in codes]
        if empty := [name for name in data.stratum_names if name not in names]:
            warnings.append(f"No animal is in these strata, which are left out: {listing(empty)}.")
    if not histories.counts.all():
        labels = np.array(data.occasions().labels)[histories.counts == 0]
        warnings.append(f"No animal was identified on these occasions: {listing(labels)}.")
    counts = kernel.count_fates(histories.seen, histories.lost, stratum, max(len(names), 1))
    return counts, tuple(names), warnings


def _maximised(
    data: Sightings, design: Design, stratified: bool, form: int, nested: tuple[Shape, ...]
) -> OpenModel:
    """Maximise a design, starting from the given models of the family too."""
    simpler = []
    for survival, capture, entry in nested:
        structure = design.structure._replace(survival=survival, capture=capture, entry=entry)
        simpler.append(
            data.summary(
                _maximised,
                design_of(structure),
                stratified,
                form,
                _nested_in((survival, capture, entry)),
            )
        )
    return OpenModel(design, data.summary(_count, stratified)[0], form, simpler)


def _nested_in(shape: Shape) -> tuple[Shape, ...]:
    name = next(name for name in MODELS if MODELS[name] == shape)
    return tuple(MODELS[simpler] for simpler in _NESTED.get(name, ""))


def _details(
    data: Sightings, rule: SparseRule, estimates: dict[str, Estimate], structure: Structure
) -> Details:
    tables = {"test_components": _component_table(data, rule)}
    return Details(data.summary(goodness_of_fit, rule), tables, _charts(estimates, structure))


def _component_table(data: Sightings, rule: SparseRule) -> list[dict[str, object]]:
    labels = data.occasions().labels
    return [
        {"test": name, "occasion": labels[occasion], "statistic": statistic, "df": df}
        for name, occasion, statistic, df in sorted(data.summary(components, rule))
        if df
    ]


def _charts(estimates: dict[str, Estimate], structure: Structure) -> dict[str, Chart]:
    charts = {}
    for name in ("abundance", "survival", "capture"):
        series: list[Series] = []
        for where in [*((stratum,) for stratum in structure.strata), ()]:
            found = [
                (time, *estimates[key])
                for time, label in zip(structure.times, structure.labels, strict=True)
                if (key := indexed(name, *where, label)) in estimates
            ]
            if found and not (series and not where):
                times, value, _, lower, upper = np.array(found).T
                series.append(Series("points", times, value, "".join(where), lower, upper))
        if series:
            title = f"{name.capitalize()}, with 95% intervals"
            charts[name] = Chart(title, "Occasion", name.capitalize(), series)
    return charts
