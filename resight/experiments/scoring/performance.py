"""Performance measures with their Monte Carlo errors (Morris, White & Crowther 2019)."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import InputError, unknown
from resight.inference.fit import Z95

_NOTHING = (math.nan, math.nan)

COUNTS = ("attempted", "usable", "boundary", "intervals", "open_intervals")
_MAIN = ("mean", "median", "bias", "relative_bias", "sd", "mean_se", "rmse", "coverage", "width")
_FURTHER = (
    "mse", "relative_rmse", "median_ratio", "iqr_sd", "percentile_2_5", "percentile_97_5",
    "model_se", "se_error", "mean_lower", "mean_upper", "bias_eliminated_coverage",
    "wald_coverage", "power",
)  # fmt: skip
MEASURES = (*_MAIN, *_FURTHER)
COLUMNS = (
    "truth", *COUNTS[:2], *_MAIN, *(f"{name}_mcse" for name in _MAIN), *COUNTS[2:],
    *(column for name in _FURTHER for column in (name, f"{name}_mcse")),
)  # fmt: skip
_PERCENTILES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])


class Draws(NamedTuple):
    """The usable estimates of one estimand, out of so many ``attempted``."""

    replicate: Integers
    value: Floats
    se: Floats
    lower: Floats
    upper: Floats
    truth: Floats
    boundary: Booleans
    attempted: int

    @classmethod
    def joined(cls, parts: Sequence["Draws"], attempted: int | None = None) -> "Draws":
        """Put draws end to end."""
        attempted = sum(part.attempted for part in parts) if attempted is None else attempted
        if len(parts) == 1:
            return parts[0]._replace(attempted=attempted)
        empty: tuple[Any, ...] = (np.zeros(0, np.int64), *np.zeros((5, 0)), np.zeros(0, np.bool_))
        columns = zip(empty, *(part[:-1] for part in parts), strict=True)
        return cls._make([*map(np.concatenate, columns), attempted])

    def take(self, rows: Booleans | Integers) -> "Draws":
        """Return some of the draws."""
        return Draws._make([*(column[rows] for column in self[:-1]), self.attempted])


def _mean(values: Floats) -> tuple[float, float]:
    size = len(values)
    if size < 2:
        return (float(values[0]) if size else math.nan), math.nan
    mean = float(values.sum()) / size
    return mean, math.sqrt(float(np.square(values - mean).sum()) / (size * (size - 1)))


def proportion(hits: Booleans) -> tuple[float, float]:
    """Return the share of hits and its Monte Carlo error."""
    if not len(hits):
        return _NOTHING
    share = np.count_nonzero(hits) / len(hits)
    return share, math.sqrt(share * (1 - share) / len(hits))


def _root(mean: float, mcse: float) -> tuple[float, float]:
    return math.sqrt(mean), mcse / (2 * math.sqrt(mean)) if mean else 0.0


def root_mean_square(values: Floats) -> tuple[float, float]:
    """Return the root mean square and its Monte Carlo error."""
    return _root(*_mean(values**2))


def _percentiles(values: Floats) -> list[tuple[float, float]]:
    """A percentile's error is half the distance between those one binomial error either side."""
    if not len(values):
        return [_NOTHING] * len(_PERCENTILES)
    reach = np.sqrt(_PERCENTILES * (1 - _PERCENTILES) / len(values))
    places = (_PERCENTILES + reach * [[0], [-1], [1]]) * (len(values) - 1)
    middle, below, above = np.interp(places, np.arange(len(values)), np.sort(values))
    errors = (above - below) / 2 if len(values) > 1 else middle * np.nan
    return list(zip(middle.tolist(), errors.tolist(), strict=True))


def measure(draws: Draws, null: float = 0.0) -> dict[str, float]:
    """Return every column of `COLUMNS` for one set of draws."""
    _, value, se, lower, upper, truth, boundary, attempted = draws
    size = len(value)
    found = dict.fromkeys(MEASURES, _NOTHING)
    found["mean"] = _mean(value)
    sd = found["mean"][1] * math.sqrt(size)
    found["sd"] = (sd, sd / math.sqrt(2 * (size - 1))) if size > 1 else _NOTHING
    found["percentile_2_5"], (q1, e1), found["median"], (q3, e3), found["percentile_97_5"] = (
        _percentiles(value)
    )
    # The two quartiles of a sample have a correlation of one third.
    found["iqr_sd"] = (q3 - q1) / 1.349, math.sqrt(e1**2 + e3**2 - 2 * e1 * e3 / 3) / 1.349

    scored = ~np.isnan(truth)
    error = (value - truth)[scored]
    if len(error):
        found["bias"], found["mse"] = _mean(error), _mean(error**2)
        found["rmse"] = _root(*found["mse"])
        if truth[scored].all():
            relative = error / truth[scored]
            found["relative_bias"], found["relative_rmse"] = (
                _mean(relative),
                root_mean_square(relative),
            )
            found["median_ratio"] = _percentiles(1 + relative)[2]

    has_se = np.isfinite(se)
    if has_se.any():
        found["mean_se"] = _mean(se[has_se])
        model, model_error = found["model_se"] = root_mean_square(se[has_se])
        if sd > 0 and model > 0:
            spread = math.hypot(model_error / model, found["sd"][1] / sd)
            found["se_error"] = model / sd - 1, model / sd * spread
        found["wald_coverage"] = proportion((np.abs(value - truth) <= Z95 * se)[has_se & scored])

    has_interval = lower <= upper
    closed = np.isfinite(lower) & np.isfinite(upper)
    if has_interval.any():
        found["width"] = _mean(upper[closed] - lower[closed])
        found["mean_lower"], found["mean_upper"] = _mean(lower[closed]), _mean(upper[closed])
        found["power"] = proportion(((lower > null) | (upper < null))[has_interval])
        for name, centre in (
            ("coverage", truth),
            ("bias_eliminated_coverage", truth + found["bias"][0]),
        ):
            found[name] = proportion(((lower <= centre) & (centre <= upper))[has_interval & scored])

    known = truth[scored]
    row = {
        "truth": float(known[0]) if len(known) and (known == known[0]).all() else _mean(known)[0]
    }
    counts = (attempted, size, boundary.sum(), has_interval.sum(), (has_interval & ~closed).sum())
    row |= dict(zip(COUNTS, map(int, counts), strict=True))
    for name, (estimate, mcse) in found.items():
        row[name], row[f"{name}_mcse"] = estimate, mcse
    return row


def paired(first: Draws, second: Draws) -> tuple[Draws, Draws]:
    """Return the replicates in which both have a usable estimate."""
    _, ours, theirs = np.intersect1d(first.replicate, second.replicate, return_indices=True)
    return first.take(ours), second.take(theirs)


def rmse_difference(first: Draws, second: Draws, relative: bool = True) -> tuple[float, float]:
    """Return the first's RMSE minus the second's on the same data, and its error."""
    squares = [
        (d.value / d.truth - 1) ** 2 if relative and d.truth.all() else (d.value - d.truth) ** 2
        for d in paired(first, second)
    ]
    a, b = (math.sqrt(_mean(each)[0]) for each in squares)
    if not (a > 0 and b > 0):
        return a - b, math.nan
    return a - b, _mean(squares[0] / (2 * a) - squares[1] / (2 * b))[1]


def precision_gain(draws: Draws, reference: Draws) -> tuple[float, float]:
    """Return the relative gain in precision over a reference on the same data, and its error."""
    ours, theirs = (each.value for each in paired(draws, reference))
    if len(ours) < 3 or not (ours.var() > 0 and theirs.var() > 0):
        return _NOTHING
    ratio, correlation = float(theirs.var() / ours.var()), np.corrcoef(ours, theirs)[0, 1]
    return ratio - 1, 2 * ratio * math.sqrt(max(1 - correlation**2, 0) / (len(ours) - 1))


def performance(
    table: pd.DataFrame,
    *,
    truth: float | str = "truth",
    estimate: str = "value",
    se: str | None = None,
    lower: str | None = None,
    upper: str | None = None,
    by: str | Sequence[str] = (),
    null: float = 0.0,
    reference: object = None,
    replicate: str = "replicate",
) -> pd.DataFrame:
    """Score estimates made elsewhere, with the measures of a run's summary.

    Parameters
    ----------
    table
        One row a replicate and method. A missing estimate counts as a failed fit.
    truth
        The true value, or the column that holds it.
    estimate, se, lower, upper
        Column names; the last three default to columns so named, if there are any. Without limits,
        intervals are the estimate ± 1.96 standard errors.
    by
        The columns that tell methods and scenarios apart.
    null
        The value that an interval must exclude to count towards power.
    reference
        A value of the last ``by`` column, over which ``precision_gain`` is measured.
    replicate
        The column that pairs rows for that comparison.

    Returns
    -------
    pandas.DataFrame
        A row for each method and scenario, with each measure's Monte Carlo error.

    References
    ----------
    Morris, White & Crowther (2019). Using simulation studies to evaluate statistical methods.

    Examples
    --------
    >>> table = pd.DataFrame({"value": [9.0, 11.0, 13.0], "se": 1.0})
    >>> resight.performance(table, truth=10)[["bias", "coverage"]].round(2)
       bias  coverage
    0   1.0      0.67
    """
    keys = [by] if isinstance(by, str) else list(by)
    named = [estimate, se, lower, upper, truth if isinstance(truth, str) else None, *keys]
    for name in [*named, None if reference is None else replicate]:
        if name is not None and name not in table:
            raise unknown("column", name, map(str, table.columns))
    if reference is not None and not (keys and (table[keys[-1]] == reference).any()):
        raise InputError(f"The reference '{reference}' must be a value of the last column in by=.")

    def draws_of(rows: pd.DataFrame) -> Draws:
        def column(name: str, default: Any) -> Floats:
            try:
                return np.broadcast_to(np.asarray(rows.get(name, default), np.float64), len(rows))
            except (TypeError, ValueError):
                raise InputError(f"The column '{name}' must hold numbers.") from None

        value, error = column(estimate, np.nan), column(se or "se", np.nan)
        limits = (
            column(lower or "lower", value - Z95 * error),
            column(upper or "upper", value + Z95 * error),
        )
        true = column(truth, np.nan) if isinstance(truth, str) else np.full(len(rows), float(truth))
        status = np.asarray(rows.get("status", [""] * len(rows)))
        numbers = rows[replicate].to_numpy() if reference is not None else np.arange(len(rows))
        draws = Draws(numbers, value, error, *limits, true, status == "boundary", len(rows))
        return draws.take(np.isfinite(value) & (status != "failed"))

    groups = table.groupby(keys, sort=False, dropna=False, observed=True) if keys else [((), table)]
    cells: dict[Any, Draws] = {key: draws_of(rows) for key, rows in groups}
    rows = [
        dict(zip(keys, key, strict=True)) | measure(draws, null) for key, draws in cells.items()
    ]
    scored = pd.DataFrame(rows, columns=[*keys, *COLUMNS])
    if reference is not None:
        nothing = Draws.joined([])
        gains = [
            precision_gain(d, cells.get((*key[:-1], reference), nothing))
            for key, d in cells.items()
        ]
        scored[["precision_gain", "precision_gain_mcse"]] = gains
    return scored
