"""YAML in which a word means what was typed.

YAML 1.1 reads ``no`` as false, ``1:1`` as 61 and ``010`` as 8. Here they stay text, as on the
command line, until the option that receives them says whether it wants a number or a switch.
"""

import functools
import logging
import re
from pathlib import Path
from typing import Any

import yaml

from resight.core.errors import InputError
from resight.io.reading.text import as_utf8

_TAG = "tag:yaml.org,2002:"
_WHOLE = r"(?:[0-9]{1,3}(?:_[0-9]{3})+|[0-9]+)"
_NOT_TEXT = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": rf"[-+]?(?:0|(?!0){_WHOLE}|0x[0-9a-fA-F]+|0b[01]+)",
    "float": rf"[-+]?{_WHOLE}(?:\.[0-9_]*(?:[eE][-+]?[0-9]+)?|[eE][-+]?[0-9]+)"
    r"|\.[0-9][0-9_]*(?:[eE][-+][0-9]+)?|[-+]?\.(?:inf|Inf|INF)|\.(?:nan|NaN|NAN)",
    "merge": r"<<",
}


class _Loader(yaml.SafeLoader):
    """Keeps every key as the text that was typed, and refuses one that is given twice."""

    yaml_implicit_resolvers: dict[str | None, list[tuple[str, re.Pattern[str]]]] = {  # noqa: RUF012
        None: [(_TAG + kind, re.compile(rf"(?:{form})\Z")) for kind, form in _NOT_TEXT.items()]
    }

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for place, (key, value) in enumerate(node.value):
            if isinstance(key, yaml.ScalarNode) and key.tag != f"{_TAG}merge":
                if key.value in seen:
                    problem = f"found duplicate key {key.value}"
                    raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
                seen.add(key.value)
                node.value[place] = yaml.ScalarNode(f"{_TAG}str", key.value), value
        return node


def _path(loader: yaml.SafeLoader, kind: str, node: yaml.SequenceNode) -> str:
    return str(Path(*loader.construct_sequence(node)))


# PyYAML writes a path in this way, so a generated config may hold one.
_Loader.add_multi_constructor(f"{_TAG}python/object/apply:pathlib.", _path)


class _Dumper(yaml.SafeDumper):
    """Quotes whatever YAML 1.1 would not take for text, and such text as 1e3 too."""


_Dumper.add_implicit_resolver(
    f"{_TAG}float", re.compile(r"^[-+]?[\d._]+[eE][-+]?\d+$"), list("-+0123456789.")
)


def text_of(path: Path) -> str:
    """Return a file's text, whether it is in UTF-8, UTF-16 or a legacy code page."""
    content = path.read_bytes()
    try:
        if "\0" not in (text := content.decode("utf-8-sig")):
            return text
    except UnicodeDecodeError:
        pass
    try:
        content, notes = as_utf8(content, str(path), None)
    except InputError:
        raise InputError(f"Cannot read {path} as text. Save it in UTF-8.") from None
    if notes:
        _say_guessed(path.resolve())
    return content.decode() + "\n"


@functools.cache
def _say_guessed(path: Path) -> None:
    logging.getLogger("resight").warning(
        f"{path} is not in UTF-8, so its encoding was guessed. If a name looks wrong, save the "
        "file in UTF-8."
    )


def parsed(text: str, name: str) -> Any:
    """Return the values in a YAML text. An error's message places it in ``name``."""
    loader = _Loader(text)
    loader.name = name
    try:
        return loader.get_single_data()
    finally:
        loader.dispose()


def keys_and_values(text: str, path: Path) -> dict[str, object]:
    """Return the settings in a file's text."""
    tree = parsed(text, str(path))
    if not isinstance(tree, dict | None):
        raise InputError(f"{path} must hold keys and values, as the shipped experiments do.")
    return tree or {}


def unreadable(path: Path, error: Exception) -> InputError:
    """Return a library's complaint about a file, on one line."""
    return InputError(f"Cannot read {path}: {' '.join(str(error).split())[:400]}")


def dumped(tree: object) -> str:
    """Return plain values as YAML that `parsed` reads back unchanged."""
    return yaml.dump(
        tree,
        Dumper=_Dumper,
        sort_keys=False,
        allow_unicode=True,
        default_flow_style=None,
        width=100,
    )
