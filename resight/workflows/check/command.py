"""The `check` command."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from resight.experiments.config.components import (
    Settings,
    build_simulator,
    canonical,
    settings_of,
    targets_in,
    validated,
)
from resight.experiments.config.compose import component, label_of
from resight.experiments.config.overrides import gathered, set_key, take_execution, take_group
from resight.experiments.config.plugins import gather
from resight.experiments.config.schema import CheckOptions
from resight.experiments.running.runner import Progress
from resight.families.choice import family_of
from resight.reports.page import shown_in_notebook
from resight.simulators.contract import enlarged
from resight.workflows.check.contract import contract
from resight.workflows.check.statistics import SCALE, statistics
from resight.workflows.choosing import take_estimator


@dataclass(frozen=True, repr=False)
class Checks:
    """The outcome of each check of an estimator. ``assert resight.check(...)`` tests them all.

    Attributes
    ----------
    simulator
        The study on which it was checked, in words.
    table
        Each ``check``, with its ``outcome`` and ``detail``.
    notes
        Which family was assumed, if the estimator names none.
    """

    simulator: str
    table: pd.DataFrame
    notes: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """Whether no check failed."""
        return not (self.table["outcome"] == "failed").any()

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        rows = self.table.sort_values(
            "outcome", key=lambda outcome: outcome != "failed", kind="stable"
        )
        lines = (
            f"{outcome}: {name}. {detail}".strip() for name, outcome, detail in rows.to_numpy()
        )
        return "\n".join([*lines, *self.notes])

    def _repr_html_(self) -> str:
        return shown_in_notebook([f"Checked on {self.simulator}.", *self.notes], self.table)


def check(
    estimator: Any, *overrides: str, progress: Progress | None = None, **keywords: Any
) -> Checks:
    """Test an estimator's contract, and its statistics where its assumptions hold.

    Parameters
    ----------
    estimator
        A name, a dotted name, a class or an instance.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments: ``estimator.*``; ``simulator``
        and ``simulator.*``, in place of the family's ideal study; ``replicates``, ``seed`` and
        ``jobs``.
    progress
        Called with the experiment's name, the replicates done and those to do.

    Returns
    -------
    Checks
        True if no check failed.

    Examples
    --------
    >>> resight.check("petersen", replicates=50, jobs=1).passed
    True
    """
    settings = gathered(overrides, keywords) | {"estimator": estimator}
    execution, chosen = take_execution(settings), take_estimator(settings)
    choice, changes = settings.pop("simulator", None), take_group(settings, "simulator")
    options = validated(CheckOptions, settings, "", ("simulator", "jobs"))
    if choice:
        description, notes = f"the simulator {label_of(choice)}", tuple[str, ...]()
        small, large = _at_two_sizes(component("simulator", choice), changes)
    else:
        family, notes = family_of(chosen.estimator)
        description, reference = family.reference(chosen.estimator, 1)
        small, large = _at_two_sizes(settings_of(reference), changes)
        if not changes:
            large = settings_of(family.reference(chosen.estimator, SCALE).simulator)
    outcomes = list(contract(chosen.estimator, build_simulator(small)))
    if all(each.outcome == "passed" for each in outcomes):
        outcomes += statistics(chosen, small, large, options, execution, progress)
    return Checks(description, pd.DataFrame(outcomes), notes)


def _at_two_sizes(simulator: Settings, changes: Settings) -> tuple[Settings, Settings]:
    """Return a simulator with the user's changes, and the same enlarged if it can be."""
    for key, value in changes.items():
        set_key(simulator, key, value)
    gather(targets_in(simulator), [Path()])
    small, built = canonical(simulator, "simulator", "simulate"), build_simulator(simulator)
    larger = enlarged(built, SCALE)
    return small, small if larger == built else settings_of(larger)
