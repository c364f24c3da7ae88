"""Statistical tests in words: what each looks for, and what its result means."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from resight.inference.fit import Significance
from resight.reports.rounding import p_text

_LEVEL = 0.05


class _Test(NamedTuple):
    label: str
    question: str
    meaning: str


_UNEVEN = "Animals may differ more than the model allows, which makes abundance too low."
_TIMES_SEEN = "Does the model miss how often animals are seen?"
_TESTS = {
    "3.SR": _Test(
        "TEST 3.SR",
        "Do new and known animals differ in being seen again?",
        "That suggests transients, missed matches or uneven animals.",
    ),
    "3.Sm": _Test(
        "TEST 3.Sm",
        "Do they differ in when they are seen again?",
        "That suggests uneven animals, or a change with age.",
    ),
    "2.CT": _Test(
        "TEST 2.CT",
        "Does one capture change the chance of the next?",
        "That suggests a trap response, or animals that stay away.",
    ),
    "2.CL": _Test(
        "TEST 2.CL",
        "Does it change the time of later captures?",
        "That suggests long absences, or uneven animals.",
    ),
    "2.C": _Test(
        "TEST 2.C",
        "Does a capture change the time of the next?",
        "That suggests a trap response, or animals that stay away.",
    ),
    "overall": _Test(
        "TEST 2 and 3",
        "Taken together, do the data depart from a model of like animals?",
        "Unless the model allows for the cause, its intervals are too narrow.",
    ),
    "transients": _Test(
        "Transients",
        "Are too many new animals never seen again?",
        "Unless the model allows for that, survival is too low.",
    ),
    "trap_response": _Test(
        "Trap response",
        "Does a capture move the next one's chance in one direction?",
        "A negative statistic means trap-happy, and a positive one trap-shy.",
    ),
    "closure": _Test(
        "Closure",
        "Do animals arrive or leave while the model takes them to stay?",
        "Abundance then counts more animals than were present at one time.",
    ),
    "times_seen": _Test("Times seen", _TIMES_SEEN, _UNEVEN),
    "times_seen_bootstrap": _Test("Times seen, by simulation", _TIMES_SEEN, _UNEVEN),
}


def tests_table(tests: Mapping[str, Significance]) -> pd.DataFrame:
    """Return the tests under their keys."""
    return pd.DataFrame([{"test": name, **test._asdict()} for name, test in tests.items()])


def tests_in_words(tests: Mapping[str, Significance]) -> pd.DataFrame:
    """Return each test's question and answer."""
    rows = []
    for name, (statistic, df, p) in tests.items():
        label, question, meaning = _TESTS.get(name, _Test(name.replace("_", " "), "", ""))
        answer = "No sign of it." if question else "Not significant at 5%."
        if math.isnan(p):
            answer, statistic, df = "The data are too few to test.", math.nan, math.nan
        elif p < _LEVEL:
            answer = f"Yes. {meaning}" if question else "Significant at 5%."
        numbers = ["" if math.isnan(n) else f"{n:z.{k}f}" for n, k in ((statistic, 1), (df, 0))]
        rows.append([label, question, answer, p_text(p), *numbers])
    header = ["Test", "Question", "Answer at 5%", "P", "Statistic", "df"]
    return pd.DataFrame(rows, columns=header)
