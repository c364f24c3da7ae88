"""Random catalogues in each layout, among distracting columns, give the truth or a question."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from resight import InputError
from tests.io.test_reading import read


class Study:
    """Who was seen in which year, and the choices that people make in writing that down."""

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        occasions = rng.integers(3, 9)
        seen = rng.random((rng.integers(25, 70), occasions)) < rng.uniform(0.25, 0.6)
        seen[:occasions] |= np.eye(occasions, dtype=bool)
        self.seen = seen[seen.any(axis=1)]
        self.years = rng.integers(1990, 2015) + np.arange(occasions)
        numbers = np.sort(rng.choice(np.arange(11, 400), len(self.seen), replace=False))
        self.ids = np.char.add(self.pick("W", "K", "fw0", "T", "Gm-"), numbers.astype(str))
        self.strings = ["".join(row) for row in self.seen.astype(int).astype(str)]

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def distracted(self, columns, shuffle=True):
        """Return CSV with up to four further columns, whose names or cells could mislead."""
        rng, size = self.rng, len(next(iter(columns.values())))
        days = np.datetime64("2021-01-13") + rng.integers(900, size=size)
        others = {
            "record_id": np.arange(size) + 1,
            "photo ID": [f"IMG_{k}" for k in rng.permutation(size)],
            "Date entered": days,
            "Time": [f"{h}:{m:02}" for h, m in rng.integers([6, 0], [19, 60], (size, 2))],
            "calf": rng.integers(2, size=size),
            "quality": rng.integers(1, 5, size=size),
            "length": rng.uniform(2, 9, size).round(1),
            "age": rng.integers(1, 30, size=size),
            "observer": rng.choice(["AB", "CD", "X"], size),
            "notes": rng.choice(["", "seen, then lost", "date unsure", "group"], size),
            "Species": ["Tursiops"] * size,
        }
        names = list(columns)
        for name in rng.choice(list(others), rng.integers(5), replace=False):
            names.insert(self.pick(0, len(names)), name)
        frame = pd.DataFrame(others | columns)[rng.permutation(names) if shuffle else names]
        return frame.to_csv(index=False, sep=self.pick(",", ";", "\t"))

    def dates(self, occasion):
        year, size = self.years[occasion], len(occasion)
        month, day = self.rng.integers([1, 1], [13, 29], (size, 2)).T
        stamps = pd.to_datetime({"year": year, "month": month, "day": day}).dt
        some = self.rng.random(size) < 0.3
        return self.pick(
            {"Date": stamps.strftime(self.pick("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y"))},
            {"eventDate": np.where(some, stamps.strftime("%Y-%m"), stamps.strftime("%Y-%m-%d"))},
            {"year": year, "month": month, "day": np.where(some, -1, day)},
            {"Year Seen": year, "Month Seen": month, "Day Seen": day},
            {"year": year},
        )


def rows(study):
    animal, occasion = study.seen.nonzero()
    name = study.pick("ID", "Whale", "organismID", "zebra_id", "Name")
    columns = {name: study.ids[animal], **study.dates(occasion)}
    if name != "ID" and study.pick(True, False):
        columns["id"] = np.arange(len(animal)) + 100
    return study.distracted(columns), {"individual": name}


def searches(study):
    animal, occasion = np.ones_like(study.seen).nonzero()
    name = study.pick("detected", "Seen", "occurrenceStatus", "status", "count", "outcome2")
    words = study.pick(["0", "1"], ["absent", "present"], ["N", "Y"], ["FALSE", "TRUE"])
    found = np.array(words)[study.seen.ravel().astype(int)]
    columns = {"id": study.ids[animal], "year": study.years[occasion], name: found}
    return study.distracted(columns), {"detected": name}


def encounters(study):
    joined = study.pick(", ", "; ", " ")
    lists = [joined.join(study.ids[column]) for column in study.seen.T]
    return study.distracted({"IDs": lists, "year": study.years}), {"layout": "encounters"}


def matrix(study):
    counts = study.seen * study.rng.integers(1, study.pick(2, 4, 30), study.seen.shape)
    marks = study.pick(["", "x"], ["0", "1"], ["N", "Y"], ["-", "X"], ["NA", "1"], ["0", "B"])
    cells = study.pick(counts, np.array(marks)[study.seen.astype(int)])
    form = study.pick("{year}", "y{year}", "occ{k}", "V{k}", "{year}-06-15", "Survey {k}")
    names = [form.format(year=year, k=k + 1) for k, year in enumerate(study.years)]
    columns = study.pick({"ID": study.ids}, {}) | dict(zip(names, cells.T, strict=True))
    columns |= study.pick({}, {"Total": study.seen.sum(axis=1)})
    reply = {"history": f"{names[0]}:{names[-1]}", "frequency": "none"}
    return study.distracted(columns, shuffle=False), reply


def groups(study):
    columns = study.pick({"date": [f"{year}-06-15" for year in study.years]}, {})
    cells = np.array(study.pick(["0", "1"], ["", "x"]))[study.seen.astype(int)]
    columns |= dict(zip(study.ids, cells, strict=True))
    return study.distracted(columns, shuffle=False), {"layout": "groups"}


def histories(study):
    columns = study.pick({"id": study.ids}, {}) | {"ch": study.strings}
    columns |= study.pick({}, {"n": study.seen.sum(axis=1)})
    return study.distracted(columns), {"frequency": "none"}


def tallies(study):
    strings, counts = np.unique(study.strings, return_counts=True)
    name = study.pick("freq", "n", "Count", "number", "whales", "N animals")
    return study.distracted({"ch": strings, name: counts}), {"frequency": name}


def bare(study):
    strings, counts = study.pick(
        np.unique(study.strings, return_counts=True), (study.strings, [1] * len(study.ids))
    )
    gap = study.pick("", " ")
    text = "".join(f"{gap.join(each)} {n}\n" for each, n in zip(strings, counts, strict=True))
    return text, {"frequency": len(study.years) + 1 if gap else 2}


def mark(study):
    size = study.pick(1, 2, 3)
    counts = np.eye(size, dtype=int)[np.arange(len(study.ids)) % size]
    covariates = study.rng.integers(study.pick(2, 99), size=(len(counts), study.pick(0, 1, 2)))
    frame = pd.DataFrame(np.column_stack([counts, covariates]), study.strings)
    frame = study.pick(frame, frame.iloc[:, :size].groupby(level=0).sum())
    comment = study.pick("", "/* seen in 1 group */", "/* groups=4 */", "// 2 groups")
    lines = [f"{name} {' '.join(map(str, row))};" for name, row in frame.iterrows()]
    return "\n".join([comment, *lines]), {"strata": list("abc"[:size])}


def surge(study):
    strings, counts = np.unique(study.strings, return_counts=True)
    columns = {f"H:{year}": [each[k] for each in strings] for k, year in enumerate(study.years)}
    return pd.DataFrame(columns | {"S:": counts}).to_csv(index=False, sep="\t"), {}


def secr(study):
    header = study.pick("# Session ID Occasion Detector", "#Session ID Occasion Trap", "# captures")
    lines = [f"wood {study.ids[i]} {k + 1} A{i % 7}" for i, k in np.argwhere(study.seen)]
    return "\n".join([header, *lines]), {"session": 1, "individual": 2, "date": 3}


LAYOUTS = [rows, searches, encounters, matrix, groups, histories, tallies, bare, mark, surge, secr]


def outcome(layout, seed):
    """Return whether a question was needed, once the truth has been read."""
    study = Study(seed)
    content, reply = layout(study)
    try:
        data, asked = read(content), False
    except InputError as error:
        assert "data." in str(error).replace("data.csv", "") and "skip_bad" not in str(error)
        data, asked = read(content, **reply), True
    assert sorted(data.histories().seen.tolist()) == sorted(study.seen.tolist())
    return asked


@pytest.mark.parametrize("layout", LAYOUTS)
@settings(max_examples=20)
@given(seed=st.integers(0, 2**32))
def test_the_truth_or_a_question_whose_answer_gives_it(layout, seed):
    outcome(layout, seed)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_reader_that_always_asks_would_not_do(layout):
    assert not all(outcome(layout, seed) for seed in range(8))
