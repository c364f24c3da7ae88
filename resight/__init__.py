"""Simulation and method-validation studies for individually identified animals.

The public interface is the names listed here and in `resight.estimators` and `resight.simulators`.
They are imported at first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from resight import estimators, simulators
    from resight.api import (
        available,
        check,
        load,
        plan,
        plot,
        read,
        replay,
        reproduce,
        run,
        simulate,
        validate,
    )
    from resight.data.errors import InputError
    from resight.data.options import options
    from resight.data.sightings import Sightings
    from resight.estimators.likelihood import LikelihoodEstimator
    from resight.experiments.performance import performance
    from resight.inference.fit import Estimate, Fit
    from resight.inference.likelihood import Parameter

__all__ = [
    "Estimate",
    "Fit",
    "InputError",
    "LikelihoodEstimator",
    "Parameter",
    "Sightings",
    "available",
    "check",
    "estimators",
    "load",
    "options",
    "performance",
    "plan",
    "plot",
    "read",
    "replay",
    "reproduce",
    "run",
    "simulate",
    "simulators",
    "validate",
]

_HOMES = {
    "Estimate": "inference.fit",
    "Fit": "inference.fit",
    "InputError": "data.errors",
    "LikelihoodEstimator": "estimators.likelihood",
    "Parameter": "inference.likelihood",
    "Sightings": "data.sightings",
    "options": "data.options",
    "performance": "experiments.performance",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("resight")
    if name in ("estimators", "simulators"):
        return importlib.import_module(f"resight.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'resight' has no attribute '{name}'")
    return getattr(importlib.import_module(f"resight.{_HOMES.get(name, 'api')}"), name)


def __dir__() -> list[str]:
    return __all__
