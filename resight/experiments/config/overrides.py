"""Read `key=value` settings, and share them out among the parts of a command."""

import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from resight.core.errors import InputError
from resight.core.files import user_path
from resight.core.options import option_names
from resight.experiments.config.components import TARGET, Settings, validated
from resight.experiments.config.schema import Execution
from resight.io.reading.options import TEXT_KEYS, TEXT_LIST_KEYS

# These hold users' own text, which Hydra's grammar would turn into numbers or refuse.
_VERBATIM = {"out", "scheduler", "title", "description", "export", "effort.file", "scenario"}
_VERBATIM |= {f"data.{key}" for key in TEXT_KEYS}
_TEXT_LISTS = {f"data.{key}" for key in TEXT_LIST_KEYS}
_PATHS = ("out", "export", "effort.file")
# Hydra would read such a word as itself, and takes longer to import than a fit to run.
_WORD = re.compile(r"(?!(?:true|false|null|inf|nan)\Z)[a-z_]+", re.ASCII)


def parse_settings(arguments: Iterable[str]) -> Settings:
    """Read Hydra overrides into a flat mapping. ``~key`` sets None, which removes an entry."""
    settings: Settings = {}
    for argument in map(_unquoted, arguments):
        key, equals, text = argument.partition("=")
        if not (equals or key.startswith("~")) or not key.lstrip("+~"):
            raise InputError(f"Cannot read '{argument}'. Write settings as key=value.")
        if key.startswith("~"):
            settings[key[1:]] = None
        elif (key := key.lstrip("+")) in _VERBATIM or key.endswith(("_formula", "_covariates")):
            settings[key] = _unquoted(text)
        elif key in _TEXT_LISTS:
            items = _opened(text).strip("[]").split(",")
            settings[key] = [_unquoted(item.strip()) for item in items]
        else:
            settings[key] = _hydra_value(key, _opened(text))
    return settings


def _unquoted(text: str) -> str:
    """Remove the quotes around a whole text."""
    match = re.fullmatch(r"""'([^']*)'|"([^"]*)\"""", text)
    return match[match.lastindex or 1] if match else text


def _opened(text: str) -> str:
    """Remove the quotes of ``key='[1,2]'``, which cmd.exe passes on and other shells remove."""
    return text[1:-1] if re.fullmatch(r"'(\[.*\]|\{.*\})'", text) else text


def _hydra_value(key: str, text: str) -> Any:
    if _WORD.fullmatch(text):
        return text
    from hydra.core.override_parser.overrides_parser import OverridesParser
    from hydra.errors import HydraException

    try:
        override = OverridesParser.create().parse_override(f"key={text}")
    except HydraException:
        return _beyond_hydra(key, text.strip())
    if override.is_sweep_override():
        raise InputError(f"Write a list in brackets: {key}=[{text}].")
    return override.value()


def _beyond_hydra(key: str, text: str) -> Any:
    """Read what Hydra's grammar has no place for: ~time, log(effort), a key such as capture[3]."""
    if text[:1] + text[-1:] not in ("[]", "{}"):
        return text
    items = [item.strip() for item in _split(text[1:-1], ",") if item.strip()]
    if text.startswith("["):
        return [_hydra_value(key, item) for item in items]
    mapping = {}
    for item in items:
        name, *value = _split(item, ":")
        if not value:
            raise InputError(f"Cannot read '{item}' in {key}. Write {key}={{NAME: VALUE}}.")
        mapping[_unquoted(name.strip())] = _hydra_value(key, ":".join(value).strip())
    return mapping


def _split(text: str, separator: str) -> list[str]:
    """Split at each separator that is outside brackets and quotes."""
    parts, depth = [""], 0
    for token in re.findall(r"""(?<!\w)'[^']*'|"[^"]*"|.""", text, re.DOTALL):
        if token in ("(", "[", "{"):
            depth += 1
        elif token in (")", "]", "}"):
            depth -= 1
        if token == separator and depth <= 0:
            parts.append("")
        else:
            parts[-1] += token
    return parts


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Settings:
    """Spell out nested mappings as dotted keys. A component or a factor's levels stay whole."""
    flat: Settings = {}
    for name, value in settings.items():
        whole = prefix == "factors." or name == "add"
        if isinstance(value, Mapping) and TARGET not in value and not whole:
            flat |= flattened(value, f"{prefix}{name}.")
        else:
            flat[f"{prefix}{name}"] = value
    return flat


def take_group(settings: Settings, group: str) -> Settings:
    """Remove the keys ``group.*`` from flat settings, and return them without the prefix."""
    keys = [key for key in settings if key.startswith(f"{group}.")]
    return {key.removeprefix(f"{group}."): settings.pop(key) for key in keys}


def take_execution(settings: Settings) -> Execution:
    """Remove ``out``, ``jobs``, ``scheduler`` and ``timeout`` from flat settings."""
    values = {key: settings.pop(key) for key in option_names(Execution) if key in settings}
    if isinstance(values.get("out"), os.PathLike):
        values["out"] = os.fspath(values["out"])
    if values.get("out") == "":
        raise InputError("out= needs the name of a folder.")
    return validated(Execution, values, "")


def set_key(tree: Settings, key: str, value: Any) -> None:
    """Set a dotted key in nested settings."""
    *path, last = _split(key, ".") if "[" in key else key.split(".")
    for depth, part in enumerate(path):
        if tree.get(part) is None:
            tree[part] = {}
        tree = tree[part]
        if not isinstance(tree, dict):
            raise InputError(
                f"Cannot set '{key}', since '{'.'.join(path[: depth + 1])}' is a single value."
            )
    tree[last] = value


def gathered(overrides: Iterable[str], keywords: Mapping[str, Any]) -> Settings:
    """Return a function's ``"key=value"`` strings and keyword arguments as flat settings."""
    given = flattened(keywords) | parse_settings(overrides)
    for key in _PATHS:
        if isinstance(path := given.get(key), str | os.PathLike) and str(path).startswith("~"):
            given[key] = str(user_path(path))
    settings: Settings = {}
    for key in given:
        # A whole goes before its parts, which it would otherwise wipe out.
        wholes = (key[: dot.start()] for dot in re.finditer(r"\.", key))
        settings |= {name: given[name] for name in (*wholes, key) if name in given}
    return settings
