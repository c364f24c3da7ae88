"""The grid of scenarios. Each is known by its content, never by its place."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from resight.core.errors import InputError, listing, unknown
from resight.core.options import option_names
from resight.experiments.config.components import TARGET, Settings, canonical, digest, settings_of
from resight.experiments.config.levels import as_text, is_level
from resight.experiments.config.overrides import set_key
from resight.experiments.config.plugins import locate
from resight.experiments.config.schema import Experiment

SHARE, ESTIMATORS = "_share_", "_estimators_"
_MOST_SCENARIOS = 100_000


class Scenario(NamedTuple):
    """One combination of factor levels. ``id`` is the digest of the simulator that it makes."""

    id: str
    levels: dict[str, Any]
    simulator: Settings
    replicates: int
    estimators: tuple[str, ...]

    @property
    def label(self) -> str:
        """The levels, for messages."""
        return ", ".join(f"{name}={level}" for name, level in self.levels.items()) or "the scenario"

    def matches(self, where: Mapping[str, Any]) -> bool:
        """Whether each factor named in ``where`` is at one of the levels given there."""
        return all(
            names_level(where, name, self.levels[name]) for name in where if name in self.levels
        )


def _listed(value: Any) -> Sequence[Any]:
    return value if isinstance(value, list | tuple) else [value]


def chosen(where: Mapping[str, Any], name: str) -> list[str]:
    """Return the value or values under a name, as text."""
    return [as_text(value) for value in _listed(where[name])]


def names_level(where: Mapping[str, Any], name: str, level: object) -> bool:
    """Whether a level is among the values under a name."""
    return any(is_level(level, value) for value in _listed(where[name]))


def make_scenarios(experiment: Experiment) -> list[Scenario]:
    """Cross the factors, and validate each scenario's simulator."""
    factors = {name: _levels(name, levels) for name, levels in experiment.factors.items()}
    if math.prod(map(len, factors.values())) > _MOST_SCENARIOS:
        raise InputError(
            f"The factors make more than {_MOST_SCENARIOS:,} scenarios. Use fewer levels."
        )
    scenarios = []
    for combination in product(*factors.values()):
        simulator, share, labels = (
            copy.deepcopy(experiment.simulator),
            1.0,
            list(experiment.estimators),
        )
        for factor, (_, changes) in zip(factors, combination, strict=True):
            for option, value in changes.items():
                if option == SHARE:
                    share *= value
                elif option == ESTIMATORS:
                    labels = [
                        label
                        for label in labels
                        if label in value or _is_newcomer(label, experiment)
                    ]
                else:
                    set_key(simulator, _path_of(option, simulator, factor), copy.deepcopy(value))
        simulator = canonical(simulator, "simulator", "simulate")
        levels = {name: level for name, (level, _) in zip(factors, combination, strict=True)}
        replicates = max(round(share * experiment.replicates), 1)
        scenarios.append(Scenario(digest(simulator), levels, simulator, replicates, tuple(labels)))
    return scenarios


def changed(simulator: Settings, changes: Settings, factor: str) -> Settings:
    """Return a simulator's settings as one level of a factor would leave them."""
    simulator = copy.deepcopy(simulator)
    for option, value in changes.items():
        set_key(simulator, _path_of(option, simulator, factor), copy.deepcopy(value))
    return simulator


def refuse_overruled(
    experiment: Experiment, scenarios: Sequence[Scenario], typed: Settings
) -> None:
    """Refuse a setting of the command that a level would replace in one of these scenarios."""
    if not any(key.startswith(("simulator.", "factors.")) for key in typed):
        return
    factors = {name: dict(_levels(name, levels)) for name, levels in experiment.factors.items()}
    for scenario in scenarios:
        simulator = copy.deepcopy(experiment.simulator)
        # What the command asked for: the key as typed, and the value, by option of the simulator.
        asked = {
            path: (key, value)
            for key, whole in typed.items()
            if key.startswith("simulator.")
            for path, value in _leaves(key.removeprefix("simulator."), settings_of(whole))
        }
        for factor, level in scenario.levels.items():
            named = isinstance(experiment.factors[factor], dict)
            for option, value in factors[factor][level].items():
                if option in (SHARE, ESTIMATORS):
                    continue
                path = _path_of(option, simulator, factor)
                set_key(simulator, path, copy.deepcopy(value))
                source = f"factors.{factor}.{level}.{option}" if named else f"factors.{factor}"
                now = dict(_leaves("", simulator)) if asked else {}
                for leaf, (key, wanted) in asked.items():
                    if now.get(leaf) != wanted:
                        raise InputError(
                            f"{key} would be ignored where {factor}={level}, since that level sets "
                            f"{path} itself. Change {source} instead."
                        )
                if source in typed:
                    asked |= {leaf: (source, item) for leaf, item in _leaves(path, value)}


def _leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _leaves(f"{key}.{name}".lstrip("."), item)
    else:
        yield key, value


def pick_scenario(scenarios: list[Scenario], choice: str | Mapping[str, Any] | None) -> Scenario:
    """Return the scenario with this id, or the first with these levels."""
    for name in choice if isinstance(choice, Mapping) else ():
        if name not in scenarios[0].levels:
            raise unknown("factor", name, scenarios[0].levels)
    for scenario in scenarios:
        if scenario.matches(choice or {}) if not isinstance(choice, str) else scenario.id == choice:
            return scenario
    raise InputError(
        f"No scenario is {choice}. There are: {listing((f'({s.label})' for s in scenarios), 4)}."
    )


def _levels(name: str, levels: Any) -> list[tuple[Any, Settings]]:
    if name in ("estimator", "estimand", "replicate", "truth", "value"):
        raise InputError(f"'{name}' is a column of the results, so it cannot name a factor.")
    if isinstance(levels, list) and levels and len(set(map(str, levels))) == len(levels):
        return [(str(v) if isinstance(v, list | dict | None) else v, {name: v}) for v in levels]
    if (
        isinstance(levels, dict)
        and levels
        and all(isinstance(v, dict | None) for v in levels.values())
    ):
        named = [(level, changes or {}) for level, changes in levels.items()]
        if all(isinstance(share := c.get(SHARE, 1), int | float) and share > 0 for _, c in named):
            return named
    raise InputError(
        f"factors.{name} must be a list of distinct values, or named levels that each hold options "
        f"of the simulator and perhaps a positive {SHARE}."
    )


def _is_newcomer(label: str, experiment: Experiment) -> bool:
    """An estimator that no level lists, such as one added later, runs everywhere."""
    named = (levels.values() for levels in experiment.factors.values() if isinstance(levels, dict))
    return not any(
        label in (changes or {}).get(ESTIMATORS, ()) for levels in named for changes in levels
    )


def _path_of(option: str, simulator: Settings, factor: str) -> str:
    """Return the full key of an option given by its key, or by a name that only one part has."""
    paths = list(_option_paths(simulator, ""))
    if option.partition(".")[0] in paths or not paths:
        return option
    found = [path for path in paths if path.rpartition(".")[2] == option]
    if len(found) > 1:
        raise InputError(
            f"In factors.{factor}, '{option}' could be {listing(found)}. Use named levels with "
            "full keys."
        )
    if not found:
        raise unknown(
            f"option of the simulator (in factors.{factor})",
            option,
            (p.rpartition(".")[2] for p in paths),
        )
    return found[0]


def _option_paths(settings: Any, prefix: str) -> Iterator[str]:
    if isinstance(settings, dict):
        if TARGET in settings:
            yield from (prefix + name for name in option_names(locate(settings[TARGET])))
        for name, value in settings.items():
            yield from _option_paths(value, f"{prefix}{name}.")
