"""The estimates of a run: a Parquet file for each block of one scenario and one estimator."""

import logging
import platform
import re
import zlib
from collections import defaultdict
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from resight import __version__
from resight.core.errors import InputError, counted, listing
from resight.core.files import write_atomically
from resight.experiments.config.components import Settings, differences, digest, sources_of
from resight.experiments.config.schema import Experiment
from resight.experiments.running.folder import Folder
from resight.experiments.running.replicates import Task
from resight.experiments.running.scenarios import Scenario

log = logging.getLogger("resight")

# Scenario, key of the results, first replicate, last replicate + 1, and the content's checksum.
_NAME = re.compile(r"([0-9a-f]{16})-([0-9a-f]{8})-(\d{9})-(\d{9})-([0-9a-f]{8})\.parquet")
_PACKAGES = ("numpy", "scipy", "numba", "pandas", "pyarrow")


class Block(NamedTuple):
    """A file of estimates."""

    start: int
    stop: int
    path: Path

    def content(self) -> bytes | None:
        """Return the file's bytes, or None if they are not those that were written."""
        content = self.path.read_bytes()
        return content if self.path.stem.endswith(f"{zlib.crc32(content):08x}") else None


class Store:
    """The blocks in a run folder, and the settings that they were made under."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._blocks: dict[tuple[str, str], list[Block]] = defaultdict(list)
        for path in sorted((folder.path / "estimates").glob("*.parquet")):
            if match := _NAME.fullmatch(path.name):
                self._blocks[match[1], match[2]].append(Block(int(match[3]), int(match[4]), path))

    @property
    def scenarios(self) -> list[Scenario]:
        """The scenarios of the latest run, in order."""
        manifest = self.folder.manifest
        return [
            Scenario(
                s["id"],
                s["levels"],
                manifest["simulators"][s["id"]],
                s["replicates"],
                tuple(s["estimators"]),
            )
            for s in manifest["scenarios"]
        ]

    def _key(self, label: str) -> str:
        """Name an estimator's results by its options and the source of every plug-in involved."""
        manifest = self.folder.manifest
        return digest([label, manifest["estimators"][label], manifest["simulator_sources"]])[:8]

    def adopt(
        self, experiment: Experiment, scenarios: list[Scenario], estimators: dict[str, Settings]
    ) -> None:
        """Record an experiment's settings, unless they contradict the results already here."""
        manifest = self.folder.manifest
        settings = {key: getattr(experiment, key) for key in ("name", "seed", "truth", "convert")}
        settings["tests"] = sorted(experiment.tests)
        if not self._blocks:
            manifest |= {"estimators": {}, "simulators": {}, "labels": {}, "simulator_sources": {}}
            manifest["versions"] = []
        elif "scenarios" not in manifest:
            raise InputError(
                f"{self.folder.path} holds estimates but no manifest. Choose another folder with "
                "out=."
            )
        elif changes := self._contradictions(settings, scenarios, estimators):
            raise InputError(
                f"{self.folder.path} holds results of other settings: {listing(changes, 4)}. "
                "Choose another folder with out=, or remove this one."
            )
        old_keys = {label: self._key(label) for label in manifest["estimators"]}
        manifest |= settings
        for label, options in estimators.items():
            manifest["estimators"][label] = {"options": options, "sources": sources_of(options)}
        simulators = {scenario.id: scenario.simulator for scenario in scenarios}
        manifest["simulators"] |= simulators
        manifest["simulator_sources"] |= sources_of(simulators)
        manifest["labels"] |= {scenario.label: scenario.id for scenario in scenarios}
        manifest["scenarios"] = [
            {key: getattr(scenario, key) for key in ("id", "levels", "replicates", "estimators")}
            for scenario in scenarios
        ]
        versions = {"python": platform.python_version(), "resight": __version__} | {
            name: version(name) for name in _PACKAGES
        }
        if versions not in manifest["versions"]:
            if manifest["versions"]:
                changed = listing(differences(manifest["versions"][-1], versions, ""))
                log.warning(
                    f"The results in {self.folder.path} were begun with other versions: {changed}."
                )
            manifest["versions"].append(versions)
        self.folder.save_manifest()
        for label, key in old_keys.items():
            if key != self._key(label):
                log.warning(
                    f"The source behind '{label}' has changed. Its old results move to superseded/."
                )
        self._set_aside()

    def _contradictions(
        self, settings: Settings, scenarios: list[Scenario], estimators: dict[str, Settings]
    ) -> list[str]:
        manifest = self.folder.manifest
        changes = differences({key: manifest.get(key, []) for key in settings}, settings, "")
        for label, options in estimators.items():
            if label in manifest["estimators"]:
                changes += differences(
                    manifest["estimators"][label]["options"], options, f"estimators.{label}"
                )
        related = any(s.id in manifest["simulators"] for s in scenarios)
        related |= list(scenarios[0].levels) == list(manifest["scenarios"][0]["levels"])
        for scenario in scenarios:
            earlier = manifest["labels"].get(
                scenario.label, None if related else manifest["scenarios"][0]["id"]
            )
            if earlier and earlier != scenario.id:
                return changes + differences(
                    manifest["simulators"][earlier], scenario.simulator, "simulator"
                )
        return changes

    def _set_aside(self) -> None:
        """Move results of changed plug-ins out of the way, and delete damaged blocks."""
        current = {self._key(label) for label in self.folder.manifest["estimators"]}
        damaged = 0
        for (_, key), blocks in self._blocks.items():
            for block in list(blocks):
                if key not in current:
                    (self.folder.path / "superseded").mkdir(exist_ok=True)
                    block.path.replace(self.folder.path / "superseded" / block.path.name)
                elif block.content() is None:
                    block.path.unlink()
                    damaged += 1
                else:
                    continue
                blocks.remove(block)
        if damaged:
            log.warning(
                f"Found {counted(damaged, 'damaged block')} of estimates, to be made again."
            )

    def blocks(self, scenario: str, label: str) -> list[Block]:
        """Return an estimator's blocks for a scenario, in order."""
        return sorted(self._blocks[scenario, self._key(label)])

    def missing(self, scenario: str, label: str, start: int, stop: int) -> list[tuple[int, int]]:
        """Return the ranges of replicates that no block holds."""
        gaps = []
        for block in [*self.blocks(scenario, label), Block(stop, stop, Path())]:
            if start < min(block.start, stop):
                gaps.append((start, min(block.start, stop)))
            start = max(start, block.stop)
        return gaps

    def add(self, task: Task, label: str, content: bytes) -> None:
        """Keep the block that a task made."""
        key = self._key(label)
        span = f"{task.start:09}-{task.stop:09}"
        name = f"{task.scenario}-{key}-{span}-{zlib.crc32(content):08x}.parquet"
        write_atomically(self.folder.path / "estimates" / name, content)
        self._blocks[task.scenario, key].append(
            Block(task.start, task.stop, self.folder.path / "estimates" / name)
        )
