"""Fit one open-population model, and derive its estimates and their errors."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from scipy.special import gammaln

from resight.core.arrays import Floats
from resight.core.estimands import indexed
from resight.estimators.open import kernel
from resight.estimators.open.design import ONE, Design, expected_information
from resight.estimators.open.kernel import CAPTURE, CAUGHT, ENTRY, FIRST, MISSED, SCALE, SURVIVAL
from resight.inference.fit import NOT_ESTIMABLE, Estimate
from resight.inference.intervals import log_normal, profile, wald
from resight.inference.likelihood import CompiledLikelihood, Covariance, Maximum, Parameter

# An abundance of this many times the animals seen has diverged.
_DIVERGENCE = 200


class OpenModel:
    """A design, maximised on the counts of one data set."""

    def __init__(
        self, design: Design, counts: Floats, form: int, nested: Sequence["OpenModel"] = ()
    ) -> None:
        self.design, self.form = design, form
        self.counts = counts[:-2].reshape(len(design.positions), 6, -1)
        self.animals = float(self.counts[:, FIRST].sum())
        # MARK's likelihood has the factorials of the first captures, and openCR's that of all.
        first = self.counts[:, FIRST]
        constant = 0.0
        if form != kernel.CONDITIONAL:
            constant = -gammaln((first if form == kernel.FIXED else first.sum(axis=1)) + 1).sum()
        self.tables = design.tables(counts, form, constant)
        guesses = [(0.7, 0.8), (0.3, 0.9), (0.9, 0.5)]
        # Survival that varies by time can reach 1 in several ways, each with its own peak.
        guesses = guesses if "time" in design.structure.survival else guesses[:1]
        starts = [self._start(*guess) for guess in guesses]
        starts += [self._nearest(*simpler.rates) for simpler in nested]
        parameters = [Parameter.fixed("one", 1.0), Parameter.fixed("zero", 0.0)]
        bounds = {
            SURVIVAL: (1e-9, 1.0),
            CAPTURE: (0.0, 1.0),
            ENTRY: (0.0, 5 * _DIVERGENCE * self.animals),
        }
        parameters += [
            Parameter(name, *bounds.get(kind, (1e-6, 1e6)), start, "log" if kind == SCALE else None)
            for name, kind, start in zip(
                design.names, design.kinds, starts[0].tolist(), strict=True
            )
            if kind >= 0
        ]
        self.maximum: Maximum = CompiledLikelihood(kernel.kernel, self.tables, parameters).maximise(
            starts
        )

    @property
    def rates(self) -> tuple[Floats, Floats, Floats]:
        """Survival, capture and entrants, by stratum and occasion."""
        survival, capture, entry, scale = self.maximum.point[self.design.positions].swapaxes(0, 1)
        return survival, capture, entry * scale * self.design.multipliers

    def _total(self, kind: int, values: Floats) -> Floats:
        """Sum values by stratum and occasion over the cells that each parameter governs."""
        cells = self.design.positions[:, kind].ravel()
        return np.bincount(cells, values.ravel(), len(self.design.names)).astype(np.float64)

    def _start(self, capture_factor: float, survival: float) -> Floats:
        """Guess capture from the animals known alive, and entry from the first captures."""
        first, caught, missed = (self.counts[:, row] for row in (FIRST, CAUGHT, MISSED))
        overall = (caught.sum() + 0.5) / (caught.sum() + missed.sum() + 1)
        p = (self._total(CAPTURE, caught) + 3 * overall) / (
            self._total(CAPTURE, caught + missed) + 3
        )
        p[2:] *= capture_factor
        capture = p[self.design.positions[:, CAPTURE]]
        typical = np.full(first.shape, survival ** (1 / self.design.gaps[:-1].mean()))
        return self._nearest(typical, capture, (first + 1) / capture)

    def _nearest(self, survival: Floats, capture: Floats, entrants: Floats) -> Floats:
        """Return the point that comes nearest to these rates, and exactly so if it can."""
        scale, ones = self.design.positions[:, SCALE], np.ones(entrants.shape)
        shares = np.ones(len(self.design.names))
        shares[scale[:, 0]] = entrants.sum(axis=1) / entrants[0].sum()
        shares[ONE] = 1
        parts = (
            (survival, ones),
            (capture, ones),
            (entrants, shares[scale] * self.design.multipliers),
        )
        means = [
            self._total(kind, top) / np.maximum(self._total(kind, bottom), 1e-9)
            for kind, (top, bottom) in enumerate(parts)
        ]
        return np.choose(np.maximum(self.design.kinds, 0), [*means, shares])

    def estimates(
        self, interval: str, bounds: Literal["free", "held"], inflation: float
    ) -> tuple[dict[str, Estimate], list[str]]:
        """Return the estimates, NaN where not estimable, and the names of those on a bound."""
        maximum, design, structure = self.maximum, self.design, self.design.structure
        expected, derived = expected_information(maximum.point, self.tables)
        slopes = derived
        # On an occasion with no captures, the chance of capture is known to be 0.
        free = maximum.free & ~(np.equal(design.kinds, CAPTURE) & (maximum.point == 0))
        inside = expected
        if on_bounds := (maximum.interior != maximum.free).any():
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

        direct = [i for i, kind in enumerate(design.kinds) if kind in (SURVIVAL, CAPTURE)]
        names = [design.names[i] for i in direct]
        rows = np.column_stack([maximum.point, np.eye(len(free))])[direct]
        artefacts = set()
        if structure.fix_ends and "time" in structure.survival:
            artefacts = {design.names[i] for i in design.positions[:, SURVIVAL, -2]}
        if structure.entry:
            sizes = self._sizes(np.concatenate([derived, slopes[:, :, 1:]], axis=2), estimable)
            names += sizes
            rows = np.vstack([np.hstack([rows, rows[:, 1:]]), *sizes.values()])
        # A row is a value, its gradient, and last its gradient just inside the bounds.
        known = estimable.determines(rows[:, -len(free) :])
        errors = (covariance.errors(rows[:, 1 : 1 + len(free)]) * math.sqrt(inflation)).tolist()

        estimates, on_bound = {}, []
        for i, (name, value, se) in enumerate(zip(names, rows[:, 0].tolist(), errors, strict=True)):
            if not known[i] or name in artefacts or not value < _DIVERGENCE * self.animals:
                estimates[name] = NOT_ESTIMABLE
                continue
            held = not maximum.interior[direct[i]] if i < len(direct) else value == 0
            if held:
                on_bound.append(name)
            if interval == "none":
                estimates[name] = Estimate(value)
            elif i >= len(direct):
                estimates[name] = (
                    wald(value, se, "linear") if name == "trend" else log_normal(value, se)
                )
            else:
                estimates[name] = wald(value, se, "logit")
                if interval == "profile" or (held and (bounds == "free" or not structure.entry)):
                    limits = profile(maximum, direct[i], se, inflation)
                    estimates[name] = Estimate(value, estimates[name].se, *limits)
        return estimates, on_bound

    def _inside(self) -> Floats:
        """Return the estimates, moved just off certain survival, certain capture and no entry."""
        point, kinds = self.maximum.point, np.array(self.design.kinds)
        highest = np.where(kinds == SURVIVAL, 0.999 ** (1 / self.design.gaps[:-1].mean()), 0.999)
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
            sizes |= {indexed("abundance", *where, labels[k]): abundance[k] for k in range(size)}
            sizes |= {
                indexed("entrants", *where, labels[k]): entrants[k + 1] for k in range(size - 1)
            }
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
