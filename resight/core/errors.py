"""The error for bad input, and helpers that word it."""

import difflib
from collections.abc import Iterable, Sequence

MEMORY_LIMIT = 2e9


class InputError(ValueError):
    """A fault in a file or setting. The message names the cause and the remedy."""


def unknown(kind: str, name: str, known: Iterable[str]) -> InputError:
    """Return the error for a name that does not exist, suggesting the nearest that does."""
    choices = sorted(set(known))
    nearest = difflib.get_close_matches(name, choices, n=1, cutoff=0.7)
    guess = f" Did you mean '{nearest[0]}'?" if nearest else ""
    if kind == "key" and choices:
        return InputError(
            f"Unknown key '{name}'.{guess} {_keys_beside([*nearest, name][0], choices)}"
        )
    hint = f" Choose from: {listing(choices, 40)}." if choices and not nearest else ""
    return InputError(f"Unknown {kind} '{name}'.{guess}{hint}")


def _keys_beside(key: str, keys: Sequence[str]) -> str:
    """List the keys of the group that one belongs in, or failing any, those at the top."""
    group = key.rpartition(".")[0] + "."
    if inside := [each.removeprefix(group) for each in keys if each.startswith(group)]:
        return f"After '{group}' the keys are: {listing(inside, 60)}."
    groups = [each.rpartition(".")[0] for each in keys]
    tops = (
        f"{own}.*" if own and len(set(groups)) > 1 else each
        for each, own in zip(keys, groups, strict=True)
    )
    return f"The keys are: {listing(dict.fromkeys(tops), 60)}."


def worded(reason: object) -> str:
    """Return any reason as text, and an exception with its kind."""
    if not isinstance(reason, BaseException):
        return "" if reason is None else str(reason)
    try:
        return f"{type(reason).__name__}: {reason}"
    except Exception:
        return type(reason).__name__


def listing(items: Iterable[object], most: int = 6) -> str:
    """Join items for a message, counting those beyond ``most``."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def counted(number: int, noun: str) -> str:
    """Return ``1 row`` or ``2 rows``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def ensure_room(size: float, what: str, remedy: str) -> None:
    """Refuse a table of ``size`` bytes before it is allocated."""
    if size > MEMORY_LIMIT:
        raise InputError(
            f"{what} would need {size / 1e9:,.1f} GB, and the limit is "
            f"{MEMORY_LIMIT / 1e9:g} GB. {remedy}"
        )
