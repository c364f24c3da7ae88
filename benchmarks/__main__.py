"""Run the named benchmarks, or all. Exit with status 1 if a bound is missed."""

import contextlib
import importlib
import subprocess
import sys
import tempfile

GROUPS = {
    "fits": ("sociality", "mixture", "histories", "open_models", "robust"),
    "remedies": ("mixture_average", "unit_survival", "missed_groups", "false_matches"),
    "sizes": ("reading", "residence", "diffusion", "indices", "sets_of_models"),
    "memory": ("limits",),
    "studies": ("overhead", "million", "plans"),
    "commands": ("start", "large_models", "validation", "cores", "reproduction"),
}


def run(group: str, name: str) -> int:
    benchmark = getattr(importlib.import_module(f"benchmarks.{group}"), name)
    missed = False
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for result in benchmark():
            print(result.row(), flush=True)
            missed |= not result.met
    return int(missed)


def main(wanted: list[str]) -> int:
    known = [(group, name) for group, names in GROUPS.items() for name in names]
    if unknown := set(wanted) - {word for pair in known for word in pair}:
        sys.exit(f"No benchmark {', '.join(unknown)}. Choose among {GROUPS}.")
    chosen = [pair for pair in known if not wanted or set(pair) & set(wanted)]
    if len(chosen) == 1:
        return run(*chosen[0])
    print("| Benchmark | Measured | Bound | Times |\n|---|--:|--:|---|", flush=True)
    # A process each keeps one benchmark's memory out of the next one's peak.
    statuses = [subprocess.call([sys.executable, "-m", "benchmarks", name]) for _, name in chosen]
    return int(any(statuses))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
