"""What the built-in estimators share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from resight.core.arrays import Integers
from resight.core.errors import InputError
from resight.core.options import Positive, Repeats, Seed, options
from resight.data.calendar import Period
from resight.data.sightings import Sightings
from resight.inference.fit import Fit, changed
from resight.inference.fitting import Values
from resight.inference.resampling import Refits, Unit, bootstrap_copies, copied, jackknife_blocks

NO_REIDENTIFICATION = (
    "No animal was identified on more than one occasion, so there is nothing to estimate from. "
    "Check the column of IDs (data.individual) and the length of an occasion (data.period)."
)
SUMMED_WALD = (
    "This likelihood sums terms that are not independent, so Wald intervals are far too narrow. "
    "Use estimator.interval=jackknife or bootstrap."
)

_DOTS = (
    "This estimator takes an occasion on which an animal was not sampled (a dot) as one on which "
    "it was not seen, which can bias it. Use a model of capture histories, such as cjs, popan or "
    "closed, or leave out those occasions."
)


class BaseEstimator(ABC):
    """An estimator that checks its data's kind and leaves out rows that lack what it needs."""

    period: ClassVar[Period] = "year"
    _accepts: ClassVar[tuple[type, ...]] = (Sightings,)
    _allows_for_unsampled: ClassVar[bool] = False

    @property
    def known_biases(self) -> dict[str, str]:
        """The estimands that stay biased under the model's own assumptions, with the reason."""
        return {}

    def fit(self, data: Any) -> Fit:
        """Fit the model. Data that cannot support it give a fit whose status is ``failed``."""
        usable = self.usable_rows(data)
        if isinstance(usable, Sightings) and not len(usable):
            return Fit.failed("There are no sightings to fit.")
        fit = self._fit(usable)
        dotted = isinstance(usable, Sightings) and usable.unsampled is not None
        if dotted and not self._allows_for_unsampled and _DOTS not in fit.warnings:
            fit = warned(fit, _DOTS)
        if usable is data:
            return fit
        note = f"{len(data) - len(usable)} rows lack a value that this fit needs and are left out."
        return warned(fit, note)

    def usable_rows(self, data: Any) -> Any:
        """Return the rows that have what this estimator needs."""
        if not isinstance(data, self._accepts):
            kinds = " or ".join(kind.__name__ for kind in self._accepts)
            raise InputError(f"{type(self).__name__} fits {kinds}, not {type(data).__name__}.")
        return (
            data.dated_to(self.period).using(*self._needs(data))
            if isinstance(data, Sightings)
            else data
        )

    def _needs(self, data: Sightings) -> tuple[str, ...]:
        return ()

    @abstractmethod
    def _fit(self, data: Any) -> Fit: ...


@options
class ResamplingEstimator(BaseEstimator):
    """An estimator that offers the jackknife or the bootstrap.

    Parameters
    ----------
    resample
        What the jackknife leaves out in turn. Groups are lasting social units.
    blocks
        The number of periods for the jackknife, each with as many occasions.
    block_length
        The length of those periods, in place of their number.
    resamples, seed
        The size and seed of a bootstrap.
    """

    resample: Unit = "periods"
    blocks: Annotated[int, Field(ge=2)] = 10
    block_length: Positive | None = None
    resamples: Repeats = 200
    seed: Seed = 0

    def _copies(self, data: Sightings, interval: str) -> Iterator[Integers]:
        """Yield, for each resample, how many copies of each row it holds."""
        if interval == "bootstrap":
            return bootstrap_copies(data, self.resamples, self.seed)
        block = self._jackknife_blocks(data)
        return ((block != number).astype(np.int64) for number in range(block.max() + 1))

    def _jackknife_blocks(self, data: Sightings) -> Integers:
        return jackknife_blocks(data, self.resample, self.period, self.blocks, self.block_length)

    def _refits(
        self, data: Sightings, interval: str, refit: Callable[[Sightings], Values | None]
    ) -> Refits:
        samples = (copied(data, copies) for copies in self._copies(data, interval))
        return [refit(sample) if len(sample) else None for sample in samples]


def warned(fit: Fit, *warnings: str) -> Fit:
    """Return the fit with further warnings."""
    return changed(fit, warnings=(*fit.warnings, *warnings)) if warnings else fit
