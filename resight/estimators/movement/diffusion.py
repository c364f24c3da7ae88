"""The `diffusion` estimator (Whitehead 2001, eqs 20 to 27)."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from resight.core.arrays import Floats, Integers
from resight.core.charts import Chart, Series
from resight.core.errors import counted
from resight.core.estimands import indexed
from resight.core.options import Positive, options
from resight.data import displacements, pooling
from resight.data.calendar import time_label
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, SUMMED_WALD, ResamplingEstimator, warned
from resight.estimators.movement import diffusion_kernels as kernels
from resight.estimators.movement.screening import suspect_rows
from resight.inference.fit import Details, Estimate, Fit, changed
from resight.inference.fitting import Values, fit_at_maximum, reported
from resight.inference.likelihood import CompiledLikelihood, Maximum, Parameter
from resight.inference.optimiser import Tables
from resight.inference.resampling import resampled_estimates

Lags = tuple[float, float]
Cells = Mapping[Lags, Floats]
_ALL_LAGS = (0.0, math.inf)
_NONE_MADE: Cells = {}
_NO_POSITIONS = np.zeros((0, 0), np.int64)
_MUCH_HIGHER, _MOSTLY_FALSE = 1.5, 0.3


@options
class Diffusion(ResamplingEstimator):
    """The rate of diffusion and the density of animals. Degrees give distances in kilometres.

    Parameters
    ----------
    method
        The summed likelihood with ``poisson`` or ``binomial`` error, or the ``standard`` estimate,
        which is biased unless the whole habitat is searched evenly.
    pairs
        Whether the standard estimate uses an animal's ``successive`` positions or ``all``.
    lags
        Ends of lag intervals, for ``squared_displacement[from-to]``.
    density
        Those intervals share the ``global`` density, or each has a ``separate`` one.
    max_speed
        The distance a period beyond which a move is suspect. By default, a move is suspect if it is
        far faster than most.
    drop_suspect
        Leave out suspect positions instead of warning of them.
    false_matches
        Let any two positions be falsely matched, with a chance that is estimated. This is resight's
        own method, tested by simulation and not peer reviewed.
    exact
        Never approximate the sum over pairs, however many there are.
    interval
        How the 95% intervals are found.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``diffusion`` and ``density``.

    References
    ----------
    Whitehead (2001). Analysis of animal movement using opportunistic individual identifications:
    application to sperm whales.
    """

    family = "diffusion"
    period = "day"

    method: Literal["poisson", "binomial", "standard"] = "poisson"
    pairs: Literal["successive", "all"] = "successive"
    lags: tuple[Positive, ...] = ()
    density: Literal["global", "separate"] = "global"
    max_speed: Positive | None = None
    drop_suspect: bool = False
    exact: bool = False
    interval: Literal["jackknife", "bootstrap", "wald", "none"] = "jackknife"
    false_matches: bool = False

    def __post_init__(self) -> None:
        if list(self.lags) != sorted(set(self.lags)):
            raise ValueError("lags must increase")
        if self.method == "standard" and self.interval == "wald":
            raise ValueError("the standard estimate has no likelihood, and so no Wald interval")
        if self.false_matches and self.method != "poisson":
            raise ValueError("false_matches needs method=poisson")

    @property
    def known_biases(self) -> dict[str, str]:
        return {"density": "the walls of a habitat keep animals near, which looks like few animals"}

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        return ("position",)

    def usable_rows(self, data: Sightings) -> Sightings:
        usable: Sightings = super().usable_rows(data)
        if self.drop_suspect and len(usable):
            return usable.without(
                usable.summary(suspect_rows, self.max_speed), "a suspect position"
            )
        return usable

    def _fit(self, data: Sightings) -> Fit:
        analysis = _Analysis(self, data)
        whole = np.ones(len(analysis.fixes.row))
        pairs, _, squares = analysis.displacements(whole, _ALL_LAGS, True)
        if not pairs:
            return Fit.failed(NO_REIDENTIFICATION)
        if not squares:
            return Fit.failed("No animal moved between its identifications. Check the positions.")
        fit = Fit()
        if analysis.maximum:
            fit = fit_at_maximum(
                analysis.maximum, _report, "wald" if self.interval == "wald" else "none"
            )
            if fit.status == "failed" or math.isnan(fit.estimates["diffusion"].value):
                return Fit.failed(fit.reason)
        values = analysis.values(whole, known=analysis.maximum) or {}
        estimates = {name: Estimate(v if v < math.inf else math.nan) for name, v in values.items()}
        estimates |= fit.estimates
        warnings = [SUMMED_WALD] if self.interval == "wald" else []
        if self.interval in ("jackknife", "bootstrap"):
            finite = {name: estimate.value for name, estimate in estimates.items()}
            refits = [analysis.values(*each) for each in analysis.resamples()]
            estimates, warnings = resampled_estimates(finite, refits, self.interval, {})
        if analysis.pooled and analysis.fixes.pairs > pooling.SAMPLED_PAIRS:
            warnings.append(
                f"Of the {analysis.fixes.pairs:,} pairs of positions, those of different animals "
                f"were sampled (seed {self.seed}). This approximation moves the estimates by less "
                "than 1%."
            )
        if self.method == "standard":
            warnings.append("The standard estimate runs low unless the whole habitat is searched.")
        if self.false_matches and analysis.maximum:
            share = kernels.false_share(analysis.maximum)
            fit = changed(fit, diagnostics={"false_share": share})
            if share > _MOSTLY_FALSE:
                warnings.append(
                    f"The fit takes {share:.0%} of the matched pairs to be false. If so many long "
                    "moves are real, animals move in two ways, and this is the slower one's rate."
                )
        elif not self.drop_suspect:
            warnings += self._screen(data, values["diffusion"])
        warnings += analysis.false_match_warning()
        fit = changed(fit, estimates=estimates, summed=True)
        return warned(changed(fit, describe=partial(self._details, analysis, fit)), *warnings)

    def _screen(self, data: Sightings, diffusion: float) -> list[str]:
        rows = np.flatnonzero(data.summary(suspect_rows, self.max_speed))
        if not len(rows):
            return []
        assert data.x is not None and data.y is not None
        east, north = ("longitude", "latitude") if data.geographic else ("x", "y")
        places = [
            f"{data.locate(i)} ({east} {data.x[i]:g}, {north} {data.y[i]:g})" for i in rows[:8]
        ]
        clean = replace(self, drop_suspect=True, interval="none", lags=()).fit(data).estimates
        effect = f"is {clean['diffusion'].value:.4g}" if clean else "cannot be estimated"
        return [
            (
                f"{counted(len(rows), 'position')} may be mistyped, being remote from the rest or "
                f"implying an impossible speed: {'; '.join(places)}. Without such rows diffusion "
                f"{effect}, against {diffusion:.4g} with them. estimator.drop_suspect=true leaves "
                "them out."
            )
        ]

    def _details(self, analysis: "_Analysis", fit: Fit) -> Details:
        data, fixes = analysis.data, analysis.fixes
        if not self.lags:
            gaps = np.diff(fixes.time)[np.diff(fixes.animal) == 0]
            edges = np.geomspace(gaps.min(), np.ptp(fixes.time), 7)[1:]
            rounded = {float(np.ceil(edge)) if edge > 1 else float(f"{edge:.2g}") for edge in edges}
            return replace(self, lags=tuple(sorted(rounded)))._fit(data).details
        whole = np.ones(len(fixes.row))
        rows: list[dict[str, Any]] = []
        for lags in analysis.intervals:
            pairs, total_lag, squares = analysis.displacements(whole, lags, False)
            estimate = fit.estimates[indexed("squared_displacement", _label(lags))]
            if pairs:
                lag = (
                    total_lag / pairs
                    if self.method == "standard"
                    else analysis.mean_lag(whole, lags)
                )
                rows.append(
                    {"lags": _label(lags), "mean_lag": lag, "matches": pairs}
                    | {"squared_displacement": estimate.value, "lower": estimate.lower}
                    | {"upper": estimate.upper, "observed_mean": squares / pairs}
                )
        if not rows:
            return Details()
        column = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        x = column["mean_lag"]
        steady = 4 * fit.estimates["diffusion"].value * x
        series = [
            Series(
                "points",
                x,
                column["squared_displacement"],
                "Estimated",
                column["lower"],
                column["upper"],
            ),
            Series("points", x, column["observed_mean"], "Mean of observed moves"),
            Series("dashes", x, steady, "Steady diffusion"),
        ]
        chart = Chart(
            "How far animals move, by time lag",
            f"Time lag ({data.occasions('day').unit}s)",
            "Mean squared displacement (km²)"
            if data.geographic
            else "Mean squared displacement (square units)",
            series,
            log_x=True,
            log_y=True,
            caption=(
                "Circles are estimates for each range of lags, and any bars are their 95% "
                "intervals. Squares are the plain means of the moves seen, which miss animals "
                "that left the area searched. The dashed line is what a random walk at the "
                "estimated rate would give. Both axes are logarithmic."
            ),
        )
        return Details(tables={"displacement": rows}, charts={"displacement": chart})


class _Analysis:
    """The estimates of one data set, under any weighting of its positions."""

    def __init__(self, options: Diffusion, data: Sightings) -> None:
        self.options, self.data, self.fixes = options, data, data.summary(displacements.fixes)
        self.intervals = list(pairwise((0.0, *options.lags)))
        self.pooled, self.maximum = None, None
        if options.method == "standard":
            return
        if self.fixes.pairs > pooling.EXACT_PAIRS and not options.exact:
            block = self._block if options.interval == "jackknife" else None
            self.pooled = pooling.PooledPairs(self.fixes, options.seed, block)
        tables = self._tables(np.ones(len(self.fixes.row)), _ALL_LAGS)
        if tables[0][2] @ tables[0][1] > 0:
            self.maximum = kernels.maximise(tables, options.false_matches)

    @cached_property
    def _block(self) -> Integers:
        """The block with which the jackknife leaves out each fix."""
        return self.options._jackknife_blocks(self.data)[self.fixes.row]

    def displacements(
        self, copies: Floats, lags: Lags, successive: bool
    ) -> tuple[float, float, float]:
        return displacements.own_displacements(*self.fixes[:4], copies, *lags, successive)

    def _tables(self, copies: Floats, lags: Lags, cells: Floats | None = None) -> Tables:
        if cells is None and self.pooled:
            cells = self.pooled.cells(copies, lags)
        elif cells is None:
            cells = displacements.exact_cells(
                *self.data.summary(_pairs), self.fixes.animal, copies, *lags
            )
        return cells, _NO_POSITIONS, np.array([self.options.method == "binomial"], np.float64)

    def resamples(self) -> Iterator[tuple[Floats, Cells]]:
        """Yield each resample's copies of the fixes, with any cells made for all at once."""
        options = self.options
        if not self.pooled or options.interval == "bootstrap":
            for copies in options._copies(self.data, options.interval):
                yield copies[self.fixes.row] * 1.0, {}
            return
        ranges = [_ALL_LAGS, *self.intervals]
        each_range = [self.pooled.cells_without_each(lags) for lags in ranges]
        for number, cells in enumerate(zip(*each_range, strict=True)):
            yield (self._block != number) * 1.0, dict(zip(ranges, cells, strict=True))

    def mean_lag(self, copies: Floats, lags: Lags) -> float:
        return _mean_lag(self._tables(copies, lags))

    def _refit(self, tables: Tables, held: Values | None = None) -> Values | None:
        assert self.maximum and isinstance(self.maximum.likelihood, CompiledLikelihood)
        if not np.count_nonzero(tables[0][2]):
            return None
        likelihood = self.maximum.likelihood.on(tables)
        if held:
            parameters = [
                Parameter.fixed(p.name, held[p.name]) if p.name in held else p
                for p in likelihood.parameters
            ]
            likelihood = CompiledLikelihood(likelihood.kernel, tables, parameters)
        return reported(likelihood.maximise(self.maximum.point, nearby=True), dict)

    def false_match_warning(self) -> list[str]:
        """Return a warning if allowing for false matches would change the estimate much."""
        if self.options.false_matches or not self.maximum:
            return []
        assert isinstance(self.maximum.likelihood, CompiledLikelihood)
        tables = self.maximum.likelihood.tables
        mean, median = kernels.typical_rates(tables[0])
        # Without a few very long moves, a second fit is not worth its time.
        if mean < _MUCH_HIGHER * median:
            return []
        robust = kernels.maximise(tables, True)
        if not robust.converged or self.maximum.point[0] < _MUCH_HIGHER * robust.point[0]:
            return []
        warning = (
            "The estimate rests on a few long moves. If those are false matches, diffusion is "
            f"{robust.point[0]:.4g}. Check them, and compare estimator.false_matches=true."
        )
        return [warning]

    def values(
        self, copies: Floats, cells: Cells = _NONE_MADE, known: Maximum | None = None
    ) -> Values | None:
        """Return every estimate, or None if there is no match. ``known`` saves the main fit."""
        standard = self.options.method == "standard"
        if standard:
            pairs, lags, squares = self.displacements(
                copies, _ALL_LAGS, self.options.pairs != "all"
            )
            overall: Values | None = {"diffusion": squares / (4 * lags)} if pairs else None
        elif known:
            overall = reported(known, dict)
        else:
            overall = self._refit(self._tables(copies, _ALL_LAGS, cells.get(_ALL_LAGS)))
        if overall is None:
            return None
        values = dict(_report(overall))
        # The chance of a false match is the same at every lag.
        shared = (
            ("false_match", "density") if self.options.density == "global" else ("false_match",)
        )
        held = {name: overall[name] for name in shared if name in overall}
        for interval in self.intervals:
            if standard:
                pairs, lags, squares = self.displacements(copies, interval, False)
                rate, lag = (squares / (4 * lags), lags / pairs) if pairs else (math.nan, math.nan)
            else:
                tables = self._tables(copies, interval, cells.get(interval))
                found = self._refit(tables, held)
                rate, lag = (
                    (found["diffusion"], _mean_lag(tables)) if found else (math.nan, math.nan)
                )
            values[indexed("diffusion", _label(interval))] = rate
            values[indexed("squared_displacement", _label(interval))] = 4 * rate * lag
        return values


def _report(values: Values) -> Values:
    return {name: value for name, value in values.items() if name != "false_match"}


def _pairs(data: Sightings) -> displacements.Pairs:
    return displacements.exact_pairs(data.summary(displacements.fixes))


def _mean_lag(tables: Tables) -> float:
    return float(tables[0][0] @ tables[0][3] / tables[0][3].sum())


def _label(lags: Lags) -> str:
    return "-".join(map(time_label, lags))
