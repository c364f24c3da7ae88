"""What the estimators of dyads share: the choice of a root, the fit and its intervals."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Literal

import numpy as np

from resight.core.arrays import Floats
from resight.core.errors import InputError, ensure_room
from resight.core.estimands import Estimand, indexed
from resight.core.options import options
from resight.data.dyads import (
    NEITHER,
    DyadCounts,
    cells_of,
    dyad_counts,
    pairs_together,
)
from resight.data.encounters import association_field
from resight.data.histories import COARSER
from resight.data.sightings import Sightings
from resight.estimators.base import BaseEstimator
from resight.estimators.dyads.missed import missed_groups_warning
from resight.estimators.dyads.roots import by_preference, constant_logliks, roots_by_row
from resight.estimators.dyads.structured import DyadModel, DyadSearch
from resight.inference.contract import Points
from resight.inference.fit import NOT_ESTIMABLE, Estimate, Fit
from resight.inference.fitting import Values, fit_at_maximum
from resight.inference.likelihood import Maximum
from resight.inference.resampling import jackknife_estimate

# With more occasions than this, a refit starts from the fit, and makes no search of its own.
_LONG_STUDY = 30
_NONE = np.zeros(0)

NO_PAIRS = "No two animals were seen on the same occasion, so association cannot be estimated."
_TWO_ROOTS = (
    "Two sets of values fit these data equally well, and the data cannot choose between them. "
    "The other set is shown as other_root_*; estimator.root picks which is which."
)
_WALD = (
    "Wald intervals treat dyads as independent, though they share animals. On real individuals "
    "they cover the truth only 14 to 63% of the time. Use estimator.interval=jackknife."
)
_BY_STATE = (
    "On real individuals, mere variation in the number seen each day makes detection seem to "
    "differ by state, and moves the estimate of association. Compare estimator.by_state=false."
)


@options
class DyadOptions(BaseEstimator):
    """What the models of dyads share.

    Parameters
    ----------
    root
        Which of two equally likely roots to report: the one with ``higher`` or ``lower`` detection
        together; higher if more pairs were seen together than apart (``neutral``); or, for
        simulated dyads, the ``true_side``.
    unseen
        Dyads never seen are kept, dropped, or dropped and conditioned on.
    resample
        The jackknife leaves out each occasion (``periods``) or each individual, or reports the
        ``larger`` of those two errors.
    interval
        How the 95% intervals are found.
    """

    family = "dyads"
    period = "day"
    _accepts = (Sightings, DyadCounts)

    root: Literal["neutral", "higher", "lower", "true_side"] = "neutral"
    unseen: Literal["keep", "drop", "condition"] = "keep"
    interval: Literal["jackknife", "wald", "none"] = "jackknife"
    resample: Literal["periods", "individuals", "larger"] = "periods"

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        return (association_field(data),)

    def _never_seen(self, counts: DyadCounts) -> int:
        """Return the number of dyads to take out of the cells."""
        if self.unseen == "keep" or counts.outcomes is None:
            return 0
        return counts.never_seen

    def _wants_higher(self, cells: Sequence[float], counts: DyadCounts) -> bool:
        """Whether the root with the higher detection together is the one to report."""
        side = counts.true_side if self.root == "true_side" else self.root
        if side is None:
            raise InputError(
                "estimator.root=true_side needs simulated dyads, whose truth is known."
            )
        return cells[0] > cells[1] if side == "neutral" else side == "higher"

    def _pick(
        self, maxima: Sequence[Maximum], cells: Sequence[float], counts: DyadCounts
    ) -> list[Maximum]:
        """Order maxima, given with the higher detection together first, by preference."""
        return list(maxima if self._wants_higher(cells, counts) else maxima[::-1])

    def _conditioned_on(self, times: int) -> int:
        return times if self.unseen == "condition" else 0

    def _constant(self, cells: Floats, times: int, model: DyadModel, counts: DyadCounts) -> Floats:
        """Return the roots of each row of pooled cells by preference, NaN if lacking."""
        occasions = self._conditioned_on(times)
        roots = roots_by_row(cells, model.apart is not None, occasions)
        for row in np.isnan(roots[:, 0, 0]).nonzero()[0].tolist():
            a, b, y, z = cells[row].tolist()
            if a + b and not (occasions and (a + b + y) * times <= (a + b + y + z) * (1 + 1e-9)):
                search = DyadSearch(np.tile(cells[row] / times, (times, 1)), [], bool(occasions))
                for place, maximum in enumerate(search.maxima(model)):
                    roots[row, place] = search.rates(maximum)[:, 0]
        return by_preference(
            roots, np.array([self._wants_higher(c, counts) for c in cells.tolist()])
        )

    def _pooled(self, counts: DyadCounts) -> tuple[int, int, int, int]:
        a, b, y, z = counts.totals
        return a, b, y, z - len(counts.cells) * self._never_seen(counts)

    def _solve_constant(self, counts: DyadCounts, model: DyadModel) -> tuple[list[Values], float]:
        """Return the values at each root of a constant model, and their log-likelihood."""
        pooled, times = np.array([self._pooled(counts)], np.float64), len(counts.cells)
        roots, names = self._constant(pooled, times, model, counts)[0], _names(model)
        solutions: list[Values] = [
            dict(zip(names, root, strict=False))
            for root in roots.tolist()
            if not math.isnan(root[0])
        ]
        return solutions, constant_logliks(pooled, roots, self._conditioned_on(times)).item()

    def _points(self, studies: Sequence[DyadCounts], model: DyadModel) -> Points:
        """Solve a constant model for studies of one length, unless it lies on a bound."""
        pooled = np.fromiter(chain.from_iterable(map(self._pooled, studies)), np.float64)
        pooled = pooled.reshape(-1, 4)
        occasions, names = self._conditioned_on(len(studies[0].cells)), _names(model)
        higher = [self._wants_higher(counts.totals, counts) for counts in studies]
        roots = roots_by_row(pooled, model.apart is not None, occasions)
        roots = by_preference(roots, np.array(higher))
        first = roots[:, 0].copy()
        values = roots[:, :, : len(names)].reshape(len(roots), -1)
        values[((first <= 0) | (first >= 1)).any(axis=1)] = np.nan
        keys = (*names, *(f"other_root_{name}" for name in names))
        return Points(keys, values, constant_logliks(pooled, first, occasions), len(names))

    def _fit_model(
        self, data: Sightings | DyadCounts, model: DyadModel, search: DyadSearch | None = None
    ) -> Fit:
        counts = data.summary(dyad_counts) if isinstance(data, Sightings) else data
        if not any(counts.totals[:2]):
            return Fit.failed(NO_PAIRS)
        maximum = None
        if model.constant:
            solutions, loglik = self._solve_constant(counts, model)
            if not solutions:
                return Fit.failed("No dyad was seen twice, so conditioning leaves nothing to fit.")
        else:
            search = search or self._search(data, counts)
            maxima = self._pick(search.maxima(model), self._pooled(counts), counts)
            maximum, solutions, loglik = maxima[0], [m.values for m in maxima], maxima[0].loglik
        values = solutions[0]
        warnings: list[str] = []
        if self.interval == "none":
            estimates = {name: Estimate(value) for name, value in values.items()}
        elif self.interval == "wald":
            estimates = self._wald(search or self._search(data, counts), model, values, maximum)
        else:
            estimates, warnings = self._jackknife(data, counts, model, values, search)
        if model.association == "time" and search:
            for t in np.flatnonzero(counts.cells[:, :2].sum(axis=1) == 0).tolist():
                estimates[indexed("association", search.labels[t])] = NOT_ESTIMABLE
        if len(solutions) > 1:
            estimates |= {f"other_root_{name}": Estimate(v) for name, v in solutions[1].items()}
            warnings.append(_TWO_ROOTS)
        if counts.outcomes is None:
            warnings += self._cautions(by_state=model.apart is not None)
        if isinstance(data, Sightings):
            warnings += data.summary(missed_groups_warning)
        reason = ""
        if min(values.values()) <= 0 or max(values.values()) >= 1:
            warnings.append(reason := "A probability is estimated as exactly 0 or 1.")
        status: Literal["ok", "boundary"] = "boundary" if reason else "ok"
        return Fit(estimates, status, reason, loglik, len(values), warnings=tuple(warnings))

    def _cautions(self, by_state: bool) -> list[str]:
        """Return the warnings that apply to real individuals, whose dyads are not independent."""
        cautions = [_WALD] if self.interval == "wald" else []
        return [*cautions, _BY_STATE] if by_state else cautions

    def _cells(self, counts: DyadCounts) -> Floats:
        cells = counts.cells.astype(np.float64)
        cells[:, NEITHER] -= self._never_seen(counts)
        return cells

    def _search(self, data: Sightings | DyadCounts, counts: DyadCounts) -> DyadSearch:
        numbers = [str(t + 1) for t in range(len(counts.cells))]
        labels = data.occasions("day").labels if isinstance(data, Sightings) else numbers
        return DyadSearch(self._cells(counts), labels, self.unseen == "condition")

    def _wald(
        self, search: DyadSearch, model: DyadModel, values: Values, maximum: Maximum | None
    ) -> dict[str, Estimate]:
        if maximum is None:
            point = np.array(list(values.values()))
            # Where the two detections coincide their information is singular.
            equal = model.apart is not None and point[1] == point[2]
            likelihood = search.likelihood(model._replace(apart=None) if equal else model)
            point = point[: len(likelihood.parameters)]
            maximum = Maximum(likelihood, point, -likelihood.evaluate(point)[0], True)
        found = fit_at_maximum(maximum, dict, "wald").estimates
        estimates = {
            name: found.get(name, found.get("detection", NOT_ESTIMABLE)) for name in values
        }
        return {n: Estimate(values[n]) if math.isnan(e.value) else e for n, e in estimates.items()}

    def _jackknife(
        self,
        data: Sightings | DyadCounts,
        counts: DyadCounts,
        model: DyadModel,
        values: Values,
        search: DyadSearch | None,
    ) -> tuple[dict[str, Estimate], list[str]]:
        estimates, warnings = {name: Estimate(value) for name, value in values.items()}, []
        for unit in ("periods", "individuals") if self.resample == "larger" else (self.resample,):
            # What belongs to one occasion cannot be estimated without it.
            names = [
                name for name in values if unit == "individuals" or not Estimand.of(name).indices
            ]
            refits = self._refits(data, counts, model, unit, search) if names else {}
            for name in names:
                estimate = jackknife_estimate(values[name], refits.get(name, _NONE), "logit")
                if estimate.se > 0 and not estimate.se <= estimates[name].se:
                    estimates[name] = estimate
        if any(math.isnan(estimate.se) for estimate in estimates.values()):
            warnings.append(
                "The jackknife over occasions gives no error for what belongs to one occasion, and "
                "needs several occasions with pairs. estimator.resample=individuals gives one."
            )
        return estimates, warnings

    def _refits(
        self,
        data: Sightings | DyadCounts,
        counts: DyadCounts,
        model: DyadModel,
        unit: str,
        search: DyadSearch | None,
    ) -> Mapping[str, Floats]:
        """Return the values of the refits that succeed, by name."""
        # With one detection the likelihood factorises, so what is constant has its pooled value.
        factorises = model.apart is None and unit == "periods" and self.unseen != "condition"
        cells, whole = self._cells(counts), None if model.constant or factorises else search
        times = len(cells) - (unit == "periods")
        if unit == "periods":
            pooled = cells.sum(axis=0) - cells
        elif isinstance(data, Sightings):
            parts, pooled = data.summary(_without_each_animal)
        else:
            raise InputError("Counts of dyads have no individuals; use estimator.resample=periods.")
        if whole is None:
            roots = self._constant(pooled, times, model, counts)[:, 0]
            return dict(zip(_names(model), roots[~np.isnan(roots[:, 0])].T.copy(), strict=False))
        refits = defaultdict(list)
        for left_out, totals in enumerate(pooled.tolist()):
            if not totals[0] + totals[1]:
                continue
            kept = np.arange(len(cells)) != (left_out if unit == "periods" else -1)
            labels = np.array(whole.labels)[kept].tolist()
            part = cells[kept] if unit == "periods" else parts[left_out]
            again = DyadSearch(part, labels, whole.conditional)
            if len(cells) > _LONG_STUDY:
                starts = [whole.rates(maximum)[:, kept] for maximum in whole.maxima(model)]
                maxima = again.maxima_near(model, starts)
            else:
                maxima = again.maxima(model)
            for name, value in self._pick(maxima, totals, counts)[0].values.items():
                refits[name].append(value)
        return {name: np.array(each) for name, each in refits.items()}


def _names(model: DyadModel) -> tuple[str, ...]:
    if model.apart is None:
        return "association", "detection"
    return "association", "detection_together", "detection_apart"


def _without_each_animal(data: Sightings) -> tuple[Floats, Floats]:
    """Return the cells of each occasion and their totals, with each animal left out in turn."""
    seen, counts = data.histories("day").seen, data.summary(dyad_counts)
    ensure_room(100 * seen.size, "The jackknife over individuals", COARSER)
    occasion, first, second = data.summary(pairs_together)
    places = np.concatenate([first, second]) * seen.shape[1] + np.tile(occasion, 2)
    partners = np.bincount(places, minlength=seen.size).reshape(seen.shape)
    together = counts.cells[:, 0] - partners
    parts = cells_of(together, seen.sum(axis=0) - seen, data.individuals - 1).astype(np.float64)
    return parts, np.ones(seen.shape[1]) @ parts
