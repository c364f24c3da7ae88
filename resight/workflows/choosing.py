"""The estimator that a command's settings name."""

import difflib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from resight.core.errors import InputError, unknown
from resight.core.options import option_names
from resight.core.phrases import joined
from resight.experiments.config.components import Settings, build_estimator, settings_of, targets_in
from resight.experiments.config.compose import component, label_of
from resight.experiments.config.overrides import set_key, take_group
from resight.experiments.config.plugins import gather
from resight.experiments.config.shipped import names_in
from resight.inference.contract import Estimator


class Chosen(NamedTuple):
    """An estimator, with the name that it is reported under and the settings that make it."""

    label: str
    settings: Settings
    estimator: Estimator


def take_estimator(settings: Settings, default: str | None = None) -> Chosen:
    """Remove ``estimator`` and ``estimator.*`` from flat settings, and build what they name."""
    if not (choice := settings.pop("estimator", None)):
        near = difflib.get_close_matches("estimator", list(settings), n=1, cutoff=0.8)
        if near and "." not in near[0]:
            raise unknown("key", near[0], ["estimator"])
        if not (choice := default):
            names = ", ".join(names_in("estimator"))
            raise InputError(f"Choose an estimator with estimator=NAME: {names}.")
    if isinstance(choice, list | tuple):
        raise InputError("Only 'resight fit' compares several estimators. Name one.")
    described = component("estimator", choice)
    for key, value in take_group(settings, "estimator").items():
        if isinstance(value, Mapping):
            value = settings_of(value)
        set_key(described, key, value)
    gather(targets_in(described), [Path()])
    return Chosen(label_of(choice), described, build_estimator(described))


def take_estimators(settings: Settings) -> tuple[list[Chosen], list[str]]:
    """Build a list of estimators, and say which of them lack an option that was given to all.

    ``estimator.OPTION`` goes to each that has the option, and ``estimator.NAME.OPTION`` to one.
    """
    choices, options = settings.pop("estimator"), take_group(settings, "estimator")
    if not choices:
        raise InputError("Name the estimators to compare, as in estimator=[cjs,popan].")
    plain = [take_estimator({"estimator": choice}) for choice in choices]
    known = [set(option_names(type(each.estimator))) for each in plain]
    changes: list[Settings] = [{} for _ in plain]
    notes = []
    # An estimator's own setting comes last, and so overrules one for all.
    for key in sorted(options, key=lambda key: "." in key):
        first, _, rest = key.partition(".")
        named = [k for k, each in enumerate(plain) if rest and each.label == first]
        takers = named or [k for k, names in enumerate(known) if first in names]
        if not takers:
            keys = (f"estimator.{name}" for names in known for name in names)
            raise unknown("key", f"estimator.{key}", keys)
        for k in takers:
            changes[k][f"estimator.{rest if named else key}"] = options[key]
        if not named and len(takers) < len(plain):
            notes.append(
                f"estimator.{key} applies only to {joined([plain[k].label for k in takers])}."
            )
    chosen, seen = [], Counter[str]()
    for choice, own in zip(choices, changes, strict=True):
        each = take_estimator({"estimator": choice, **own})
        seen[each.label] += 1
        suffix = f"_{seen[each.label]}" if seen[each.label] > 1 else ""
        chosen.append(each._replace(label=each.label + suffix))
    return chosen, notes
