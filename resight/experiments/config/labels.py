"""Check that an experiment's labels name things that it has."""

from dataclasses import replace

from resight.core.errors import unknown
from resight.experiments.config.components import Settings
from resight.experiments.config.schema import Experiment

# By key under `labels`, the names that may have one. A factor that is a list takes any.
Names = dict[str, set[str] | None]


def labelled_names(tree: Settings) -> Names:
    """Return the estimators, factors and named levels in settings that are not yet validated."""

    def entries(group: str) -> Settings:
        return tree[group] if isinstance(tree.get(group), dict) else {}

    factors = entries("factors")
    names: Names = {
        "estimators": {*map(str, entries("estimators")), *map(str, entries("selections"))},
        "factors": {*factors, "estimator", "estimand"},
        "levels": set(factors),
    }
    for factor, levels in factors.items():
        names[f"levels.{factor}"] = set(map(str, levels)) if isinstance(levels, dict) else None
    return names


def with_present_labels(experiment: Experiment, before: Names, after: Names) -> Experiment:
    """Drop the labels of what a setting removed, and refuse those of what was never there."""

    def present(key: str, labels: Settings) -> Settings:
        if (now := after[key]) is None:
            return labels
        for name in labels.keys() - now - (before.get(key) or set()):
            raise unknown(f"name (in labels.{key})", name, now)
        return {name: words for name, words in labels.items() if name in now}

    labels = experiment.labels
    levels = present("levels", labels.levels)
    kept = replace(
        labels,
        factors=present("factors", labels.factors),
        estimators=present("estimators", labels.estimators),
        levels={factor: present(f"levels.{factor}", own) for factor, own in levels.items()},
    )
    return replace(experiment, labels=kept)
