"""Plans for any simulator and estimator, whose designs are the simulator's own options."""

import copy
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from resight.core.errors import InputError, listing, unknown
from resight.core.options import NonNegative, options
from resight.experiments.config.components import (
    TARGET,
    Settings,
    build_simulator,
    settings_of,
    targets_in,
    validated,
)
from resight.experiments.config.compose import component, label_of
from resight.experiments.config.overrides import set_key, take_group
from resight.experiments.config.plugins import gather
from resight.experiments.config.schema import Experiment
from resight.experiments.running.replicates import simulate
from resight.experiments.running.scenarios import make_scenarios
from resight.families.choice import family_of
from resight.families.plans import Trial
from resight.workflows.choosing import Chosen
from resight.workflows.plan.options import PlanOptions
from resight.workflows.plan.problem import Candidate, Problem

_RESULTS = ("cost", "replicates", "se", "cv", "power", "bias", "rmse", "coverage", "status")


@options
class _Prices:
    cost: dict[str, NonNegative]


@dataclass(frozen=True)
class Space:
    """A simulator, the levels of its options to search, and the cost of a unit of each."""

    name: str
    simulator: Settings
    levels: dict[str, list[object]]
    prices: dict[str, float]
    priced: bool


def take_space(settings: Settings) -> Space:
    """Remove ``simulator``, ``simulator.*``, ``design.*`` and ``cost.*`` from flat settings."""
    if (choice := settings.pop("simulator", None)) is None:
        raise InputError("design.* are options of a simulator. Name it with simulator=NAME.")
    simulator = component("simulator", choice)
    for key, value in take_group(settings, "simulator").items():
        set_key(simulator, key, settings_of(value))
    levels = {
        key: settings_of(value if isinstance(value, list | tuple | np.ndarray) else [value])
        for key, value in take_group(settings, "design").items()
    }
    names = [_last(key) for key in levels]
    if clash := [name for name in names if names.count(name) > 1 or name in _RESULTS]:
        raise InputError(f"Two columns would be called '{clash[0]}'. Search only one of them.")
    given = validated(_Prices, {"cost": take_group(settings, "cost")}, "").cost
    prices = {_last(key): price for key, price in given.items()}
    numeric = [_last(k) for k, v in levels.items() if all(type(x) in (int, float) for x in v)]
    for name in set(prices) - set(numeric):
        raise unknown("key", f"cost.{name}", (f"cost.{each}" for each in numeric))
    return Space(
        label_of(choice), simulator, levels, prices or dict.fromkeys(numeric, 1.0), bool(prices)
    )


def _last(key: str) -> str:
    return key.rpartition(".")[2]


class General(Problem):
    """Each combination of a space's levels. Nothing says that more of an option is better."""

    def __init__(self, space: Space, chosen: Chosen, plan: PlanOptions) -> None:
        self.plan, self.space, self._estimator = plan, space, chosen.estimator
        parts = {"simulator": space.simulator, "estimator": chosen.settings}
        self.plugins = gather(set(targets_in(parts)), [Path()])
        family = family_of(chosen.estimator).family
        self.family, self.estimand = family.name, family.estimand(plan.target.estimand)
        self.replicates, self.impossible = plan.replicates or 400, []
        self.convert = {"survival": "mortality", "mean_abundance": "abundance"}
        if not space.priced:
            self.cost_label = " + ".join(space.prices) or "No cost"
        self.candidates = []
        for levels, simulator in _varied(space.simulator, space.levels):
            keys = {_last(name): level for name, level in levels.items()}
            cost = sum(price * keys[name] for name, price in space.prices.items())
            self.candidates.append(Candidate(simulator, keys, cost, len(self.candidates)))
        if plan.target.start != "next" and plan.target.start != "first":
            raise InputError("With simulator=, an effect lasts throughout. Leave out target.start.")

    def trial(self, candidate: Candidate, effect: float | None) -> Trial:
        key, settings = self.plan.target.estimand, candidate.design
        if effect is not None:
            settings = self._with_effect(settings, effect)
        return Trial(build_simulator(settings), self._estimator, key, key)

    def _with_effect(self, settings: Settings, effect: float) -> Settings:
        """Set the option that brings about an effect, having seen that the truth follows it."""
        key = self.plan.target.estimand
        if self.estimand.scale != "linear":
            raise InputError(
                f"With simulator=, nothing changes part of the way through a study, so {key} takes "
                "no target.effect. Aim for target.se or target.cv, or plan with survey.*."
            )
        ways = [(key, effect)]
        if key == "trend":
            ways += [("growth", math.exp(effect)), ("growth", effect)]
        wanted, rng = abs(self.plan.target.effect or 0), np.random.default_rng(0)
        for option, value in ways:
            try:
                ((_, changed),) = _varied(settings, {option: [value]})
            except InputError:
                continue
            truths = [simulate(build_simulator(changed), rng).truth for _ in range(5)]
            reached = np.mean([truth.get(key, math.nan) for truth in truths])
            if abs(reached - effect) <= 0.1 * wanted:
                return changed
        raise InputError(
            f"The simulator '{self.space.name}' cannot bring about a {key} of {effect:g} through "
            f"an option called {' or '.join(dict(ways))}. A decline may need more deaths. Change "
            "target.effect or the simulator, or aim for target.se."
        )

    def in_words(self, candidate: Candidate) -> str:
        levels = (f"{name}={level}" for name, level in candidate.keys.items())
        return listing(levels, 20) or "the simulator as it is"

    def assumptions(self, candidate: Candidate) -> list[str]:
        options = listing(_leaves(candidate.design), 30) or "its defaults"
        lines = [f"The data come from the simulator '{self.space.name}', with {options}."]
        if terms := [f"{name} at {price:g} each" for name, price in self.space.prices.items()]:
            lines.append(f"The cost is that of {' and '.join(terms)} (cost.KEY).")
        return lines


def _varied(simulator: Settings, levels: Settings) -> list[tuple[Settings, Settings]]:
    """Return each combination of levels, with its simulator's checked settings."""
    experiment = Experiment(
        name="plan",
        simulator=copy.deepcopy(simulator),
        factors=levels,
        estimators={"unused": {TARGET: ""}},
    )
    try:
        return [(each.levels, each.simulator) for each in make_scenarios(experiment)]
    except InputError as error:
        raise InputError(str(error).replace("factors.", "design.")) from None


def _leaves(settings: Settings, prefix: str = "") -> list[str]:
    found = []
    for name, value in settings.items():
        if isinstance(value, dict):
            found += _leaves(value, f"{prefix}{name}.")
        elif name != TARGET:
            found.append(f"{prefix}{name}={str(value)[:60]}")
    return found
