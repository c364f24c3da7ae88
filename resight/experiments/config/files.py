"""Read and write settings as YAML."""

import dataclasses
import re
from pathlib import Path
from typing import Any

import hydra
import yaml
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from resight.core.errors import InputError
from resight.core.options import option_names
from resight.experiments.config.components import Settings, settings_of
from resight.experiments.config.schema import Experiment
from resight.experiments.config.shipped import CONF
from resight.experiments.config.typed_yaml import dumped, parsed, text_of


def load_yaml(path: Path) -> Settings:
    """Return a file's settings, composed with its `defaults`."""
    try:
        config = _config(text_of(path), path)
        if "defaults" in config:
            config = _composed(path)
        tree = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except (OSError, yaml.YAMLError, OmegaConfBaseException, HydraException) as error:
        raise InputError(f"Cannot read {path}: {' '.join(str(error).split())[:400]}") from None
    return dict(settings_of(tree))


def _config(text: str, path: Path) -> DictConfig:
    tree = parsed(text, str(path))
    if not isinstance(tree, dict | None):
        raise InputError(f"{path} must hold keys and values, as the shipped experiments do.")
    return OmegaConf.create(tree or {})


class _Source(FileConfigSource):
    """Makes Hydra read the files that `defaults` names by the same rules as any other."""

    @staticmethod
    def scheme() -> str:
        return "resight"

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = text_of(path)
        header = self._get_header_dict(text[:512])
        return ConfigResult(self.provider, self.full_path(), _config(text, path), header)


def _composed(path: Path) -> DictConfig:
    """Compose with the file's own folder first, so that shipped files never shadow the user's."""
    path = path.resolve()
    root = CONF if path.is_relative_to(CONF.resolve()) else path.parent
    state = GlobalHydra.instance()
    # The caller may be a Hydra application itself.
    outer, state.hydra = state.hydra, None
    try:
        with hydra.initialize_config_dir(str(root), version_base="1.3"):
            SourcesRegistry.instance().register(_Source)
            search = ConfigSearchPathImpl()
            search.append("hydra", "pkg://hydra.conf")
            search.append("main", f"resight://{root}")
            search.append("shipped", f"resight://{CONF}")
            search.append("schema", "structured://")
            GlobalHydra.instance().clear()
            Hydra.create_main_hydra2("resight", search)
            return hydra.compose(path.relative_to(root.resolve()).as_posix())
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

    return dumped(plain(experiment))
