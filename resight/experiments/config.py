"""Compose an experiment or an estimator from YAML and `key=value` settings."""

import dataclasses
import logging
import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from resight.data.errors import InputError, unknown
from resight.data.reading.options import COLUMN_KEYS
from resight.experiments.components import TARGET, Settings, option_names, settings_of, validated
from resight.experiments.schema import Execution, Experiment
from resight.experiments.shipped import CONF, names_in

log = logging.getLogger("resight")

# These hold users' own text, which Hydra's grammar would turn into numbers or refuse.
_VERBATIM = {"out", "scheduler", "title", "description", "export", "effort.file", "scenario"}
_VERBATIM |= {f"data.{key}" for key in (*COLUMN_KEYS, "where", "sheet", "encoding", "year_start")}
_TEXT_LISTS = {"data.missing", "data.strata"}


def parse_settings(arguments: Iterable[str]) -> Settings:
    """Read Hydra overrides into a flat mapping. ``~key`` sets None, which removes an entry."""
    settings: Settings = {}
    for argument in arguments:
        key, equals, text = argument.partition("=")
        if not (equals or key.startswith("~")) or not key.lstrip("+~"):
            raise InputError(f"Cannot read '{argument}'. Write settings as key=value.")
        if key.startswith("~"):
            settings[key[1:]] = None
        elif (key := key.lstrip("+")) in _VERBATIM or key.endswith(("_formula", "_covariates")):
            settings[key] = _unquoted(text)
        elif key in _TEXT_LISTS:
            settings[key] = [_unquoted(item.strip()) for item in text.strip("[]").split(",")]
        else:
            settings[key] = _hydra_value(key, text)
    return settings


def _unquoted(text: str) -> str:
    match = re.fullmatch(r"""'([^']*)'|"([^"]*)\"""", text)
    return match[match.lastindex or 1] if match else text


def _hydra_value(key: str, text: str) -> Any:
    try:
        override = OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return text
    if override.is_sweep_override():
        raise InputError(f"Write a list in brackets: {key}=[{text}].")
    return override.value()


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Settings:
    """Spell out nested mappings as dotted keys. A component or a factor's levels stay whole."""
    flat: Settings = {}
    for name, value in settings.items():
        whole = prefix == "factors." or name == "add"
        if isinstance(value, Mapping) and TARGET not in value and not whole:
            flat |= flattened(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def take_group(settings: Settings, group: str) -> Settings:
    """Remove the keys ``group.*`` from flat settings, and return them without the prefix."""
    keys = [key for key in settings if key.startswith(f"{group}.")]
    return {key.removeprefix(f"{group}."): settings.pop(key) for key in keys}


def take_execution(settings: Settings) -> Execution:
    """Remove ``out``, ``jobs`` and ``scheduler`` from flat settings."""
    values = {key: settings.pop(key) for key in option_names(Execution) if key in settings}
    if isinstance(values.get("out"), os.PathLike):
        values["out"] = os.fspath(values["out"])
    if values.get("out") == "":
        raise InputError("out= needs the name of a folder.")
    return validated(Execution, values, "")


def set_key(tree: Settings, key: str, value: Any) -> None:
    """Set a dotted key in nested settings."""
    *path, last = key.split(".")
    for depth, part in enumerate(path):
        if tree.get(part) is None:
            tree[part] = {}
        tree = tree[part]
        if not isinstance(tree, dict):
            raise InputError(
                f"Cannot set '{key}', since '{'.'.join(path[: depth + 1])}' is a single value."
            )
    tree[last] = value


def component(group: str, choice: Any) -> Settings:
    """Return the settings of a shipped name, a YAML file, a dotted name, a class or an instance."""
    if isinstance(choice, Mapping):
        return dict(choice)
    if not isinstance(choice, str | int | float | list) and choice is not None:
        return dict(settings_of(choice() if isinstance(choice, type) else choice))
    if str(choice).endswith((".yaml", ".yml")):
        return _load(Path(str(choice)))
    if choice in names_in(group):
        return _load(CONF / group / f"{choice}.yaml")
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


def experiment_of(tree: Settings, settings: Settings) -> Experiment:
    """Apply flat settings to an experiment's nested settings, and validate the result."""
    settings = dict(settings)
    added = settings.pop("add", None) or []
    if not isinstance(added, Mapping):
        added = {
            label_of(choice): choice for choice in (added if isinstance(added, list) else [added])
        }
    estimators = tree.setdefault("estimators", {})
    for label, choice in added.items():
        new = component("estimator", choice)
        if estimators.setdefault(label, new)[TARGET] != new[TARGET]:
            raise InputError(
                f"The experiment already has an estimator '{label}'. Use add={{NAME:{choice}}}."
            )
    for key, value in settings.items():
        _override(tree, key, value)
    for group in ("estimators", "factors", "figures", "tables", "analyses", "selections"):
        if isinstance(tree.get(group), dict):
            tree[group] = {name: entry for name, entry in tree[group].items() if entry is not None}
    if isinstance(tree["estimators"], dict):
        tree["estimators"] = {k: component("estimator", v) for k, v in tree["estimators"].items()}
    if "simulator" in tree:
        tree["simulator"] = component("simulator", tree["simulator"])
    return validated(Experiment, tree, "", (*option_names(Execution), "add", "extends"))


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
            for level in value:
                if str(level) not in levels:
                    raise unknown(f"level of {key}", str(level), levels)
            value = {str(level): levels[str(level)] for level in value}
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
    tree = _load(path)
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


def _load(path: Path) -> Settings:
    try:
        config = OmegaConf.load(path)
        if OmegaConf.is_dict(config) and "defaults" in config:
            config = _composed(path)
        tree = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except (OSError, UnicodeError, yaml.YAMLError, OmegaConfBaseException, HydraException) as error:
        raise InputError(f"Cannot read {path}: {' '.join(str(error).split())[:400]}") from None
    if not isinstance(tree, dict):
        raise InputError(f"{path} must hold keys and values, as the shipped experiments do.")
    return dict(settings_of(tree))


def _composed(path: Path) -> Any:
    """Compose with the file's own folder first, so that shipped files never shadow the user's."""
    path = path.resolve()
    root = CONF if path.is_relative_to(CONF.resolve()) else path.parent
    state = GlobalHydra.instance()
    # The caller may be a Hydra application itself.
    outer, state.hydra = state.hydra, None
    try:
        with hydra.initialize_config_dir(str(root), version_base="1.3"):
            name = path.relative_to(root.resolve()).as_posix()
            return hydra.compose(name, ["hydra.searchpath=[pkg://resight.conf]"])
    finally:
        GlobalHydra.instance().hydra = outer


def as_yaml(experiment: Experiment) -> str:
    """Write an experiment so that it loads again unchanged."""

    def plain(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            changed = settings_of(value).keys() | (
                {"replicates", "seed"} if value is experiment else set()
            )
            return {
                name: plain(getattr(value, name))
                for name in option_names(type(value))
                if name in changed
            }
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [plain(item) for item in value]
        # OmegaConf would take ${...} in a user's text for a reference.
        return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value

    return yaml.dump(
        plain(experiment),
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )


class _Dumper(yaml.SafeDumper):
    """OmegaConf reads 1e3 as a number, though PyYAML would write such text without quotes."""


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?[\d._]+[eE][-+]?\d+$"), list("-+0123456789.")
)
