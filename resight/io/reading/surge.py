"""E-SURGE's headed files, whose names give the roles: `H:`, `S:`, `RC:`, `COV:` and `$COV:`."""

import re
from collections import defaultdict
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from resight.core.errors import InputError
from resight.io.reading.frequencies import by_stratum
from resight.io.reading.table import Column, Table

_NAME = re.compile(r"(H|S|RC|\$?COV):(.*)", re.IGNORECASE)


def with_full_header(content: bytes) -> bytes:
    """Repeat a lone `H:` over as many columns as the events below it take."""
    if not (head := re.match(rb"\s*H:[ \t]+([^\n]*)\n\s*([^\n]*)", content)) or b"H:" in head[1]:
        return content
    events = len(head[2].split()) - len(head[1].split())
    gap = b"\t" if b"\t" in head[2] else b" "
    return content.replace(b"H:", gap.join([b"H:"] * max(events, 1)), 1)


def with_surge_roles(table: Table) -> Table:
    """Return a headed file as a table of histories, and any other table as it is."""
    kinds = defaultdict(list)
    for column in table.columns:
        if match := _NAME.fullmatch(column.name):
            kinds[match[1].upper().lstrip("$")].append(column)
    if not (events := kinds["H"]):
        return table
    if table.overfull:
        row, surplus = next(iter(table.overfull.items()))
        raise InputError(
            f"{table.at(row)} has more cells than the header, with '{surplus[:60]}' left over. "
            "Give each occasion an H: of its own."
        )
    if len(events) > 1 and any((column.values.str.len() > 1).any() for column in events):
        # Events of two digits cannot be joined into a string, so each gets a letter.
        codes = sorted({cell for c in events for cell in c.values} - {"0", ".", ""})
        if len(codes) > 26 or not all(map(str.isdecimal, codes)):
            raise InputError(
                f"The H: columns of {table.name} hold {', '.join(codes[:30])}, not events."
            )
        table.states = {chr(ord("a") + k): code for k, code in enumerate(codes)}
    letter = {code: symbol for symbol, code in table.states.items()}
    cells = [
        pa.array(column.values.replace(letter), pa.string()).take(column.codes) for column in events
    ]
    history = Column("H:", pc.binary_join_element_wise(*cells, ""))
    for column in kinds["COV"]:
        column.name = column.name.partition(":")[2] or column.name
    declared = {"history": history} | dict(zip(["lost"], kinds["RC"], strict=False))
    others = [column for column in table.columns if column not in events]
    notes = [*table.notes, "a headed file of E-SURGE"]
    table = replace(table, columns=[history, *others], declared=declared, notes=notes)
    if len(sizes := kinds["S"]) > 1:
        return by_stratum(table, sizes, [c.name[2:] or str(k + 1) for k, c in enumerate(sizes)])
    table.declared |= zip(["frequency"], sizes, strict=False)
    return table
