"""Make one replicate of an experiment again: its data, or its fits."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from resight.experiments.config.components import (
    Settings,
    build_estimator,
    build_simulator,
    validated,
)
from resight.experiments.config.overrides import gathered, take_group
from resight.experiments.config.schema import ReplicateChoice
from resight.experiments.running import replicates
from resight.experiments.running.runner import Study
from resight.experiments.running.scenarios import Scenario, pick_scenario, refuse_overruled
from resight.experiments.running.streams import generator
from resight.inference.fit import Fit
from resight.io.writing import write_data
from resight.simulators.survey import Simulation
from resight.workflows.run import Location, study_of


class _Replicate(NamedTuple):
    study: Study
    scenario: Scenario
    number: int
    simulation: Simulation


def _replicate(experiment: Location | Mapping[str, Any], settings: Settings) -> _Replicate:
    wanted = settings.pop("scenario", None) or take_group(settings, "scenario")
    number = validated(ReplicateChoice, {"replicate": settings.pop("replicate", 0)}, "").replicate
    study = study_of(experiment, settings)
    scenario = pick_scenario(study.scenarios, wanted)
    refuse_overruled(study.experiment, [scenario], settings)
    rng = generator(study.experiment.seed, scenario.id, number)
    simulation = replicates.simulate(build_simulator(scenario.simulator), rng)
    return _Replicate(study, scenario, number, simulation)


def simulate(
    experiment: Location | Mapping[str, Any], *overrides: str, **keywords: Any
) -> tuple[Any, dict[str, float]]:
    """Make the data of one replicate.

    Parameters
    ----------
    experiment
        A shipped name, a YAML file, a run's folder, or a mapping like that YAML.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments: ``replicate``, a number from 0;
        ``scenario``, an id or a mapping of factors to levels; and any key of the experiment. The
        default is the first of each. ``out`` also writes the data as .csv, .parquet or MARK's .inp.

    Returns
    -------
    data, truth
        What the estimators were given, and the true values by estimand.
    """
    settings = gathered(overrides, keywords)
    out = settings.pop("out", None)
    study, scenario, _, (data, truth, warning) = _replicate(experiment, settings)
    if warning:
        logging.getLogger("resight").warning(warning)
    if out:
        write_data(
            data, Path(out), f"Simulated by resight: {study.experiment.name}, {scenario.label}"
        )
    return data, dict(truth)


def replay(
    experiment: Location | Mapping[str, Any], *overrides: str, **keywords: Any
) -> dict[str, Fit]:
    """Fit one replicate again, in this process, letting errors through.

    Parameters
    ----------
    experiment
        A shipped name, a YAML file, a run's folder, or a mapping like that YAML.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments: ``replicate``, a number from 0;
        ``scenario``, an id or a mapping of factors to levels; and any key of the experiment. The
        default is the first of each.

    Returns
    -------
    dict
        Each estimator's `Fit`.
    """
    study, scenario, number, simulation = _replicate(experiment, gathered(overrides, keywords))
    identity = study.experiment.seed, scenario.id, number
    return {
        label: replicates.fit_replicate(
            build_estimator(study.estimators[label], f"estimators.{label}"),
            simulation.data,
            *identity,
        )
        for label in scenario.estimators
    }
