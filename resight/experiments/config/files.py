"""Read and write settings as YAML."""

import dataclasses
import re
from pathlib import Path
from typing import Any

import yaml

from resight.core.options import option_names
from resight.experiments.config.components import Settings, settings_of
from resight.experiments.config.schema import Experiment
from resight.experiments.config.typed_yaml import dumped, keys_and_values, text_of, unreadable

# Hydra takes longer to import than a fit to run, and changes nothing in a file without these.
_FOR_HYDRA = re.compile(r"defaults|[$?!*\\]")


def load_yaml(path: Path) -> Settings:
    """Return a file's settings, composed with its `defaults`."""
    try:
        text = text_of(path)
        tree = keys_and_values(text, path)
        if _FOR_HYDRA.search(text):
            from resight.experiments.config.composition import resolved

            return dict(settings_of(resolved(tree, path)))
    except (OSError, yaml.YAMLError) as error:
        raise unreadable(path, error) from None
    return dict(settings_of(tree))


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

    return dumped(plain(experiment))
