"""Write data in forms that the reader, spreadsheets and MARK take."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.core.files import write_atomically
from resight.data.calendar import Period
from resight.data.dyads import CELL_NAMES, DyadCounts
from resight.data.sightings import Sightings
from resight.data.traits import row_traits

# O is left out, since it passes for 0.
_LETTERS = "ABCDEFGHIJKLMNPQRSTUVWXYZ"


def data_frame(data: object) -> pd.DataFrame:
    """Return simulated data as a table that the reader takes."""
    if isinstance(data, Sightings):
        return data.to_frame()
    if isinstance(data, DyadCounts) and data.outcomes is not None:
        occasion, dyad = np.indices(data.outcomes.shape).reshape(2, -1) + 1
        outcome = np.array(CELL_NAMES)[data.outcomes.ravel()]
        return pd.DataFrame({"dyad": dyad, "occasion": occasion, "outcome": outcome})
    raise InputError(f"Data of the kind {type(data).__name__} cannot be written as a table.")


def mark_text(data: Sightings, title: str, period: Period = "year") -> str:
    """Return capture histories as MARK input, with a frequency column for each stratum.

    States become letters, and numeric traits that never change within an animal covariates.
    """
    histories = data.histories(period)
    names = list(data.stratum_names) or ["unknown"]
    if (histories.stratum < 0).any() and data.stratum_names:
        names.append("unknown")
    symbols = _state_symbols(data)
    strings, times = _history_strings(data, period, symbols)
    covariates = _covariates(data)
    # With covariates each animal has a record, which shows where the frequencies end.
    values = [" ".join(f"{value:.12g}" for value in row) for row in covariates.to_numpy()]
    counts: dict[tuple[str, bool, int], list[int]] = {}
    for animal, (stratum, lost) in enumerate(zip(histories.stratum, histories.lost, strict=True)):
        key = (strings[animal], bool(lost), animal if len(covariates.columns) else 0)
        counts.setdefault(key, [0] * len(names))[stratum] += -1 if lost else 1
    labels = [f"Group {k + 1}={_word(name)}" for k, name in enumerate(names)]
    groups = " ".join(labels) if len(names) > 1 else ""
    comments = [
        " ".join(title.split()),
        f"{len(times)} occasions, {len(names)} groups. {groups}",
        "Intervals: " + " ".join(f"{gap:g}" for gap in np.diff(times)),
    ]
    if len(covariates.columns):
        comments.append("Covariates: " + " ".join(map(_word, covariates.columns)))
    if symbols:
        pairs = zip(symbols, data.state_names, strict=True)
        comments.append("States: " + " ".join(f"{symbol}={_word(name)}" for symbol, name in pairs))
    lines = [f"/* {comment.replace('*/', '* /').strip()} */" for comment in comments]
    lines += [
        " ".join([key[0], *map(str, counts[key]), values[key[2]]]).strip() + ";"
        for key in sorted(counts, reverse=True)
    ]
    return "\n".join(lines) + "\n"


def _word(name: str) -> str:
    return "_".join(name.split())


def _state_symbols(data: Sightings) -> list[str]:
    if data.state is None:
        return []
    if (data.state < 0).any() or len(data.state_names) > len(_LETTERS):
        raise InputError(
            f"MARK input needs a state for every sighting, and at most {len(_LETTERS)} states. "
            "Write a .csv file."
        )
    own = "".join(data.state_names)
    plain = len(own) == len(data.state_names) and re.fullmatch("[1-9]+|[A-Z]+", own)
    return list(own if plain else _LETTERS[: len(data.state_names)])


def _history_strings(
    data: Sightings, period: Period, symbols: list[str]
) -> tuple[list[str], Floats]:
    """Return each animal's history, and the time of each of its digits."""
    occasions = data.occasions(period)
    column, times = occasions.of_row, occasions.times
    if data.visit is not None and len(data.secondary) == len(times):
        column = np.cumsum([0, *data.secondary])[column] + data.visit
        times = np.repeat(times, data.secondary)
    marks = np.full((data.individuals, len(times)), "0")
    patterns = data.unsampled_patterns
    if data.unsampled is not None and patterns is not None and patterns.shape[1] == len(times):
        marks[data.individual] = np.where(patterns, ".", "0")[data.unsampled]
    # An animal seen in two states on one occasion is released in the later.
    order = np.argsort(data.time, kind="stable")
    seen = "1" if data.state is None else np.array(symbols)[data.state[order]]
    marks[data.individual[order], column[order]] = seen
    return list(map("".join, marks.tolist())), times


def _covariates(data: Sightings) -> pd.DataFrame:
    """Return by animal the numeric traits that every animal has, and that never change."""
    grouped = row_traits(data).select_dtypes("number").groupby(data.individual)
    lowest, highest = grouped.min(), grouped.max()
    return lowest.loc[:, (lowest == highest).all()].reindex(range(data.individuals))


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """Return CSV in which no text can pass for a spreadsheet formula."""

    def inert(cell: Any) -> Any:
        risky = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if risky else cell

    frame = frame.reset_index(allow_duplicates=True) if frame.index.name else frame.copy()
    for k, dtype in enumerate(frame.dtypes):
        if dtype.kind in "OU":
            frame.isetitem(k, frame.iloc[:, k].astype(object).map(inert))  # type: ignore[arg-type]
    frame.columns = pd.Index([inert(name) for name in frame.columns])
    return frame.to_csv(index=False, lineterminator="\n", float_format="%.12g").encode()


def write_data(data: object, path: Path, title: str) -> None:
    """Write CSV, Parquet or MARK input, as the file's suffix says. An existing file is refused."""
    if path.suffix == ".inp":
        if not isinstance(data, Sightings):
            raise InputError("Only sightings of individuals can be written for MARK.")
        content = mark_text(data, title).encode()
    elif path.suffix == ".parquet":
        content = data_frame(data).to_parquet(index=False)
    elif path.suffix == ".csv":
        content = csv_bytes(data_frame(data))
    else:
        raise InputError(
            f"Cannot tell what kind of file {path} is to be. End it in .csv, .inp or .parquet."
        )
    if path.exists() and path.read_bytes() != content:
        raise InputError(
            f"{path} exists, and is not overwritten. Remove it or choose another name."
        )
    write_atomically(path, content)
