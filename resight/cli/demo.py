"""`resight demo`: a wrong answer, the verdict that catches it, and the right one."""

from __future__ import annotations

import math
from pathlib import Path

import resight
from resight.cli.terminal import progress_bar, say
from resight.core.errors import InputError
from resight.core.files import write_atomically

# The demo is a user of resight like any other, so it names the estimator that it shows up.
_USUAL = "popan"
_REPLICATES = 100
_YEAR_BEFORE = 2010


def tour(folder: Path, running: list[str]) -> None:
    """Work through a simulated catalogue. ``running`` holds settings such as ``jobs``."""
    file = folder / "simulated_catalogue.csv"
    data, truth = resight.simulate("benchmark/trend", scenario={"scenario": "rising_effort"})
    rows = data.to_frame()
    yearly = rows[["individual"]].assign(year=_YEAR_BEFORE + rows["time"].astype(int))
    content = yearly.drop_duplicates().to_csv(index=False).encode()
    if file.exists() and file.read_bytes() != content:
        raise InputError(f"{file} exists, and is not overwritten. Choose another folder with out=.")
    write_atomically(file, content)
    _step(
        f"1. A simulated catalogue: {truth['mean_abundance']:.0f} animals, ten years, no real "
        "trend, and fieldwork that grows."
    )
    _step(f"2. A standard model:  resight fit {file} estimator={_USUAL}")
    usual = resight.fit(file, estimator=_USUAL)
    say(usual.conclusion[:2])
    _step(f"3. Can that be trusted?  resight validate {file} estimator={_USUAL}")
    with progress_bar() as progress:
        verdict = resight.validate(
            file, *running, estimator=_USUAL, replicates=_REPLICATES, out=folder / "verdict",
            progress=progress,
        )  # fmt: skip
    say([verdict.verdict[0], *(line for line in verdict.verdict if line.startswith("Trend"))])
    _step(f"4. The guided analysis:  resight fit {file}")
    guided = resight.fit(file, out=folder / "fit")
    say(guided.conclusion)
    _step("Conclusion")
    say(
        [
            f"The true trend is {math.expm1(truth['trend']):+z.0%} a year. "
            f"{_judged('The standard model', usual, truth['trend'])} "
            f"Its rating is '{verdict.ratings['trend']}'. "
            f"{_judged('The guided analysis', guided, truth['trend'])}",
            f"The pages: {verdict.run.report} and {guided.report}",
        ]
    )


def _step(words: str) -> None:
    say(["", words])


def _judged(name: str, fit: resight.Fit, truth: float) -> str:
    trend = fit.estimates["trend"]
    holds = "holds" if trend.lower <= truth <= trend.upper else "misses"
    return f"{name} finds {math.expm1(trend.value):+z.0%}, and its interval {holds} the truth."
