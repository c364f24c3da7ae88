"""The `cjs` and `popan` estimators."""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property, lru_cache, partial
from typing import Literal

import numpy as np

from resight.core.errors import InputError
from resight.core.estimands import indexed
from resight.core.options import options
from resight.data.secondary import Calendar
from resight.data.sightings import Sightings
from resight.estimators.base import warned
from resight.estimators.capture import chains
from resight.estimators.capture.chains import Model
from resight.estimators.capture.estimation import Estimates
from resight.estimators.capture.estimator import (
    CERTAIN_CAPTURE,
    Assessment,
    CaptureModel,
    Formulas,
)
from resight.estimators.capture.layout import Study, has_gaps
from resight.estimators.open import kernel
from resight.estimators.open.counted import EMPTY_OCCASIONS, TOO_FEW, Settings, Shape, fit_counts
from resight.estimators.open.design import Varies
from resight.estimators.open.goodness import SparseRule, all_tests, component_table, overdispersion
from resight.inference.fit import NOT_ESTIMABLE, Details, Estimate, Fit, Significance, changed
from resight.inference.formulas import spelled_out

_SHAPES: dict[str, Varies] = {
    "1": "constant",
    "time": "time",
    "stratum": "stratum",
    "stratum*time": "stratum_time",
}
# As these words, entry is steady through time. As any other formula it is by interval, as in MARK.
_STEADY_ENTRY = ("constant", "stratum")
_SIZES = ("abundance", "mean_abundance", "superpopulation")
# Wald's interval for a number of animals has failed if its limits differ by this factor.
_ABSURD = 50


def releases(study: Study) -> float:
    """Return the number of releases before the last occasion."""
    caught, lost = study.animals.marks > 0, study.animals.lost
    return float(caught[:, :-1].sum() - (lost & ~caught[:, -1]).sum())


def too_few_occasions(study: Study) -> str:
    """Say so if a study is too short for a model of an open population."""
    return TOO_FEW if len(study.layout.calendar.session) < 3 else ""


def assess(
    data: Sightings,
    rule: SparseRule,
    inflate: bool,
    c_hat: float | None,
    stratified: bool,
    explained: tuple[str, ...] = (),
) -> Assessment:
    """Estimate c-hat from the tests of fit, and warn if they fail and it is not applied."""
    statistic, df, p = overdispersion(data, rule, explained)
    estimate = c_hat or (statistic / df if df else 1.0)
    inflation = max(estimate, 1.0) if inflate or c_hat else 1.0
    warnings: tuple[str, ...] = ()
    if not df:
        warnings = ("The tables are too sparse to test the fit, so c-hat is taken as 1.",)
    elif p < 0.05 and inflation == 1:
        warnings = (
            f"The data fail the goodness-of-fit test (P = {p:.2g}, c-hat = {estimate:.2f}), so "
            "the intervals are too narrow. estimator.inflate=true widens them."
            + " If animals are met in lasting units, estimator.interval=jackknife is safer."
            * (data.group is not None)
            + " The test pools the strata, so it also fails if they merely differ." * stratified,
        )
    return Assessment(estimate, inflation, warnings)


@options
class TestedModel(CaptureModel):
    """A model of an open population, which comes with TEST 2 and TEST 3.

    Parameters
    ----------
    sparse_tables
        How the goodness-of-fit tests treat small counts: as U-CARE does, or as Matthews, Steiner &
        Gordon (2001) did.
    inflate
        Multiply variances by the c-hat of those tests, unless ``c_hat`` gives another.
    """

    sparse_tables: SparseRule = "ucare"
    inflate: bool = False

    def _tests(self, data: Sightings) -> Mapping[str, Significance]:
        return all_tests(data, self.sparse_tables)

    def _details(
        self, data: Sightings, estimates: Mapping[str, Estimate], calendar: Calendar
    ) -> Details:
        tables = {"test_components": component_table(data, self.sparse_tables)}
        return super()._details(data, estimates, calendar)._replace(tables=tables)

    def _assess(self, data: Sightings) -> Assessment:
        causes = {"new": ("3.SR",), "since_marking": ("3.SR",), "trap": ("2.CT", "2.C")}
        explained = tuple(test for name in self.variables for test in causes.get(name, ()))
        stratified = self.is_stratified(data)
        return assess(data, self.sparse_tables, self.inflate, self.c_hat, stratified, explained)


@lru_cache(maxsize=256)
def _varies_by(formula: str | tuple[str, ...]) -> Varies | None:
    return _SHAPES.get(spelled_out(formula).replace(" ", "")) if isinstance(formula, str) else None


class _Coefficients(Mapping[str, Estimate]):
    """The coefficients of a fit that is made only if they are read.

    As a `deferred` field they would also be made whenever a plug-in called `dataclasses.replace`.
    """

    def __init__(self, fit: Callable[[], Fit]) -> None:
        self._fit = fit

    @cached_property
    def _coefficients(self) -> Mapping[str, Estimate]:
        try:
            return self._fit().coefficients
        except InputError:
            # Data that the counts can fit may be too large for the formulas' engine.
            return {}

    def __getitem__(self, key: str) -> Estimate:
        return self._coefficients[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._coefficients)

    def __len__(self) -> int:
        return len(self._coefficients)


@options
class _OpenModel(TestedModel):
    """CJS or POPAN.

    Parameters
    ----------
    survival, capture
        Their formulas. Strata are pooled unless a formula uses them.
    bounds
        Whether parameters on a bound are ``held`` there or left ``free`` when standard errors are
        computed. With a formula other than of stratum and time, they are always held.
    """

    family = "open"

    survival: Formulas = "constant"
    capture: Formulas = "constant"
    bounds: Literal["free", "held"] = "held"

    def _settings(self, data: Sightings) -> Settings:
        stratified, inflates = self.is_stratified(data), bool(self.inflate or self.c_hat)
        return Settings(self.interval, self.bounds, self.sparse_tables, stratified, inflates)

    def _shape(self, data: Sightings) -> Shape | None:
        """Return what each rate varies by, if the model can be fitted from counts alone."""
        survival, capture, *entry = map(_varies_by, self._choices().values())
        if survival is None or capture is None or None in entry or self.fixed or has_gaps(data):
            return None
        return survival, capture, entry[0] if entry else None

    def _fit(self, data: Sightings) -> Fit:
        shape = self._shape(data)
        if shape is None or self.interval == "jackknife" or self.starts:
            return super()._fit(data)
        fit = fit_counts(data, shape, self._settings(data), partial(self._assess, data))
        if fit.status == "failed":
            return fit
        return changed(fit, coefficients=_Coefficients(partial(self._by_formulas, data)))

    def _by_formulas(self, data: Sightings) -> Fit:
        return CaptureModel._fit(self, data)


@options
class CJS(_OpenModel):
    """The Cormack-Jolly-Seber model of survival (a period) and capture.

    Parameters
    ----------
    drop_first
        Leave out each animal's first day (``identification``), which removes the ghosts that missed
        matches make, or its whole first ``occasion``, which removes transients too.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``survival`` and ``capture``, with the goodness-of-fit
    tests. With ``survival="new"``, ``survival`` is that of residents, and ``transients`` is their
    share of new animals.

    References
    ----------
    Lebreton, Burnham, Clobert & Anderson (1992); Pradel, Hines, Lebreton & Nichols (1997).

    Examples
    --------
    >>> data, truth = resight.simulate({"simulator": "open", "estimators": {"cjs": "cjs"}})
    >>> survival = resight.estimators.CJS().fit(data).estimates["survival"]
    >>> survival.lower < truth["survival"] < survival.upper
    True
    """

    drop_first: Literal["none", "identification", "occasion"] = "none"

    def _choices(self) -> dict[str, str | tuple[str, ...]]:
        return {"survival": self.survival, "capture": self.capture}

    def _model(self, choice: Mapping[str, str], study: Study) -> Model:
        return Model(chains.released, tuple(choice.items()), tuple(self.fixed.items()))

    def _sample_size(self, study: Study) -> float:
        return releases(study)

    def _hopeless(self, study: Study) -> str:
        return super()._hopeless(study) or too_few_occasions(study)

    def _fit(self, data: Sightings) -> Fit:
        if self.drop_first == "none" or self.interval == "jackknife":
            return super()._fit(data)
        later = data.summary(_without_first, self.drop_first)
        if not len(later):
            return Fit.failed("No animal was identified again after its first record.")
        fit = super()._fit(later)
        # Leaving out first records empties the first occasion, which is no fault of the data.
        expected = f"{EMPTY_OCCASIONS}: {data.occasions().labels[0]}."
        reworded = "No animal is left on these occasions once first records are left out"
        warnings = (w.replace(EMPTY_OCCASIONS, reworded) for w in fit.warnings if w != expected)
        return changed(fit, warnings=tuple(warnings))


def _without_first(data: Sightings, what: str) -> Sightings:
    moment = data.occasions().of_row * 1.0
    if what == "identification":
        visit = 0 if data.visit is None else data.visit / (data.visit.max() + 1)
        moment = np.unique(data.time, return_inverse=True)[1] + visit * 1.0
    first = np.full(data.individuals, math.inf)
    np.minimum.at(first, data.individual, moment)
    return data.scheduled().take(moment > first[data.individual])


@options
class Popan(_OpenModel):
    """The POPAN model, which adds entry and abundance to `CJS`.

    Parameters
    ----------
    entry
        Its formula. With ``constant`` or ``stratum``, entry is in proportion to an interval's
        length; with any other formula, ``1`` included, it is not, as in MARK.
    closed
        No deaths and no entry.
    form
        The superpopulation is ``poisson``, as in openCR, or a fixed number, as in ``mark``.
    fix_ends
        Set the first and last capture probabilities to 1.
    by_stratum
        Give each stratum its own abundance even if no parameter varies by stratum.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``survival``, ``capture``, ``superpopulation``,
    ``abundance`` and ``entrants`` by occasion, ``mean_abundance`` and ``trend``.

    References
    ----------
    Schwarz & Arnason (1996); Matthews, Steiner & Gordon (2001).
    """

    bounds: Literal["free", "held"] = "free"
    entry: Formulas = "time"
    closed: bool = False
    form: Literal["poisson", "mark"] = "poisson"
    fix_ends: bool = False
    by_stratum: bool = False

    def is_stratified(self, data: Sightings) -> bool:
        return self.by_stratum or super().is_stratified(data)

    def _choices(self) -> dict[str, str | tuple[str, ...]]:
        return {"survival": self.survival, "capture": self.capture, "entry": self.entry}

    def _model(self, choice: Mapping[str, str], study: Study) -> Model:
        variant: set[str] = {self.form}
        fixed, formulas = dict(self.fixed), dict(choice)
        if choice["entry"] in _STEADY_ENTRY:
            variant.add("steady_entry")
        if self.closed:
            variant, formulas = {self.form, "closed"}, {"capture": choice["capture"]}
        elif self.fix_ends:
            labels = study.layout.calendar.labels
            fixed |= {indexed("capture", f"time={labels[end]}"): 1.0 for end in (0, -1)}
        return Model(
            chains.popan, tuple(formulas.items()), tuple(fixed.items()), frozenset(variant)
        )

    def _settings(self, data: Sightings) -> Settings:
        form = kernel.POISSON if self.form == "poisson" else kernel.FIXED
        return (
            super()._settings(data)._replace(form=form, closed=self.closed, fix_ends=self.fix_ends)
        )

    def _shape(self, data: Sightings) -> Shape | None:
        shape = super()._shape(data)
        if shape and shape[2] in _STEADY_ENTRY and self.entry not in _STEADY_ENTRY:
            return None
        return shape

    def _sample_size(self, study: Study) -> float:
        return float((study.animals.marks > 0).sum())

    def _hopeless(self, study: Study) -> str:
        return super()._hopeless(study) or ("" if self.closed else too_few_occasions(study))

    def _adjusted(self, found: Estimates, study: Study) -> dict[str, Estimate]:
        """Certain capture at the ends is a device, and what rests on it is no estimate."""
        if self.closed or not self.fix_ends:
            return found.values
        labels = study.layout.calendar.labels
        artefacts = {
            **{name: {""} for name in ("superpopulation", "mean_abundance", "trend")},
            "abundance": {labels[0], labels[-1]},
            "entrants": {labels[0], labels[-2]},
            "survival": {labels[-2]},
        }
        return {
            key: NOT_ESTIMABLE
            if dict(quantity.cell).get("session", "") in artefacts.get(quantity.name, ())
            else found.values[key]
            for key, quantity in found.quantities.items()
            if not (quantity.name == "capture" and quantity.fixed)
        }

    def _fit(self, data: Sightings) -> Fit:
        fit = super()._fit(data)
        quick = isinstance(fit.coefficients, _Coefficients) and self.interval != "jackknife"
        return with_profiles(fit, self, data) if quick else fit


def with_profiles(fit: Fit, estimator: Popan, data: Sightings) -> Fit:
    """Give a fit from counts the profile's intervals, where Wald's fail or on request."""
    if fit.status == "ok" and estimator.interval != "profile":
        return fit
    names = {key: estimand.name for key, estimand in fit.estimands.items()}
    ones = [fit.estimates[key].value == 1 for key in names if names[key] == "capture"]
    certain, wanted = any(ones), set(names) if estimator.interval == "profile" else set()
    if certain and estimator.bounds == "free" and estimator.interval == "wald":
        # Among many rates of capture, one on its bound seldom does harm.
        sizes = {key: fit.estimates[key] for key in names if names[key] in _SIZES}
        absurd = {key for key, size in sizes.items() if size.upper > _ABSURD * size.lower}
        wanted = set(names) if all(ones) else absurd if absurd.intersection(_SIZES) else set()
    if not wanted:
        return fit
    profiled = estimator._by_formulas(data)
    if profiled.loglik is None or fit.loglik is None or abs(profiled.loglik - fit.loglik) > 0.01:
        return fit
    estimates = dict(fit.estimates)
    for key, (value, se, lower, upper) in profiled.estimates.items():
        if (
            lower <= upper
            and key in wanted
            and abs(estimates[key].value - value) <= 0.01 * (upper - lower)
        ):
            error = se if certain else estimates[key].se
            estimates[key] = Estimate(estimates[key].value, error, lower, upper)
    fit = changed(fit, estimates=estimates)
    return warned(fit, CERTAIN_CAPTURE) if CERTAIN_CAPTURE in profiled.warnings else fit
