"""Simulation and method-validation studies for individually identified animals.

The public interface is the names listed here and in `resight.estimators`, `resight.simulators` and
`resight.families`. They are imported at first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from resight import estimators, families, simulators
    from resight.core.charts import Chart, Heatmap, Series
    from resight.core.compilation import compiled
    from resight.core.errors import InputError
    from resight.core.estimands import Estimand
    from resight.core.options import options
    from resight.data.calendar import Occasions
    from resight.data.dyads import DyadCounts
    from resight.data.histories import Histories
    from resight.data.reidentifications import Reidentifications
    from resight.data.seasons import SeasonCounts
    from resight.data.sightings import Sightings
    from resight.estimators.likelihood import CompiledEstimator, LikelihoodEstimator
    from resight.experiments.scoring.performance import performance
    from resight.families.family import Family
    from resight.inference.fit import Details, Estimate, Fit, Significance
    from resight.inference.likelihood import Parameter
    from resight.reports.reading import Reading
    from resight.workflows.available import available
    from resight.workflows.check.command import Checks, check
    from resight.workflows.compose import compose
    from resight.workflows.describe.command import Description, describe
    from resight.workflows.fit import CatalogueFit, fit
    from resight.workflows.plan.command import Plan, plan
    from resight.workflows.plot import plot
    from resight.workflows.read import read
    from resight.workflows.replicate import replay, simulate
    from resight.workflows.reproduce import Reproduction, reproduce
    from resight.workflows.run import Run, load, run
    from resight.workflows.validate.command import Validation, validate

__version__ = "0.2.0"

__all__ = [
    "CatalogueFit",
    "Chart",
    "Checks",
    "CompiledEstimator",
    "Description",
    "Details",
    "DyadCounts",
    "Estimand",
    "Estimate",
    "Family",
    "Fit",
    "Heatmap",
    "Histories",
    "InputError",
    "LikelihoodEstimator",
    "Occasions",
    "Parameter",
    "Plan",
    "Reading",
    "Reidentifications",
    "Reproduction",
    "Run",
    "SeasonCounts",
    "Series",
    "Sightings",
    "Significance",
    "Validation",
    "available",
    "check",
    "compiled",
    "compose",
    "describe",
    "estimators",
    "families",
    "fit",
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
    "core.charts": ("Chart", "Heatmap", "Series"),
    "core.compilation": ("compiled",),
    "core.errors": ("InputError",),
    "core.estimands": ("Estimand",),
    "core.options": ("options",),
    "data.calendar": ("Occasions",),
    "data.dyads": ("DyadCounts",),
    "data.histories": ("Histories",),
    "data.reidentifications": ("Reidentifications",),
    "data.seasons": ("SeasonCounts",),
    "data.sightings": ("Sightings",),
    "estimators.likelihood": ("CompiledEstimator", "LikelihoodEstimator"),
    "experiments.scoring.performance": ("performance",),
    "families.family": ("Family",),
    "inference.fit": ("Details", "Estimate", "Fit", "Significance"),
    "inference.likelihood": ("Parameter",),
    "reports.reading": ("Reading",),
    "workflows.available": ("available",),
    "workflows.check.command": ("Checks", "check"),
    "workflows.compose": ("compose",),
    "workflows.describe.command": ("Description", "describe"),
    "workflows.fit": ("CatalogueFit", "fit"),
    "workflows.plot": ("plot",),
    "workflows.plan.command": ("Plan", "plan"),
    "workflows.read": ("read",),
    "workflows.replicate": ("replay", "simulate"),
    "workflows.reproduce": ("Reproduction", "reproduce"),
    "workflows.run": ("Run", "load", "run"),
    "workflows.validate.command": ("Validation", "validate"),
}


def __getattr__(name: str) -> Any:
    if name in ("estimators", "families", "simulators"):
        return importlib.import_module(f"resight.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"resight.{home}"), name)
    raise AttributeError(f"module 'resight' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
