"""Compose an experiment or an estimator from YAML and `key=value` settings."""

import copy
import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from resight.core.errors import InputError, unknown
from resight.core.files import user_path
from resight.core.options import option_names
from resight.experiments.config.components import TARGET, Settings, settings_of, validated
from resight.experiments.config.files import load_yaml
from resight.experiments.config.labels import labelled_names, with_present_labels
from resight.experiments.config.levels import level_named
from resight.experiments.config.overrides import flattened, set_key
from resight.experiments.config.schema import Execution, Experiment
from resight.experiments.config.shipped import CONF, names_in

log = logging.getLogger("resight")


def component(group: str, choice: Any) -> Settings:
    """Return the settings of a shipped name, a YAML file, a dotted name, a class or an instance."""
    if isinstance(choice, Mapping):
        return copy.deepcopy(dict(choice))
    if not isinstance(choice, str | int | float | list) and choice is not None:
        return dict(settings_of(choice() if isinstance(choice, type) else choice))
    if str(choice).endswith((".yaml", ".yml")):
        return load_yaml(user_path(str(choice)))
    if choice in names_in(group):
        return load_yaml(CONF / group / f"{choice}.yaml")
    if "." in str(choice):
        return {TARGET: choice}
    raise unknown(group, str(choice), names_in(group))


def label_of(choice: Any) -> str:
    """Return the name under which an estimator is reported."""
    if isinstance(choice, Mapping):
        choice = str(choice.get(TARGET))
    if isinstance(choice, str):
        return (
            Path(choice).stem if choice.endswith((".yaml", ".yml")) else choice.rpartition(".")[2]
        )
    return choice.__name__ if isinstance(choice, type) else type(choice).__name__


def find_experiment(
    name: str | os.PathLike[str], beside: Path | None = None, quiet: bool = False
) -> tuple[Path, str]:
    """Return an experiment's file and name. A user's own file comes before a shipped one."""
    name, folder = os.fspath(name), beside.parent if beside else Path()
    if name.startswith("~"):
        name = str(user_path(name))
    shipped = name in names_in("experiment")
    for path in (folder / name, folder / f"{name}.yaml", folder / name / "config.yaml"):
        is_results = path.name == "config.yaml" and shipped
        if path.is_file() and not is_results and not (beside and path.samefile(beside)):
            if shipped and not quiet:
                log.warning(f"Using your own {path}, not the shipped experiment of that name.")
            return path, path.stem
    if shipped:
        return CONF / "experiment" / f"{name}.yaml", name
    if name.endswith((".yaml", ".yml")):
        raise InputError(f"There is no file {folder / name}.")
    raise unknown("experiment", name, names_in("experiment"))


def load_experiment(path: Path, name: str, settings: Settings) -> Experiment:
    """Compose an experiment's file with flat settings, and validate the result."""
    tree = _extended(path, ())
    tree.setdefault("name", name)
    return experiment_of(tree, settings)


def changes_to_simulator(path: Path) -> Settings:
    """Return what a file changes in the simulator that it inherits, as flat settings."""
    # Composing costs tens of milliseconds, and no shipped experiment needs this.
    if path.is_relative_to(CONF):
        return {}
    tree = load_yaml(path)
    return flattened({"simulator": tree.get("simulator")}) if "extends" in tree else {}


def experiment_of(tree: Settings, settings: Settings) -> Experiment:
    """Apply flat settings to an experiment's nested settings, and validate the result."""
    settings = dict(settings)
    added = settings.pop("add", None) or []
    estimators = tree.setdefault("estimators", {})
    if isinstance(added, Mapping):
        choices = list(added.items())
    else:
        choices = [(label_of(c), c) for c in (added if isinstance(added, list) else [added])]
    for label, choice in choices:
        new = component("estimator", choice)
        present = component("estimator", estimators.setdefault(label, new))
        if any(present.get(option) != value for option, value in new.items()):
            raise InputError(
                f"The experiment already has an estimator '{label}'. Use add={{NAME:{choice}}}."
            )
    before = labelled_names(tree)
    for key, value in settings.items():
        _override(tree, key, value)
    for group in ("estimators", "factors", "figures", "tables", "analyses", "selections"):
        if isinstance(tree.get(group), dict):
            tree[group] = {name: entry for name, entry in tree[group].items() if entry is not None}
    if isinstance(tree["estimators"], dict):
        tree["estimators"] = {k: component("estimator", v) for k, v in tree["estimators"].items()}
    if "simulator" in tree:
        tree["simulator"] = component("simulator", tree["simulator"])
    experiment = validated(Experiment, tree, "", (*option_names(Execution), "add", "extends"))
    return with_present_labels(experiment, before, labelled_names(tree))


def _override(tree: Settings, key: str, value: Any) -> None:
    group, _, rest = key.partition(".")
    name, _, option = rest.partition(".")
    entries = tree.get(group)
    if group == "estimator" and name:
        raise InputError(f"An experiment has several estimators. Write estimators.NAME.{rest}=...")
    if group == "simulator" and rest and isinstance(entries, str):
        tree[group] = component("simulator", entries)
    if group == "estimators" and isinstance(entries, dict) and name:
        if name not in entries and (value is None or option not in ("", TARGET)):
            raise unknown("key", f"estimators.{name}", (f"estimators.{label}" for label in entries))
        if option and isinstance(entries.get(name), str):
            entries[name] = component("estimator", entries[name])
    if (
        group == "factors"
        and name
        and not option
        and value is not None
        and not isinstance(value, dict)
    ):
        value = value if isinstance(value, list) else [value]
        if isinstance(levels := (entries or {}).get(name), dict):
            levels = {str(level): changes for level, changes in levels.items()}
            value = {n: levels[n] for n in (level_named(each, levels, key) for each in value)}
    if group == "simulator" and key.rpartition(".")[2] in (tree.get("factors") or {}):
        last = key.rpartition(".")[2]
        if not isinstance(tree["factors"][last], dict | None):
            raise InputError(
                f"'{last}' is a factor of this experiment. Write factors.{last}=[{value}]."
            )
    set_key(tree, key, settings_of(value))


def _extended(path: Path, seen: tuple[Path, ...]) -> Settings:
    if path.resolve() in seen:
        raise InputError(f"{path} extends itself.")
    tree = load_yaml(path)
    if "extends" not in tree:
        return tree
    base = _extended(find_experiment(str(tree.pop("extends")), path)[0], (*seen, path.resolve()))
    # A paper's printed values say nothing about someone else's variation on its experiment.
    return dict(_merged({k: v for k, v in base.items() if k not in ("name", "published")}, tree))


def _merged(base: Any, changes: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(changes, dict)):
        return changes
    if changes.get(TARGET, base.get(TARGET)) != base.get(TARGET):
        return changes
    return base | {key: _merged(base.get(key), value) for key, value in changes.items()}
