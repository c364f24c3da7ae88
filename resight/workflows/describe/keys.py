"""The keys of a class of options, from its fields and its docstring."""

import dataclasses
import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, get_type_hints

from resight.core.docstrings import described
from resight.core.options import nested_options, option_choices, option_names
from resight.experiments.config.components import settings_of
from resight.workflows.writing_up import as_typed

_LONGEST_VALUE = 48


class Key(NamedTuple):
    """A setting, with its default as it would be typed."""

    key: str
    default: str
    meaning: str
    choices: tuple[str, ...] = ()


def prose(text: str) -> str:
    """Return a docstring's paragraph as one line of Markdown."""
    return re.sub("``", "`", " ".join(text.split()))


def meanings(docstring: str | None) -> dict[str, str]:
    """Return what a docstring says of each parameter."""
    entries = described(docstring).items()
    return {name: prose(entry.partition("\n")[2]) for names, entry in entries for name in names}


def shown(value: object) -> str:
    """Return a value as it would be typed, cut short if it is a long list."""
    if value is None or value in ("", (), [], {}):
        return ""
    text = as_typed(settings_of(value))
    return (
        text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE].rpartition(',')[0]},...]"
    )


def keys_of(cls: type, prefix: str = "", without: Collection[str] = ()) -> Iterator[Key]:
    """Yield a class's own keys, and then those of the classes that it holds."""
    if not dataclasses.is_dataclass(cls):
        return
    said, choices = meanings(cls.__doc__), option_choices(cls)
    fields = [each for each in dataclasses.fields(cls) if each.init and each.name not in without]
    for each in sorted(fields, key=lambda each: [*said, each.name].index(each.name)):
        default = "required"
        if each.default is not dataclasses.MISSING:
            default = shown(each.default)
        elif each.default_factory is not dataclasses.MISSING:
            default = ""
        named = tuple(map(as_typed, choices[each.name]))
        yield Key(prefix + each.name, default, said.get(each.name, ""), named)


def nested_keys(cls: type, prefix: str = "") -> Iterator[Key]:
    """Yield the keys of the classes that a class holds. NAME and N stand for an entry."""
    for name, inner in nested_options(cls).items():
        hint = str(get_type_hints(cls)[name])
        entry = ".NAME" if hint.startswith("dict") else ".N" if hint.startswith("tuple") else ""
        yield from keys_of(inner, f"{prefix}{name}{entry}.")
        yield from nested_keys(inner, f"{prefix}{name}{entry}.")


def keys_in(built: object, prefix: str) -> Iterator[Key]:
    """Yield the keys of a simulator or estimator and of its parts, with their present values."""
    names = option_names(type(built))
    for key in keys_of(type(built), prefix):
        value = getattr(built, key.key.removeprefix(prefix)) if names else None
        parts = value if isinstance(value, Mapping) else {"": value}
        if not (parts and all(map(dataclasses.is_dataclass, parts.values()))):
            yield key._replace(default=shown(value))
            continue
        for name, part in parts.items():
            path = f"{key.key}.{name}".rstrip(".")
            summary = prose((part.__doc__ or "").partition("\n\n")[0])
            yield Key(path, type(part).__name__, summary)
            yield from keys_in(part, f"{path}.")
