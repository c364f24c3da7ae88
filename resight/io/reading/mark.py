"""MARK's `.inp` files. Statements and numbers decide the columns; comments only name them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from resight.core.arrays import Floats
from resight.core.errors import InputError
from resight.io.reading.frequencies import by_stratum
from resight.io.reading.histories import LIVE_DEAD
from resight.io.reading.options import ReadOptions
from resight.io.reading.table import Column, Table

_COMMENT = re.compile(r"/\*.*?\*/|//[^\n]*", re.DOTALL)
_RECORD = (
    r"\s*(?:[01]{2,}(?:[ \t]+-?[\d.]+)+\s*;|(?=\S*[01])[\d.A-Z]{2,}(?:[ \t]+-?[\d.]+)+\s*;\s*\n)"
)
_SUMMARY = re.compile(r"(?i)(known\s+fate|recovery\s+matrix|nest\s+survival)\s+group")
_WITH_DEATHS = re.compile(r"(?i)known|dead|both|burnham|barker|brownie|recover|seber$|bto|nest")
# The three comments with which resight itself begins a file are a header, not a person's words.
_OWN_HEADER = re.compile(
    r"/\* .*\*/\n/\* \d+ occasions, (?P<groups>\d+) groups\..*\*/\n"
    r"/\* Intervals:(?P<intervals>[\d.e+ -]*)\*/\n"
    r"(?:/\* Covariates: (?P<covariates>.*) \*/\n)?(?:/\* States: (?P<states>.*) \*/\n)?"
)


@dataclass
class _Statements:
    """What a file declares beside its histories."""

    groups: int | None = None
    labels: dict[int, str] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    intervals: tuple[float, ...] | None = None

    def read(self, text: str, where: str) -> bool:
        """Take in a statement, or return False if the text is none."""
        kind = re.search(r"(?i)^proc\s+chmatrix.*etype\s*=\s*(\w+)", text, re.DOTALL)
        if _SUMMARY.match(text) or (kind and _WITH_DEATHS.match(kind[1].removeprefix("MSLive"))):
            shown = kind[1] if kind else text.splitlines()[0]
            raise InputError(f"{where}: '{shown}' declares live-dead data. {LIVE_DEAD}")
        if label := re.fullmatch(r"(?is)glabel\s*\(\s*(\d+)\s*\)\s*=(.*)", text):
            self.labels[int(label[1])] = " ".join(label[2].split()).strip("'\"")
        elif gaps := re.fullmatch(r"(?i)time\s+intervals?((?:\s+(?:\d+\.?\d*|\.\d+))*)", text):
            self.intervals = tuple(map(float, gaps[1].split()))
        elif names := re.fullmatch(r"(?is)icovariates?\s+(.*)", text):
            self.covariates = names[1].split()
        elif re.match(r"(?i)proc\s+chmatrix", text):
            stated = re.search(r"(?i)groups\s*=\s*(\d+)", text)
            self.groups = int(stated[1]) if stated else None
        else:
            return bool(re.match(r"(?i)(?:proc|strata|comment|title)\b", text))
        return True


def is_mark(content: bytes, name: str) -> bool:
    """Whether text is MARK input, by its name or by its first record."""
    head = _COMMENT.sub(" ", content[:20_000].decode(errors="replace"))
    if re.match(r"\s*H:", head):
        return False
    opening = rf"{_RECORD}|(?i:\s*(?:proc\s+(?:title|chmatrix)|glabel\s*\(|{_SUMMARY.pattern[4:]}))"
    return name.lower().endswith(".inp") or bool(re.match(opening, head))


def mark_table(text: str, name: str, options: ReadOptions) -> Table:
    """Return a table of history, covariates, frequency and stratum, a row for each frequency."""
    stated, lines, histories, values = _records(text, name)
    comments = " ".join(_COMMENT.findall(text))
    if own := _OWN_HEADER.match(text):
        stated.groups = stated.groups or int(own["groups"])
        stated.intervals = stated.intervals or tuple(map(float, own["intervals"].split()))
        stated.covariates = (own["covariates"] or "").split()
    groups = len(options.strata) or stated.groups or _count_groups(values, name, stated)
    if not 1 <= groups <= values.shape[1]:
        raise InputError(
            f"{name} has {values.shape[1]} columns of numbers, too few for {groups} groups. Name "
            "the groups with data.strata."
        )
    mentions = re.findall(r"(?i)group\s*(\d+)\s*[=:]\s*([^\s,;*]*[^\s,;*.)])", comments)
    labels = {int(number): label for number, label in mentions} | stated.labels
    numbers = [str(group + 1) for group in range(groups)]
    names = [labels.get(int(number)) or number for number in numbers]
    # Labels that differ only in case would merge their groups.
    names = names if len(set(map(str.casefold, names))) == groups else numbers
    covariates = [f"covariate{k + 1}" for k in range(values.shape[1] - groups)]
    covariates = stated.covariates if len(stated.covariates) == len(covariates) else covariates
    columns = [
        Column(label, pa.array(column, from_pandas=True).cast(pa.string()).fill_null(""))
        for label, column in zip([*numbers, *covariates], values.T, strict=True)
    ]
    history = Column("ch", pa.array(histories))
    table = Table(name, [history, *columns], np.array(lines), declared={"history": history})
    table.notes.append(
        f"MARK input with {groups} frequency and {len(covariates)} covariate columns"
    )
    table.intervals, table.traits = stated.intervals, covariates
    if own and own["states"]:
        table.states = dict(re.findall(r"(\w)=(\S+)", own["states"]))
    listed = re.search(r"(?i)intervals?\W+((?:[\d.]+[ ,]+){2,}[\d.]*)", comments)
    uneven = listed and len(set(re.findall(r"[\d.]+", listed[1]))) > 1
    if listed and uneven and not (table.intervals or options.times or options.secondary):
        table.warnings.append(
            f"A comment in {name} lists the intervals {listed[1].strip()}, but the occasions are "
            "taken as evenly spaced. Give their times with data.times."
        )
    return by_stratum(table, columns[:groups], list(options.strata) or names)


def _records(text: str, name: str) -> tuple[_Statements, list[int], list[str], Floats]:
    """Return the statements, and each history with its line and the numbers that follow it."""
    plain = _COMMENT.sub(lambda comment: " " + "\n" * comment[0].count("\n"), text)
    stated, line, start = _Statements(), 1, 0
    lines, histories, numbers = [], [], []
    for record in re.finditer(r"[^;\s][^;]*", plain):
        line, start = line + plain.count("\n", start, record.start()), record.start()
        where, body = f"{name} line {line}", record[0].strip()
        if "/*" in body:
            raise InputError(f"{where}: the comment '{body[body.index('/*') :][:30]}' never ends.")
        if re.match(r"(?i)proc\s+(?:estimate|stop)", body):
            break
        history, *rest = body.split()
        swallows = re.search(r"\n\s*[01]{3,}\s+-?\d", body) if history[0].isalpha() else None
        if swallows or re.search(rf"\n\s*[\dA-Z.]{{{max(len(history), 2)}}}[ \t]+-?\d", body):
            raise InputError(
                f"{where}: the record does not end with a semicolon after "
                f"'{body.splitlines()[0][:60]}'. Add one."
            )
        if history[0].isalpha() and stated.read(body, where):
            continue
        try:
            numbers.append([np.nan if word in (".", "NA") else float(word) for word in rest] or [1])
        except ValueError:
            raise InputError(
                f"{where}: only numbers may follow the history {history}, not "
                f"'{' '.join(rest)[:60]}'. Put other text between /* and */."
            ) from None
        if len(numbers[-1]) != len(numbers[0]):
            raise InputError(
                f"{where}: {len(rest)} numbers follow the history in '{body[:60]}', but "
                f"{len(numbers[0])} at first. Give every record the same columns."
            )
        lines.append(line)
        histories.append(history)
    if not histories:
        raise InputError(f"{name} holds no capture history.")
    return stated, lines, histories, np.array(numbers, np.float64)


def _count_groups(values: Floats, name: str, stated: _Statements) -> int:
    """Tell frequencies from covariates, which the format does not mark."""
    if stated.covariates:
        return int(values.shape[1]) - len(stated.covariates)
    whole = int(np.cumprod((values % 1 == 0).all(axis=0)).sum())
    covered = np.cumsum(np.abs(values[:, : max(whole, 1)]), axis=1)
    covered = covered[covered[:, -1] > 0]
    needed = next(k + 1 for k in range(covered.shape[1]) if covered[:, k].all())
    if stated.labels and max(stated.labels) >= needed:
        return max(stated.labels)
    # A column that is never 0 beside single animals is a covariate, if some record counts none.
    single = needed > 1 and len(values) > 5 and (covered[:, needed - 2] <= 1).all()
    suspect = single and (np.abs(values[:, needed - 1]) > 1).all()
    # In a file with one animal a record, further columns can only be covariates.
    if not suspect and (needed >= whole or (covered[:, needed - 1] == 1).all()):
        return needed
    raise InputError(
        f"Cannot tell how many of the {values.shape[1]} columns of numbers in {name}, such as "
        f"{_shown(values[0].tolist())}, are groups and how many are covariates. A comment does not "
        "settle that. Name the groups, such as data.strata=[Male,Female] or [all]."
    )


def _shown(numbers: Sequence[float]) -> str:
    return " ".join(f"{number:g}" for number in numbers)
