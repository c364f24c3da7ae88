"""Read a user's files."""

import glob
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from resight.core.errors import InputError
from resight.core.files import user_path
from resight.data.kinds import Data
from resight.experiments.config.components import Settings, validated
from resight.experiments.config.overrides import take_group
from resight.io.reading.catalogue import read_catalogue
from resight.io.reading.options import ReadOptions

Source = str | os.PathLike[str] | pd.DataFrame


def read(source: Source | Sequence[Source], **options: Any) -> Data:
    """Read files or DataFrames as one data set.

    Parameters
    ----------
    source
        A file, a pattern of files, a DataFrame, or several of those.
    **options
        The ``data.*`` keys without their prefix, such as ``period="month"``.

    Returns
    -------
    Sightings
        Or `SeasonCounts`, `Reidentifications` or `DyadCounts`, if the file holds counts.

    Examples
    --------
    >>> resight.read(pd.DataFrame({"whale": ["a", "b", "a"], "year": [2001, 2001, 2002]}))
    <Sightings: 3 rows of 2 animals>
    """
    sources: list[Path | pd.DataFrame] = []
    for each in [source] if isinstance(source, str | os.PathLike | pd.DataFrame) else source:
        if isinstance(each, pd.DataFrame):
            sources.append(each)
            continue
        each = user_path(each)
        matches = [] if Path(each).exists() else sorted(glob.glob(os.fspath(each)))  # noqa: PTH207
        sources += [
            path
            for path in map(Path, matches or [os.fspath(each)])
            if not any(path == s for s in sources if isinstance(s, Path))
        ]
    if not sources:
        raise InputError("Name at least one file.")
    return read_catalogue(sources, validated(ReadOptions, options, "data"))


def take_data(source: object, settings: Settings) -> object:
    """Remove the ``data.*`` keys, and read files with them. Data already read pass through."""
    options = take_group(settings, "data")
    if isinstance(source, str | os.PathLike | pd.DataFrame | list | tuple):
        return read(source, **options)
    if options:
        raise InputError("The data.* keys apply when a file is read. Give them to resight.read.")
    return source
