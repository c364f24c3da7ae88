"""Small simulated catalogues, saved as people and spreadsheets save them, must read alike."""

import csv
import gzip
import io
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import resight
from resight import InputError
from resight.estimators import CJS, Diffusion, Mixture, Sociality
from resight.io.reading import archives, text

RNG = np.random.default_rng(0)
DATES = pd.to_datetime(
    [f"{2001 + k // 4}-0{5 + k % 4}-{(3, 14, 9, 27)[k % 4]:02}" for k in range(16)]
)
LONG = pd.DataFrame(
    [
        (f"Mé{i:02}", date, 1 + i // 6, 53 + i // 6 / 8, -129.25)
        for date in DATES
        for i in range(12)
        if RNG.random() < 0.4
    ],
    columns=["id", "date", "group", "lat", "lon"],
)
SEEN = pd.crosstab(LONG["id"], LONG["date"].dt.year).clip(upper=1)
HISTORIES = ["".join(map(str, row)) for row in (RNG.random((30, 5)) < 0.5).astype(int) if row.any()]


def rows_of(frame):
    return [list(frame.columns), *frame.astype(str).to_numpy().tolist()]


LAYOUTS = {
    "long": rows_of(LONG),
    "lists": rows_of(
        LONG.groupby(["date", "group"])["id"]
        .agg(", ".join)
        .rename("IDs")
        .reset_index()
        .drop(columns="group")
    ),
    "spaced lists": rows_of(LONG.groupby(["date", "group"])["id"].agg(" ".join).reset_index()),
    "no header": rows_of(LONG[["id", "date"]])[1:],
    "matrix": [["ID\\Year", *map(str, SEEN.columns)], *rows_of(SEEN.reset_index())[1:]],
    "wide": [[f"y{year}" for year in SEEN.columns], *rows_of(SEEN)[1:]],
    "histories": [["ch", "sex"], *([history, "FM"[k % 2]] for k, history in enumerate(HISTORIES))],
    "bare histories": [[history] for history in HISTORIES],
}


def as_text(rows, delimiter=",", end="\n", **options):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=end, **options).writerows(rows)
    return buffer.getvalue()


def workbook(rows, notes=False):
    book, content = openpyxl.Workbook(), io.BytesIO()
    if notes:
        book.create_sheet("Notes", 0).append(["Collected by boat"])
    for row in rows:
        book.worksheets[-1].append(row)
    book.save(content)
    return content.getvalue()


def old_workbook(rows):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    book.save(content)
    return content.getvalue()


def cells(rows, change):
    return [[change(cell) for cell in row] for row in rows]


SAVINGS = {
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: as_text(rows, "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda rows: as_text(rows).encode("utf-16-be"),
    "Windows code page": lambda rows: as_text(rows, end="\r\n").encode("cp1252"),
    "old Mac line ends": lambda rows: as_text(rows, end="\r").encode(),
    "decimal commas": lambda rows: as_text(
        cells(rows, lambda c: c.replace(".", ",")), ";"
    ).encode(),
    "declared delimiter": lambda rows: ("sep=|\n" + as_text(rows, "|")).encode(),
    "all quoted": lambda rows: as_text(rows, quoting=csv.QUOTE_ALL).encode(),
    "titles": lambda rows: as_text([["Photo-ID survey"], ["Second export"], [], *rows]).encode(),
    "empty rows": lambda rows: as_text(
        [*rows[:3], [], [""] * len(rows[0]), *rows[3:], []]
    ).encode(),
    "empty columns": lambda rows: as_text([["", *row, ""] for row in rows]).encode(),
    "stray spaces": lambda rows: as_text(cells(rows, lambda c: f" {c}\u00a0")).encode(),
    "zero-width spaces": lambda rows: as_text(
        [rows[0], *cells(rows[1:4], lambda c: f"\u200b{c}"), *rows[4:]]
    ).encode(),
    "upper case": lambda rows: as_text(cells(rows, str.upper)).encode(),
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "xlsx": lambda rows: workbook([["Title"], [], *rows], notes=True),
    "xls": old_workbook,
}


def read(content, name="data.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return resight.read(name, **options)


def estimates(data):
    fits = [CJS(interval="none").fit(data)]
    if data.group is not None:
        fits.append(Sociality(interval="none").fit(data))
    positions = [] if data.x is None else [data.x.sum(), data.y.sum()]
    return [
        len(data),
        data.individuals,
        *positions,
        *(e.value for fit in fits for e in fit.estimates.values()),
    ]


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_saving_of_every_layout_gives_the_same_estimates(layout, saving):
    rows = LAYOUTS[layout]
    assert estimates(read(SAVINGS[saving](rows))) == approx(
        estimates(read(as_text(rows))), nan_ok=True
    )


def test_the_layouts_hold_the_same_animals():
    for layout in ("long", "lists", "spaced lists", "no header", "matrix", "wide"):
        assert (read(as_text(LAYOUTS[layout])).histories().seen == SEEN.to_numpy()).all()
    assert estimates(read(as_text(LAYOUTS["lists"]))) == approx(
        estimates(read(as_text(LAYOUTS["spaced lists"])))
    )


def test_the_quick_parser_of_large_files_agrees_with_the_careful_one(monkeypatch):
    content = as_text([["Title"], *LAYOUTS["long"], ["NA", "2004-01-01", "", "", ""]])
    careful = read(content)
    monkeypatch.setattr(text, "_LARGE", 0)
    monkeypatch.setattr(text, "table_of_rows", None)
    quick = read(content)
    assert (
        estimates(quick) == estimates(careful)
        and quick.origin.omissions() == careful.origin.omissions()
    )


def test_frames_parquet_typed_cells_and_several_files_agree():
    expected = estimates(read(as_text(LAYOUTS["long"])))
    LONG.to_parquet("data.parquet")
    LONG.to_excel("data.xlsx", index=False)
    LONG[LONG["group"] == 1].assign(notes="x").iloc[:, ::-1].to_csv("one.csv", index=False)
    LONG[LONG["group"] == 2].assign(group=1).rename(columns={"id": "Whale"}).to_csv("two.csv")
    for source in (
        LONG,
        LONG.set_index("id"),
        pd.concat([LONG, LONG]),
        "data.parquet",
        "data.xlsx",
        ["one.csv", "two.csv"],
    ):
        assert estimates(resight.read(source)) == approx(expected)


@pytest.mark.parametrize(
    "header",
    [
        "ID No.,Date,Encounter,Latitude,Longitude",
        "Dolphin.ID,Survey date,Observation.ID,LAT,LONG",
        "organismID,eventDate,eventID,decimalLatitude,decimalLongitude",
        (
            "MarkedIndividual.individualID,Date "
            "(dd/mm/yyyy),Occurrence.occurrenceID,Encounter.decimalLatitude,Encounter.decimalLongitude"
        ),
    ],
)
def test_common_column_names(header):
    assert estimates(read(as_text([header.split(","), *LAYOUTS["long"][1:]]))) == approx(
        estimates(resight.read(LONG))
    )


@pytest.mark.parametrize(
    "spelling",
    [
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%y",
        "%m-%d-%y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%a %d %B %Y",
        "%Y%m%d",
        "%Y/%m/%d",
        "%Y-%m-%dT10:30:00Z",
        "%d/%m/%Y 9:15 PM",
        "serial",
        "parts",
        "day of year",
    ],
)
def test_dates_in_any_spelling(spelling):
    dates, frame = LONG["date"].dt, LONG[["id"]]
    if spelling == "serial":
        frame = frame.assign(date=(LONG["date"] - pd.Timestamp("1899-12-30")).dt.days)
    elif spelling == "parts":
        frame = frame.assign(Year=dates.year, Month=dates.month_name(), Day=dates.day)
    elif spelling == "day of year":
        frame = frame.assign(year=dates.year, julian=dates.day_of_year)
    else:
        frame = frame.assign(date=dates.strftime(spelling))
    assert (read(frame.to_csv(index=False)).time == resight.read(LONG).time).all()


@given(
    st.lists(
        st.dates(pd.Timestamp("1960").date(), pd.Timestamp("2040").date()),
        min_size=1,
        max_size=8,
        unique=True,
    ),
    st.sampled_from(["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m/%d/%y"]),
)
def test_dates_are_read_rightly_or_questioned(dates, spelling):
    frame = pd.DataFrame({"id": "A1", "date": [date.strftime(spelling) for date in dates]})
    try:
        data = resight.read(frame)
    except InputError as error:
        assert "data.dayfirst" in str(error)
        data = resight.read(frame, dayfirst=spelling.startswith("%d"))
    assert data.to_frame()["date"].dt.date.tolist() == dates


@given(
    st.one_of(
        st.binary(max_size=200),
        st.text(alphabet='01,;\t\n "/-:idateAx.', max_size=120).map(
            lambda t: f"id,date\n{t}".encode()
        ),
    )
)
def test_any_bytes_are_read_or_refused_in_order(content):
    try:
        assert len(read(content)) > 0
    except InputError as error:
        assert "data.csv" in str(error)


def test_clock_times_and_positions():
    spellings = ["8:15", "900", "11:08:20", "110100", "2:30 pm", "12:05 AM", "7h45"]
    places = ["53.5", "53 30", "N53°30.000'", "53°30'00\"N", "53,5", "53 30 N", "+53.5"]
    frame = pd.DataFrame(
        {
            "id": list("ABCDEFG"),
            "date": "2001-01-01",
            "time": spellings,
            "lat": places,
            "lon": ["-129.5", "129 30", "W129 30", *["129.5W"] * 4],
        }
    )
    data = resight.read(frame)
    assert (data.clock / 60).tolist() == approx([495, 540, 668 + 1 / 3, 661, 870, 5, 465])
    assert (set(data.y), set(data.x)) == (
        {53.5},
        {-129.5},
    ) and "taken as west" in data.origin.notes[-1]


def test_ids_stay_text_and_placeholders_are_no_animal():
    ids = ["007", "7", "", "NA", "Unknown", "calf", "ab1", "AB1"]
    data = read(as_text([["id", "year"], *([name, 2001] for name in ids)]), missing=["calf"])
    assert data.individual_names.tolist() == ["007", "7", "AB1", "ab1"]
    assert data.origin.omissions() == ["Left out 4 rows with no ID: data.csv lines 4-7."]
    assert "007 / 7, AB1 / ab1" in data.origin.warnings[0]
    assert resight.read("data.csv", missing="calf", loose_ids=True).individuals == 2


def test_names_with_spaces_are_not_lists():
    assert read("id,year\nBig Mama,2001\nScar,2001\nW 12,2002\nBig Mama,2002\n").individuals == 3


def test_where_and_a_southern_season():
    content = (
        "id,date,Photo quality,side\nA,2001-11-20,3,Left\nA,2002-02-01,4,left\n"
        "B,2002-11-01,2,left\nC,2002-12-01,5,right\n"
    )
    data = read(content, where="photo quality >= 3 and side in [left, both]", year_start="07-01")
    assert data.occasions().labels == ["2001"] and len(data) == 2
    assert len(read(content, where="date < 2002-01-01 or side != 'left'")) == 2
    assert len(read(content, where="year == 2002")) == 3


MARK = (
    "/* Group 1=Male Group 2=Female */\n/* bird 1 */ 1100 1 0 12.5;\n0110 0 -1 11.0 ;\n0011\n 0 "
    "1 9.5;\n"
)


def test_mark_files_with_groups_losses_and_covariates():
    data = read(MARK, "data.inp", times=[1, 2, 4, 5])
    histories = data.histories()
    assert (data.stratum_names, histories.stratum.tolist()) == (("Female", "Male"), [1, 0, 0])
    assert (histories.lost.tolist(), histories.times.tolist()) == (
        [False, True, False],
        [1, 2, 4, 5],
    )
    assert np.asarray(data.traits["covariate1"])[0] == 12.5


def test_simulated_data_go_to_mark_and_back():
    data, _ = resight.simulate("azores/open", out="azores.inp")
    again = resight.read("azores.inp", times=data.histories().times.tolist())
    assert CJS(survival="stratum").fit(again).loglik == approx(
        CJS(survival="stratum").fit(data).loglik
    )


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("id,date\n", {}, "no rows"),
        (
            "whale,dolphin,year\nA,B,2001\nA,B,2002\n",
            {},
            "'whale', 'dolphin'. Choose one with data.individual",
        ),
        ("what,year\nA,2001\n", {}, "data.individual=COLUMN"),
        ("id,what\nA1,x\n", {}, "data.date=COLUMN"),
        ("id,year\nA,2001\n", {"individual": "idd"}, "Did you mean 'id'"),
        (
            "id,date\nA,01/02/2003\n",
            {},
            "'01/02/2003' on line 2 reads either way. Set data.dayfirst",
        ),
        (
            "id,date\nA,13/02/2003\nA,02/13/2003\n",
            {},
            "line 2 has the day first, but '02/13/2003' on line 3",
        ),
        ("id,date\nA,19-09-02\nA,18-07-28\n", {}, "data.yearfirst"),
        (
            "id,date\nA,2003-01-01\nA,2003-02-30\n",
            {},
            "line 3: '2003-02-30' in 'date' is not a date",
        ),
        ("id,year\nA,2003\nA,2003\nA,203\n", {}, "line 4: '203'"),
        (
            'id,date,notes\nA,2003-01-01,"big\nB,2003-01-02,x\nC,2003-01-03,y"\n',
            {},
            "line 2: a quotation mark",
        ),
        ("notes,id,date\nx,A,2003-01-01\nx,y,B,2003-01-02\nx,A,2003-01-03\n", {}, "line 3"),
        ("ch\n1010\n110\n1111\n", {}, "line 3: '110' .* leading zeros"),
        ("ch\n0110\n11*0\n", {}, "line 3: '11.0' .* other than digits"),
        ("ch\n0110\n", {"times": [1, 2, 3]}, "line 2 has 4 occasions"),
        ("1100 3 95;\n0110 2 88;\n", {}, "data.strata"),
        ("1100 1;\n0110 1\n0011 1;\n", {}, "line 2: the record does not end"),
        ("id,y1,y2\nA,1,0\nB,?,1\n", {}, "line 3: '\\?' in 'y1' is neither"),
        ("id,year,q\nA,2001,good\n", {"where": "q > 2"}, "line 2: 'good' in 'q' is text"),
        ("id,year,q\nA,2001,1\n", {"where": "q > 2"}, "No usable row is left"),
        ("id,year\nA,2001\n", {"window": "44"}, "data.window=44 is not allowed"),
        ("id,year\nA,2001\n", {"period": "day"}, "need dates"),
        ("n1,n2,m\n5,5,6\n", {}, "m may not exceed"),
        (",1985A,1986A\n1985A,5,2\n1986A,3,5\n", {}, "must be symmetric"),
        ("ch,freq\n11,4000000\n", {}, "the limit is 5,000,000"),
    ],
)
def test_doubt_and_faults_get_a_message_with_the_remedy(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_a_bad_value_stops_only_the_fit_that_needs_it():
    rows = [list(row) for row in LAYOUTS["long"]]
    rows[5][3] = "5x3"
    data = read(
        as_text([[*rows[0], "encounter"], *([*row, k % 7] for k, row in enumerate(rows[1:]))])
    )
    assert Mixture().fit(data).status != "failed"
    with pytest.raises(InputError, match=r"position '5x3, -129.25' at data.csv line 6"):
        Diffusion().fit(data)
    with pytest.raises(InputError, match=r"data.group=COLUMN"):
        Sociality().fit(data)
    skipped = resight.read("data.csv", skip_bad=True).using("position")
    assert skipped.origin.omissions() == [
        "Left out 1 row with an unusable position: data.csv line 6."
    ]


def test_an_animal_in_two_strata_matters_only_to_a_stratified_fit():
    data = read("id,year,sex\nA,2001,F\nA,2002,M\nB,2001,\nB,2003,f\n")
    assert data.histories().stratum.tolist() == [-1, 0] and CJS().fit(data).status != "failed"
    with pytest.raises(InputError, match=r"both .* at data.csv line 2"):
        CJS(survival="stratum").fit(data)


def test_two_sheets_of_data_raise_a_question():
    with pd.ExcelWriter("data.xlsx") as book:
        LONG.to_excel(book, sheet_name="left", index=False)
        LONG[:9].to_excel(book, sheet_name="right", index=False)
    with pytest.raises(InputError, match=r"left, right. Choose with data.sheet"):
        resight.read("data.xlsx")
    assert len(resight.read("data.xlsx", sheet="right")) == 9


def test_limits_are_refused_before_the_work(monkeypatch):
    crowd = resight.Sightings(np.arange(60_000), np.arange(60_000) // 2)
    with pytest.raises(InputError, match=r"would need .* GB.*data.period"):
        Mixture().fit(crowd)
    monkeypatch.setattr(archives, "MOST_BYTES", 10_000)
    with zipfile.ZipFile("data.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data.csv", "id,year\n" + "A,2001\n" * 5000)
    with pytest.raises(InputError, match="once unpacked"):
        resight.read("data.zip")
    with pytest.raises(InputError, match="once unpacked"):
        read(gzip.compress(b"A,2001\n" * 5000))


def test_a_stray_byte_leaves_the_other_names_as_they_were():
    content = "id,year,notes\nZoé,2001,\nZoé,2002,12".encode() + b"\xb0C\n"
    assert read(content).individual_names.tolist() == ["Zoé"]


def test_labels_that_look_alike_get_a_warning():
    data = read("id,year,sex\nA,2001,Female\nB,2001,Female.\nC,2002,Male\n")
    assert "Female / Female." in data.origin.warnings[0]


def test_a_list_may_hold_a_name_of_two_words_if_the_user_says_so():
    content = 'year,ids\n2001,"A1, A2, A3"\n2002,"A2, Big Mama"\n2003,"A1, A3"\n'
    with pytest.raises(InputError, match=r"line 3.*data.lists=true"):
        read(content)
    assert "Big Mama" in read(content, lists=True).individual_names
