"""What resight asks of any simulator, and how to make its study larger."""

import dataclasses
from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

from numpy.random import Generator

from resight.core.errors import InputError
from resight.core.options import option_names
from resight.simulators.survey import Simulation

Part = TypeVar("Part")

# Options that count animals or records, and the options that hold a simulator's parts.
_SIZES = ("abundance", "animals", "groups", "entrants", "counts", "records", "draws")
_PARTS = ("population", "sampling")


class Simulator(Protocol):
    """Anything with ``simulate(rng)``."""

    def simulate(self, rng: Generator) -> tuple[Any, ...]:
        """Return the data, the truths by estimand, and optionally a warning."""


def checked_simulation(simulator: Simulator, rng: Generator) -> Simulation:
    """Simulate, and insist on data and truths."""
    result = simulator.simulate(rng)
    if not (isinstance(result, tuple) and len(result) in (2, 3) and isinstance(result[1], dict)):
        raise InputError(
            f"{type(simulator).__name__}.simulate returned {type(result).__name__}. It must return "
            "(data, truth), where truth is a dict of true values by estimand."
        )
    return Simulation(*result)


def enlarged(part: Part, scale: int) -> Part:
    """Return a simulator, population or scheme with so many times the animals and records.

    Its own method ``enlarged(scale)`` decides, and failing that the names of its options. What
    has neither comes back as it is.
    """
    if callable(own := getattr(part, "enlarged", None)):
        larger: Part = own(scale)
        return larger
    changes = {}
    for name in option_names(type(part)):
        if name in _PARTS:
            changes[name] = enlarged(getattr(part, name), scale)
        elif name in _SIZES:
            changes[name] = _multiplied(getattr(part, name), scale)
    return dataclasses.replace(part, **changes) if changes else part  # type: ignore[type-var]


def _multiplied(size: Any, scale: int) -> Any:
    if isinstance(size, Mapping):
        return {key: _multiplied(item, scale) for key, item in size.items()}
    if isinstance(size, tuple | list):
        return [_multiplied(item, scale) for item in size]
    return scale * size if isinstance(size, int | float) and not isinstance(size, bool) else size
