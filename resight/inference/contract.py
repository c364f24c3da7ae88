"""What resight asks of any estimator, and the optional things that one may offer."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np

from resight.core.errors import InputError
from resight.data.calendar import Period
from resight.inference.fit import Fit


class Estimator(Protocol):
    """Anything with ``fit(data)``, or with ``fit(data, rng)`` if it draws random numbers."""

    @property
    def fit(self) -> Callable[..., Fit]:
        """Fit one data set."""


def checked_fit(
    estimator: Estimator, data: object, randomness: Callable[[], np.random.Generator] | None = None
) -> Fit:
    """Fit, and insist on a `Fit`. ``randomness`` makes the generator, if one is asked for."""
    if _asks_for_generator(type(estimator)):
        fit = estimator.fit(data, rng=randomness() if randomness else np.random.default_rng(0))
    else:
        fit = estimator.fit(data)
    if not isinstance(fit, Fit):
        raise InputError(
            f"{type(estimator).__name__}.fit returned {type(fit).__name__}. It must return a "
            "resight.Fit, such as Fit({'abundance': Estimate(value, se, lower, upper)})."
        )
    return fit


@functools.lru_cache(maxsize=256)
def _asks_for_generator(cls: type[Estimator]) -> bool:
    try:
        rng = inspect.signature(cls.fit).parameters.get("rng")
    except (TypeError, ValueError):
        return False
    # With a default, the estimator has its own arrangement, and its results must not change.
    return rng is not None and rng.default is rng.empty


def period_of(estimator: Estimator) -> Period:
    """Return an estimator's natural length of an occasion."""
    period: Period = getattr(estimator, "period", "year")
    return period


def known_biases(estimator: Estimator) -> Mapping[str, str]:
    """Return the estimands that an estimator admits to be biased, with the reasons."""
    return getattr(estimator, "known_biases", {})


def usable_part(estimator: Estimator, data: Any) -> Any:
    """Return the rows that an estimator uses, with the record of those that it leaves out."""
    select = getattr(estimator, "usable_rows", None)
    return select(data) if callable(select) else data
