"""The simple and half-weight association indices (Cairns & Schwager 1987)."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, get_args

import numpy as np

from resight.core.arrays import Floats
from resight.core.charts import Heatmap
from resight.core.compilation import compiled
from resight.core.errors import InputError, ensure_room
from resight.core.options import options
from resight.data.dyads import DyadCounts, pairs_together
from resight.data.encounters import association_field, incidence, membership
from resight.data.sightings import Sightings
from resight.estimators.base import BaseEstimator
from resight.inference.contract import HasClosedForm, Points
from resight.inference.fit import Details, Estimate, Fit

Average = Literal["defined", "zero", "one", "pooled", "both_seen", "together"]
_AVERAGES = get_args(Average)


@options
class AssociationIndex(BaseEstimator, HasClosedForm):
    """An index for every dyad, in ``tables["matrix"]``, and its average as ``association``.

    Parameters
    ----------
    unit
        Whether each occasion (``day``) or each ``group`` is one sample.
    average
        Over the dyads whose index is ``defined``; over all, with 0/0 as ``zero`` or ``one``; the
        ``pooled`` ratio of sums; or over dyads ``both_seen`` or ``together`` once.
    index
        The simple ratio, or the half-weight index.
    interval
        An index has no interval.

    Notes
    -----
    ``fit(data)`` returns a `resight.Fit` of ``association``.

    References
    ----------
    Klaich, Kinas, Pedraza, Coscarella & Crespo (2011). Estimating dyad association probability
    under imperfect and heterogeneous detection.
    """

    family = "dyads"
    period = "day"
    _accepts = (Sightings, DyadCounts)

    index: Literal["simple", "half_weight"] = "simple"
    unit: Literal["day", "group"] = "day"
    average: Average = "defined"
    interval: Literal["none"] = "none"

    @property
    def known_biases(self) -> dict[str, str]:
        return {"association": "an index ignores that animals are missed"}

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        if self.unit == "group" and data.window is not None:
            raise InputError("A time window makes no distinct groups; use estimator.unit=day.")
        return (association_field(data),)

    @property
    def _weight(self) -> float:
        """What a sample counts in which only one of a pair was seen."""
        return 1.0 if self.index == "simple" else 0.5

    def _closed_forms(self, studies: Sequence[Any]) -> Points | None:
        if not isinstance(studies[0], DyadCounts):
            return None
        weight, rule = self._weight, _AVERAGES.index(self.average)
        sums = (_sums(data.patterns, weight, rule) for data in studies)
        values = np.array([total / dyads if dyads else np.nan for total, dyads in sums])
        return Points(("association",), values[:, None], np.full(len(values), np.nan), np.nan)

    def _fit(self, data: Sightings | DyadCounts) -> Fit:
        if isinstance(data, DyadCounts):
            if data.outcomes is None:
                raise InputError("An index needs each dyad's own history, not daily counts.")
            return self._average(data.patterns)
        together, apart, one = self._matrices(data)
        upper = np.triu_indices(data.individuals, 1)
        patterns = np.ones((len(upper[0]), 4))
        for column, matrix in enumerate((together, apart, one)):
            patterns[:, column] = matrix[upper]
        fit = self._average(patterns)
        if fit.status == "failed":
            return fit
        indices = together / np.maximum(together + apart + self._weight * one, 1e-9)
        np.fill_diagonal(indices, np.nan)
        warning = (
            "An index understates association when animals are missed; compare estimator=dyads."
        )
        return Fit(
            fit.estimates, warnings=(warning,), describe=partial(self._details, data, indices)
        )

    def _average(self, patterns: Floats) -> Fit:
        total, dyads = _sums(patterns, self._weight, _AVERAGES.index(self.average))
        if not dyads:
            return Fit.failed("No dyad enters this average.")
        return Fit({"association": Estimate(total / dyads)})

    def _matrices(self, data: Sightings) -> tuple[Floats, Floats, Floats]:
        """Return the samples in which each pair was seen together, seen apart, and half seen."""
        animals = data.individuals
        ensure_room(
            70 * animals**2, f"Indices of {animals:,} animals", "Select fewer with data.where."
        )
        if self.unit == "group":
            members = membership(data)
            both = together = (members @ members.T).toarray()
        else:
            occasions = data.occasions("day")
            seen = incidence(data.individual, occasions.of_row, (animals, len(occasions.times)))
            both = (seen @ seen.T).toarray()
            _, first, second = data.summary(pairs_together)
            together = np.bincount(first * animals + second, minlength=animals**2).reshape(
                both.shape
            )
            together = (together + together.T).astype(np.float64)
        samples = both.diagonal()
        return together, both - together, samples + samples[:, None] - 2 * both

    def _details(self, data: Sightings, indices: Floats) -> Details:
        import pandas as pd
        from scipy.cluster.hierarchy import leaves_list, linkage

        names = pd.Index([str(name) for name in data.individual_names], name="individual")
        order = leaves_list(linkage(1 - indices[np.triu_indices(len(names), 1)], "average"))
        legend = f"{self.index.replace('_', '-').capitalize()} index"
        labels = names[order].tolist()
        title = "Association of each pair, with associates placed side by side"
        caption = (
            "Each row and each column is an animal. The darker a cell, the more often that pair "
            "was together: an index of 0 is never, and 1 always. Dark blocks along the diagonal "
            "are clusters of associates, and a grey cell has no index."
            + " Only some animals are named."
            * (len(labels) > 50)
        )
        heatmap = Heatmap(title, legend, labels, labels, indices[order][:, order], caption)
        matrix = pd.DataFrame(indices, names, names.rename(None))
        return Details(tables={"matrix": matrix}, charts={"matrix": heatmap})


@compiled
def _sums(patterns: Floats, weight: float, rule: int) -> tuple[float, float]:
    """Return the numerator and denominator of the average under the rule at that place."""
    total = dyads = 0.0
    for row in range(len(patterns)):
        together, apart, count = patterns[row, 0], patterns[row, 1], patterns[row, 3]
        samples = together + apart + weight * patterns[row, 2]
        if rule == 3:
            total, dyads = total + count * together, dyads + count * samples
        elif (samples, 1.0, 1.0, 0.0, together + apart, together)[rule] > 0.0:
            total += count * (together / samples if samples else rule == 2)
            dyads += count
    return total, dyads
