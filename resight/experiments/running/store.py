"""The estimates of a run: a Parquet file for each block of one scenario and one estimator."""

import logging
import re
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from resight.core.errors import InputError, counted, listing
from resight.core.files import write_atomically
from resight.experiments.config.components import Settings, differences, digest
from resight.experiments.config.schema import Experiment
from resight.experiments.running import rows
from resight.experiments.running.folder import Folder
from resight.experiments.running.installation import INSTALLATION
from resight.experiments.running.scenarios import Scenario

log = logging.getLogger("resight")

# Scenario, key of the results, first replicate, last replicate + 1, and the content's checksum.
_NAME = re.compile(r"([0-9a-f]{16})-([0-9a-f]{8})-(\d{9})-(\d{9})-([0-9a-f]{8})\.parquet")


class Series(NamedTuple):
    """The fits of one estimator in one scenario."""

    scenario: str
    label: str


class Block(NamedTuple):
    """A file of estimates."""

    start: int
    stop: int
    path: Path

    def content(self) -> bytes | None:
        """Return the file's bytes, or None if they are not those that were written."""
        content = self.path.read_bytes()
        return content if self.path.stem.endswith(f"{zlib.crc32(content):08x}") else None

    def table(self, columns: Sequence[str] | None = None) -> rows.Table:
        """Return the file's rows."""
        if (content := self.content()) is None:
            raise InputError(f"{self.path} is damaged. Run the experiment again to repair it.")
        return rows.table_of(content, columns)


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
        """Name an estimator's files. Only folders begun by the first release have sources."""
        manifest = self.folder.manifest
        entry = {part: manifest["estimators"][label][part] for part in ("options", "sources")}
        return digest([label, entry, manifest["simulator_sources"]])[:8]

    def adopt(
        self, experiment: Experiment, scenarios: list[Scenario], estimators: dict[str, Settings]
    ) -> None:
        """Take on an experiment's settings, unless they contradict the results already here.

        The manifest on disk stays as it is until `vouch`.
        """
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
        manifest |= settings
        for label, options in estimators.items():
            manifest["estimators"].setdefault(label, {"options": options, "sources": {}})
        manifest["simulators"] |= {scenario.id: scenario.simulator for scenario in scenarios}
        manifest["labels"] |= {scenario.label: scenario.id for scenario in scenarios}
        manifest["scenarios"] = [
            {key: getattr(scenario, key) for key in ("id", "levels", "replicates", "estimators")}
            for scenario in scenarios
        ]
        self._set_aside()

    def code(self, series: Series) -> str | None:
        """Return the digest of the code known to give a series, if one is on record."""
        recorded: dict[str, str] = self.folder.manifest["estimators"][series.label].get("code", {})
        return recorded.get(series.scenario)

    def vouch(self, code: Mapping[Series, str]) -> None:
        """Record the settings, and that this code gives whatever is stored of these series."""
        manifest = self.folder.manifest
        for (scenario, label), made_by in code.items():
            manifest["estimators"][label].setdefault("code", {})[scenario] = made_by
        if INSTALLATION not in manifest["versions"]:
            manifest["versions"].append(INSTALLATION)
        self.folder.save_manifest()

    def supersede(self, label: str) -> None:
        """Move all of an estimator's results out of the run, in whichever scenario."""
        outdated = self._key(label)
        for (_, key), blocks in self._blocks.items():
            while key == outdated and blocks:
                self._move_away(blocks.pop())

    def _move_away(self, block: Block) -> None:
        (self.folder.path / "superseded").mkdir(exist_ok=True)
        block.path.replace(self.folder.path / "superseded" / block.path.name)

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
        """Move away blocks that belong to no estimator or repeat another; delete damaged ones."""
        current = {self._key(label) for label in self.folder.manifest["estimators"]}
        damaged = 0
        for (_, key), blocks in self._blocks.items():
            covered = 0
            for block in sorted(blocks):
                if key not in current or block.start < covered:
                    self._move_away(block)
                elif block.content() is None:
                    block.path.unlink()
                    damaged += 1
                else:
                    covered = block.stop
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

    def rows_of(self, series: Series, replicates: Sequence[int]) -> rows.Table:
        """Return the rows of some stored replicates."""
        blocks = self.blocks(*series)
        holding = (b for b in blocks if any(b.start <= each < b.stop for each in replicates))
        return rows.joined(rows.only(block.table(), replicates) for block in holding)

    def add(self, series: Series, replicates: Sequence[int], content: bytes) -> None:
        """Keep a block of consecutive replicates."""
        block = self._named(series, replicates[0], replicates[-1] + 1, content)
        write_atomically(block.path, content)
        self._blocks[series.scenario, self._key(series.label)].append(block)

    def mend(self, series: Series, replicate: int, content: bytes) -> None:
        """Replace the rows of one stored replicate."""
        blocks = self._blocks[series.scenario, self._key(series.label)]
        old = next(block for block in blocks if block.start <= replicate < block.stop)
        content = rows.spliced(old.table(), rows.table_of(content))
        new = self._named(series, old.start, old.stop, content)
        # A crash between these steps leaves a block that looks damaged, but never two.
        write_atomically(old.path, content)
        old.path.replace(new.path)
        blocks[blocks.index(old)] = new

    def _named(self, series: Series, start: int, stop: int, content: bytes) -> Block:
        name = f"{series.scenario}-{self._key(series.label)}-{start:09}-{stop:09}"
        path = self.folder.path / "estimates" / f"{name}-{zlib.crc32(content):08x}.parquet"
        return Block(start, stop, path)
