"""The account of a table: every column with its role, or as unused."""

from collections.abc import Sequence
from itertools import groupby

from resight.core.errors import listing
from resight.io.reading.records import Records


def account(tables: Sequence[Records]) -> list[str]:
    """Describe how the tables were read. Those that were read alike share their lines."""
    files: dict[tuple[str, str], list[str]] = {}
    for records in tables:
        files.setdefault((_used(records), _unused(records)), []).append(records.roles.table.name)
    return [
        f"{listing(names, 2)}: {used}. {unused}".strip() for (used, unused), names in files.items()
    ]


def _used(records: Records) -> str:
    roles, table = records.roles, records.roles.table
    numbered = "session" in roles.chosen and not records.dated
    parts = [
        f"{'occasion' if role == 'date' and numbered else role} from {roles.label(column)}"
        for role, column in roles.chosen.items()
    ]
    block = set(roles.block)
    runs = [list(run) for inside, run in groupby(table.columns, block.__contains__) if inside]
    if runs:
        spans = (
            roles.labels(run)
            if len(run) < 3
            else f"{roles.label(run[0])} to {roles.label(run[-1])}"
            for run in runs
        )
        parts.append(f"{'occasions' if records.by_animal else 'animals'} from {', '.join(spans)}")
    if selecting := [column for column in table.columns if column in roles.selecting]:
        parts.append(f"data.where on {roles.labels(selecting, len(selecting))}")
    return "; ".join(filter(None, [", ".join(parts), *records.notes, *table.notes]))


def _unused(records: Records) -> str:
    roles = records.roles
    unused = [column for column in roles.unused if column not in roles.selecting]
    if not unused:
        return ""
    return f"Unused, unless a model names them: {roles.labels(unused, len(unused))}."
