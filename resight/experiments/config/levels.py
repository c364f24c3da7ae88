"""Match a value in the settings with the level of a factor that it names."""

from collections.abc import Collection

from resight.core.errors import InputError, listing, unknown


def as_text(value: object) -> str:
    """Return a level or a value as text, in which 2.0 is 2."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)


def is_level(level: object, value: object) -> bool:
    """Whether ``value`` names ``level``.

    A level's name is kept as typed, so the number 0.5 has to find the level called ``0.50``.
    """
    if as_text(level) == as_text(value):
        return True
    if not isinstance(level, str) or isinstance(value, str):
        return False
    if isinstance(value, bool | None):
        return level.lower() == ("null" if value is None else str(value).lower())
    try:
        # Text with a leading zero is never read as a number, so no number stands for it.
        return float(level) == value and not (level.startswith("0") and level.isdigit())
    except ValueError:
        return False


def level_named(value: object, levels: Collection[str], key: str) -> str:
    """Return the name of the level that ``value`` stands for."""
    found = [level for level in levels if is_level(level, value)]
    if not found:
        raise unknown(f"level of {key}", str(value), levels)
    if len(found) > 1:
        raise InputError(f"In {key}, {value} could be {listing(found)}. Put the name in quotes.")
    return found[0]
