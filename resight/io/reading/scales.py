"""Numbers that name dates, and so are no scale of time: 99 then 00, 201512 then 201601."""

import re
from collections.abc import Sequence

import numpy as np

from resight.core.arrays import Floats
from resight.core.errors import InputError, listing

YEAR_MONTH = r"((?:19|20)\d\d)(0[1-9]|1[0-2])"
_DAY = r"(?:0[1-9]|[12]\d|3[01])"
_MONTH = r"(?:0[1-9]|1[0-2])"
_PACKED = (
    rf"{YEAR_MONTH}{_DAY}?",
    r"(?:19|20)\d\d[0-3]\d\d",
    rf"\d\d{_MONTH}{_DAY}",
    r"(?:19|20)\d\d\.(?:0[1-9]|1[12]?)",
)
_DAY_AND_MONTH = (
    r"\D*(?:0?[1-9]|[12]\d|3[01])[./_-](0?[1-9]|1[0-2])\.?",
    r"\D*(?:0?[1-9]|1[0-2])[./_-](0?[1-9]|[12]\d|3[01])",
    rf"\D*({_MONTH}){_DAY}",
)


def with_centuries(numbers: Floats) -> Floats | None:
    """Return years in full, if the numbers lie on either side of 00 with a void between."""
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if len(distinct) < 2 or distinct[0] < 0 or distinct[-1] > 99 or (distinct % 1).any():
        return None
    gaps = np.diff(distinct)
    earliest, across = distinct[gaps.argmax() + 1], distinct[0] + 100 - distinct[-1]
    if earliest < 50 or gaps.max() < max(20, 3 * across):
        return None
    return numbers + np.where(numbers >= earliest, 1900, 2000)


def doubtful_scale(times: Floats, where: str) -> list[str]:
    """Warn of numeric times whose differences are probably not the intervals between them."""
    distinct = np.unique(times[:: len(times) // 50_000 + 1])
    texts = [f"{time:.10g}" for time in distinct[:200]]
    if with_centuries(distinct) is not None:
        kind, form = "years of two centuries", "with four digits"
    elif len(texts) > 2 and any(all(re.fullmatch(p, text) for text in texts) for p in _PACKED):
        kind, form = "dates", "as YYYY-MM-DD or YYYY-MM"
    else:
        return []
    return [
        f"The times of {where} ({listing(texts, 8)}) are taken as plain numbers, which set their "
        f"order and intervals. If they are {kind}, write them {form}."
    ]


def header_scale(names: Sequence[str], numbers: Floats, where: str, warnings: list[str]) -> Floats:
    """Return the times of occasions with numbered names, or ask if their order is in doubt."""
    years = with_centuries(numbers)
    if years is not None and (_is_ordered(years) or any("00" in name for name in names)):
        return years
    header = f"The header of {where} ({listing(names, 8)})"
    remedy = "Give each column's time with data.times=[...], or head them with full dates."
    if not _is_ordered(numbers) and not _is_shuffled(names, numbers):
        raise InputError(
            f"{header} neither rises nor falls, so its numbers may be days, weeks or months that "
            f"begin again. {remedy} If the numbers are the times, put the columns in their order."
        )
    if _holds_days_and_months(names, numbers):
        warnings.append(
            f"{header} may hold days and months, but its times are taken as the numbers "
            f"{listing(f'{number:g}' for number in numbers)}. {remedy}"
        )
    return numbers


def _is_ordered(numbers: Floats) -> bool:
    steps = np.diff(numbers)
    return bool((steps >= 0).all() or (steps <= 0).all())


def _is_shuffled(names: Sequence[str], numbers: Floats) -> bool:
    """Whether a program put the columns in the order of the alphabet, or of first appearance."""
    if ((numbers >= 1800) & (numbers <= 2200)).all():
        return True
    if (numbers % 1).any():
        return False
    rotated = (np.diff(numbers) < 0).sum() == 1 and numbers[-1] < numbers[0]
    counting = numbers.min() <= 1 and (np.diff(np.sort(numbers)) == 1).all()
    # October to March is 10, 11, 12, 1, 2, 3, whereas the alphabet begins 1, 10, 11.
    return not rotated and bool(counting or list(names) == sorted(names))


def _holds_days_and_months(names: Sequence[str], numbers: Floats) -> bool:
    seasons = all(
        re.search(rf"[/_-]0?{(int(number) + 1) % 100}$", name)
        for name, number in zip(names, numbers, strict=True)
    )
    for pattern in () if seasons else _DAY_AND_MONTH:
        matches = [re.fullmatch(pattern, name) for name in names]
        if all(matches) and len({match[1] for match in matches if match}) > 1:
            return True
    return False
