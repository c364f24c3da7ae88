"""Files that have a plausible wrong reading give the right one, a question or a warning."""

import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import resight
from resight import InputError
from resight.estimators import CJS, Chao, PopanModels
from tests.io.test_formats import strings
from tests.io.test_reading import read

HISTORIES = ["0011", "0110", "1001", "1100", "1110"]
DAYS = [datetime.date(year, *day) for year in (2015, 2016, 2017) for day in ((3, 4), (7, 19))]


def matrix(header, marks="01", extra=""):
    rows = (",".join(marks[int(digit)] for digit in history) for history in HISTORIES)
    return f"id,{header}\n" + "".join(f"W{k},{row}{extra}\n" for k, row in enumerate(rows))


def grid(name, seen, unseen):
    return f"id,year,{name}\n" + "".join(
        f"W{k},{2001 + j},{seen[(j + k) % len(seen)] if digit == '1' else unseen}\n"
        for k, history in enumerate(HISTORIES)
        for j, digit in enumerate(history)
    )


def dated(form, header="date"):
    return f"id,{header}\n" + "".join(f"W{k % 2},{form(day)}\n" for k, day in enumerate(DAYS))


def listed(*cells, name="id"):
    return f"{name},year\n" + "".join(f'"{c}",{2001 + k % 3}\n' for k, c in enumerate(cells))


def days_of(data):
    return np.unique(data.time).astype("datetime64[D]").tolist()


def warned(data):
    return " ".join(data.origin.warnings)


def read_both(first, second, **options):
    Path("a.csv").write_text(first)
    Path("b.csv").write_text(second)
    return resight.read(["a.csv", "b.csv"], **options)


@pytest.mark.parametrize(
    "content",
    [
        matrix("98,99,00,01"),
        matrix("98/99,99/00,00/01,01/02"),
        matrix("t1,t2,t3,t4", "FT"),
        matrix("t1,t2,t3,t4", "OX"),
        matrix("t1,t2,t3,t4", "✗✓"),
        matrix("t1,t2,t3,t4", "x✓"),
        matrix("t1,t2,t3,t4", ["not seen", "seen"]),
    ],
)
def test_matrices_that_need_no_key(content):
    data = read(content)
    assert (strings(data), warned(data)) == (HISTORIES, "")
    assert set(np.diff(data.occasions().times)) == {1}


@pytest.mark.parametrize(
    ("content", "question", "reply"),
    [
        (matrix("11,12,1,2"), "neither rises nor falls", {"times": [1, 2, 3, 4]}),
        (matrix("28.5,4.6,11.6,2.7"), "neither rises nor falls", {"times": [0, 7, 14, 35]}),
        (matrix("Jan,Feb,Mar,Apr,Gravid", extra=",1"), "layout=matrix", {"layout": "matrix"}),
        (matrix("wet,dry,hot,cold,Male", extra=",1"), "layout=matrix", {"layout": "matrix"}),
        (matrix(",2002,2003,2004"), "column 2 may be occasions", {"layout": "matrix"}),
        (grid("state", "12", "0"), "data.state=state", {"detected": "state", "state": "state"}),
        (grid("state", "BN", "NA"), "data.state=state", {"detected": "state", "state": "state"}),
        (grid("site", "AB", ""), "data.area=site", {"detected": "site", "area": "site"}),
        (grid("sighting", "Y", "N"), "data.detected=sighting", {"detected": "sighting"}),
        (grid("y", "1", "0"), "data.detected=y", {"detected": "y"}),
        (grid("absent", "0", "1"), "has '1'.*data.detected=absent", {"detected": "absent"}),
        (grid("missed", [""], "x"), "has 'x'.*data.detected=missed", {"detected": "missed"}),
        (
            "ch,good,poor\n0011,1,0\n0110,0,1\n1001,1,0\n1100,0,1\n1110,1,0\n0000,2,0\n",
            r"data.strata=\[good,poor\]",
            {"strata": ["good", "poor"]},
        ),
    ],
)
def test_the_advised_key_gives_the_histories(content, question, reply):
    with pytest.raises(InputError, match=question):
        read(content)
    assert strings(read(content, **reply)) == HISTORIES


@pytest.mark.parametrize(
    "content",
    [
        dated("{:%d%m%y}".format),
        dated("{:%m%d%y}".format),
        dated("{:%Y-%j}".format),
        dated("{0.year}年{0.month}月{0.day}日".format),
        dated(lambda day: f"{day.day}.{'III' if day.month == 3 else 'VII'}.{day.year}"),
        dated("{:%Y,%d-%b}".format, "year,date"),
        dated("{:%Y.0,%b %d}".format, "year,date"),
        dated("{:%Y,%m/%d}".format, "year,date"),
        dated(lambda day: (day - datetime.date(1899, 12, 30)).days),
    ],
)
def test_dates_that_need_no_key(content):
    data = read(content)
    assert (days_of(data), warned(data)) == (DAYS, "")


@pytest.mark.parametrize(
    ("content", "question", "reply"),
    [
        (dated("{0.month}{0:%d%y}".format), "lost its leading zero", {"dayfirst": False}),
        (dated("{:%Y,%j}".format, "year,date"), "data.day=date", {"day": "date"}),
        (dated("{:%Y,%m,%d}".format, "year,month,date"), "data.day=date", {"day": "date"}),
        (dated("{0.year},{0.day}.{0.month}".format, "year,date"), "dayfirst", {"dayfirst": True}),
        (dated("{0.year},{0.month}{0:%d}".format, "year,date"), "dayfirst", {"dayfirst": False}),
    ],
)
def test_the_advised_key_gives_the_dates(content, question, reply):
    with pytest.raises(InputError, match=question):
        read(content)
    assert days_of(read(content, **reply)) == DAYS


def test_days_counted_from_1970():
    content = dated(lambda day: (day - datetime.date(1970, 1, 1)).days)
    assert "data.epoch=r" in warned(read(content))
    assert days_of(read(content, epoch="r")) == DAYS


def test_years_and_months_are_spaced_as_the_calendar_is():
    assert read("id,year\nA,99\nA,00\nB,98\n").occasions().times.tolist() == [1998, 1999, 2000]
    months = read(matrix("201511,201512,201601,201602")).occasions("month").times
    assert np.diff(months).tolist() == [1, 1, 1]
    for content in ("id,month\nA,201501\nA,201510\n", "id,date\nA,2015.1\nA,2015.10\n"):
        assert np.diff(read(content).occasions("month").times).tolist() == [9]


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("id,occasion\nA,98\nA,99\nA,0\n", "years of two centuries"),
        ("id,date\nA,28.5\nA,4.6\nB,11.6\n", "days and months"),
        (matrix("1.5,8.6,15.7,20.8"), "days and months"),
        (matrix("occ1,occ3,occ2,occ4"), None),
        (matrix("t1,t2,t3,t4").replace("W0,0,0", "W0,x,x"), "'x' among the cells"),
        (matrix("t1,t2,t3,t4").replace("W1,0", "W1,999"), "'999' among the cells"),
        ("ch\n1901\n0119\n1100\n", "'9' counts as a sighting"),
        (dated(lambda day: f"{day:%Y-%d-%m}" if day.day < 13 else f"{day:%d/%m/%Y}"), "swapped"),
        (dated(lambda day: f"{day}" if day.year < 2017 else f"{day:%d/%m/%Y}"), None),
        ("id,date,resight 1\nA,2001-03-04,2002-03-04\nB,2001-03-04,\n", "times in 'resight 1'"),
        ("id,date,first seen\nA,2001-03-04,2001-03-04\nA,2002-03-04,2001-03-04\n", None),
        ("id,banding date,resight year\nA,2001-03-04,2002\n", "times in 'resight year'"),
        ("id,year,associates\nW1,2001,W2 W3\nW2,2002,W1\n", "IDs in 'associates'"),
        ("id,year,mother\nW01,2001,W02\nW02,2002,\n", None),
        ("tag,tag colour,year\n5,red,2001\n5,blue,2001\n", "part of the ID"),
        (listed(*range(101, 110), -999), "one animal: -999"),
        (listed(*range(101, 110), 0), "one animal: 0"),
        (listed(*range(10)), None),
        (listed("12/05", "13/05", "05/06", "12/05"), None),
        (
            "id,year,group\n"
            + "".join(f"W{k},{k // 4},{k % 2 * (k // 4 + 1)}\n" for k in range(16)),
            "'0' in 'group'",
        ),
        ("id,year,group\n" + "".join(f"W{k},{k // 4},{k % 2}\n" for k in range(16)), None),
    ],
)
def test_what_is_warned_of_and_what_is_not(content, warning):
    said = warned(read(content))
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("cells", "lists", "animals"),
    [
        (["1,111", "2,111", "999"], False, 3),
        (["R,G", "G,R", "R,B,G", "Y,B"], False, 4),
        (["W1/W2", "W2/W3/W4", "W1"], True, 4),
        (["W1+W2", "W2+W3"], True, 3),
        (["J16, 26", "K16, 26, 36"], True, 4),
    ],
)
def test_a_cell_that_may_be_a_list(cells, lists, animals):
    with pytest.raises(InputError, match=r"data\.lists=true"):
        read(listed(*cells))
    assert read(listed(*cells), lists=lists).individuals == animals


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (listed("9.82001E+14", "9.82002E+14"), "rounded like a number"),
        ("id,year,by\nA,2001,JS\nby,year,id\nJS,2002,A\n", "line 3 is a second header"),
        (matrix("2001,2002,2003,2004") + matrix("2005,2006,2007,2008"), "line 7 is a second"),
    ],
)
def test_files_that_only_correction_can_mend(content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(content)
    assert "skip_bad" not in str(refusal.value)


def test_lone_animals_and_age_classes_are_no_group():
    data = read("id,year,group\nA,1,alone\nB,1,alone\nC,1,7\nD,1,7\n")
    assert len(set(data.group)) == 3
    with pytest.raises(InputError, match="holds classes such as 'adult'"):
        read("id,year,group\nA,1,adult\nB,1,adult\nC,1,juvenile\n").using("group")


def test_files_that_each_count_from_1():
    assert "afresh" in warned(read_both(matrix("s1,s2,s3,s4"), matrix("s1,s2,s3,s4")))
    assert "afresh" in warned(read_both("id,occasion\nA,1\nA,2\n", "id,occasion\nA,1\n"))
    assert not warned(read_both("id,occasion\nA,1\nA,2\n", "id,occasion\nA,3\n"))
    written_by_r = '"","ch"\n' + "".join(f'"{k}","{h}"\n' for k, h in enumerate(HISTORIES, 1))
    assert read_both(written_by_r, written_by_r).individuals == 10


def test_dayfirst_answers_for_the_file_that_leaves_doubt():
    british = "id,date\n" + "".join(f"A,{day:%d/%m/%Y}\n" for day in DAYS[1::2])
    american = "id,date\n" + "".join(f"A,{day:%m/%d/%Y}\n" for day in DAYS[::2])
    data = read_both(british, american, dayfirst=False)
    assert days_of(data) == DAYS
    assert "a.csv can only be day first" in warned(data)


def test_a_sheet_a_year():
    book = openpyxl.Workbook()
    for day in DAYS[::2]:
        sheet = book.create_sheet(str(day.year))
        sheet.append(["id", "date"])
        sheet.append(["A", day])
    book.save("years.xlsx")
    assert days_of(resight.read("years.xlsx", sheet="*")) == DAYS[::2]


def test_names_that_other_programs_write():
    assert read("id,occasion\nA,S2\nA,S10\n").occasions().times.tolist() == [2, 10]
    tracks = "timestamp,tag-local-identifier,individual-local-identifier\n2015-03-04,7,W1\n"
    assert read(tracks).individual_names.tolist() == ["W1"]
    assert days_of(read("eventStart,eventEnd,individualID\n2015-03-04,2015-03-05,A\n")) == DAYS[:1]


def test_only_an_estimator_that_takes_a_dot_as_not_seen_warns():
    def warns(estimator, data):
        return any("(a dot)" in warning for warning in estimator.fit(data).warnings)

    plain = "ch,freq\n" + "".join(f"{history},5\n" for history in [*HISTORIES, "1000", "0100"])
    dotted = read(plain + "1.01,3\n")
    assert warns(Chao(), dotted)
    assert not warns(Chao(), read(plain))
    assert not warns(CJS(interval="none"), dotted)
    assert not warns(PopanModels(interval="none"), dotted)
