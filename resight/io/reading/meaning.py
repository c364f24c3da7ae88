"""Columns that change what a row means: detected or not, alive or dead, or a count."""

import re

import numpy as np

from resight.core.arrays import Booleans, Floats, combined_codes, dense_codes
from resight.core.errors import InputError, counted, listing
from resight.io.reading.content import ABSENT, PRESENT, answer, answers, holds_answers
from resight.io.reading.names import is_known, normal, standing
from resight.io.reading.records import Records
from resight.io.reading.roles import Roles
from resight.io.reading.table import Column

_LABELS = ("state", "area", "group")
_DEAD = re.compile(
    r"(?:found |fresh )?(?:dead|died|death|deceased|killed|carcass|euthani[sz]ed|mort|muerto)\b.*"
    r"|(?:recovered|stranded) dead|(?:dead )?recovery",
    re.IGNORECASE,
)


def _example(records: Records, column: Column, rows: Booleans) -> str:
    row = int(rows.argmax())
    return (
        f"{records.roles.table.at(row)} has '{column.cell(row)[:40]}' in "
        f"{records.roles.label(column)} ({counted(int(rows.sum()), 'such row')})"
    )


def read_absences(records: Records, time: Floats) -> None:
    """Leave out the rows that say an animal was looked for and not found."""
    roles = records.roles
    column = (
        roles.peek("detected") if roles.options.detected else _column_of_absences(records, time)
    )
    if not column:
        if not roles.options.detected:
            _doubt_labels(records, time)
            _doubt_full_table(records, time)
        return
    roles.chosen["detected"] = column
    found = _found(roles, column)
    records.refuse(
        np.isnan(found) & ~column.blank,
        column,
        "says neither detected nor absent",
        "an unreadable detection",
        "Keep the rows of sightings with data.where, and set data.detected=none.",
    )
    absent = found == 0
    # Darwin Core leaves the status of an ordinary occurrence blank.
    if "occurrence" not in column.name.lower() and np.isnan(found).any():
        if not absent.any():
            absent = column.blank
        elif (unknown := column.blank & records.kept).any():
            records.warnings.append(f"{_example(records, column, unknown)}. They are left out.")
            records.leave_out(unknown, f"no value in {roles.label(column)}")
    if (absent := absent & records.kept).any():
        records.sampled = absent
        exact = absent if records.last is None else absent & np.isnan(records.last)
        records.schedule = np.unique(time[exact])
        records.leave_out(absent, "an animal that was not detected")


def _denies(column: Column) -> bool:
    """In a column called "absent", it is a yes that makes a row no sighting."""
    name = re.sub("^(?:is|was)|(?:yn|01)$", "", normal(column.name))
    worded = {normal(cell) for cell in column.sample} & (ABSENT | PRESENT)
    return name in ABSENT | {"missing", "away"} and holds_answers(column) and not worded


def _labels_sightings(roles: Roles, column: Column) -> bool:
    return any(roles.is_given(role) and column in roles.candidates(role) for role in _LABELS)


def _is_unlabelled(column: Column) -> Booleans:
    unseen = column.parsed(lambda cell: cell in ("0", "0.0") or normal(cell) in ABSENT)
    return np.asarray(unseen != 0)


def _found(roles: Roles, column: Column) -> Floats:
    """Return 1 for each row that is a sighting, 0 for an absence, and otherwise NaN."""
    if _labels_sightings(roles, column):
        return 1.0 - _is_unlabelled(column)
    if _denies(column):
        return np.where(column.blank, 1, 1 - answers(column))
    return answers(column)


def _doubt_labels(records: Records, time: Floats) -> None:
    """A table with a row for every occasion may give those of absence no state, area or group."""
    roles = records.roles
    for role in _LABELS if roles.table.traits is None else ():
        for column in roles.candidates(role)[:1]:
            cells = column.take(np.arange(min(len(records.kept), 2000)))
            plain = len(column.sample) < 3 and holds_answers(column) and column in roles.free
            if plain or not _is_unlabelled(cells).any():
                continue
            absent, key = _is_unlabelled(column) & records.kept, roles.key(column)
            if filling := absent.any() and _filling(records, time, absent):
                doubt = (
                    f"{_example(records, column, absent)}. If that means that the animal was not "
                    f"detected, set data.detected={key} data.{role}={key}; if not, "
                    "data.detected=none."
                )
                if filling == "complete":
                    raise InputError(f"Cannot tell whether every row is a sighting. {doubt}")
                records.warnings.append(f"Every row counts as a sighting, but {doubt}")


def _column_of_absences(records: Records, time: Floats) -> Column | None:
    roles = records.roles
    for column in sorted(roles.free, key=lambda column: -standing(column.name, "detected")):
        rank = standing(column.name, "detected")
        if not _may_hold_absences(column, rank):
            continue
        absent = (_found(roles, column) == 0) & records.kept
        words = {normal(cell) for cell in column.filled.head(50)} & ABSENT
        if absent.any() and (rank == 2 or (rank and words)):
            return column
        if "occurrence" in column.name.lower() and rank == 2:
            return column
        ticked = holds_answers(column) and (rank == 2 or len(column.filled) == 1)
        if not absent.any() and ticked and not _denies(column):
            absent = column.blank & records.kept
        if rank == 2 and (unread := np.isnan(answers(column)) & ~column.blank & records.kept).any():
            records.warnings.append(
                f"Every row counts as a sighting, but {_example(records, column, unread)}. If "
                "some are absences, leave them out with data.where; if not, set data.detected=none."
            )
        if not absent.any() or (not rank and not holds_answers(column)):
            continue
        filling = _filling(records, time, absent)
        key = f"data.detected={roles.key(column)}"
        doubt = (
            f"{_example(records, column, absent)}. If that means that the animal was not "
            f"detected, set {key}; if every row is a sighting, data.detected=none. If the other "
            "rows are the absences, leave them out with data.where."
        )
        if filling == "complete" or (filling and rank) or rank == 2:
            raise InputError(f"Cannot tell whether every row is a sighting. {doubt}")
        if filling or rank or _denies(column) or words - {"absent", "absence"}:
            records.warnings.append(f"Every row counts as a sighting, but {doubt}")
    return None


def _may_hold_absences(column: Column, rank: int) -> bool:
    if not column.sample:
        return False
    if not rank and is_known(column.name):
        # A column called "sighting" or "y" is as likely to hold 0 and 1 as groups or positions.
        roles = (*_LABELS, "x", "y") if len(column.sample) < 3 else ("x", "y")
        if not any(standing(column.name, role) for role in roles):
            return False
    if rank == 2:
        return True
    if len(column.sample) > 60:
        return False
    denies = any(answer(cell) == 0 for cell in column.sample)
    return bool(rank) or (holds_answers(column) and (denies or len(column.sample) == 1))


def _doubt_full_table(records: Records, time: Floats) -> None:
    """Absences may be in words that resight does not know. A row for everything betrays them."""
    roles = records.roles
    counts = np.bincount(records.individual[records.kept[records.rows]])
    counts = counts[counts > 0]
    if len(counts) < 3 or counts.min() != counts.max():
        return
    for column in roles.free:
        if len(column.sample) in (2, 3) and not is_known(column.name):
            marked = (column.codes == column.codes[0]) & records.kept
            if _filling(records, time, marked) == "complete":
                raise InputError(
                    f"Every animal of {roles.table.name} has a row on every occasion, so "
                    f"{roles.label(column)} ({listing(column.sample)}) may say whether it was "
                    f"detected. If so, keep the sightings with 'data.where={roles.key(column)} == "
                    "VALUE'; if not, set data.detected=none."
                )


def _filling(records: Records, time: Floats, absent: Booleans) -> str:
    """Say whether rows fill the occasions as a record of searches would, and sightings do not."""
    kept = np.flatnonzero(records.kept[records.rows])
    if len(kept) > 50_000:
        # Some hundred animals show the pattern as well as all.
        kept = kept[records.individual[kept] <= records.individual[kept[:300]].max()]
    rows, animal = records.rows[kept], dense_codes(records.individual[kept])[0]
    session = None if records.dated else records.roles.chosen.get("session")
    occasion = combined_codes(*([session.codes[rows]] if session else []), time[rows])
    animals, occasions = animal.max() + 1, occasion.max() + 1
    # What never changes within an animal, such as its sex, says nothing of occasions.
    share = np.bincount(animal, absent[rows]) / np.bincount(animal)
    if not ((share > 0) & (share < 1)).any():
        return ""
    owner, when = np.divmod(np.unique(animal * occasions + occasion), occasions)
    if len(owner) == animals * occasions and len(owner) - animals >= 8:
        return "complete"
    steps = np.diff(when)[np.diff(owner) == 0]
    return "unbroken" if len(steps) >= 15 and occasions > 2 and (steps == 1).all() else ""


def _dead(column: Column) -> Booleans:
    name = normal(column.name)
    if holds_answers(column) and re.search("alive|living|surviv", name):
        return np.asarray(column.parsed(lambda cell: cell.lower() == "a" or answer(cell)) == 0)
    if holds_answers(column) and re.search("dead|died|death|mortality|removed|loss", name):
        return np.asarray(answers(column) == 1)
    coded = {cell.lower() for cell in column.sample} in ({"a", "d"}, {"l", "d"})
    dead = column.parsed(lambda cell: bool(_DEAD.fullmatch(cell) or (coded and cell in "dD")))
    return np.asarray(dead == 1)


def read_fates(records: Records) -> None:
    """Read losses on capture, and warn of rows that may be carcasses."""
    roles = records.roles
    if column := roles.peek("lost", 2):
        _read_losses(records, column)
    if roles.options.lost:
        return
    for column in [*roles.free, *(roles.candidates("state") if roles.is_given("state") else [])]:
        if is_known(column.name) and not standing(column.name, "lost"):
            continue
        # A few labels may be fates under any name, whereas notes may speak of a dead calf.
        labels = column.sample if len(column.sample) <= 12 else []
        vital = any(_DEAD.fullmatch(cell) for cell in labels)
        if not (vital or standing(column.name, "lost") == 1):
            continue
        if (dead := _dead(column) & records.kept).any():
            value = column.cell(int(dead.argmax()))
            records.warnings.append(
                f"{_example(records, column, dead)}, yet every animal counts as alive and "
                f"released. Leave out any found dead with 'data.where={roles.key(column)} != "
                f"{value}'. If they died on capture, set data.lost={roles.key(column)}; if "
                "neither, data.lost=none."
            )


def _read_losses(records: Records, column: Column) -> None:
    roles = records.roles
    plain = holds_answers(column) and not re.search("alive|living|surviv", normal(column.name))
    marked = answers(column) == 1 if plain else _dead(column)
    if not (marked.any() or holds_answers(column) or {"alive", "Alive"} & set(column.sample)):
        raise InputError(
            f"{roles.label(column)} of {roles.table.name} holds {listing(column.sample, 3)}, but "
            "data.lost needs 0 and 1, yes and no, or alive and dead."
        )
    kept = records.kept[records.rows]
    order = records.time if records.visit is None else records.time + records.visit / 1e6
    if (session := roles.chosen.get("session")) and not records.dated:
        order = np.nan_to_num(session.numbers(True))[records.rows] * 1e6 + order
    latest = np.full(len(records.names), -np.inf)
    np.maximum.at(latest, records.individual[kept], order[kept])
    last = order >= latest[records.individual]
    if not records.by_animal:
        early = np.zeros(len(marked), np.bool_)
        early[records.rows] = marked[records.rows] & ~last & kept
        if early.any() and not roles.is_given("lost"):
            # Then it is something else that was lost, such as a tag.
            return
        records.refuse(
            early,
            column,
            "marks a loss, but the animal is seen later",
            "a loss before a later sighting",
            "The column probably describes the animal, not the sighting. Mark its last row only.",
        )
    roles.chosen["lost"] = column
    lost = marked[records.rows] & last
    records.lost = lost if records.lost is None else lost | records.lost


def warn_of_counts(records: Records) -> None:
    """A row is one sighting of one animal, whatever a column of counts says."""
    roles = records.roles
    if (given := roles.options.frequency) and roles.peek("frequency"):
        raise InputError(
            f"data.frequency={given} counts the animals with a capture history, but each row of "
            f"{roles.table.name} is a sighting of a named animal."
        )
    if given or records.encounters:
        return
    for column in roles.free:
        if re.fullmatch("freq(uency)?|(individual)?count|n", normal(column.name)):
            counts = column.numbers(roles.table.decimal_comma)
            if (several := (counts > 1) & (counts % 1 == 0) & records.kept).any():
                records.warnings.append(
                    f"{_example(records, column, several)}, yet each row counts as one sighting "
                    "of one animal. If that is right, set data.frequency=none."
                )
