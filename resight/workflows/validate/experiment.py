"""The ordinary experiment that scores an estimator, and its remedies, under each rival."""

import shlex
from collections.abc import Mapping
from typing import NamedTuple

from resight.experiments.config.components import Settings, settings_of
from resight.experiments.config.compose import component
from resight.experiments.config.overrides import take_group
from resight.experiments.running.scenarios import ESTIMATORS, SHARE
from resight.families import Lookalike
from resight.inference.fit import Fit
from resight.workflows.choosing import Chosen
from resight.workflows.validate.findings import (
    FITTED,
    SUPPORTED,
    WITH_SUSPECTS,
    Finding,
    scenarios_of,
)
from resight.workflows.writing_up import word

REPLICATES = 300
_SCENARIOS = {
    FITTED: "your own model",
    SUPPORTED: "what your data show",
    WITH_SUSPECTS: "that, and what they hint at",
}


class Remedy(NamedTuple):
    """Another estimator for the same data, and the command that fits it."""

    settings: Settings
    command: str
    words: str


def remedies_of(
    chosen: Chosen, typed: Settings, found: Lookalike, findings: Mapping[str, Finding]
) -> dict[str, Remedy]:
    """Return the remedies by label. ``typed`` holds the user's own settings."""
    own = take_group(dict(typed), "estimator")
    reading = [word(key, value) for key, value in typed.items() if key.startswith("data.")]
    options = dict(found.remedies)
    for finding in findings.values():
        if finding.standing != "absent":
            options |= finding.rival.remedies
    remedies = {}
    for name, given in options.items():
        changes = settings_of(given)
        if other := changes.pop("estimator", None):
            settings, keys = component("estimator", other) | changes, changes
        else:
            settings, keys = (
                chosen.settings | settings_of(found.adjustments) | changes,
                own | changes,
            )
        words = [*(word(f"estimator.{key}", value) for key, value in keys.items()), *reading]
        command = shlex.join(
            ["resight", "fit", "FILE", f"estimator={other or chosen.label}", *words]
        )
        if any(chosen.settings.get(key) != value for key, value in settings.items()):
            remedies[f"{chosen.label}_{name}"] = Remedy(settings, command, name.replace("_", " "))
    return remedies


def experiment_for(
    chosen: Chosen,
    fit: Fit,
    found: Lookalike,
    findings: Mapping[str, Finding],
    remedies: Mapping[str, Remedy],
    remedied: set[str],
    period: str,
) -> Settings:
    """Return the experiment's settings. Remedies are tried in the scenarios ``remedied``."""
    label, levels = chosen.label, scenarios_of(found, findings)
    for name, changes in levels.items():
        if remedies:
            changes[ESTIMATORS] = [label, *(remedies if name in remedied else ())]
        # A rival alone only explains a rating, so it needs less precision.
        if name not in (FITTED, SUPPORTED, WITH_SUSPECTS):
            changes[SHARE] = 0.5
    shown = {key: each for key, each in fit.estimands.items() if each.name in found.estimands}
    whole = [key for key in shown if not shown[key].indices]
    where = {"estimand": (whole or list(shown))[:4]}
    opening = (
        "The first scenario is the study as its own model describes it. The next has every rival "
        "explanation that the data show, and decides the ratings. Another may add those that they "
        "hint at. Each of the rest has one rival alone."
    )
    causes = {name: finding.rival.cause for name, finding in findings.items()}
    lines = [f"With {causes[name]}, {each.violation.strength}." for name, each in findings.items()]
    words = {name: _SCENARIOS.get(name) or causes[name] for name in levels}
    return {
        "name": "validation",
        "title": f"Validation of {label}",
        "description": "\n".join([opening, *lines]),
        "replicates": REPLICATES,
        "simulator": settings_of(found.simulator),
        "factors": {"scenario": levels},
        "estimators": {label: chosen.settings | settings_of(found.adjustments)}
        | {name: remedy.settings for name, remedy in remedies.items()},
        "labels": {
            "levels": {"scenario": words},
            "estimators": {label: f"your fit ({label})"}
            | {name: remedy.words for name, remedy in remedies.items()},
            "period": period,
        },
        "tables": {
            "performance": {
                "where": {"estimand": whole or list(shown)},
                "measures": ["truth", "bias", "relative_bias", "rmse", "coverage"],
            }
        },
        "figures": {
            measure: {
                "title": f"{measure.capitalize()} under each explanation",
                "where": where,
                "x": "scenario",
                "panels": ["estimand"],
                "measures": [measure],
            }
            for measure in ("bias", "coverage")
        },
    }
