"""Write data in forms that the reader, spreadsheets and MARK take."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from resight.core.errors import InputError
from resight.core.files import write_atomically
from resight.data.calendar import Period
from resight.data.dyads import CELL_NAMES, DyadCounts
from resight.data.sightings import Sightings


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
    """Return capture histories as MARK input, with a frequency column for each stratum."""
    histories = data.histories(period)
    names = list(data.stratum_names)
    if (histories.stratum < 0).any():
        names.append("unknown")
    counts: dict[tuple[str, bool], list[int]] = {}
    for seen, stratum, lost in zip(histories.seen, histories.stratum, histories.lost, strict=True):
        history = "".join(map(str, seen.astype(int)))
        counts.setdefault((history, bool(lost)), [0] * len(names))[stratum] += -1 if lost else 1
    labels = [f"Group {k + 1}={name.replace(' ', '_')}" for k, name in enumerate(names)]
    groups = " ".join(labels) if len(names) > 1 else ""
    comments = [
        title,
        f"{len(histories.times)} occasions, {len(names)} groups. {groups}",
        "Intervals: " + " ".join(f"{gap:g}" for gap in np.diff(histories.times)),
    ]
    lines = [f"/* {comment.replace('*/', '* /').strip()} */" for comment in comments]
    lines += [
        f"{key[0]} {' '.join(map(str, counts[key]))};" for key in sorted(counts, reverse=True)
    ]
    return "\n".join(lines) + "\n"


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
