"""The `describe` command."""

import dataclasses
import itertools
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from resight import simulators
from resight.core.docstrings import sections_of
from resight.core.errors import InputError, unknown
from resight.experiments.config import shipped
from resight.experiments.config.components import TARGET, build, targets_in
from resight.experiments.config.compose import component, find_experiment, load_experiment
from resight.experiments.config.plugins import gather, locate
from resight.families.methods import method_of
from resight.reports.glossary import TERMS, term_for
from resight.reports.writeup import cited
from resight.workflows.check.command import check
from resight.workflows.describe.commands import command_keys, key_groups
from resight.workflows.describe.keys import Key, keys_in, keys_of, prose, shown
from resight.workflows.fit import fit
from resight.workflows.plan.command import plan
from resight.workflows.replicate import replay, simulate
from resight.workflows.reproduce import reproduce
from resight.workflows.run import run
from resight.workflows.validate.command import validate
from resight.workflows.writing_up import word

_WIDTH = 96
_FUNCTIONS = {
    each.__name__: each for each in (fit, validate, plan, run, reproduce, simulate, replay, check)
}
_GROUPS = {
    "data": "How to read a catalogue. Each key is needed only where the file leaves doubt.",
    "experiment": "The keys of an experiment's YAML file. Each can be set on the command line too.",
}


@dataclass(frozen=True, repr=False)
class Description:
    """What a name stands for. Printing it gives what ``resight describe`` prints.

    Attributes
    ----------
    name, kind
        The name, and whether it is that of a command, an estimator, a simulator and so on.
    summary
        Paragraphs on it.
    lists
        Its assumptions, its references and the like, by heading.
    """

    name: str
    kind: str
    summary: Sequence[str]
    _keys: Sequence[Key] = ()
    lists: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def options(self) -> pd.DataFrame:
        """Each ``key``, with its ``default``, its ``meaning`` and any ``choices``."""
        return pd.DataFrame(list(self._keys), columns=list(Key._fields))

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _lines(self) -> Iterator[str]:
        yield f"{self.name} ({self.kind})"
        for paragraph in self.summary:
            yield f"\n{_indented(paragraph, '', '')}"
        if self._keys:
            yield "\nKeys, with their defaults"
        for (meaning, choices), keys in itertools.groupby(self._keys, key=lambda each: each[2:]):
            typed = (
                f"{k} (required)" if v == "required" else f"{k}={v}".rstrip("=")
                for k, v, *_ in keys
            )
            yield _indented("  ".join(typed), "  ", "  ")
            if set(choices) - {"true", "false"}:
                meaning += f" Choices: {', '.join(choices)}."
            yield from [_indented(meaning, " " * 6, " " * 6)] * bool(meaning)
        for heading, items in self.lists.items():
            yield from [f"\n{heading}"] * bool(items)
            yield from (_indented(item, "  - ", "    ") for item in items)


def _indented(text: str, first: str, rest: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False,
        break_long_words=False,
    )  # fmt: skip


def describe(name: str) -> Description:
    """Say what a name stands for, with its keys, their defaults and their meanings.

    Parameters
    ----------
    name
        A command, estimator, simulator or experiment; a simulator's part, such as
        ``Heterogeneity``; a class or YAML file of your own; ``data`` or ``experiment``, for those
        keys; or a term of the glossary. Where two share a name, write ``simulator/closed``.

    Returns
    -------
    Description
        It prints as text, and its ``options`` are a table.

    Examples
    --------
    >>> resight.describe("chao").options[["key", "default"]].to_numpy().tolist()
    [['estimator.interval', 'wald']]
    """
    group, _, rest = name.partition("/")
    if group in ("estimator", "simulator") and rest:
        return _component(group, rest)
    if name in (commands := command_keys()):
        return _command(name, commands[name])
    if name in _GROUPS:
        return Description(name, "keys", [_GROUPS[name]], key_groups()[name])
    for group in ("estimator", "simulator"):
        if name in shipped.names_in(group):
            return _component(group, name)
    if name in simulators.__all__ and dataclasses.is_dataclass(getattr(simulators, name)):
        return _class(name, "part of a simulator", getattr(simulators, name))
    if term := term_for(name.replace("_", " ")):
        return Description(term, "term", [TERMS[term].meaning])
    if name in shipped.names_in("experiment") or _is_experiment(name):
        return _experiment(name)
    if "." in name:
        return _own(name)
    groups = ("estimator", "simulator", "experiment")
    names = [each for group in groups for each in shipped.names_in(group)]
    guess = unknown("name", name, [*commands, *_GROUPS, *names, *simulators.__all__, *TERMS])
    opening = str(guess).partition(" Choose from")[0]
    raise InputError(f"{opening} 'resight list' shows the experiments, simulators and estimators.")


def _is_experiment(name: str) -> bool:
    if name.endswith((".yaml", ".yml")):
        return TARGET not in component("estimator", name)
    return Path(name, "config.yaml").is_file() or Path(f"{name}.yaml").is_file()


def _paragraphs(text: str) -> list[str]:
    return [prose(each) for each in text.split("\n\n") if each.strip()]


def _command(name: str, keys: list[Key]) -> Description:
    summary = _paragraphs(sections_of(_FUNCTIONS[name].__doc__)[""])
    return Description(name, "command", summary, keys)


def _class(name: str, kind: str, cls: type, prefix: str = "") -> Description:
    sections = sections_of(
        cls.__doc__ if not (cls.__doc__ or "").startswith(f"{cls.__name__}(") else ""
    )
    summary = _paragraphs(sections[""]) + _paragraphs(sections.get("Notes", ""))
    references = sorted(cited([cls.__doc__ or ""]))
    return Description(name, kind, summary, list(keys_of(cls, prefix)), {"References": references})


def _own(name: str) -> Description:
    settings = component("estimator", name)
    gather(targets_in(settings), [Path()])
    is_simulator = hasattr(locate(settings[TARGET]), "simulate")
    return _component("simulator" if is_simulator else "estimator", name)


def _component(group: str, name: str) -> Description:
    settings = component(group, name)
    gather(targets_in(settings), [Path()])
    plain = _class(name, group, locate(settings[TARGET]), f"{group}.")
    if any(key.default == "required" for key in plain._keys) and len(settings) == 1:
        return plain
    built, summary, lists = build(settings, group), list(plain.summary), dict(plain.lists)
    if group == "estimator":
        method = method_of(built)
        references = {
            *cited([method.name, *method.details, *method.assumptions]),
            *method.references,
        }
        lists = {
            "Assumptions, with the default options": method.assumptions,
            "References": sorted({*references, *lists["References"]}),
        }
        if name in shipped.names_in("simulator"):
            summary.append(f"For the simulator of this name, describe `simulator/{name}`.")
    elif line := shipped.descriptions(group).get(name):
        summary = [f"{line}."]
    return Description(name, group, summary, list(keys_in(built, f"{group}.")), lists)


def _experiment(name: str) -> Description:
    path, found = find_experiment(name)
    experiment = load_experiment(path, found, {})
    gather(targets_in(experiment.simulator), [path.parent, Path()])
    keys = [
        each._replace(default=shown(getattr(experiment, each.key)))
        for each in keys_of(type(experiment))
        if each.key in ("replicates", "seed")
    ]
    for factor, levels in experiment.factors.items():
        meaning = "Its levels. A shorter list runs only those."
        keys.append(Key(f"factors.{factor}", word("", list(levels))[1:], meaning))
    for label, settings in experiment.estimators.items():
        options = [word(key, value) for key, value in settings.items() if key != TARGET]
        meaning = f"With {', '.join(options)}." if options else ""
        keys.append(Key(f"estimators.{label}", settings[TARGET], meaning))
    keys += keys_in(build(experiment.simulator, "simulator"), "simulator.")
    summary = [experiment.title, *experiment.description.splitlines()]
    return Description(name, "experiment", list(filter(None, summary)), keys)
