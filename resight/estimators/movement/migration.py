"""The `migration` estimator."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import permutations, product
from typing import Any, Literal

import numpy as np
from scipy.special import xlogy

from resight.core.arrays import Floats, dense_codes
from resight.core.charts import Chart, Series
from resight.core.errors import InputError, listing
from resight.core.estimands import indexed
from resight.core.options import options
from resight.data.lags import LagCounts, doubling_edges
from resight.data.reidentifications import Reidentifications, reidentifications
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, SUMMED_WALD, ResamplingEstimator, warned
from resight.estimators.movement import migration_kernel as kernel
from resight.estimators.movement.rates import RATES_CAPTION, rate_series, rate_table
from resight.estimators.survival import with_survival
from resight.inference.fit import Details, Fit
from resight.inference.fitting import Values, fit_at_maximum, reported
from resight.inference.likelihood import CompiledLikelihood, Parameter
from resight.inference.optimiser import Tables
from resight.inference.resampling import copied, period_blocks

_MOST_AREAS = 20


@options
class Migration(ResamplingEstimator):
    """Each area's abundance at the first time, and the chances of moving and dying in a period.

    Parameters
    ----------
    likelihood
        The error of the summed likelihood.
    mortality
        Whether animals die, to be replaced where they were.
    equilibrium
        Whether movement leaves each area's abundance constant.
    interval
        How the 95% intervals are found.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``abundance[area]``, ``movement[from,to]``,
    ``mortality`` and ``survival``. Here mortality is a chance, so the last two add up to 1.

    References
    ----------
    Whitehead (2001). Analysis of animal movement using opportunistic individual identifications:
    application to sperm whales.
    """

    family = "migration"
    _accepts = (Sightings, Reidentifications)

    likelihood: Literal["poisson", "binomial"] = "poisson"
    mortality: bool = True
    equilibrium: bool = False
    interval: Literal["jackknife", "bootstrap", "wald", "none"] = "jackknife"

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        return ("area",)

    def _fit(self, data: Sightings | Reidentifications) -> Fit:
        samples = data.summary(reidentifications) if isinstance(data, Sightings) else data
        names = samples.area_names
        if not 2 <= len(names) <= _MOST_AREAS:
            raise InputError(
                f"Migration needs 2 to {_MOST_AREAS} areas, and the data have {len(names)}: "
                f"{listing(names)}. Name the column with data.area, or merge areas."
            )
        if unseen := [name for a, name in enumerate(names) if a not in samples.areas]:
            return Fit.failed(f"No animal was identified in: {listing(unseen)}.")
        tables = self._tables(samples, samples)
        if not tables[0][kernel.MATCHES].any():
            return Fit.failed(NO_REIDENTIFICATION)
        parameters, starts = self._parameters(samples, tables)
        likelihood = CompiledLikelihood(kernel.kernel, tables, parameters)
        maximum = likelihood.maximise(starts)
        spare = tables[0].shape[1] - int(maximum.free.sum())
        if spare < 0:
            return Fit.failed(f"{len(samples.times)} samples are too few for this model.")

        def report(values: Values) -> Values:
            point = np.array(list(values.values()))
            path = kernel.project(point, np.array([*tables[2][:3], 1])).tolist()
            estimates = {indexed("abundance", name): path[0][-1][a] for a, name in enumerate(names)}
            for a, b in permutations(range(len(names)), 2):
                estimates[indexed("movement", names[a], names[b])] = path[1][a][b]
            return estimates | ({"mortality": values["mortality"]} if self.mortality else {})

        def refit(part: Reidentifications) -> Values | None:
            again = self._tables(part, samples)
            if not again[0][kernel.MATCHES].any():
                return None
            return reported(likelihood.on(again).maximise(maximum.point, nearby=True), report)

        def refits() -> list[Values | None]:
            return [refit(part) for part in self._parts(data, samples, self.interval)]

        fit = fit_at_maximum(maximum, report, self.interval, refits)
        if fit.status == "failed":
            return fit
        path = kernel.project(maximum.point, tables[2])
        lag, origin, destination, later = tables[1][:4]
        matches, earlier_size, later_size = tables[0]
        expected = earlier_size * later_size * (1 - maximum.point[-1]) ** lag
        expected *= path[lag, origin, destination] / path[later, -1, destination]
        deviance = 2 * (xlogy(matches, matches) - xlogy(matches, expected) - matches + expected)
        describe = partial(self._details, data, samples, expected, deviance, path[:, -1])
        diagnostics = {"deviance": float(deviance.sum()), "pairs_of_samples": len(deviance)}
        fit = replace(fit, summed=True, diagnostics=diagnostics, describe=describe)
        fit = with_survival(fit, hazard=False)
        return warned(fit, SUMMED_WALD) if self.interval == "wald" else fit

    def _tables(self, part: Reidentifications, whole: Reidentifications) -> Tables:
        start, binomial = float(whole.times.min()), self.likelihood == "binomial"
        return kernel.migration_tables(part, start, binomial, self.equilibrium)

    def _details(
        self, data: Sightings | Reidentifications, samples: Reidentifications, *fitted: Floats
    ) -> Details:
        parts = [self._tables(part, samples) for part in self._parts(data, samples, "jackknife")]
        return _details(samples, self._tables(samples, samples), parts, *fitted)

    def _parameters(
        self, samples: Reidentifications, tables: Tables
    ) -> tuple[list[Parameter], list[list[float]]]:
        names, (matches, earlier, later) = samples.area_names, tables[0]
        mixed = max(float(earlier @ later / matches.sum()), 2 * len(names) * float(later.max()))
        size = mixed if self.equilibrium else mixed / len(names)
        parameters = [
            Parameter(indexed("abundance", name), 1, 1e3 * mixed, size, "log", True)
            for name in names
        ]
        if self.equilibrium:
            parameters = [parameters[0]._replace(name="total")]
            parameters += [Parameter.fixed(f"unused {a}", 1) for a in range(1, len(names))]
        # An equilibrium is unique only if every area can be reached.
        lowest, typical = 1e-9 * self.equilibrium, min(1 / tables[2][3], 0.1)
        for a, b in product(names, names):
            move = Parameter(indexed("movement", a, b), lowest, 1, typical)
            parameters.append(Parameter.fixed(move.name, 0) if a == b else move)
        dying = Parameter("mortality", 0, 0.999, typical / 2)
        parameters.append(dying if self.mortality else Parameter.fixed("mortality", 0))
        moves = (typical, typical / 10, 0.6 / len(names))
        return parameters, [
            [size] * len(names) + [p] * len(names) ** 2 + [typical / 2] for p in moves
        ]

    def _parts(
        self, data: Sightings | Reidentifications, samples: Reidentifications, method: str
    ) -> Iterator[Reidentifications]:
        if method == "jackknife" and self.resample == "periods":
            occasion, times = dense_codes(samples.times)
            block = period_blocks(times, self.blocks, self.block_length)[occasion]
            return (samples.take(block != number) for number in range(block.max() + 1))
        if not isinstance(data, Sightings):
            raise InputError(
                "A matrix has no individuals; only the jackknife over periods applies."
            )
        return (reidentifications(copied(data, copies)) for copies in self._copies(data, method))


def _between(tables: Tables, a: int, b: int, matches: Floats) -> LagCounts:
    """Return the lagged counts from one area to another (eq. 15)."""
    cells = (tables[1][kernel.ORIGIN] == a) & (tables[1][kernel.DESTINATION] == b)
    lags = tables[1][kernel.LAG, cells].astype(np.float64)
    return LagCounts(lags, matches[cells], (tables[0][1] * tables[0][2])[cells])


def _details(
    samples: Reidentifications, tables: Tables, parts: list[Tables], expected: Floats,
    deviance: Floats, sizes: Floats,
) -> Details:  # fmt: skip
    names, labels = samples.area_names, np.array(samples.labels)
    rates: list[dict[str, Any]] = []
    series = []
    for a, b in product(range(len(names)), repeat=2):
        counts = _between(tables, a, b, tables[0][kernel.MATCHES])
        if len(counts.lags):
            edges, panel = doubling_edges(counts.lags), f"{names[a]} to {names[b]}"
            table = rate_table(counts, (_between(p, a, b, p[0][0]) for p in parts), edges)
            table["fitted"] = _between(tables, a, b, expected).binned(edges).rates
            rows = (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))
            rates += [{"from": names[a], "to": names[b], **row} for row in rows]
            fitted = Series("line", table["mean_lag"], table["fitted"], "Fitted", panel=panel)
            series += [rate_series(table, panel), fitted]
    # Two samples of one time are listed too, though no animal can be in both.
    fitted_counts, deviances = np.zeros((2, *samples.matrix.shape))
    pairs = tables[1][kernel.ROW], tables[1][kernel.COLUMN]
    fitted_counts[pairs], deviances[pairs] = expected, deviance
    order = np.argsort(samples.times, kind="stable")
    i, j = (order[index] for index in np.triu_indices(len(order), 1))
    counts_table = {"earlier": labels[i], "later": labels[j], "observed": samples.matrix[i, j]}
    counts_table |= {"expected": fitted_counts[i, j], "deviance": deviances[i, j]}
    times, unit = samples.times.min() + np.arange(len(sizes)), samples.period or "period"
    lines = [Series("line", times, sizes[:, a], name) for a, name in enumerate(names)]
    return Details(
        tables={
            "expected_counts": counts_table,
            "populations": {"time": times}
            | {indexed("abundance", n): sizes[:, a] for a, n in enumerate(names)},
            "lagged_rates": rates,
        },
        charts={
            "lagged_rates": Chart(
                "Lagged identification rates within and between areas",
                f"Time lag ({unit}s)",
                "Lagged identification rate",
                series[:32],
                shared_y=False,
                caption=f"{RATES_CAPTION} The line joins the rates that the fitted model expects."
                + " Only the first 16 pairs of areas are drawn." * (len(series) > 32),
                y_range=(0, 1),
            ),
            "populations": Chart(
                "Fitted abundance in each area",
                (samples.period or "time").capitalize(),
                "Abundance (animals)",
                lines,
                caption=(
                    "A line follows an area's fitted number of animals from the first sample on. "
                    "It is what the fitted rates imply, and its uncertainty is not shown."
                ),
            ),
        },
    )
