"""The options that a numpydoc docstring describes, and how a class inherits them."""

import inspect
import re
from collections.abc import Collection

_HEADING = "Parameters\n----------\n"
_NEXT_SECTION = re.compile(r"\n\n(?=[A-Z][\w ]+\n---)")


def _parts(docstring: str) -> tuple[str, str, str]:
    """Split a docstring into its opening, its parameters and its later sections."""
    opening, *sections = _NEXT_SECTION.split(inspect.cleandoc(docstring))
    parameters = next((each for each in sections if each.startswith(_HEADING)), "")
    later = "\n\n".join(each for each in sections if each != parameters)
    return opening, parameters.removeprefix(_HEADING), later


def sections_of(docstring: str | None) -> dict[str, str]:
    """Return a docstring's sections by heading. The opening has the heading ``""``."""
    opening, *sections = _NEXT_SECTION.split(inspect.cleandoc(docstring or ""))
    parts = (section.split("\n", 2) for section in sections)
    return {"": opening} | {heading: "".join(body) for heading, _, *body in parts}


def described(docstring: str | None) -> dict[tuple[str, ...], str]:
    """Return each entry of the section on parameters, by the names that it describes."""
    entries = re.split(r"\n(?=\S)", _parts(docstring or "")[1])
    return {
        tuple(re.findall(r"\w+", entry.partition("\n")[0].partition(" :")[0])): entry
        for entry in entries
        if entry
    }


def with_inherited(cls: type, options: Collection[str]) -> str | None:
    """Return a class's docstring, with the entries of its bases for options that it lacks."""
    own = described(cls.__doc__)
    entries = dict(own)
    for base in cls.__mro__[1:]:
        for names, entry in described(base.__doc__).items():
            known = {name for group in entries for name in group}
            if set(names) <= set(options) - known:
                entries[names] = entry
    if entries == own or not cls.__doc__:
        return cls.__doc__
    opening, _, later = _parts(cls.__doc__)
    return "\n\n".join(filter(None, [opening, _HEADING + "\n".join(entries.values()), later]))
