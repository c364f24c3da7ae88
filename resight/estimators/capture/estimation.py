"""Turn the maximum of a design's likelihood into estimates and intervals."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from resight.core.arrays import Booleans, Floats
from resight.estimators.capture.design import Design
from resight.estimators.capture.grid import Quantity
from resight.estimators.capture.search import pulled_in
from resight.inference import markov
from resight.inference.fit import NOT_ESTIMABLE, Z95, Estimate
from resight.inference.intervals import log_normal, profile_limit, wald
from resight.inference.likelihood import CompiledLikelihood, Maximum, Parameter
from resight.inference.optimiser import Tables

# A direction with less curvature has a standard error of 100 on the link scale, and is flat.
_FLAT = 1e-4
# A link beyond this, in a flat direction, is on its way to a bound.
_FAR = 6.0
# A Wald interval for a probability is no guide once its logit has so large an error.
_WIDE = 2.0
# A number of animals of this many times those seen has diverged.
DIVERGENCE = 200
# Profiling every estimate of a larger model would take minutes.
_MOST_PROFILED = 80


class Estimates(NamedTuple):
    """A fit's estimates, and the keys of those that need a word of explanation."""

    values: dict[str, Estimate]
    quantities: dict[str, Quantity]
    coefficients: dict[str, Estimate]
    on_bound: list[str]
    diverged: list[str]
    profiled_all: bool


class Estimation:
    """Reads the estimates off one maximum. ``inflation`` is c-hat."""

    def __init__(
        self, design: Design, maximum: Maximum, tables: Tables, animals: int, inflation: float
    ) -> None:
        self.design, self.maximum, self.tables = design, maximum, tables
        self.most, self.inflation = DIVERGENCE * animals, inflation
        curvature, directions = np.linalg.eigh(markov.information(maximum.point, tables))
        firm = curvature > _FLAT
        self.root = directions[:, firm] * np.sqrt(inflation / curvature[firm])
        self.flat = directions[:, ~firm]
        # The sessions in which capture is estimated as 1, with a blank for all of them.
        self.certain: set[str] = set()
        self.adrift = False

    def estimates(self, estimable: Booleans, interval: str) -> Estimates:
        """Return everything that the design reports, with NaN for what cannot be estimated."""
        grid = self.design.grid
        found = Estimates({}, {}, {}, [], [], False)
        self._add(found, grid.quantities, estimable[: len(grid.quantities)], interval)
        summaries = []
        for summary in grid.summaries:
            members = [found.values[member.key].value for member in summary.members]
            weights = grid.weights(summary, np.array(members) > 0)
            if weights is not None:
                self.tables[2][self.design.place[summary.weights.places]] = weights
                summaries.append(summary.quantity)
        self._add(found, summaries, np.ones(len(summaries), np.bool_), interval)

        terms = self.design.to_terms
        known = estimable[len(grid.quantities) :] & self._steady(terms)
        rows = zip(
            self.design.names, terms @ self.maximum.point, self._errors(terms), known, strict=True
        )
        for name, value, se, is_known in rows:
            estimate = wald(float(value), math.nan if interval == "none" else se, "linear")
            found.coefficients[name] = estimate if is_known else NOT_ESTIMABLE
        return found._replace(profiled_all=bool(self.certain) and interval == "wald")

    def _errors(self, slopes: Floats) -> list[float]:
        errors: list[float] = np.linalg.norm(slopes @ self.root, axis=1).tolist()
        return errors

    def _steady(self, slopes: Floats) -> Booleans:
        """Whether each quantity stays put along every direction without information."""
        along_flat, whole = (np.linalg.norm(each, axis=1) for each in (slopes @ self.flat, slopes))
        steady: Booleans = along_flat <= 1e-2 * whole + 1e-6
        return steady

    def _add(
        self, found: Estimates, quantities: Sequence[Quantity], estimable: Booleans, interval: str
    ) -> None:
        place, point = self.design.place, self.maximum.point
        tape = markov.tape_values(point, self.tables)
        links = place[np.array([quantity.link for quantity in quantities], np.int64)]
        slopes = markov.jacobian(tape, self.tables, links, len(point))
        finite = np.isfinite(slopes).all(axis=1) & np.isfinite(tape[links])
        slopes[~finite] = 0.0
        errors, steady = self._errors(slopes), finite & self._steady(slopes)
        values = tape[place].tolist()
        # A fit that has run off to infinity has no peak to profile from, and trying takes minutes.
        endless = [
            not values[each.value] < self.most for each in quantities if each.seen is not None
        ]
        self.adrift |= 2 * sum(endless) > len(endless)
        self.certain |= {
            _session(quantity)
            for quantity, known, firm in zip(quantities, estimable, steady, strict=True)
            if quantity.name == "capture" and known and not firm and values[quantity.link] > _FAR
            if len(point) <= _MOST_PROFILED
        }
        for quantity, se, known, firm in zip(quantities, errors, estimable, steady, strict=True):
            key, value, link = quantity.key, values[quantity.value], values[quantity.link]
            estimate = NOT_ESTIMABLE
            bounded = quantity.scale != "linear" and not firm
            if quantity.fixed:
                estimate = Estimate(value)
            elif not known:
                pass
            elif (quantity.seen is not None and not value < self.most) or (
                bounded and quantity.scale == "log" and link > _FAR
            ):
                found.diverged.append(key)
            elif bounded and abs(link) > _FAR:
                estimate = self._on_bound(quantity, values, "none" if self.adrift else interval)
                if not math.isnan(estimate.value):
                    found.on_bound.append(key)
            elif firm:
                estimate = self._inside(quantity, values, se, interval)
            found.values[key], found.quantities[key] = estimate, quantity

    def _inside(
        self, quantity: Quantity, values: list[float], se: float, interval: str
    ) -> Estimate:
        value, link, scatter = (
            values[quantity.value],
            values[quantity.link],
            values[quantity.scatter],
        )
        if interval == "none":
            return Estimate(value)
        seen = 0.0 if quantity.seen is None else values[quantity.seen]
        slope = {"logit": value * (1 - value), "log": value - seen, "linear": 1.0}[quantity.scale]
        total = math.sqrt((se * slope) ** 2 + self.inflation * scatter)
        if quantity.seen is None:
            estimate = wald(value, total, quantity.scale)
        else:
            estimate = above_seen(value, total, seen)
        wide = quantity.scale == "logit" and se > _WIDE
        # Certain capture hides from the delta method how uncertain all that rests on it is.
        hidden = self.certain and ("" in self.certain or _session(quantity) in {"", *self.certain})
        if self.adrift or not (interval == "profile" or hidden or wide):
            return estimate
        limits = []
        for side in (-1, 1):
            limit = seen + _unlinked(self._limit(quantity, link, se, side), quantity.scale)
            # The likelihood does not see the scatter, so that widens the interval in quadrature.
            reach = math.hypot(limit - value, Z95 * math.sqrt(self.inflation * scatter))
            limits.append(max(value + side * reach, seen) if seen else value + side * reach)
        return Estimate(value, estimate.se, *limits)

    def _on_bound(self, quantity: Quantity, values: list[float], interval: str) -> Estimate:
        """Return an estimate at an end of its range, with the profile's limit on its open side."""
        high = values[quantity.link] > 0
        seen = 0.0 if quantity.seen is None else values[quantity.seen]
        value = 1.0 if high else seen
        if interval == "none":
            return Estimate(value)
        link = min(max(values[quantity.link], -_FAR - 3), _FAR + 3)
        limit = _unlinked(self._limit(quantity, link, 1.5, -1 if high else 1), quantity.scale)
        if limit == (0.0 if high else 1.0) and quantity.scale == "logit":
            return NOT_ESTIMABLE
        if high:
            return Estimate(value, math.nan, limit, value)
        if quantity.scatter:
            limit = math.hypot(
                limit, Z95 * math.sqrt(self.inflation * limit * (1 + limit / max(seen, 1)))
            )
        return Estimate(value, math.nan, value, seen + limit)

    def _limit(self, quantity: Quantity, link: float, se: float, side: int) -> float:
        """Return one profile limit on the link scale, infinite if the data set none."""
        top = 20.0 if quantity.seen is None else math.log(self.most)
        # The pin gives a little, by a twentieth of the error, which widens a limit by 0.1%.
        stiffness = 400 / min(max(se, 1e-4), 1.0) ** 2
        tables = markov.pinned(self.tables, int(self.design.place[quantity.link]), stiffness)
        parameters = [*self.design.parameters, Parameter("pinned", -20.0, top, 0.0)]
        likelihood = CompiledLikelihood(markov.kernel, tables, parameters)
        inside = pulled_in(self.design, self.maximum.point)
        centre = Maximum(likelihood, np.append(self.maximum.point, link), self.maximum.loglik, True)
        if inside is not self.maximum.point:
            # Coefficients on a bound have no gradient, and would not leave it when they should.
            centre.rivals = np.append(inside, 0.0)[None]
        bound = top if side > 0 else -20.0
        target = Z95 * math.sqrt(self.inflation)
        limit = profile_limit(
            centre, len(parameters) - 1, bound, se / math.sqrt(self.inflation), target
        )
        return side * math.inf if limit == bound else limit


def _session(quantity: Quantity) -> str:
    return dict(quantity.cell).get("session", "")


def _unlinked(link: float, scale: str) -> float:
    return float(expit(link)) if scale == "logit" else math.exp(link) if scale == "log" else link


def above_seen(value: float, se: float, seen: float) -> Estimate:
    """Return an abundance whose uncaught part has a log-normal interval (Chao 1987)."""
    _, _, lower, upper = log_normal(value - seen, se)
    # Less than one animal uncaught leaves room for none.
    return Estimate(value, se, seen if seen and lower < 1 else seen + lower, seen + upper)
