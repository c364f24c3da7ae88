"""The end of a report: a paragraph to paste, its assumptions and sources, and the command."""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import yaml

from resight import __version__
from resight.core.phrases import joined
from resight.reports.page import Section

SOFTWARE = f"resight {__version__}"
_SOURCES = Path(__file__).parents[1] / "conf" / "references.yaml"


class WriteUp(NamedTuple):
    """What a paper must say of an analysis.

    Parameters
    ----------
    sentences
        The methods paragraph. Its citations are looked up among the `sources`.
    references
        Any others, in full.
    command
        What remakes the analysis. ``FILE`` stands for data that did not come from a file.
    """

    sentences: Sequence[str]
    assumptions: Sequence[str]
    command: str
    references: Sequence[str] = ()

    @classmethod
    def of_several(cls, parts: Mapping[str, "WriteUp"]) -> "WriteUp":
        """Join the write-ups of several estimators, saying once what they have in common."""
        holders: dict[str, list[str]] = {}
        for name, part in parts.items():
            for assumption in part.assumptions:
                holders.setdefault(assumption, []).append(name)
        first, *others = parts.values()
        sentences = list(first.sentences)
        for part in others:
            # Only the sentences on the data and their tests can be the same for a good reason.
            shared = [each for each in sentences if each.startswith(("The data", "TEST", "Their"))]
            own = (each for each in part.sentences if each not in shared)
            sentences += [each.replace(f"With {SOFTWARE}, we", "We also") for each in own]
        return cls(
            sentences,
            [f"{joined(names)}: {assumption}" for assumption, names in holders.items()],
            first.command,
            list(dict.fromkeys(each for part in parts.values() for each in part.references)),
        )

    @property
    def paragraph(self) -> str:
        """The sentences, joined."""
        return " ".join(self.sentences)

    def sections(self) -> list[Section]:
        """Return the last sections of a page."""
        software = (
            f"The resight developers. {SOFTWARE}: simulation and method-validation studies for "
            "individually identified animals. Software."
        )
        references = sorted([*cited([*self.sentences, *self.assumptions]), *self.references])
        source = ["The data came from Python, so FILE stands for them and for how they were read."]
        return [
            Section("Methods, to paste and adapt", [self.paragraph], terms=None),
            Section("Assumptions", items=self.assumptions),
            Section("References", items=[*references, software], terms=None),
            Section(
                "The command that remakes this",
                source if " FILE" in self.command else (),
                command=self.command,
                terms=None,
            ),
        ]


@functools.cache
def sources() -> dict[str, str]:
    """Return every full reference, by its first author and year."""
    return dict(yaml.safe_load(_SOURCES.read_text(encoding="utf-8")))


def citations(text: str) -> list[str]:
    """Return the first author and year of each citation, such as ``Chao 1987``."""
    name = r"[A-Z][a-zA-Z]+"
    others = rf"(?: et al\.|(?:, {name})* & {name})?"
    found = re.findall(rf"({name}){others}(?:'s)? \(?((?:19|20)\d\d)\b", " ".join(text.split()))
    return [f"{author} {year}" for author, year in found]


def cited(texts: Iterable[str]) -> set[str]:
    """Return the full reference of each known source that some texts cite."""
    return {sources()[key] for text in texts for key in citations(text) if key in sources()}
