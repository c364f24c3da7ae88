"""Fit one open-population model, and derive its estimates and their errors."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from scipy.special import gammaln

from resight.core.arrays import Floats
from resight.core.estimands import indexed
from resight.estimators.open import kernel
from resight.estimators.open.design import Design, expected_information
from resight.estimators.open.kernel import CAPTURE, ENTRY, FIRST, SCALE, SURVIVAL
from resight.estimators.open.starts import guessed_rates, nearest_point
from resight.inference.covariance import Covariance
from resight.inference.fit import NOT_ESTIMABLE, Estimate
from resight.inference.intervals import log_normal, profile, wald
from resight.inference.likelihood import CompiledLikelihood, Maximum, Parameter

# An abundance of this many times the animals seen has diverged.
_DIVERGENCE = 200
# What multiplies the first guess of capture, and survival over a usual interval.
_GUESSES = ((0.7, 0.8), (0.3, 0.9), (0.9, 0.5))
# A peak that is this sharp in every direction determines every rate, with no need to ask further.
_SHARP = 1e-3
_BOUNDS = {SURVIVAL: (1e-9, 1.0), CAPTURE: (0.0, 1.0), SCALE: (1e-6, 1e6)}
_CONSTANTS = [Parameter.fixed("one", 1.0), Parameter.fixed("zero", 0.0)]


class Reported:
    """A model's estimates, NaN where not estimable, and the names of those on a bound.

    Profile intervals take most of a fit's time, so they wait until they are asked for.
    """

    def __init__(self) -> None:
        self.estimates: dict[str, Estimate] = {}
        self.on_bound: list[str] = []
        self.profiles: dict[str, Callable[[], tuple[float, float]]] = {}

    def finished(self) -> dict[str, Estimate]:
        """Return the estimates, with the profile's limits where those are due."""
        for name, limits in self.profiles.items():
            self.estimates[name] = Estimate(*self.estimates[name][:2], *limits())
        self.profiles = {}
        return self.estimates


class OpenModel:
    """A design, maximised on the counts of one data set."""

    def __init__(
        self, design: Design, counts: Floats, form: int, nested: Sequence["OpenModel"] = ()
    ) -> None:
        self.design, self.form = design, form
        self.counts = counts[:-2].reshape(len(design.positions), 6, -1)
        first = self.counts[:, FIRST]
        self.animals = float(sum(map(sum, first.tolist())))
        # MARK's likelihood has the factorials of the first captures, and openCR's that of all.
        constant = 0.0
        if form != kernel.CONDITIONAL:
            constant = -gammaln((first if form == kernel.FIXED else first.sum(axis=1)) + 1).sum()
        self.tables = design.tables(counts, form, constant)
        # Survival that varies by time can reach 1 in several ways, each with its own peak.
        guesses = _GUESSES if "time" in design.structure.survival else _GUESSES[:1]
        layout = design.positions, len(design.names)
        rates = [
            guessed_rates(self.counts, *layout, capture_factor, survival ** (1 / design.mean_gap))
            for capture_factor, survival in guesses
        ]
        rates += [simpler.rates for simpler in nested]
        starts = [nearest_point(each, *layout, design.multipliers) for each in rates]
        bounds = _BOUNDS | {ENTRY: (0.0, 5 * _DIVERGENCE * self.animals)}
        rows = zip(design.names, design.kinds, starts[0].tolist(), strict=True)
        parameters = _CONSTANTS + [
            Parameter(name, *bounds[kind], start, "log" if kind == SCALE else None)
            for name, kind, start in rows
            if kind >= 0
        ]
        likelihood = CompiledLikelihood(kernel.kernel, self.tables, parameters)
        self.maximum: Maximum = likelihood.maximise(starts)

    @property
    def rates(self) -> Floats:
        """Survival, capture and entrants, by stratum, kind and occasion."""
        rates = self.maximum.point[self.design.positions]
        rates[:, ENTRY] *= rates[:, SCALE]
        rates[:, ENTRY] *= self.design.multipliers
        return rates[:, :SCALE].copy()

    def report(self, interval: str, bounds: Literal["free", "held"], inflation: float) -> Reported:
        """Return what is reported of the maximum."""
        maximum, design, structure = self.maximum, self.design, self.design.structure
        direct, point, on_bounds = design.direct, maximum.point.tolist(), maximum.held
        values = {design.names[i]: point[i] for i in direct}
        observed = None if structure.entry or on_bounds else maximum.covariance
        errors: Sequence[float | None]
        if observed and observed.least > _SHARP:
            errors = [math.sqrt(observed.matrix.item(i, i)) for i in direct]
        else:
            sizes, errors = self._by_expected_information(bounds, on_bounds)
            values |= sizes
        artefacts = set()
        if structure.fix_ends and "time" in structure.survival:
            artefacts = {design.names[i] for i in design.positions[:, SURVIVAL, -2]}

        found = Reported()
        estimates = found.estimates
        for i, (name, value) in enumerate(values.items()):
            error = errors[i]
            if error is None or name in artefacts or not value < _DIVERGENCE * self.animals:
                estimates[name] = NOT_ESTIMABLE
                continue
            held = direct[i] in on_bounds if i < len(direct) else value == 0
            se = error * math.sqrt(inflation)
            if held:
                found.on_bound.append(name)
            if interval == "none":
                estimates[name] = Estimate(value)
            elif i >= len(direct):
                estimates[name] = (
                    wald(value, se, "linear") if name == "trend" else log_normal(value, se)
                )
            else:
                estimates[name] = wald(value, se, "logit")
                if interval == "profile" or (held and (bounds == "free" or not structure.entry)):
                    found.profiles[name] = partial(profile, maximum, direct[i], se, inflation)
        return found

    def _by_expected_information(
        self, bounds: Literal["free", "held"], on_bounds: list[int]
    ) -> tuple[dict[str, float], list[float | None]]:
        """Return any sizes, and the errors of the rates and the sizes: None if not estimable."""
        maximum, design = self.maximum, self.design
        expected, derived = expected_information(maximum.point, self.tables)
        inside, slopes, free = expected, derived, maximum.free
        if on_bounds:
            # On an occasion with no captures, the chance of capture is known to be 0.
            free &= ~(np.equal(design.kinds, CAPTURE) & (maximum.point == 0))
            # A history that cannot occur pins whatever would let it, yet carries no information on
            # the bound itself. Just inside the bounds it does.
            inside, slopes = expected_information(self._inside(), self.tables)
        estimable = Covariance.of(inside, free, 1e-10)
        if self.form == kernel.FIXED or not on_bounds:
            covariance = maximum.covariance or Covariance.of(expected, free & False, 0)
        else:
            covariance = Covariance.of(
                expected, maximum.interior if bounds == "held" else free, 1e-10
            )

        values, gradients, gradients_inside = {}, design.direct_gradients, design.direct_gradients
        if design.structure.entry:
            # A row is a value, its gradient, and last its gradient just inside the bounds.
            sizes = self._sizes(np.dstack([derived, np.array(slopes)[:, :, 1:]]), estimable)
            rows = np.array(list(sizes.values()))
            values = dict(zip(sizes, rows[:, 0].tolist(), strict=True))
            gradients = np.concatenate([gradients, rows[:, 1 : 1 + len(free)]])
            gradients_inside = np.concatenate([gradients_inside, rows[:, -len(free) :]])
        known = estimable.determines(gradients_inside).tolist()
        errors = zip(covariance.errors(gradients).tolist(), known, strict=True)
        return values, [error if determined else None for error, determined in errors]

    def _inside(self) -> Floats:
        """Return the estimates, moved just off certain survival, certain capture and no entry."""
        point, kinds = self.maximum.point, np.array(self.design.kinds)
        highest = np.where(kinds == SURVIVAL, 0.999 ** (1 / self.design.mean_gap), 0.999)
        point = np.where(
            (kinds == SURVIVAL) | (kinds == CAPTURE), np.minimum(point, highest), point
        )
        return np.where(kinds == ENTRY, np.maximum(point, 0.01), point)

    def _sizes(self, derived: Floats, estimable: Covariance) -> dict[str, Floats]:
        """Return superpopulation, abundance and entrants, each as a value and its gradient."""
        structure, size = self.design.structure, len(self.design.gaps)
        labels = structure.labels
        parts: dict[tuple[str, ...], Floats] = {(): derived.sum(axis=0)}
        parts |= {(name,): derived[s] for s, name in enumerate(structure.strata)}
        sizes = {}
        for where, part in parts.items():
            entrants, abundance = part[:size], part[size:]
            if structure.fix_ends:
                # Certain capture at the ends is a device, and what rests on it is no estimate.
                entrants[[0, 1, -1], 0] = abundance[[0, -1], 0] = np.nan
            sizes[indexed("superpopulation", *where)] = entrants.sum(axis=0)
            if structure.closed:
                sizes[indexed("abundance", *where)] = abundance[0]
                continue
            sizes.update(zip(_keys("abundance", where, labels), abundance, strict=True))
            sizes.update(zip(_keys("entrants", where, labels[:-1]), entrants[1:], strict=True))
        if structure.closed:
            return sizes
        abundance = parts[()][size:]
        usable = estimable.determines(abundance[:, -len(self.design.names) :])
        usable &= (abundance[:, 0] > 0) & (abundance[:, 0] < _DIVERGENCE * self.animals)
        abundance, times = abundance[usable], np.array(structure.times)[usable]
        if len(times):
            sizes["mean_abundance"] = abundance.mean(axis=0)
        if len(times) > 2:
            logs = abundance / abundance[:, :1]
            logs[:, 0] = np.log(abundance[:, 0])
            sizes["trend"] = (times - times.mean()) @ logs / (len(times) * times.var())
        return sizes


@lru_cache(maxsize=256)
def _keys(name: str, stratum: tuple[str, ...], occasions: tuple[str, ...]) -> list[str]:
    return [indexed(name, *stratum, occasion) for occasion in occasions]
