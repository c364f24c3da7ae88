"""The reference, the glossary and the list of sources, from the code itself."""

import dataclasses
import functools
import inspect
import itertools
import re
from collections.abc import Iterable, Iterator

import resight
from resight import cli
from resight.core.docstrings import described, sections_of
from resight.experiments.config import shipped
from resight.reports.glossary import TERMS
from resight.reports.writeup import sources
from resight.workflows.describe.commands import command_keys, key_groups
from resight.workflows.describe.keys import Key, prose

_MADE = "<!-- `make manual` writes this page from the code. -->"


def generated() -> dict[str, str]:
    """Return each generated page, by its path within the manual."""
    pages = {
        "reference/commands.md": _commands(),
        "reference/estimators.md": _estimators(),
        "reference/simulators.md": _simulators(),
        "reference/experiments.md": _experiments(),
        "reference/python.md": _python(),
        "glossary.md": _glossary(),
        "references.md": _references(),
    }
    return {
        name: "\n\n".join([_MADE, *filter(None, parts)]) + "\n" for name, parts in pages.items()
    }


def _table(header: list[str], rows: Iterable[Iterable[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    return (
        "\n".join([f"| {' | '.join(header)} |", "|---" * len(header) + "|", *lines])
        if lines
        else ""
    )


def _keys(keys: Iterable[Key], heading: str = "Default") -> str:
    rows = []
    for (meaning, choices), group in itertools.groupby(keys, key=lambda key: key[2:]):
        same = list(group)
        values = [
            f"`{k.default}`" if k.default not in ("", "required") else k.default for k in same
        ]
        if set(choices) - {"true", "false"}:
            meaning += f" The choices are {', '.join(f'`{each}`' for each in choices)}."
        defaults = ", ".join(value or "none" for value in values) if any(values) else ""
        rows.append([", ".join(f"`{key.key}`" for key in same), defaults, meaning])
    return _table(["Key", heading, "Meaning"], rows)


def _description(name: str, heading: str, prefix: str = "") -> Iterator[str]:
    found = resight.describe(name)
    yield heading
    yield from (each for each in found.summary if "describe `simulator/" not in each)
    yield _keys(key._replace(key=key.key.removeprefix(prefix)) for key in found._keys)
    for title, items in found.lists.items():
        if items:
            yield f"{title}:"
            yield "\n".join(f"- {item}" for item in items)


def _commands() -> Iterator[str]:
    yield "# Commands and their keys"
    yield (
        "A command takes files or a name, and then settings written as `key=value`. Put quotes "
        "around one that holds brackets or spaces. `resight describe NAME` prints any entry of "
        "this reference."
    )
    keys, data = command_keys(), key_groups()["data"]
    for name, (_, job, more) in cli._COMMANDS.items():
        yield from (f"## {name}", f"    {cli._parser(name).usage}", job)
        if name not in keys:
            yield (more or "").replace(
                'eval "$(resight completion SHELL)"', '`eval "$(resight completion SHELL)"`'
            )
            continue
        yield _keys(key for key in keys[name] if key not in data)
        yield "It also takes the [keys for reading](#keys-for-reading)." * (data[0] in keys[name])
    yield from _description("data", "## Keys for reading")
    yield "## Hydra's flags"
    yield (
        "`--cfg job` prints the settings as YAML and runs nothing. There is no `--multirun`, "
        "because an experiment's [`factors`](../configuration.md) make the sweep."
    )


def _estimators() -> Iterator[str]:
    yield "# Estimators"
    yield (
        "Name one with `estimator=NAME`, and set an option with `estimator.KEY=VALUE`. In Python "
        "each is a class that takes the same options. See also [which to "
        "use](../which-estimator.md)."
    )
    for name in shipped.names_in("estimator"):
        heading, *rest = _description(f"estimator/{name}", f"## {name}", "estimator.")
        target = re.search(r"_target_: ([\w.]+)", resight.compose(estimator=name))
        assert target
        yield from (heading, f"`{target[1]}`", *rest)


def _is_part(value: object) -> bool:
    return dataclasses.is_dataclass(value)


def _simulators() -> Iterator[str]:
    yield "# Simulators"
    yield (
        "A simulator is usually a `Survey`: a population, a way of sampling it, and any effects. "
        "In YAML, name a part as `_target_: resight.simulators.NAME`. These whole simulators "
        "have short names, and `resight describe simulator/NAME` gives their settings."
    )
    lines = shipped.descriptions("simulator").items()
    yield _table(["Name", "Simulates"], ([f"`{name}`", line] for name, line in lines))
    parts = {name: getattr(resight.simulators, name) for name in resight.simulators.__all__}
    parts = {name: part for name, part in parts.items() if _is_part(part)}
    bases = {
        "Populations": resight.simulators.Population,
        "Sampling": resight.simulators.Sampling,
        "Behaviour and errors": resight.simulators.Effect,
        "Whole simulators": object,
    }
    for heading, base in bases.items():
        yield f"## {heading}"
        for name in [name for name, part in parts.items() if issubclass(part, base)]:
            yield from _description(name, f"### {name}")
            del parts[name]


def _experiments() -> Iterator[str]:
    yield "# Experiments"
    yield "[Writing an experiment](../configuration.md) begins with an example."
    groups = itertools.groupby(
        key_groups()["experiment"], key=lambda key: key.key.rpartition(".")[0]
    )
    for group, keys in groups:
        yield f"## Keys under `{group}`" if group else "## Keys at the top"
        yield _keys(key._replace(key=key.key.rpartition(".")[2]) for key in keys)
    yield "## Shipped experiments"
    yield "`resight describe NAME` gives an experiment's factors, estimators and simulator."
    lines = shipped.descriptions("experiment").items()
    yield _table(["Name", "Title"], ([f"`{name}`", title] for name, title in lines))


def _python() -> Iterator[str]:
    yield "# Python"
    yield (
        "These are the public names, besides the [estimators](estimators.md) and the "
        "[parts of simulators](simulators.md). A function takes its command's "
        '[keys](commands.md), as `"key=value"` strings or as keyword arguments.'
    )
    modules = {
        "resight": resight,
        **{f"resight.{n}": getattr(resight, n) for n in ("estimators", "simulators", "families")},
    }
    seen = set()
    for prefix, module in modules.items():
        yield f"## {prefix}"
        values = {name: getattr(module, name) for name in module.__all__}
        for name, value in sorted(values.items(), key=lambda item: inspect.isclass(item[1])):
            elsewhere = module is not resight and _is_part(value) and prefix != "resight.families"
            if not (inspect.ismodule(value) or elsewhere or value in seen):
                seen.add(value)
                yield from _entry(f"{prefix}.{name}", value)


def _entry(name: str, value: object) -> Iterator[str]:
    yield f"### {name.rpartition('.')[2]}"
    if inspect.isfunction(value):
        yield f"```py\n{name}{_signature(value)}\n```"
    for heading, body in sections_of(value.__doc__).items():
        if heading in ("Parameters", "Attributes"):
            entries = described(f"-\n\nParameters\n----------\n{body}").values()
            pairs = (entry.partition("\n")[::2] for entry in entries)
            yield _table([heading[:-1], "Meaning"], ([f"`{k}`", prose(v)] for k, v in pairs))
        elif heading == "Returns":
            kind, _, meaning = body.partition("\n")
            yield f"It returns `{kind}`. {prose(meaning)}"
        elif heading == "Examples":
            yield f"```pycon\n{body}\n```"
        else:
            yield from map(prose, body.split("\n\n"))
    if inspect.isclass(value):
        yield _table(["Member", "Meaning"], _members(value))


def _signature(function: object, bound: bool = False) -> str:
    signature = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values()][bound:]
    return str(signature.replace(parameters=parameters, return_annotation=signature.empty))


def _members(cls: type) -> Iterator[list[str]]:
    for name, member in vars(cls).items():
        if name.startswith("_") or not member.__doc__:
            continue
        meaning = prose(inspect.cleandoc(member.__doc__).partition("\n\n")[0])
        if isinstance(member, property | functools.cached_property):
            yield [f"`{name}`", meaning]
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            yield [f"`{name}{_signature(getattr(member, '__func__', member), True)}`", meaning]


def _glossary() -> Iterator[str]:
    yield "# Glossary"
    yield "Reports explain these terms where they use them, and so does `resight describe TERM`."
    yield from (f"**{name}.** {TERMS[name].meaning}" for name in sorted(TERMS, key=str.casefold))


def _references() -> Iterator[str]:
    yield "# References"
    yield (
        "A report lists the sources of the methods that it used. Cite those, and resight itself as "
        "[`CITATION.cff`](../CITATION.cff) describes it."
    )
    yield "\n".join(f"- {each}" for each in sorted(sources().values()))
