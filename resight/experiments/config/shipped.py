"""The experiments, simulators and estimators that come with resight. Imports nothing heavy."""

from pathlib import Path

import yaml

CONF = Path(__file__).parents[2] / "conf"
PRINTED = Path(__file__).parents[2] / "data" / "printed"


def names_in(group: str) -> list[str]:
    """Return the names in a config group."""
    files = (CONF / group).rglob("*.yaml")
    return sorted(path.relative_to(CONF / group).with_suffix("").as_posix() for path in files)


def descriptions(group: str) -> dict[str, str]:
    """Return a line on each name: an experiment's title, or another file's opening comment."""
    lines = {}
    for name in names_in(group):
        text = (CONF / group / f"{name}.yaml").read_text(encoding="utf-8").splitlines()
        titles = [yaml.safe_load(line)["title"] for line in text if line.startswith("title:")]
        lines[name] = titles[0] if titles else text[0].removeprefix("# ")
    return lines


def papers() -> dict[str, str]:
    """Return each paper's citation, by the name of its folder of experiments."""
    return dict(yaml.safe_load((CONF / "papers.yaml").read_text(encoding="utf-8")))
