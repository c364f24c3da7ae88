"""Every estimator on catalogues that are too large, or nearly so, under a cap on memory."""

import multiprocessing
import resource
import signal
import sys
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import resight
from benchmarks.measuring import Result
from resight.experiments.config.shipped import names_in

# The stated limit on an estimator's tables, and room for the libraries and the data.
_CAP = int(2e9 + 0.6e9)
# Some fits would take far longer, and are stopped. What they would allocate later is unseen.
_SECONDS = 12
_OUTCOMES = {0: "fitted", 10: "refused", -signal.SIGXCPU: "stopped"}


def _catalogue(animals: int, days: int) -> resight.Sightings:
    """Animals in lasting groups of four, each group met on three days."""
    rng, groups = np.random.default_rng(0), animals // 4
    meetings = 3 * groups
    meeting = np.repeat(np.arange(meetings), 4)
    x, y = rng.uniform(0, 100, (2, meetings))
    area = rng.choice(["north", "south"], meetings)[meeting]
    return resight.Sightings(
        individual=4 * (meeting // 3) + np.tile(np.arange(4), meetings),
        time=rng.permutation(np.arange(meetings) % days)[meeting],
        group=meeting, area=area, state=area, x=x[meeting], y=y[meeting], dated=True, period="day",
    )  # fmt: skip


def _fit_under_cap(data: resight.Sightings, name: str) -> None:
    resource.setrlimit(resource.RLIMIT_DATA, (_CAP, _CAP))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (_SECONDS, 2 * _SECONDS))
    try:
        resight.fit(data, estimator=name).to_json()
    except resight.InputError as error:
        sys.exit(1 if "raised an error" in str(error) else 10)


def _outcome(data: resight.Sightings, name: str) -> str:
    process = multiprocessing.get_context("fork").Process(target=_fit_under_cap, args=(data, name))
    process.start()
    process.join()
    return _OUTCOMES.get(process.exitcode or 0, "broke")


def limits() -> Iterator[Result]:
    for animals, days in ((38_000, 10_000), (4_000, 3_000)):
        data, names = _catalogue(animals, days), defaultdict(list)
        for name in names_in("estimator"):
            names[_outcome(data, name)].append(name)
        yield Result(
            f"{animals:,} animals by {days:,} days: estimators that break a cap of {_CAP / 1e9} GB",
            len(names["broke"]),
            "; ".join(f"{outcome}: {', '.join(each)}" for outcome, each in names.items() if each),
            at_most=0,
        )
