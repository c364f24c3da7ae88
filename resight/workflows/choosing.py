"""The estimator that a command's settings name."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from resight.core.errors import InputError, unknown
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
    described = component("estimator", choice)
    for key, value in take_group(settings, "estimator").items():
        if isinstance(value, Mapping):
            value = settings_of(value)
        set_key(described, key, value)
    gather(targets_in(described), [Path()])
    return Chosen(label_of(choice), described, build_estimator(described))
