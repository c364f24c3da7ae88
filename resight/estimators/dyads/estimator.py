"""The `dyads` and `dyads_models` estimators."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from resight.core.errors import InputError
from resight.core.options import Repeats, Seed, Share, options
from resight.data.dyads import (
    CELL_NAMES,
    DyadCounts,
    dyad_counts,
    dyad_outcomes,
)
from resight.data.sightings import Sightings
from resight.estimators.base import warned
from resight.estimators.dyads.fitting import NO_PAIRS, DyadOptions
from resight.estimators.dyads.missed import fit_missed_groups
from resight.estimators.dyads.overdispersion import MOST_OCCASIONS, bootstrap_c_hat
from resight.estimators.dyads.structured import MOST_SEARCHED, DyadModel, Varies
from resight.inference.contract import HasClosedForm, Points
from resight.inference.fit import Details, Estimate, Fit
from resight.inference.fitting import fit_at_maximum, reported
from resight.inference.resampling import resampled_estimates
from resight.inference.selection import criteria, rank

_VARIES: tuple[Varies, ...] = ("constant", "time")
_SIGNS = {"constant": "(.)", "time": "(t)"}
MODELS = {
    f"psi{_SIGNS[a]} " + (f"pA{_SIGNS[p]} pB{_SIGNS[q]}" if q else f"p{_SIGNS[p]}"): DyadModel(
        a, p, q
    )
    for a in _VARIES
    for p in _VARIES
    for q in (None, *_VARIES)
    # The one combination that the paper's Table 1 lacks.
    if (a, p, q) != ("time", "time", None)
}

_PLAIN = ("constant", "constant", "keep", "periods")


@options
class Dyads(DyadOptions, HasClosedForm):
    """The probability that two animals are together on an occasion, allowing for detection.

    Parameters
    ----------
    association, detection
        Constant, or one value an occasion.
    by_state
        Let detection differ between animals that are together and apart.
    detection_apart
        With ``by_state``, how detection apart varies, if not as ``detection``.
    association_formula, detection_formula
        Logit-linear models, such as ``same_sex + wind``.
    dyad_covariates
        A file of two IDs and then numbers, for ``association_formula``.
    missed_groups
        Allow for groups that are missed altogether, by comparing days. This is resight's own
        method, tested by simulation and not peer reviewed. It gives ``association`` alone.
    identification
        The chance of identifying a member of a group that was found, if field counts give it. It
        allows for missed groups without comparing days.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``association`` and ``detection``, or with ``by_state``
    ``detection_together`` and ``detection_apart``.

    References
    ----------
    Klaich, Kinas, Pedraza, Coscarella & Crespo (2011). Estimating dyad association probability
    under imperfect and heterogeneous detection.
    """

    association: Varies = "constant"
    detection: Varies = "constant"
    by_state: bool = False
    detection_apart: Varies | None = None
    association_formula: str | None = None
    detection_formula: str | None = None
    dyad_covariates: str | None = None
    missed_groups: bool = False
    identification: Share | None = None

    def __post_init__(self) -> None:
        if self.detection_apart and not self.by_state:
            raise ValueError("detection_apart needs by_state=true")
        if self.dyad_covariates and not self.association_formula:
            raise ValueError("dyad_covariates needs an association_formula that uses them")
        formulas = self.association_formula or self.detection_formula
        if formulas and (
            self.unseen != "keep" or self.detection_apart or self.resample == "larger"
        ):
            raise ValueError(
                "formulas do not combine with unseen, detection_apart or resample=larger"
            )
        plain = (self.association, self.detection, self.unseen, self.resample)
        if (self.missed_groups or self.identification) and (
            formulas or self.by_state or self.interval == "wald" or plain != _PLAIN
        ):
            raise ValueError(
                "missed_groups and identification fit a constant association with the jackknife "
                "over occasions, and combine with no other option but interval=none"
            )

    def _fit(self, data: Sightings | DyadCounts) -> Fit:
        if self.missed_groups or self.identification:
            return self._fit_missed_groups(data)
        if self.association_formula or self.detection_formula:
            return self._fit_covariates(data)
        return self._fit_model(data, self._model)

    @property
    def _model(self) -> DyadModel:
        apart = (self.detection_apart or self.detection) if self.by_state else None
        return DyadModel(self.association, self.detection, apart)

    def _closed_forms(self, studies: Sequence[Any]) -> Points | None:
        formulas, model = self.association_formula or self.detection_formula, self._model
        plain = not (formulas or self.missed_groups or self.identification)
        wanted = plain and model.constant and self.interval == "none"
        counted = wanted and isinstance(studies[0], DyadCounts)
        return self._points(studies, model) if counted else None

    def _fit_missed_groups(self, data: Sightings | DyadCounts) -> Fit:
        if not isinstance(data, Sightings):
            raise InputError("Missed groups need sightings of individuals, not counts of dyads.")
        if not sum(data.summary(dyad_counts).totals[:2]):
            return Fit.failed(NO_PAIRS)
        return fit_missed_groups(data, self.identification, self.interval != "none")

    def _fit_covariates(self, data: Sightings | DyadCounts) -> Fit:
        from resight.estimators.dyads.covariates import CovariateModel

        if not isinstance(data, Sightings):
            raise InputError("Covariates need sightings of individuals, not counts of dyads.")
        if not sum(data.summary(dyad_counts).totals[:2]):
            return Fit.failed(NO_PAIRS)
        plain = {"constant": "1", "time": "0 + occasion"}
        association = self.association_formula or plain[self.association]
        detection = self.detection_formula or plain[self.detection]
        model = CovariateModel(data, association, detection, self.by_state, self.dyad_covariates)
        maximum = model.maximise()
        fit = fit_at_maximum(maximum, model.report, "wald" if self.interval == "wald" else "none")
        if self.interval == "jackknife" and fit.status != "failed":
            if self.resample == "periods":
                parts = [model.occasion != t for t in range(model.occasion[-1] + 1)]
            else:
                parts = [(model.members != i).all(axis=0) for i in range(data.individuals)]
            refits = [reported(model.maximise(kept, maximum.point), model.report) for kept in parts]
            values = {name: estimate.value for name, estimate in fit.estimates.items()}
            scales = dict.fromkeys(model.names, "linear") | {"association": "logit"}
            estimates, failures = resampled_estimates(values, refits, "jackknife", scales)  # type: ignore[arg-type]
            if not all(map(model.full_rank, parts)):
                estimates |= {name: Estimate(values[name]) for name in model.names}
                failures.append(
                    "A term rests on one occasion or animal, so coefficients have no errors."
                )
            fit = warned(replace(fit, estimates=estimates), *failures)
        return warned(fit, *self._cautions(self.by_state))


@options
class DyadsModels(DyadOptions):
    """The eleven models of Klaich et al.'s Table 1, ranked by QAICc.

    Parameters
    ----------
    c_hat
        The overdispersion, in place of its estimate by the parametric bootstrap.
    resamples, seed
        The size and seed of that bootstrap.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of the best model, with all of them as its ``candidates``.

    References
    ----------
    Klaich, Kinas, Pedraza, Coscarella & Crespo (2011). Estimating dyad association probability
    under imperfect and heterogeneous detection.
    """

    c_hat: Annotated[float, Field(ge=1)] | None = None
    resamples: Repeats = 200
    seed: Seed = 0

    def _fit(self, data: Sightings | DyadCounts) -> Fit:
        counts = data.summary(dyad_counts) if isinstance(data, Sightings) else data
        search, warnings = self._search(data, counts), []
        too_large = [name for name, each in MODELS.items() if each.is_too_large(len(counts.cells))]
        fits = {
            name: self._fit_model(data, model, search)
            for name, model in MODELS.items()
            if name not in too_large
        }
        if too_large:
            warnings.append(
                f"With {len(counts.cells):,} occasions these models have over {MOST_SEARCHED} "
                f"parameters, and are left out: {', '.join(too_large)}."
            )
        dyads, c_hat = int(counts.cells[0].sum()), self.c_hat or 1.0
        if self.c_hat is None and any(counts.totals[:2]):
            short = len(counts.cells) <= MOST_OCCASIONS
            outcomes = (
                dyad_outcomes(data, 40)
                if isinstance(data, Sightings) and short
                else counts.outcomes
            )
            if outcomes is None or not short:
                warnings.append(
                    f"c-hat needs histories of up to {MOST_OCCASIONS} occasions; it is taken as 1."
                )
            else:
                c_hat = bootstrap_c_hat(outcomes, self.resamples, self.seed)
        if counts.outcomes is None:
            warnings.append(
                "Dyads share animals, and even with c-hat this ranking favours models that are too "
                "large. Trust psi(.) p(t) over a model by state."
            )
        for name, fit in fits.items():
            if fit.loglik is not None and fit.parameters is not None:
                scores = {"c_hat": c_hat, **criteria(fit.loglik, fit.parameters, dyads, c_hat)}
                fits[name] = warned(replace(fit, diagnostics=scores), *warnings)
        columns = dict(zip(CELL_NAMES, counts.cells.T, strict=True))
        tables = {"cells": {"occasion": search.labels, **columns}}
        return rank(fits, "qaicc", partial(Details, tables=tables))
