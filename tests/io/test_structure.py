"""Sessions, states, dots and covariates reach the models as the file has them."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import resight
from resight import InputError
from tests.io.test_reading import read

HISTORIES = "ch,freq,wing\nA0A0B,2,9.5\n0.0BB,-1,8\n"


def sightings(data):
    columns = [data.individual_names[data.individual], data.time, data.visit, data.lost]
    if data.state is not None:
        columns.append(np.array(data.state_names)[data.state])
    if data.unsampled is not None:
        columns.append(data.unsampled_patterns[data.unsampled])
    return sorted(zip(*(column.tolist() for column in columns if column is not None), strict=True))


@pytest.mark.parametrize(
    "options", [{"secondary": [2, 3], "times": [3, 7]}, {"times": [3, 3, 7, 7, 7]}]
)
def test_histories_keep_their_sessions_states_dots_losses_and_covariates(options):
    data = read(HISTORIES, **options)
    assert (data.secondary, data.schedule.tolist(), data.individuals) == ((2, 3), [3, 7], 3)
    dotted = [False, True, False, False, False]
    assert sightings(data)[-2:] == [
        ("3", 7, 1, False, "B", dotted),
        ("3", 7, 2, True, "B", dotted),
    ]
    assert sightings(data)[0] == ("1", 3, 0, False, "A", [False] * 5)
    assert np.asarray(data.traits["wing"]).tolist() == [9.5] * 6 + [8] * 2
    assert "any state as a sighting" in " ".join(data.origin.notes)


def test_an_occasion_that_nobody_sampled_keeps_its_place():
    data = read("1.10 1;\n0.11 1;\n", "data.inp")
    assert data.schedule.tolist() == [1, 2, 3, 4]
    assert data.unsampled_patterns.tolist() == [[False, True, False, False]]


def test_rows_with_sessions_and_occasions_equal_histories():
    rows = read("session,id,occasion\n2012,1,3\n2010,1,1\n2010,2,2\n2012,2,1\n")
    histories = read("ch\n10001\n01100\n", secondary=[2, 3], times=[2010, 2012])
    assert sightings(rows) == sightings(histories) and rows.secondary == (2, 3)


DATED = "id,date,trip\nA,2001-12-20,wet\nB,2002-01-09,wet\nA,2002-06-01,dry\nB,2002-12-22,wet\n"


def test_sessions_of_dates_by_gap_or_by_column():
    by_gap, by_column = read(DATED, gap="30d"), read(DATED, session="trip")
    assert by_gap.sessions.names == ("2001-12-20", "2002-06-01", "2002-12-22")
    assert by_column.sessions.names == ("wet 2001", "dry 2002", "wet 2002")
    for data in (by_gap, by_column):
        assert data.occasions().of_row.tolist() == [0, 0, 1, 2]
        assert np.diff(data.occasions().times) * 365.2425 == approx([153, 204])
    assert len(read(DATED, gap="19d").sessions.names) == 4
    assert len(read(DATED, gap="20d").sessions.names) == 3


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (HISTORIES, {"secondary": [2, 3]}),
        ("ch\n100100\n110000\n", {"secondary": [2, 3, 1]}),
        ("ch\n1.10\n0.11\n", {}),
        (DATED, {"session": "trip"}),
        (
            "id,whale,date,day,count,state\nA,x,2001-01-01,9,0,up\nA,y,2002-01-01,8,3,down\n",
            {"individual": "id", "detected": "none", "frequency": "none"},
        ),
    ],
)
def test_a_frame_reads_back_as_it_was(content, options):
    data = read(content, **options)
    data.to_frame().to_parquet("data.parquet")
    for again in (resight.read(data.to_frame()), resight.read("data.parquet")):
        assert sightings(again) == sightings(data) and again.secondary == data.secondary
        assert again.occasions().labels == data.occasions().labels
        assert set(data.traits) == {name.removesuffix("_trait") for name in again.traits}
        assert not again.origin.warnings


def test_covariates_of_occasions():
    frame = pd.DataFrame({"year": [2002, 2001], "Effort": [5, None], "sea": ["calm", "rough"]})
    table = read(DATED, occasions=frame).occasion_table
    assert (table.times.tolist(), table.dated) == ([2001, 2002], False)
    assert table.columns["effort"] == approx([np.nan, 5], nan_ok=True)
    assert table.columns["sea"].tolist() == ["rough", "calm"]
    pd.DataFrame({"flood": [0, 1, 1, 0]}).to_csv("flood.csv", index=False)
    table = read(HISTORIES, occasions="flood.csv").occasion_table
    assert table.times is None and table.columns["flood"].tolist() == [0, 1, 1, 0]
    named = pd.DataFrame({"session": ["dry 2002", "wet 2002", "wet 2001"], "boats": [2, 3, 1]})
    table = read(DATED, session="trip", occasions=named).occasion_table
    assert table.columns["boats"].tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (HISTORIES, {"secondary": [2, 2]}, r"5 occasions, but data.secondary=\[2, 2\] makes 4"),
        (HISTORIES, {"secondary": [2, 3], "times": [1, 1]}, "2 increasing times"),
        (HISTORIES, {"times": [1, 3, 2, 4, 5]}, "never decrease"),
        (HISTORIES, {"gap": "3d"}, "need dates"),
        (DATED, {"secondary": [2, 2]}, "data.session or data.gap"),
        (DATED + "C,2002-01-01,dry\n", {"session": "trip"}, "'dry' and 'wet' overlap"),
        ("session,id,occasion\nwet,A,1\ndry,A,1\n", {}, "order of the sessions wet, dry"),
    ],
)
def test_sessions_that_cannot_be_are_refused(content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)
