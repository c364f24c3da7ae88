"""Describe the public surface as JSON values, so that a release can be compared with today's.

``python -m tests.surface > tests/released/VERSION.json`` records a release.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import tempfile
import typing
from pathlib import Path

import resight
from resight.cli import main
from resight.experiments.config import schema, shipped, views
from resight.experiments.config.components import settings_of
from resight.experiments.config.compose import component, load_experiment
from resight.experiments.running.scenarios import make_scenarios
from resight.io.reading.options import ReadOptions
from resight.workflows.plan import options as plan_options
from tests.helpers import CASES, tiny

NAMESPACES = (resight, resight.estimators, resight.simulators, resight.families)
KEY_GROUPS = {
    "data": ReadOptions,
    "plan": plan_options.PlanOptions,
    "plan.target": plan_options.Target,
    "plan.cost": plan_options.Cost,
    "plan.effort": plan_options.Effort,
    "plan.survey": plan_options.Surveys,
    "fit": schema.FitOptions,
    "experiment.tests": schema.Hypothesis,
    "check": schema.CheckOptions,
    "replay": schema.ReplicateChoice,
    "execution": schema.Execution,
    "experiment": schema.Experiment,
    "experiment.selections": schema.Selection,
    "experiment.tables": views.TableView,
    "experiment.figures": views.FigureView,
    "experiment.keep": views.Keep,
    "experiment.analyses": views.Analysis,
    "experiment.published": views.Printed,
}


def exported():
    return {
        f"{space.__name__}.{name}": getattr(space, name)
        for space in NAMESPACES
        for name in space.__all__
    }


def option_classes():
    classes = {name: value for name, value in exported().items() if _has_options(value)}
    return classes | KEY_GROUPS


def _has_options(value):
    return isinstance(value, type) and hasattr(value, "__pydantic_fields__")


def _choices(hint):
    if typing.get_origin(hint) is typing.Literal:
        return list(typing.get_args(hint))
    return [choice for part in typing.get_args(hint) for choice in _choices(part)]


def choices():
    """The words that each option accepts."""
    found = {
        f"{owner}:{name}": _choices(hint)
        for owner, cls in option_classes().items()
        for name, hint in typing.get_type_hints(cls).items()
        if name in cls.__pydantic_fields__
    }
    return {key: words for key, words in found.items() if words}


def _default(field):
    if field.default_factory is not dataclasses.MISSING:
        value = field.default_factory()
        return "group" if dataclasses.is_dataclass(value) else settings_of(value)
    return "required" if field.default is dataclasses.MISSING else settings_of(field.default)


def defaults():
    """Every option and key, with its default."""
    return {
        owner: {field.name: _default(field) for field in dataclasses.fields(cls)}
        for owner, cls in option_classes().items()
    }


def signatures():
    """Each argument of the functions and plain classes: its place, its kind and its default."""
    found = {}
    for name, value in exported().items():
        if inspect.ismodule(value) or _has_options(value) or value is resight.InputError:
            continue
        found[name] = {
            p.name: {
                "kind": p.kind.name,
                "place": place if p.kind == p.POSITIONAL_OR_KEYWORD else None,
                "default": "required" if p.default is p.empty else repr(p.default),
            }
            for place, p in enumerate(inspect.signature(value).parameters.values())
        }
    return found


def _attributes(value):
    return {name: True for name in dir(value) if not name.startswith("_")}


def members():
    """The exported names, with the public attributes of each class."""
    return {
        name: _attributes(value)
        if isinstance(value, type) and not issubclass(value, ValueError)
        else {}
        for name, value in exported().items()
    }


def configs():
    """The shipped names, with what each stands for: its settings, or its scenarios' ids."""
    found = {
        group: {name: component(group, name) for name in shipped.names_in(group)}
        for group in ("estimator", "simulator")
    }
    found["experiment"] = {}
    for name in shipped.names_in("experiment"):
        experiment = load_experiment(shipped.CONF / "experiment" / f"{name}.yaml", name, {})
        found["experiment"][name] = {
            "seed": experiment.seed,
            "replicates": experiment.replicates,
            "estimators": experiment.estimators,
            "scenarios": {each.label: each.id for each in make_scenarios(experiment)},
        }
    return found


def _printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        main([str(argument) for argument in arguments])
    return out.getvalue()


def _keys(value):
    if isinstance(value, list):
        return _keys(value[0]) if value else {}
    return {key: _keys(item) for key, item in value.items()} if isinstance(value, dict) else {}


def outputs():
    """The commands, the keys of their JSON, and the attributes and columns of their results."""
    years, quick = CASES / "heterogeneity" / "case.csv", ("replicates=20", "jobs=1")
    aim = ("target.estimand=abundance", "target.cv=0.5", "every=1", "total_days=[400]")
    aim += ("estimator.heterogeneity=none",)
    commands = _printed("--help").partition("commands:\n")[2].partition("\n\n")[0]
    documents = {
        "fit": _printed("fit", years, "estimator=cjs", "--json"),
        "validate": _printed("validate", years, "estimator=cjs", *quick, "--json"),
        "plan": _printed("plan", *aim, *quick, "--json"),
    }
    run, data = resight.run(tiny(), *quick), resight.read(years)
    results = {
        "run": run,
        "validate": resight.validate(years, "estimator=cjs", *quick),
        "plan": resight.plan(None, *aim, *quick),
        "check": resight.check("cjs", *quick),
        "reproduce": resight.reproduce("azores", "replicates=2", "jobs=1"),
        "histories": data.histories(),
        "occasions": data.occasions(),
    }
    tables = {
        "summary": run.summary,
        "estimates": run.estimates,
        "failures": run.failures,
        "published": run.published,
        "checks": results["check"].table,
        "index": results["reproduce"].index,
        "available": resight.available(),
    }
    return {
        "commands": {line.split()[0]: True for line in commands.splitlines()},
        "json": {name: _keys(json.loads(text)) for name, text in documents.items()},
        "results": {name: _attributes(result) for name, result in results.items()},
        "columns": {name: dict.fromkeys(table.columns, True) for name, table in tables.items()},
    }


PARTS = (members, signatures, defaults, configs, outputs)

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(Path(scratch)):
        surface = {part.__name__: part() for part in (*PARTS, choices)}
    print(json.dumps(surface, indent=1, sort_keys=True))
