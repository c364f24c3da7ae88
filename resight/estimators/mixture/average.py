"""The `mixture_average` estimator."""

import math
from functools import partial

import numpy as np
from scipy.special import ndtr, softmax

from resight.core.arrays import Booleans, Floats
from resight.core.charts import Chart, Series
from resight.core.options import options
from resight.data.sightings import Sightings
from resight.estimators.base import NO_REIDENTIFICATION, BaseEstimator
from resight.estimators.mixture.grid import PRIOR_MASS, GridPoint, grid
from resight.estimators.mixture.grid_search import GridFits, fit_grid
from resight.estimators.mixture.kernel import Samples, samples_of
from resight.estimators.survival import with_survival
from resight.inference.fit import Z95, Details, Estimate, Fit

# Models without a proper maximum are left out if their weight could not fill an interval's tail.
_NEGLIGIBLE = 0.01
_LEVELS = ndtr(np.array([0, -Z95, Z95, -1, 1]))
_KINDS = {"alike": "alike", "continuous": "a continuum", "two_classes": "two classes"}


@options
class MixtureAverage(BaseEstimator):
    """Abundance and mortality, averaged over 283 ways in which animals may differ, or not at all.

    Parameters
    ----------
    trend
        Let the population grow or shrink at a constant rate.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``abundance`` at the midpoint, the population's mean
    ``mortality`` and its ``survival``, and if asked ``trend``. Its diagnostics are the weights of
    the three kinds of model. This is resight's own method, tested by simulation and not peer
    reviewed.
    """

    family = "mixture"

    trend: bool = False

    def _fit(self, data: Sightings) -> Fit:
        samples = data.summary(samples_of)
        _, counts, again = samples.occasions
        if not again.any():
            return Fit.failed(NO_REIDENTIFICATION)
        if np.count_nonzero(counts) < 3:
            return Fit.failed(
                "Two samples cannot tell abundance from mortality. Use shorter occasions, or "
                "estimator=mixture with estimator.closed=true."
            )
        models = fit_grid(samples, self.trend)
        weights = softmax(np.log([point.prior for point in grid()]) + models.loglik)
        if not weights[~models.proper].sum() < _NEGLIGIBLE or models.brief[0]:
            return Fit.failed(
                "These data have too few re-identifications to set limits to abundance and "
                "mortality. Try estimator=mixture with estimator.closed=true."
            )
        weights[~models.proper] = 0
        weights /= weights.sum()
        kinds = np.array([point.kind for point in grid()])
        diagnostics = {f"weight_{kind}": float(weights[kinds == kind].sum()) for kind in PRIOR_MASS}
        fit = Fit(
            self._estimates(samples, models, weights),
            diagnostics=diagnostics,
            warnings=_warnings(weights, models.brief),
            describe=partial(_details, models, weights),
        )
        return with_survival(fit)

    def _estimates(
        self, samples: Samples, models: GridFits, weights: Floats
    ) -> dict[str, Estimate]:
        times, counts, _ = samples.occasions
        size, _, r = models.points[0]
        # The likelihood takes the sample sizes as given, and its variance counts them as chance.
        given = counts @ (1 - counts / (size * np.exp(r * times))) / counts.sum() ** 2
        used = weights > 0
        weights, points, variances = weights[used], models.points[used], models.variances[used]
        reduced = np.maximum(variances[:, 0] - given, variances[:, 0] / 4)
        log_size, error, lower, upper = _averaged(weights, np.log(points[:, 0]), reduced)
        fewest = 0.0 if self.trend else float(counts.max())
        size, lower, upper = (max(float(end), fewest) for end in np.exp([log_size, lower, upper]))
        estimates = {"abundance": Estimate(size, size * error, lower, upper)}
        if self.trend:
            estimates["trend"] = _averaged(weights, points[:, 2], variances[:, 2])
        root, error, lower, upper = _averaged(weights, np.sqrt(points[:, 1]), variances[:, 1])
        # The SD of the square of a normal variable, which does not vanish with its mean.
        error *= math.sqrt(4 * root**2 + 2 * error**2)
        if weights @ models.brief[used] > _LEVELS[1]:
            upper = math.inf
        if weights @ models.brief[used] > 0.5:
            root = error = math.nan
        estimates["mortality"] = Estimate(root**2, error, max(lower, 0.0) ** 2, upper**2)
        return estimates


def _averaged(weights: Floats, means: Floats, variances: Floats) -> Estimate:
    """Return a mixture of normals' median, half the width of its central 68%, and its 95%."""
    errors = np.sqrt(variances)
    low, high = np.full(5, (means - 2 * errors).min()), np.full(5, (means + 2 * errors).max())
    for _ in range(40):
        middle = (low + high) / 2
        short = ndtr((middle[:, None] - means) / errors) @ weights < _LEVELS
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    median, lower, upper, below, above = ((low + high) / 2).tolist()
    return Estimate(median, (above - below) / 2, lower, upper)


def _at_edge(point: GridPoint) -> bool:
    return point.spread > 2.3 or point.identifiability_ratio < 0.02


def _warnings(weights: Floats, brief: Booleans) -> tuple[str, ...]:
    warnings = []
    if weights @ [_at_edge(point) for point in grid()] > 0.5:
        warnings.append(
            "Most of the weight is on the most uneven models that are tried. The animals may "
            "differ still more, and the interval does not allow for that."
        )
    if (share := weights @ brief) > _LEVELS[1]:
        warnings.append(
            f"Models in which some animals are gone by the next sample have {share:.0%} of the "
            "weight, so mortality has no upper limit. Look for transients and missed matches."
        )
    return tuple(warnings)


def _details(models: GridFits, weights: Floats) -> Details:
    order = np.argsort(-weights, kind="stable")
    names = [name for name in GridPoint._fields if name != "classes"]
    columns = {name: np.array([getattr(point, name) for point in grid()]) for name in names}
    columns |= dict(zip(("abundance", "mortality", "trend"), models.points.T, strict=True))
    columns |= {"loglik": models.loglik, "weight": weights}
    shown = weights > 1e-4
    series = [
        Series("points", models.points[own, 0], weights[own], label.capitalize())
        for kind, label in _KINDS.items()
        if (own := shown & (columns["kind"] == kind)).any()
    ]
    chart = Chart(
        "The models that are averaged",
        "Abundance (animals)",
        "Weight in the average",
        series,
        log_y=True,
        caption=(
            "A point is one model's estimate and its share of the weight, on a logarithmic axis. "
            "Colour and symbol show how that model lets animals differ. Models with under 0.0001 "
            "of the weight are not drawn."
        ),
        y_range=(0, 1),
    )
    table = {name: column[order] for name, column in columns.items()}
    return Details(tables={"models": table}, charts={"models": chart})
