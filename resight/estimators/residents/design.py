"""The models of residents and transients, and their likelihoods."""

import functools
import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import softmax

from resight.core.arrays import Floats, Integers, combined_codes, first_rows
from resight.data.sightings import Sightings
from resight.estimators.capture.estimation import DIVERGENCE
from resight.estimators.residents.kernel import ANIMALS, kernel
from resight.inference.likelihood import CompiledLikelihood, Parameter

FEWEST_OCCASIONS, MOST_OCCASIONS = 3, 120
# The qualities of normal animals are summed on an even grid within this many SDs of their mean.
_REACH = 4.5
FEWEST_NODES = 11
# Capture by time leaves N_1 undetermined. This weak tie to N_2 fixes it, and it is not reported.
_TIE = 1 / 0.3**2

Pattern = Literal["none", "constant", "linear", "time", "first", "dip", "step"]
# The patterns whose place is picked from the data.
PICKED: tuple[Pattern, ...] = ("dip", "step")
Animals = Literal["alike", "normal", "classes"]


class Shape(NamedTuple):
    """What a model allows for. Entry is always free in every interval.

    The pattern ``first`` sets the first occasion apart, ``dip`` the interval ``at``, and ``step``
    every interval from that one on.
    """

    animals: Animals = "alike"
    transients: Pattern = "none"
    survival: Pattern = "constant"
    capture: Pattern = "time"
    at: int = 0

    @property
    def is_uneven(self) -> bool:
        """Whether residents differ in their odds of capture."""
        return self.animals != "alike"

    @property
    def has_transients(self) -> bool:
        """Whether some animals pass through."""
        return self.transients != "none"

    @property
    def is_picked(self) -> bool:
        """Whether survival changes at a place that was picked from among several."""
        return self.survival in PICKED

    def label(self, occasions: Sequence[str]) -> str:
        """Return the model's name in a ranking."""
        how = {
            "constant": "",
            "linear": " in a trend",
            "time": " by time",
            "first": " different at the start",
            "dip": f" different just after {occasions[self.at]}",
            "step": f" different from {occasions[self.at]} on",
        }
        parts = ["heterogeneity" + " in two classes" * (self.animals == "classes")] * self.is_uneven
        if self.has_transients:
            parts.append(f"transients{how[self.transients]}")
        if self.survival != "constant":
            parts.append(f"survival{how[self.survival]}")
        return " + ".join(parts) or "animals alike"


class Tallies(NamedTuple):
    """The occasions with an identification, and the kinds of history on them."""

    times: Floats
    labels: list[str]
    counts: Floats
    losses: Floats
    kinds: Integers

    @property
    def residents_known(self) -> Floats:
        """The animals on each occasion that lie within a history of two captures or more."""
        first, last, captures, _, animals = self.kinds.T
        occasion = np.arange(len(self.times))[:, None]
        return np.asarray(
            ((first <= occasion) & (occasion <= last) & (captures > 1)) @ animals, float
        )


def tallies_of(data: Sightings) -> Tallies:
    """Reduce the histories to what the likelihood needs."""
    histories = data.histories()
    used = histories.counts > 0
    place = np.cumsum(used) - 1
    columns = (
        place[histories.first],
        place[histories.last],
        histories.seen.sum(axis=1),
        histories.lost.astype(np.int64),
    )
    kind = combined_codes(*columns)
    kinds = np.column_stack([*(column[first_rows(kind)] for column in columns), np.bincount(kind)])
    return Tallies(
        histories.times[used],
        [label for label, kept in zip(data.occasions().labels, used, strict=True) if kept],
        histories.counts[used] * 1.0,
        np.bincount(columns[1], histories.lost, used.sum()) * 1.0,
        kinds,
    )


def _columns(pattern: Pattern, times: Floats, distinct: int, at: int = 0) -> Floats:
    """Return a rate's design. Its rows sum to 1, so its coefficients have the rate's own bounds.

    Only the first ``distinct`` occasions can be told apart, and the rest follow the last of them.
    """
    place = np.minimum(np.arange(len(times)), distinct - 1)
    if pattern == "time":
        return np.eye(distinct)[place]
    if pattern in ("first", "dip", "step"):
        apart = place >= at if pattern == "step" else place == at
        return np.column_stack([~apart, apart]) * 1.0
    if pattern == "linear":
        progress = (times[place] - times[0]) / (times[distinct - 1] - times[0])
        return np.column_stack([1 - progress, progress])
    return np.ones((len(times), int(pattern == "constant")))


@functools.lru_cache(maxsize=64)
def design_of(times: tuple[float, ...], shape: Shape) -> tuple[Floats, list[int]]:
    """Return the matrix from a point to the rates, and the columns that each rate takes."""
    size, moments = len(times), np.array(times)
    blocks = [
        np.eye(size),
        _columns(shape.capture, moments, size),
        _columns(shape.survival, moments, size - 1 - (shape.survival == "time"), shape.at),
        _columns(shape.transients, moments, size - (shape.transients == "time")),
    ]
    # SciPy's block_diag would bring scipy.linalg into the start of every fit.
    widths = [each.shape[1] for each in blocks]
    matrix, row, column = np.zeros((2 + sum(map(len, blocks)), 2 + sum(widths))), 0, 0
    for block in (np.eye(2), *blocks):
        matrix[row : row + len(block), column : column + block.shape[1]] = block
        row, column = row + len(block), column + block.shape[1]
    return matrix, widths


def nodes_for(spread: float, occasions: int) -> int:
    """Return how many nodes it takes to sum over animals whose log odds have this SD.

    A history pins its animal's quality down to a peak. If the peaks are narrower than the grid,
    the nodes act as separate classes, and the likelihood gains false maxima at great abundances.
    """
    peak = 1 / math.sqrt(1 + spread**2 * occasions / 4)
    return max(1 + math.ceil(2 * _REACH / (1.4 * peak)), FEWEST_NODES)


def _qualities(animals: Animals, nodes: int) -> list[float]:
    """Return the nodes, and then their weights."""
    if animals != "normal":
        return [0.0, 1.0] if animals == "alike" else [-1.0, 1.0, 0.5, 0.5]
    z = np.linspace(-_REACH, _REACH, nodes)
    return [*z, *softmax(-(z**2) / 2)]


def likelihood_of(tallies: Tallies, shape: Shape, nodes: int = FEWEST_NODES) -> CompiledLikelihood:
    """Return a model's likelihood. A parameter's ``start`` only sets the scale of the search."""
    times, counts = tallies.times, tallies.counts
    design, (entry, capture, survival, passing) = design_of(tuple(times.tolist()), shape)
    tie = _TIE * (shape.capture == "time")
    extras = np.concatenate([counts, np.diff(times), [0.0, tie], _qualities(shape.animals, nodes)])
    most, usual = DIVERGENCE * tallies.kinds[:, ANIMALS].sum(), 6 * math.sqrt(counts.mean())
    rare = 0.01 if shape.animals == "classes" else 0.5
    parameters = [
        Parameter("variance", 1e-6 * shape.is_uneven, 9.0 * shape.is_uneven, 0.4, "linear"),
        Parameter("share", rare, 1 - rare, 0.2, "linear"),
        Parameter("entry", 0.5, most, usual, "linear"),
        *[Parameter("entry", 0.0, most, usual, "linear")] * (entry - 1),
        *[Parameter("capture", -12.0, 12.0, 0.5, "linear")] * capture,
        *[Parameter("survival", 1e-3, 1.0, 0.1, "linear")] * survival,
        *[Parameter("passing", 0.0, 20.0, 0.1, "linear")] * passing,
    ]
    return CompiledLikelihood(kernel, (design, tallies.kinds, extras), parameters)
