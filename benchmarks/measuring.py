"""Clocks, and the form of a result."""

import resource
import sys
import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple


class Result(NamedTuple):
    """A ratio or a size, with the bound that it should keep."""

    name: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        below = self.at_most is None or self.value <= self.at_most
        return below and self.value >= (self.at_least or 0)

    def row(self) -> str:
        """Return a row of a Markdown table."""
        value = f"{self.value:,.0f}" if self.value >= 100 else f"{self.value:.3g}"
        bound = f"≥ {self.at_least:g}" if self.at_least else ""
        bound += f"≤ {self.at_most:.3g}" if self.at_most is not None else ""
        return (
            f"| {self.name} | {value} | {bound}{'' if self.met else ' (missed)'} | {self.detail} |"
        )


def seconds(work: Callable[[], object]) -> float:
    """Time one call."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def typical_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the median time of several calls, after one that loads whatever is needed."""
    work()
    return median(seconds(work) for _ in range(repeats))


def in_turns(one: Callable[[], float], other: Callable[[], float], turns: int) -> list[float]:
    """Return the median of each of two timings. They alternate, since a machine's speed drifts."""
    timings = [(one(), other()) for _ in range(turns)]
    return [median(each) for each in zip(*timings, strict=True)]


def shown(duration: float) -> str:
    return f"{duration:.3g} s" if duration >= 1 else f"{1000 * duration:.3g} ms"


def speed_up(name: str, twin: float, ours: float, at_least: float) -> Result:
    return Result(
        f"{name}: speed-up", twin / ours, f"{shown(ours)} against {shown(twin)}", at_least
    )


def slow_down(name: str, baseline: float, ours: float, at_most: float) -> Result:
    return Result(name, ours / baseline, f"{shown(ours)} against {shown(baseline)}", None, at_most)


def peak_memory(name: str, at_most: float) -> Result:
    """Return the most memory that this process has held, libraries included."""
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return Result(f"{name}: peak GB", peak / 1e9, at_most=at_most)
