"""The field's formats, as their own documentation describes them."""

import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import resight
from resight import InputError
from resight.estimators import CJS, Petersen, Residence, Robust
from resight.io.writing import mark_text
from tests.io.test_reading import read
from tests.io.test_structure import HISTORIES, sightings


def strings(data):
    return sorted("".join(row) for row in data.histories().seen.astype(int).astype(str))


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return read(content.getvalue(), "data.zip")


def test_marks_statements_settle_groups_covariates_and_times():
    data = read(
        "proc title Two herds;\nproc chmatrix occasions=3 groups=2 etype=Live icovar=1;\n"
        "glabel(1)=Old cows; glabel(2)=Bulls;\ntime interval 1 2.5;\nicovariates mass;\n"
        "110 2 1 80; // 3 groups\n011 1 0 .;\nproc estimate link=Sin;\nmodel={Phi(.) p(.)};\n"
    )
    assert (data.stratum_names, data.individuals) == (("Bulls", "Old cows"), 4)
    assert data.schedule.tolist() == [1, 2, 4.5]
    assert np.array_equal(data.traits["mass"], [80] * 6 + [np.nan] * 2, equal_nan=True)


@pytest.mark.parametrize("options", [{"secondary": [2, 3], "times": [1, 5]}, {}])
def test_mark_input_keeps_states_dots_losses_sessions_and_traits(options):
    data = read(HISTORIES, **options)
    again = read(mark_text(data, "seen in 3 groups"), "again.inp")
    assert sorted(row[1:] for row in sightings(again)) == sorted(row[1:] for row in sightings(data))
    assert sorted(np.asarray(again.traits["wing"])) == sorted(np.asarray(data.traits["wing"]))


def test_named_states_go_to_mark_and_back():
    data = resight.Sightings([1, 1, 2, 2], [1, 2, 1, 2], state=["up", "down", "down", "down"])
    again = read(mark_text(data, "title"), "again.inp")
    assert sorted(np.array(again.state_names)[again.state]) == ["down", "down", "down", "up"]


def test_a_headed_file_with_censoring_covariates_and_events_of_two_digits():
    data = read("H:a H:b H:c S: RC: $COV:sex COV:mass\n1 12 0 2 0 f 3.5\n0 1 1 1 -1 m 4\n")
    assert strings(data) == ["011", "110", "110"] and data.state_names == ("1", "12")
    assert data.histories().lost.tolist() == [False, False, True]
    assert data.stratum_names == ("f", "m") and np.asarray(data.traits["mass"])[0] == 3.5


def test_a_capture_file_of_secr():
    data = read(
        "# Stoats\n# Session ID Occasion Detector\n2010 1 1 A1 F\n2010 2 -2 A2 M # died\n"
        "#2010 3 1 A1 F\n2010 NONE 4 0 NA\n2011 1 2 B1 F\n2012 NONE 3 0 NA\n"
    )
    assert (data.secondary, data.schedule.tolist()) == ((4, 2, 3), [2010, 2011, 2012])
    assert sightings(data) == [("1", 2010, 0, False), ("1", 2011, 1, False), ("2", 2010, 1, True)]
    assert "comments on line 1, 5" in data.origin.notes[0]


@pytest.mark.parametrize(
    "content",
    [
        "id,year\n#1,2001\n#2,2001\n#1,2002\n",
        "# by boat, 2001\n#id,year\nA,2001\n# lunch\nB,2001\nA,2002\n",
        "#,id,year\n1,A,2001\n2,B,2001\n3,A,2002\n",
        "# note\nid,year\n#1,2001\n#2,2001\n#1,2002\n",
    ],
)
def test_a_hash_may_begin_a_comment_a_header_or_an_id(content):
    assert strings(read(content)) == ["10", "11"]


@pytest.mark.parametrize(
    ("date", "first", "last"),
    [
        ("2018-07/10", "2018-07-01", "2018-10-31"),
        ("2007-11-13/15", "2007-11-13", "2007-11-15"),
        ("2007-11-13/12-02", "2007-11-13", "2007-12-02"),
        ("2007-03-01T13:00:00Z/2008-05-11T15:30:00Z", "2007-03-01", "2008-05-11"),
        ("2007-03-01T13:00/15:30", "2007-03-01", "2007-03-01"),
        ("2007-03-01T13", "2007-03-01", "2007-03-01"),
        ("2000/2009", "2000-01-01", "2009-12-31"),
        ("2008-02", "2008-02-01", "2008-02-29"),
        ("2008-02-00", "2008-02-01", "2008-02-29"),
        ("June 2016", "2016-06-01", "2016-06-30"),
        ("2018/07/10", "2018-07-10", "2018-07-10"),
    ],
)
def test_ranges_and_partial_dates(date, first, last):
    data = read(f"id,eventDate\nA,{date}\nA,2001-01-20\nB,2001-01-21\n")
    assert str(data.to_frame()["date"][0]).removesuffix(" 00:00:00") == (
        first if first == last else f"{first}/{last}"
    )


def test_a_date_needs_only_the_precision_that_the_fit_uses():
    exact = "".join(
        f"{name},{year}-05-{day}\n" for name in "ABC" for year, day in enumerate([11, 12, 13], 2001)
    )
    content = f"id,date\n{exact}D,2002-06\nD,2003\n"
    assert CJS().usable_rows(read(content)).individuals == 4
    with pytest.raises(InputError, match=r"day of each sighting, which '2002-06' .* lines 11-12"):
        Residence().fit(read(content))
    for estimator in (Robust(), CJS(capture="effort")):
        with pytest.raises(InputError, match="day of each sighting"):
            estimator.usable_rows(read(content, period="year"))
    for options in ({"period": "month"}, {"year_start": "07-01"}):
        with pytest.raises(InputError, match=r"'2003' does not settle: data.csv line 12"):
            CJS().fit(read(content, **options))
    with pytest.raises(InputError, match=r"year from 08-01 .* '2003' does not settle"):
        Petersen(split="08-01").fit(read(content))
    with pytest.raises(InputError, match=r"'2003' in 'date' is too vague a date for data.where"):
        read(content, where="date < 2003-06-01")
    skipped = Residence().usable_rows(read(content, skip_bad=True))
    assert skipped.individuals == 3 and "settles no day" in skipped.origin.omissions()[0]


def part(tag, kind, file, terms, link):
    fields = "".join(
        f'<field index="{k + 1}" term="http://rs.tdwg.org/dwc/terms/{term}"/>'
        for k, term in enumerate(terms)
    )
    return (
        f'<{tag} rowType="http://rs.tdwg.org/dwc/terms/{kind}" fieldsTerminatedBy="\\t" '
        f'fieldsEnclosedBy="" ignoreHeaderLines="0"><files><location>{file}</location></files>'
        f'<{link} index="0"/>{fields}<field term="http://rs.tdwg.org/dwc/terms/sex" '
        f'default="female"/></{tag}>'
    )


def test_a_darwin_core_archive_joins_occurrences_to_their_events():
    events = part("core", "Event", "e.txt", ["eventDate"], "id")
    terms = ["organismID", "occurrenceStatus", "occurrenceRemarks"]
    occurrences = part("extension", "Occurrence", "o.txt", terms, "coreid")
    meta = f'<archive xmlns="http://rs.tdwg.org/dwc/text/">{events}{occurrences}</archive>'
    data = zipped(
        {
            "dwca/meta.xml": meta,
            "dwca/eml.xml": "<eml/>",
            "dwca/e.txt": "e2\t2002-05-01\ne1\t2001-05-01\ne3\t2003-05-01\n",
            "dwca/o.txt": 'e1\t007\tpresent\t"big\ne1\t7\t\t\ne2\t007\t\t\ne3\t7\tabsent\t\n',
        }
    )
    assert strings(data) == ["100", "110"] and data.individual_names.tolist() == ["007", "7"]
    assert data.group.tolist() == [0, 0, 1] and data.stratum_names == ("female",)


def test_a_zipped_folder():
    files = {"study/": "", "study/.DS_Store": "\0", "study/README.txt": "Photo-ID, by boat"}
    files |= {"study/2001.csv": "id,year\nA,2001\nB,2001\n", "study/2002.csv": "id,year\nA,2002\n"}
    assert strings(zipped(files)) == ["10", "11"]
    with pytest.raises(InputError, match=r"study/effort.csv. Choose one.*data.sheet"):
        zipped(files | {"study/effort.csv": "year,days\n2001,4\n"})
    assert strings(resight.read("data.zip", sheet="2*.csv")) == ["10", "11"]


@pytest.mark.parametrize("old", [False, True])
def test_merged_cells_and_serials_from_1904(old):
    rows = [["id", "date", "group"], ["A", 40000, 1], ["B", None, None], ["A", 40400, 1]]
    if old:
        book = xlwt.Workbook()
        book.dates_1904 = True
        sheet = book.add_sheet("Data", cell_overwrite_ok=True)
        for (i, j), cell in np.ndenumerate(np.array(rows, object)):
            sheet.write(i, j, cell)
        sheet.write_merge(1, 2, 1, 1, 40000)
        sheet.write_merge(1, 2, 2, 2, 1)
    else:
        book = openpyxl.Workbook()
        book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
        for row in rows:
            book.active.append(row)
        book.active.merge_cells("B2:B3")
        book.active.merge_cells("C2:C3")
    book.save("book")
    data = resight.read(Path("book"))
    assert data.group.tolist() == [0, 0, 1]
    assert data.to_frame()["date"][1] == pd.Timestamp("1904-01-01") + pd.Timedelta(days=40000)


@pytest.mark.parametrize("group", ["Sighting.sightingID", "Encounter.occurrenceID"])
def test_wildbooks_columns(group):
    data = read(
        f"Encounter.id,Encounter.individualID,{group},Encounter.dateInMilliseconds,"
        "Encounter.livingStatus\nu1,A,s1,1530446400000,alive\nu2,B,s1,1530446400000,alive\n"
        "u3,A,s2,1561982400000,dead\n"
    )
    assert data.group.tolist() == [0, 0, 1] and data.occasions().labels == ["2018", "2019"]
    assert "line 4 has 'dead' in 'Encounter.livingStatus'" in data.origin.warnings[0]
