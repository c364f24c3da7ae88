"""The `residence` and `residence_models` estimators."""

import math
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from resight.core.arrays import Floats
from resight.core.charts import Chart, Series
from resight.core.options import NonNegative, Positive, options
from resight.data.lags import LagCounts, Visits, doubling_edges, visits
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, SUMMED_WALD, ResamplingEstimator, warned
from resight.estimators.movement import residence_kernels as kernels
from resight.estimators.movement.rates import RATES_CAPTION, rate_series, rate_table
from resight.estimators.survival import with_survival
from resight.inference.fit import Details, Fit, changed
from resight.inference.fitting import Values, fit_at_maximum, reported
from resight.inference.likelihood import CompiledLikelihood, Maximum, Parameter
from resight.inference.optimiser import Tables
from resight.inference.selection import rank


class ResidenceModel(NamedTuple):
    """Which of emigration, return, mortality and trend a model has."""

    leaves: bool
    returns: bool
    mortality: bool
    trend: bool

    @property
    def confounded(self) -> bool:
        """Whether it has both permanent emigration and mortality, which look alike."""
        return self.leaves and self.mortality and not self.returns


_SHAPES = {
    "closed": (False, False, False),
    "emigration": (True, False, False),
    "returns": (True, True, False),
    "returns_mortality": (True, True, True),
}
MODELS = {
    f"{name}_trend" if trend else name: ResidenceModel(*shape, trend)
    for name, shape in _SHAPES.items()
    for trend in (False, True)
}


@options
class _ResidenceOptions(ResamplingEstimator):
    """What the models of residence share.

    Parameters
    ----------
    min_lag, max_lag
        The range of lags used, inclusive.
    interval
        How the 95% intervals are found.
    """

    family = "residence"
    period = "day"

    likelihood: Literal["poisson", "binomial", "histories"] = "poisson"
    min_lag: NonNegative = 0
    max_lag: Positive | None = None
    interval: Literal["jackknife", "bootstrap", "wald", "none"] = "jackknife"

    def _tables(self, seen: Visits, model: ResidenceModel, likelihood: str) -> Tables | None:
        if likelihood == "histories":
            return kernels.history_tables(seen) if (np.diff(seen.animal) == 0).any() else None
        binomial = likelihood == "binomial"
        tables = kernels.summed_tables(seen, binomial, model.trend, self.min_lag, self.max_lag)
        return tables if tables[0][3].any() else None

    def _maximise(self, seen: Visits, model: ResidenceModel) -> Maximum | None:
        histories = self.likelihood == "histories"
        tables = self._tables(seen, model, "poisson" if histories else self.likelihood)
        if tables is None:
            return None
        cells, lags = tables[0], tables[2][2:]
        mixed = float(cells[2] @ cells[4] / cells[3].sum())
        size = max(0.5 * mixed, 1.2 * seen.sizes.max())
        slow, fast, span = 1 / lags[-1], 1 / lags[0], seen.ticks[-1] * seen.tick
        parameters = [
            Parameter("abundance", 0.5, 1e3 * max(mixed, size), size, "log", True),
            Parameter("emigration", 1e-8 * slow, 10 * fast, math.sqrt(slow * fast), "log", True),
            Parameter("reimmigration", 0, 10 * fast, 0.3 * math.sqrt(slow * fast), "log", True),
            Parameter("mortality", 0, 10 * fast, 0.3 * slow, "log", True),
            Parameter("trend", -20 / span, 20 / span, 0, "linear", True),
        ]
        wanted = (
            True,
            model.leaves,
            model.returns,
            model.mortality and not model.confounded,
            model.trend,
        )
        parameters = [
            p if w else Parameter.fixed(p.name, 0) for p, w in zip(parameters, wanted, strict=True)
        ]
        rates = np.geomspace(slow, fast, 5) if model.returns else [slow]
        starts = [[size, 0.7 * rate, 0.3 * rate, 0.3 * slow, 0] for rate in rates]
        if model.returns:
            # The models nested in this one, so that it never fits worse than they do.
            starts += [[mixed, 0, slow, 0, 0], [size, slow, 0, 0, 0]]
        found = CompiledLikelihood(kernels.summed_kernel, tables, parameters).maximise(starts)
        if not histories:
            return found
        parameters[0] = parameters[0]._replace(lower=seen.sizes.max() * (1 + 1e-9))
        parameters[2] = parameters[2]._replace(lower=1e-8 * slow)
        animals = len(np.unique(seen.animal))
        fallback = [size, *(math.sqrt(slow * fast) * np.array([animals / size, 1])), 0, 0]
        likelihood = CompiledLikelihood(
            kernels.history_kernel, kernels.history_tables(seen), parameters
        )
        return likelihood.maximise(np.array([found.point, fallback]))

    def _refit(self, seen: Visits, model: ResidenceModel, whole: Maximum) -> Maximum | None:
        tables = self._tables(seen, model, self.likelihood) if len(seen.animal) else None
        if tables is None:
            return None
        assert isinstance(whole.likelihood, CompiledLikelihood)
        return whole.likelihood.on(tables).maximise(whole.point, nearby=True)

    def _fit_model(self, data: Sightings, model: ResidenceModel, compare: bool = False) -> Fit:
        seen = data.summary(visits)
        maximum = self._maximise(seen, model)
        if maximum is None:
            ranged = self.min_lag or self.max_lag
            reason = "No animal was identified twice within this range of lags."
            return Fit.failed(reason if ranged else NO_REIDENTIFICATION)
        lags = len(data.summary(_lag_counts, self.min_lag, self.max_lag).lags)
        if lags < maximum.free[:4].sum():
            return Fit.failed(f"{lags} distinct lags are too few for this model.")
        span = float(seen.ticks[-1] * seen.tick)

        def report(values: Values) -> Values:
            return _report(values, model, span, self.likelihood == "histories")

        def refit_all(method: str) -> list[Maximum | None]:
            copies = self._copies(data, method)
            return [self._refit(seen.resampled(each), model, maximum) for each in copies]

        refits = refit_all(self.interval) if self.interval in ("jackknife", "bootstrap") else []
        fit = fit_at_maximum(
            maximum,
            report,
            self.interval,
            lambda: [reported(r, report) if r else None for r in refits],
        )
        if fit.status == "failed":
            return fit
        summed, loglik, diagnostics = self.likelihood != "histories", maximum.loglik, {}
        if self.likelihood == "poisson" and not model.trend:
            diagnostics["loglik_by_lag"] = loglik
            loglik += seen.log_sizes_of_matches(self.min_lag, self.max_lag)
        if compare:
            penalty = _effective_parameters(
                maximum, refits if self.interval == "jackknife" else refit_all("jackknife")
            )
            diagnostics |= {"effective_parameters": penalty, "clic": 2 * penalty - 2 * loglik}
        fit = with_survival(changed(fit, loglik=loglik, summed=summed, diagnostics=diagnostics))
        fit = changed(fit, describe=partial(self._details, data, {"fitted": maximum.point}))
        warnings = [SUMMED_WALD] if summed and self.interval == "wald" else []
        if model.confounded:
            warnings.append(
                "Leaving for good and dying look alike, so only their sum (loss) is known."
            )
        return warned(fit, *warnings)

    def _details(self, data: Sightings, points: dict[str, Floats]) -> Details:
        seen, counts = data.summary(visits), data.summary(_lag_counts, self.min_lag, self.max_lag)
        edges = doubling_edges(counts.lags)
        parts = (seen.resampled(copies) for copies in self._copies(data, "jackknife"))
        table = rate_table(counts, (p.lag_counts(self.min_lag, self.max_lag) for p in parts), edges)
        series = [rate_series(table)]
        lags = np.geomspace(counts.lags[0], counts.lags[-1], 100)
        times, sizes = seen.ticks * seen.tick, seen.sizes
        for name, point in points.items():
            # Under a trend, the rate is averaged over the occasions that can end a pair.
            weight = sizes * (times >= lags[:, None] * (1 - 1e-9))
            growth = weight @ np.exp(-point[4] * times) / weight.sum(axis=1).clip(1e-300)
            rates = kernels.staying(point, lags)[0] * growth / point[0]
            series.append(Series("line", lags, rates, name.replace("_", " + ").capitalize()))
        chart = Chart(
            "Lagged identification rate",
            f"Time lag ({data.occasions('day').unit}s)",
            "Lagged identification rate",
            series,
            log_x=True,
            caption=f"{RATES_CAPTION} A line is a fitted model. The axis of lags is logarithmic.",
            y_range=(0, 1),
        )
        return Details(tables={"lagged_rates": table}, charts={"lagged_rates": chart})


@options
class Residence(_ResidenceOptions):
    """Abundance in a study area and the rates of leaving and returning, from lagged counts.

    Parameters
    ----------
    likelihood
        Summed over pairs of occasions, with ``poisson`` or ``binomial`` error, or the full
        likelihood of the capture ``histories``.
    returns
        Whether animals that leave may return.
    closed
        No animal leaves.
    mortality, trend
        Add a rate of death, or of growth. Abundance is then that at the start.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``abundance`` in the area, ``emigration``,
    ``reimmigration``, the mean stays ``residence_in`` and ``residence_out``, and the whole
    ``population``, and if asked ``mortality``, ``survival`` and ``trend``.

    References
    ----------
    Whitehead (2001). Analysis of animal movement using opportunistic individual identifications:
    application to sperm whales.
    """

    returns: bool = True
    closed: bool = False
    mortality: bool = False
    trend: bool = False

    def __post_init__(self) -> None:
        plain = self._model == MODELS["returns"] and not (self.min_lag or self.max_lag)
        if self.likelihood == "histories" and not plain:
            raise ValueError(
                "likelihood=histories fits emigration and return alone, at all lags; use poisson "
                "or binomial for other models"
            )

    @property
    def _model(self) -> ResidenceModel:
        return ResidenceModel(
            not self.closed, self.returns and not self.closed, self.mortality, self.trend
        )

    def _fit(self, data: Sightings) -> Fit:
        return self._fit_model(data, self._model)


@options
class ResidenceModels(_ResidenceOptions):
    """Eight models of residence, ranked by the composite-likelihood information criterion.

    Parameters
    ----------
    likelihood
        The error of the summed likelihood.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of the best model, with all of them as its ``candidates``.

    References
    ----------
    Whitehead (2001). Analysis of animal movement using opportunistic individual identifications:
    application to sperm whales.
    """

    likelihood: Literal["poisson", "binomial"] = "poisson"

    def _fit(self, data: Sightings) -> Fit:
        fits = {name: self._fit_model(data, model, True) for name, model in MODELS.items()}
        return rank(fits, "clic", partial(self._compare, data, fits))

    def _compare(self, data: Sightings, fits: dict[str, Fit]) -> Details:
        names = [name for name, fit in fits.items() if fit.status != "failed"]
        best = sorted(names, key=lambda name: fits[name].diagnostics["clic"])[:4]
        found = {name: self._maximise(data.summary(visits), MODELS[name]) for name in best}
        return self._details(data, {name: m.point for name, m in found.items() if m})


def _lag_counts(data: Sightings, shortest: float, longest: float | None) -> LagCounts:
    return data.summary(visits).lag_counts(shortest, longest)


def _report(values: Values, model: ResidenceModel, span: float, per_step: bool) -> Values:
    size, leave, back = values["abundance"], values["emigration"], values["reimmigration"]
    estimates = {"abundance": size}
    if model.confounded:
        estimates["loss"] = leave
    elif model.leaves:
        estimates["emigration"] = leave
        estimates["residence_in"] = 1 / leave if leave * span > 1e-4 else math.inf
    if model.returns:
        seen_back = back * span > 1e-4
        estimates["reimmigration"] = back
        estimates["residence_out"] = 1 / back if seen_back else math.inf
        estimates["population"] = size * (leave + back) / back if seen_back else math.inf
    if per_step:
        step = -math.expm1(-leave - back) / (leave + back)
        estimates |= {
            "emigration_probability": leave * step,
            "reimmigration_probability": back * step,
        }
    if model.mortality and not model.confounded:
        estimates["mortality"] = values["mortality"]
    if model.trend:
        estimates["trend"] = values["trend"]
    return estimates


def _effective_parameters(whole: Maximum, refits: list[Maximum | None]) -> float:
    """Estimate the penalty tr(H V) of Varin & Vidoni (2005) with the jackknife's V.

    Twice the fall of the likelihood at a refit is that refit's deviation in the metric H. Written
    so, the penalty needs no Hessian, and stays sensible for parameters on a bound.
    """
    points = [refit.point for refit in refits if refit]
    if len(points) < 2:
        return math.nan
    falls = sum(whole.loglik + whole.likelihood.evaluate(point)[0] for point in points)
    return max(2 * falls * (len(points) - 1) / len(points), float(whole.free.sum()))
