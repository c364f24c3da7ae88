"""Read and write settings as YAML."""

import dataclasses
import re
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from resight.core.errors import InputError
from resight.core.options import option_names
from resight.experiments.config.components import Settings, settings_of
from resight.experiments.config.schema import Experiment
from resight.experiments.config.shipped import CONF


def load_yaml(path: Path) -> Settings:
    """Return a file's settings, composed with its `defaults`."""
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
