"""What resight asks of any estimator, and the optional things that one may offer."""

import functools
import inspect
import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple, Protocol

import numpy as np

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.data.calendar import Period
from resight.inference.fit import Estimate, Fit

_FLOATS, _TEXT = frozenset({float, np.float64}), frozenset({str})


class Estimator(Protocol):
    """Anything with ``fit(data)``, or with ``fit(data, rng)`` if it draws random numbers."""

    @property
    def fit(self) -> Callable[..., Fit]:
        """Fit one data set."""


class Points(NamedTuple):
    """The estimates of several data sets, whose fits would be ok and have no errors.

    Attributes:
        values: Data sets by ``names``, NaN for one that is lacking. Without the first, it needs
            a fit.
        parameters: Their number. It and ``loglik`` are NaN if there is no likelihood.
    """

    names: tuple[str, ...]
    values: Floats
    loglik: Floats
    parameters: float

    def part(self, start: int, stop: int) -> "Points":
        """Return the estimates of some consecutive data sets."""
        return Points(self.names, self.values[start:stop], self.loglik[start:stop], self.parameters)


class HasClosedForm(ABC):
    """A built-in estimator whose answer can cost less than the `Fit` that would carry it."""

    @abstractmethod
    def _closed_forms(self, studies: Sequence[Any]) -> Points | None:
        """Return the estimates for one scenario's replicates, or None if they have no such form."""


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
    if not _is_plain(fit):
        try:
            return _made_plain(fit)
        except TypeError as error:
            raise InputError(f"In what {type(estimator).__name__}.fit returned, {error}") from None
    return fit


def _is_plain(fit: Fit) -> bool:
    """Whether a fit holds nothing but floats under names. Every replicate pays for this."""
    if type(fit.diagnostics) is not dict or type(fit.candidates) is not dict:
        return False
    numbers = chain(*fit.estimates.values(), fit.diagnostics.values())
    return (
        _FLOATS.issuperset(map(type, numbers))
        and _TEXT.issuperset(map(type, chain(fit.estimates, fit.diagnostics)))
        and (fit.loglik is None or type(fit.loglik) in _FLOATS)
        and (fit.parameters is None or type(fit.parameters) is int)
    )


def _made_plain(fit: Fit) -> Fit:
    """Return a fit whose values are all numbers, or raise TypeError to say which is not."""
    for part in ("diagnostics", "candidates"):
        if not isinstance(getattr(fit, part) or {}, Mapping):
            raise TypeError(f"{part} must be a dict.")
    for name in chain(fit.estimates, fit.diagnostics or ()):
        if not isinstance(name, str):
            raise TypeError(f"a name must be text, not {name!r}.")
    plain = object.__new__(type(fit))
    vars(plain).update(
        vars(fit),
        estimates={name: _estimate(name, each) for name, each in fit.estimates.items()},
        diagnostics={
            name: _number(value, f"the diagnostic '{name}'")
            for name, value in (fit.diagnostics or {}).items()
        },
        candidates=dict(fit.candidates or {}),
        loglik=None if fit.loglik is None else _number(fit.loglik, "loglik"),
        parameters=None if fit.parameters is None else _number(fit.parameters, "parameters"),
    )
    return plain


def _estimate(name: str, estimate: Estimate) -> Estimate:
    if _FLOATS.issuperset(map(type, estimate)):
        return estimate
    return Estimate(*(_number(part, f"the estimate '{name}'") for part in estimate))


def _number(value: Any, what: str) -> float:
    if value is None:
        return math.nan
    if type(value) in _FLOATS:
        return float(value)
    try:
        if type(value) is int or (np.ndim(value) == 0 and not np.iscomplexobj(value)):
            number = float(value)
            return int(value) if isinstance(value, int | np.integer) else number
    except (TypeError, ValueError, OverflowError):
        pass
    raise TypeError(f"{what} must be a single number, not {reprlib.repr(value)}.")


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
