"""Run the named benchmarks, or all. Exit with status 1 if a bound is missed."""

import contextlib
import importlib
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor

from benchmarks.measuring import Result

GROUPS = {
    "fits": ("sociality", "mixture", "histories", "open_models"),
    "sizes": ("reading", "residence", "diffusion", "indices"),
    "studies": ("overhead", "cores", "million", "plans", "reproduction"),
}


def run(group: str, name: str) -> list[Result]:
    benchmark = getattr(importlib.import_module(f"benchmarks.{group}"), name)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return list(benchmark())


def main(wanted: list[str]) -> int:
    known = [(group, name) for group, names in GROUPS.items() for name in names]
    if unknown := set(wanted) - {word for pair in known for word in pair}:
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose among {GROUPS}.")
    print("| Benchmark | Measured | Bound | Times |\n|---|--:|--:|---|")
    missed = False
    for group, name in (pair for pair in known if not wanted or set(pair) & set(wanted)):
        # A process each keeps one benchmark's memory out of the next one's peak.
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            results = pool.submit(importlib.import_module("benchmarks.__main__").run, group, name)
            for result in results.result():
                bound = f"≥ {result.at_least:g}" if result.at_least else ""
                bound += f"≤ {result.at_most:.3g}" if result.at_most else ""
                bound += "" if result.met else " (missed)"
                value = f"{result.value:,.0f}" if result.value >= 100 else f"{result.value:.3g}"
                print(f"| {result.name} | {value} | {bound} | {result.detail} |", flush=True)
                missed |= not result.met
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
