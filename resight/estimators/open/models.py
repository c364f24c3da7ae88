"""The `popan_models` estimator."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from resight.core.options import option_names, options
from resight.data.sightings import Sightings
from resight.estimators.base import BaseEstimator, warned
from resight.estimators.open import kernel
from resight.estimators.open.counted import Nested, Settings, Shape, fit_counts, strata_with_animals
from resight.estimators.open.estimator import Popan, assess, with_profiles
from resight.estimators.open.goodness import SparseRule
from resight.inference.fit import Details, Fit, changed
from resight.inference.selection import rank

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
# With one stratum, D and G are A, and F is E.
_NESTED_IF_POOLED = {"A": "CE"}


@options
class PopanModels(BaseEstimator):
    """Models A to G of Matthews, Steiner & Gordon (2001), ranked.

    Without strata, models that then coincide are fitted once.

    Parameters
    ----------
    criterion
        What the models are ranked by.
    interval, bounds, sparse_tables, inflate, c_hat, form, fix_ends
        As for `Popan`.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of the best model, with all of them as its ``candidates``.

    References
    ----------
    Matthews, Steiner & Gordon (2001). Mark-recapture analysis of sperm whale photo-id data from the
    Azores (1987-1995).
    """

    family = "open"
    _allows_for_unsampled = True

    criterion: Literal["qaic", "qaicc", "aic", "aicc"] = "qaic"
    interval: Literal["wald", "profile", "none"] = "wald"
    bounds: Literal["free", "held"] = "free"
    sparse_tables: SparseRule = "ucare"
    inflate: bool = True
    c_hat: Annotated[float, Field(ge=1)] | None = None
    form: Literal["poisson", "mark"] = "poisson"
    fix_ends: bool = False

    def is_stratified(self, data: Sightings) -> bool:
        """Whether the models tell the strata of these data apart."""
        return data.stratum is not None

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        return ("stratum",) if self.is_stratified(data) else ()

    def _fit(self, data: Sightings) -> Fit:
        stratified = self.is_stratified(data)
        several = strata_with_animals(data, stratified) > 1
        names, nesting = (list(MODELS), _NESTED) if several else (list("ABCE"), _NESTED_IF_POOLED)
        form = kernel.POISSON if self.form == "poisson" else kernel.FIXED
        rule = self.sparse_tables
        settings = Settings(self.interval, self.bounds, rule, stratified, True, form)
        assessment = assess(data, rule, self.inflate, self.c_hat, stratified)
        fits = {
            name: fit_counts(
                data,
                MODELS[name],
                settings._replace(closed=name == _CLOSED_MODEL, fix_ends=self.fix_ends),
                lambda: assessment,
                _nested_in(name, nesting),
                candidate=True,
            )
            for name in names
        }
        columns = ("model", "survival", "capture", "entry")
        table = [dict(zip(columns, (name, *MODELS[name]), strict=True)) for name in names]
        table[1] |= {"survival": "closed", "entry": "closed"}
        ranked = rank(fits, self.criterion, partial(Details, tables={"models": table}))
        if not ranked.candidates:
            return ranked
        # The formulas' profiles are slower still, so only the model that is reported gets them.
        best = next(iter(ranked.candidates))
        fit = with_profiles(ranked, self._single(best, stratified), data)
        if best == _CLOSED_MODEL:
            fit = warned(fit, _against_closure(ranked))
        first = changed(ranked.candidates[best], estimates=fit.estimates, warnings=fit.warnings)
        return changed(fit, candidates={**ranked.candidates, best: first})

    def _single(self, name: str, stratified: bool) -> Popan:
        """Return the estimator that fits one of the models alone."""
        pooled = {"stratum": "constant", "stratum_time": "time"}
        survival, capture, entry = (
            str(varies) if stratified else pooled.get(str(varies), str(varies))
            for varies in MODELS[name]
        )
        same = {key: getattr(self, key) for key in option_names(PopanModels) if key != "criterion"}
        return Popan(
            survival=survival, capture=capture, entry=entry, closed=name == _CLOSED_MODEL,
            by_stratum=stratified, **same,
        )  # fmt: skip


def _against_closure(ranked: Fit) -> str:
    """Say what the best open model gives. A short study favours the closed one whatever is true."""
    words = (
        f"The best model, {_CLOSED_MODEL}, assumes a closed population. A short study seldom has "
        "the power to show turnover, and if there is any, this abundance is too high."
    )
    for name, fit in ranked.candidates.items():
        size = fit.estimates.get("mean_abundance")
        if name != _CLOSED_MODEL and size and size.value > 0:
            words += f" The best open model, {name}, gives a mean of {size.value:.0f}."
            break
    return f"{words} Compare estimator=auto."


def _nested_in(name: str, nesting: Mapping[str, str]) -> tuple[Nested, ...]:
    return tuple(Nested(MODELS[each], _nested_in(each, nesting)) for each in nesting.get(name, ""))
