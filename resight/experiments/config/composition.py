"""Compose a YAML file with its `defaults` and resolve its references, as Hydra does."""

from pathlib import Path

import hydra
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra._internal.hydra import Hydra
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.global_hydra import GlobalHydra
from hydra.errors import HydraException
from hydra.plugins.config_source import ConfigResult
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from resight.experiments.config.shipped import CONF
from resight.experiments.config.typed_yaml import keys_and_values, text_of, unreadable


def resolved(tree: dict[str, object], path: Path) -> object:
    """Return the settings of a file that holds ``tree``, as plain values."""
    try:
        config = _composed(path) if "defaults" in tree else OmegaConf.create(tree)
        return OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    except (OmegaConfBaseException, HydraException) as error:
        raise unreadable(path, error) from None


class _Source(FileConfigSource):
    """Makes Hydra read the files that `defaults` names by the same rules as any other."""

    @staticmethod
    def scheme() -> str:
        return "resight"

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        text = text_of(path)
        header = self._get_header_dict(text[:512])
        config = OmegaConf.create(keys_and_values(text, path))
        return ConfigResult(self.provider, self.full_path(), config, header)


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
