"""What a fitted mixture implies: class membership, times seen, and data like the observed."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy
from scipy.special import chdtrc, expit

from resight.core.arrays import Floats
from resight.core.charts import Chart, Series
from resight.core.compilation import compiled
from resight.data.encounters import encounters
from resight.data.histories import Histories
from resight.data.sightings import Sightings
from resight.data.traits import animal_traits
from resight.estimators.mixture import kernel
from resight.estimators.mixture.fixed_kernel import fixed_kernel, fixed_tables
from resight.estimators.mixture.search import MixtureModel, MixtureSearch
from resight.inference.fit import Details, Significance
from resight.inference.likelihood import Maximum

# The paper's Table 3 pools animals seen this often or more, and its Table 6 compares animals
# whose class is at least this probable.
_POOLED_FROM = 6
_ALLOCATED = 0.75
# Two equal classes whose log odds have an SD of 0.5.
_SLIGHTLY_UNEVEN = np.array([[0.5, 0.5], [np.exp(-1), 1.0], [1.0, 1.0]])


class FittedMixture:
    """A model at its estimates. Arrays have a row for each class."""

    def __init__(self, search: MixtureSearch, model: MixtureModel) -> None:
        self.samples, self.model = search.samples, model
        self.point = search.full_point(model)
        rates = kernel.class_rates(self.point, self.samples.tables(False, search.unmarked))
        self.seen, self.survives, self.weight = (
            rates[row : row + 2] for row in (kernel.SEEN, kernel.SURVIVES, kernel.WEIGHT)
        )

    def _never_again(self) -> Floats:
        """Return the chance of no more identifications, by class and current sample."""
        never = np.ones_like(self.seen)
        for j in range(never.shape[1] - 2, -1, -1):
            phi = self.survives[:, j]
            never[:, j] = 1 - phi + phi * (1 - self.seen[:, j + 1]) * never[:, j + 1]
        return never

    def times_seen(self) -> tuple[Floats, Floats]:
        """Return the observed and expected numbers of animals seen once, twice and so on."""
        _, counts, again = self.samples.occasions
        cells = self.samples.cells
        observed = np.bincount(cells[:, 2], cells[:, 4], len(counts)).astype(np.float64)
        return observed, _times_seen(self.weight * (counts - again), self.seen, self.survives)

    def chi_square(self) -> tuple[float, int]:
        """Return Pearson's statistic for the times seen, and its degrees of freedom."""
        observed, expected = map(_pooled, self.times_seen())
        possible = expected > 0
        terms = (observed - expected)[possible] ** 2 / expected[possible]
        return float(terms.sum()), len(terms) - 1

    def class_a(self, histories: Histories) -> Floats:
        """Return each animal's posterior probability of class A (A15)."""
        first, last, times = histories.first, histories.last, histories.times
        with np.errstate(divide="ignore"):
            missed = np.cumsum(np.log1p(-self.seen), axis=1)
            never = np.log(self._never_again()[:, last])
        logs = np.log(self.weight[:, first]) + missed[:, last] - missed[:, first]
        logs += np.where(histories.lost, 0, never)
        logs -= self.point[4:, None] * (times[last] - times[first])
        by_odds = (histories.seen.sum(axis=1) - 1) * np.log(self.point[3])
        return np.asarray(expit(logs[0] - logs[1] + by_odds))

    def simulate(self, rng: np.random.Generator) -> kernel.Samples:
        """Draw data from a population like the fitted one (Appendix B)."""
        times = self.samples.occasions[0]
        sizes = self.point[0] * np.exp(self.point[1] * times)
        records, born = [], 0
        for c, share in enumerate((self.point[2], 1 - self.point[2])):
            alive = np.zeros(0, np.int64)
            for j, size in enumerate(sizes):
                recruits = max(round(share * size) - len(alive), 0)
                alive = np.concatenate([alive, born + np.arange(recruits)])
                born += recruits
                records.append(alive[rng.random(len(alive)) < self.seen[c, j]] * len(times) + j)
                alive = alive[rng.random(len(alive)) < self.survives[c, j]]
        animal, sample = np.divmod(np.concatenate(records), len(times))
        names, animal = np.unique(animal, return_inverse=True)
        seen = np.zeros((len(names), len(times)), np.bool_)
        seen[animal, sample] = True
        return kernel.tabulate(seen, times, np.zeros(len(names), np.bool_))

    def details(self, data: Sightings, refitted: Iterable["FittedMixture"]) -> Details:
        """Test the fit, against refits to simulated data too, and describe the classes."""
        statistic, df = self.chi_square()
        simulated = np.array([other.chi_square()[0] for other in refitted])
        bootstrap_p = (1 + (simulated >= statistic).sum()) / (1 + len(simulated))
        tests = {
            "times_seen": Significance(statistic, df, float(chdtrc(df, statistic))),
            "times_seen_bootstrap": Significance(statistic, np.nan, float(bootstrap_p)),
        }
        observed, expected = self.times_seen()
        labels = [str(k + 1) for k in range(len(_pooled(observed)))]
        labels[-1] += " or more" if len(observed) > _POOLED_FROM else ""
        tables: dict[str, Any] = {
            "times_seen": {
                "occasions_identified": labels,
                "observed": _pooled(observed).astype(int),
                "expected": _pooled(expected),
            }
        }
        if self.model.two_classes:
            histories = data.histories()
            class_a = self.class_a(histories)
            tables["class_traits"] = _compare_classes(data, class_a)
            tables["classes"] = {
                "individual": data.individual_names,
                "occasions_identified": histories.seen.sum(axis=1),
                "probability_a": class_a,
            }
        shown = int(np.flatnonzero((observed > 0) | (expected > 0.05))[-1]) + 1
        times = np.arange(1, shown + 1)
        chart = Chart(
            "Goodness of fit: how often animals were identified",
            "Occasions on which identified",
            "Animals",
            [
                Series("bars", times, observed[:shown], "Observed"),
                Series("joined", times, expected[:shown], "Expected"),
            ],
            caption=(
                "Bars count the animals that were identified on so many occasions, and the joined "
                "points are the counts that the fitted model expects. More animals than expected "
                "at both ends suggest that some are easier to identify than others."
            ),
        )
        return Details(tests, tables, {"goodness_of_fit": chart})


@compiled
def _times_seen(newcomers: Floats, seen: Floats, survives: Floats) -> Floats:
    """Follow the identified animals of each class forward, by their number of identifications."""
    size = seen.shape[1]
    expected = np.zeros(size + 1)
    for c in range(2):
        alive, most = np.zeros(size + 1), 0
        for j in range(size):
            for k in range(most, -1, -1):
                alive[k + 1] += alive[k] * seen[c, j]
                alive[k] *= 1.0 - seen[c, j]
            alive[0] += newcomers[c, j]
            most += alive[most + 1] > 1e-200
            phi = survives[c, j] if j + 1 < size else 0.0
            for k in range(most + 1):
                expected[k] += alive[k] * (1.0 - phi)
                alive[k] *= phi
    return expected[:size]


def looks_uneven(samples: kernel.Samples, one_class: Maximum) -> bool:
    """Whether slightly uneven animals fit clearly better, even at the one-class estimates."""
    tables = fixed_tables(samples, _SLIGHTLY_UNEVEN)
    return -fixed_kernel(one_class.point[[0, 4, 1]], np.zeros(3), tables) > one_class.loglik + 2


def _pooled(counts: Floats) -> Floats:
    return np.add.reduceat(counts, np.arange(min(_POOLED_FROM, len(counts))))


def _compare_classes(data: Sightings, class_a: Floats) -> list[dict[str, Any]]:
    """Compare the animals allocated to each class, as in the paper's Table 6."""
    import pandas as pd

    traits = animal_traits(data)
    if data.group is not None and data.window is None:
        met = data.summary(encounters)
        pairs = np.unique(np.column_stack([met.encounter, data.individual]), axis=0)
        sizes = pd.Series(np.bincount(pairs[:, 0])[pairs[:, 0]], dtype=float)
        traits["mean group size"] = sizes.groupby(pairs[:, 1]).mean()
    allocation = pd.Series(np.select([class_a > _ALLOCATED, class_a < 1 - _ALLOCATED], [0, 1], -1))
    numbers = np.bincount(allocation + 1, minlength=3)
    rows: list[dict[str, Any]] = [
        {"trait": "animals allocated", "class_a": numbers[1], "class_b": numbers[2]}
        | {"test": "", "statistic": np.nan, "p": np.nan}
    ]
    for name in traits:
        known = traits[name][allocation >= 0].dropna()
        a, b = (known[allocation[known.index] == c] for c in (0, 1))
        if not (len(a) and len(b)) or known.nunique() < 2:
            continue
        if known.dtype.kind == "f" and known.nunique() > 2:
            test, means = "Kruskal-Wallis", {f"{name} (mean)": (a.mean(), b.mean())}
            statistic, p = scipy.stats.kruskal(a, b)
        elif known.nunique() <= 10:
            table = pd.crosstab(known, allocation[known.index])
            shares = table / table.sum()
            test, means = "G", {f"{name} = {k} (share)": tuple(v) for k, v in shares.iterrows()}
            statistic, p, _, _ = scipy.stats.chi2_contingency(
                table, correction=False, lambda_="log-likelihood"
            )
        else:
            continue
        rows += [
            {"trait": label, "class_a": in_a, "class_b": in_b}
            | {"test": test, "statistic": statistic, "p": p}
            for label, (in_a, in_b) in means.items()
        ]
    return rows
