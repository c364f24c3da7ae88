"""Show the settings that a command would use, and run nothing."""

from collections.abc import Mapping
from typing import Any

from resight.core.options import option_names
from resight.experiments.config.components import TARGET, Settings, settings_of
from resight.experiments.config.files import as_yaml
from resight.experiments.config.overrides import gathered, set_key, take_execution, take_group
from resight.experiments.config.typed_yaml import dumped
from resight.experiments.running.scenarios import refuse_overruled
from resight.workflows.choosing import Chosen, take_estimator, take_estimators
from resight.workflows.run import Location, study_of


def compose(
    experiment: Location | Mapping[str, Any] | None = None, *overrides: str, **keywords: Any
) -> str:
    """Return the settings that would be used, as Hydra's ``--cfg job`` prints them.

    Parameters
    ----------
    experiment
        A shipped name, a YAML file, a run's folder, or a mapping like that YAML. With none, the
        settings are those of `fit`, `validate` or `plan`, and an estimator shows every option.
    *overrides, **keywords
        Settings, as ``"key=value"`` strings or keyword arguments.

    Returns
    -------
    str
        YAML. That of an experiment can be saved and run.

    Examples
    --------
    >>> "replicates: 50" in resight.compose("sociality/methods", replicates=50)
    True
    """
    settings = gathered(overrides, keywords)
    if experiment is None:
        return dumped(_nested(settings))
    limit = {key: settings.pop(key) for key in ("timeout",) if key in settings}
    take_execution(settings)
    for key in ("replicate", "scenario"):
        settings.pop(key, None)
        take_group(settings, key)
    study = study_of(experiment, settings | limit)
    refuse_overruled(study.experiment, study.scenarios, settings)
    return as_yaml(study.experiment)


def _nested(settings: Settings) -> Settings:
    tree: Settings = {}
    if isinstance(settings.get("estimator"), list | tuple):
        tree["estimator"] = {each.label: _whole(each) for each in take_estimators(settings)[0]}
    elif "estimator" in settings:
        tree["estimator"] = _whole(take_estimator(settings))
    for key, value in settings.items():
        set_key(tree, key, settings_of(value))
    return tree


def _whole(chosen: Chosen) -> Settings:
    names = option_names(type(chosen.estimator))
    options = {name: settings_of(getattr(chosen.estimator, name)) for name in names}
    return {TARGET: chosen.settings[TARGET], **(options or chosen.settings)}
