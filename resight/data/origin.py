"""Where each row of a catalogue came from, and what was wrong with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from resight.core.arrays import Floats, Integers
from resight.core.errors import counted, listing


def is_few(bad: int, rows: int) -> bool:
    """Whether bad rows are few enough to be slips, and not a sign that a file is misread."""
    return bad <= max(rows / 10, min(3, rows / 5)) or (bad == 1 and rows > 2)


def advice(bad: int, rows: int, cause: str | None = None, systematic: bool = False) -> str:
    """Count the bad rows and give the remedy. Leaving out many would bias the estimates."""
    if is_few(bad, rows) and not systematic:
        return (
            f"({counted(bad, 'such row')} in all). Correct it, or leave such rows out with "
            "data.skip_bad=true."
        )
    return f"({bad:,} of {counted(rows, 'row')}). {cause or 'Correct the file.'}"


@dataclass(frozen=True)
class Origin:
    """The record of a reading. Rows are numbered through all the files, from 0.

    ``flaws`` holds the unreadable text of each field by row, and ``doubts`` the question that a
    field's column raises. Either stops a fit only if the estimator needs that field. Where a date
    settles no single day, ``last_day`` holds the last that it may be, and elsewhere NaN.
    """

    files: tuple[str, ...]
    file: Integers
    line: Integers
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    left_out: Mapping[str, Integers] = field(default_factory=dict)
    flaws: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    doubts: Mapping[str, str] = field(default_factory=dict)
    skip_bad: bool = False
    last_day: Floats | None = None

    def locate(self, rows: Integers, most: int = 6) -> str:
        """Name the files and lines of ``rows``, with runs of lines as ranges."""
        places = []
        for number in np.unique(self.file[rows]):
            lines = np.unique(self.line[rows[self.file[rows] == number]])
            breaks = np.flatnonzero(np.diff(lines) > 1)
            ends = zip(lines[np.r_[0, breaks + 1]], lines[np.r_[breaks, -1]], strict=True)
            runs = [str(first) if first == last else f"{first}-{last}" for first, last in ends]
            noun = "line" if len(lines) == 1 else "lines"
            places.append(f"{self.files[number]} {noun} {listing(runs, most)}")
        return "; ".join(places)

    def omissions(self, most: int = 12) -> list[str]:
        """Describe the rows left out, a sentence for each reason."""
        return [
            f"Left out {counted(len(rows), 'row')} with {reason}: {self.locate(rows, most)}."
            for reason, rows in self.left_out.items()
        ]
