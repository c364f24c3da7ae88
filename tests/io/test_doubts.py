"""Every column is accounted for, and what could change a result is asked about or warned of."""

import numpy as np
import pytest

import resight
from resight import InputError
from resight.data.dyads import pairs_together
from resight.estimators import AssociationIndex
from tests.io.test_formats import strings
from tests.io.test_reading import read

PAIRS = "".join(f"{each} 1;\n" for each in ["101000", "001011", "000010", "110000", "101010"] * 3)
SEARCHES = "id,year,code\n" + "".join(
    f"A{k // 3},{2001 + k % 3},{('D', 'ND')[k % 2]}\n" for k in range(12)
)
CLOCKS = "".join(f"A{k % 3},{time}\n" for k, time in enumerate([905, 1010, 1130, 1415, 1620, 1745]))


def test_the_account_lists_every_column(cli):
    read("Whale,y2001,y2002,y2003,lat,q,notes\nA,1,1,0,5,3,x1\nB,0,1,1,6,4,y2\nC,1,0,1,5,3,\n")
    lines = cli("fit", "data.csv", "estimator=cjs", "data.where=q>2", "--json").json()["reading"]
    assert lines[1].startswith(
        "data.csv: individual from 'Whale', occasions from 'y2001' to 'y2003', data.where on 'q';"
    )
    assert lines[1].endswith("Unused, unless a model names them: 'lat', 'notes'.")


@pytest.mark.parametrize(
    ("content", "message", "reply", "expected"),
    [
        (f"id,time\n{CLOCKS}", "'time' holds times of day, such as 905", None, None),
        (
            "id,date,year,month,day\nA,2001-03-04,2001,3,4\nA,2002-03-04,2003,3,4\n",
            "line 3: 'date' has '2002-03-04', but .* '2003-3-4'.*data.date=date or data.year=year",
            {"year": "year"},
            ["11"],
        ),
        (
            "id,seen_by,lion_id,year\n1,Jo,L1,2001\n2,Jo,L2,2001\n3,Al,L1,2002\n",
            "may number the records.*data.individual=lion_id",
            {"individual": "lion_id"},
            ["10", "11"],
        ),
        (
            "id,year,seen\nA,2001,x\nB,2001,\nA,2002,\nB,2002,x\n",
            "line 3 has '' in 'seen'.*data.detected=seen",
            {"detected": "seen"},
            ["01", "10"],
        ),
        (
            "110 1 0\n011 0 2\n101 1 1\n",
            "column 3 may count a second group",
            {"strata": ["m", "f"]},
            ["011", "011", "101", "101", "110"],
        ),
        (
            "ch,males,females\n" + "".join(f"{k:04b},{k % 3},{2 - k % 3}\n" for k in range(1, 16)),
            "'males', 'females' .* may count the animals",
            {"strata": ["males", "females"]},
            sorted([f"{k:04b}" for k in range(1, 16)] * 2),
        ),
        (
            "id,2001,2002,2003a,2003b\nA,1,0,1,0\nB,0,1,0,1\n",
            "may be occasions like",
            {"layout": "matrix", "secondary": [1, 1, 2]},
            ["011", "101"],
        ),
        (
            "id,s1_1,s1_2,s2_1\nA,1,0,1\nB,0,1,0\n",
            r"data.secondary=\[2,1\]",
            {"secondary": [2, 1]},
            ["10", "11"],
        ),
        (
            "id,May,June,July\nA,1,0,1\nB,0,1,0\n",
            "data.layout=matrix",
            {"layout": "matrix"},
            ["010", "101"],
        ),
        (
            "Ann,Bob,Cy\n1,1,0\n0,1,1\n",
            "which way round",
            {"layout": "groups"},
            ["01", "10", "11"],
        ),
        (
            "2 1 0 1\n1 0 1 0\n1 1 1 0\n",
            "what column 1",
            {"frequency": 1},
            ["010", "101", "101", "110"],
        ),
        (",11,14,20\nG1,1,1,0\nG2,0,1,1\n", "which way", {"layout": "groups"}, ["01", "10", "11"]),
        (
            "pattern,sex\n0110,F\n1010,M\n",
            "data.history=",
            {"history": "pattern"},
            ["0110", "1010"],
        ),
        (
            SEARCHES,
            r"'code' \(D, ND\) may say",
            {"where": "code == D"},
            ["010", "010", "101", "101"],
        ),
        (
            "id,Year,Serial Date\nA,2014,42807\nA,2015,42839\n",
            "not in the year 2014",
            {"year": "Year"},
            ["11"],
        ),
        (PAIRS, "3 live-dead pairs", {"layout": "histories"}, sorted(PAIRS.split()[::2])),
        ("known fate group=1;\n30 2;\n", "'known fate group=1' declares live-dead", None, None),
        (
            "/* 2 groups */ 110 3 5;\n011 1 7;\n",
            "comment does not",
            {"strata": "all"},
            ["011", *["110"] * 3],
        ),
        ("ch\n" + "0110\n1010\n" * 6 + "1O10\n", "'1O10' in 'ch' has a letter", None, None),
        ("id,occasion\nA,-1\nA,2\nB,1\n", "'-1' in 'occasion' is negative", None, None),
    ],
)
def test_a_question_and_its_answer(content, message, reply, expected):
    with pytest.raises(InputError, match=message):
        read(content)
    assert reply is None or strings(read(content, **reply)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,year,count\nA,2001,3\nA,2002,1\n", "'3' in 'count'"),
        ("id,year,fate\nA,2001,released\nA,2002,Found dead\n", "'Found dead' in 'fate'"),
        ("id,year,alive\nA,2001,1\nA,2002,0\n", "'0' in 'alive'"),
        ("id,year,captured\nA,2001,1\nA,2002,0\n", "data.detected=captured"),
        ("id,year,species\nA,2001,fin\nB,2002,sei\n", "species fin, sei are fitted as one"),
        ("id,date,other date\nA,2001-01-20,2002-01-20\n", "'other date' has '2002-01-20'"),
        ("id,date,group,boat\nA,2001-01-20,1,X\nB,2001-01-20,1,Y\n", "data.area=boat"),
        ("id,year,group,lat,lon\nA,2001,1,50,1\nB,2001,1,50.1,1\n", "11.1 km apart"),
        ("id,session,day\nA,1,1\nA,2,1\nB,2,2\n", "data.session=session"),
        ("ch\n" + "0101\n1101\n0011\n" * 4, "seen on the last occasion"),
        ("id,year,absent\nA,2001,0\nA,2002,1\n", "data.detected=absent"),
        ("id,year,Number seen\nA,2001,0\nA,2002,2\n", "data.detected=3"),
        ("id,year,type\nA,2001,photo\nA,2002,carcass\n", "'carcass' in 'type'"),
        ("ch\n1200\n0120\n1120\n1011\n", "seen again after a '2'"),
        ("/* intervals: 1 2 1 */\n1101 1;\n", "evenly spaced"),
    ],
)
def test_what_would_change_the_meaning_of_rows_is_warned_of(content, message):
    assert message in " ".join(read(content).origin.warnings)


@pytest.mark.parametrize(
    "content",
    [
        "id,date,Birth date,calf\nA,2001-01-20,1990-01-01,absent\nA,2002-01-20,1990-01-01,present",
        "id,Date,Survey date\nA,2001-02-03,03/02/2001\nA,2002-02-04,04/02/2002\n",
        "id,year,recapture,status\nA,2001,0,alive\nA,2002,1,alive\n",
        "ID,2001,2002\nA,1,1\nTotal,1,1\n",
        "id,2001-02,2002-03\nA,✓,✓\n",
        "id,Dec 2011,Jan 2012\nA,1,1\n",
        "id,year,month,day,eventDate\nA,2001,5,3,2001-05-03\nA,,,,2002-05-03\n",
        "H: S:\n1 1 1\n",
        "id,session,occ1,occ2\nA,1,1,0\nA,2,0,1\n",
        "id,year,x,y\nA,2001,1,0\nA,2002,0,1\n",
        "id,season\nA,2001/02\nA,2002/03\n",
        "id,first seen,date,2001,2002\nA,x,2001-05-20,1,1\n",
    ],
)
def test_ordinary_files_need_no_word(content):
    data = read(content)
    assert strings(data) == ["11"] and not data.origin.warnings


def test_cells_that_hold_states():
    data = read("id,2001,2002,2003\nA,B,0,N\nB,N,.,0\n")
    assert np.array(data.state_names)[data.state].tolist() == ["B", "N", "N"]
    assert data.unsampled_patterns[data.unsampled[-1]].tolist() == [False, True, False]
    assert read("id,2001,2002,2003\nA,Y,N,Y\nB,N,Y,N\n").state is None


@pytest.mark.parametrize(
    ("content", "offered"),
    [
        ("id,date\n" + "A,2001-01-20\n" * 19 + "A,soon\n", True),
        ("id,date\n" + "A,2001-01-20\nA,soon\n" * 10, False),
        ("ch\n" + "1010\n" * 19 + "110\n", False),
    ],
)
def test_skipping_is_offered_only_for_a_few_slips(content, offered):
    with pytest.raises(InputError) as error:
        read(content)
    assert ("skip_bad" in str(error.value)) == offered
    assert bool(read(content, skip_bad=True).origin.warnings) != offered


@pytest.mark.parametrize(("north", "groups"), [("50.001", 1), ("50.1", 2), ("", 2)])
def test_a_group_in_two_areas_stays_whole_only_if_its_positions_are_close(north, groups):
    data = read(f"id,year,group,area,lat,lon\nA,1,1,N,{north},1\nB,1,1,S,50,1\nC,1,1,S,,\n")
    assert len(set(data.group)) == groups and len(data.origin.warnings) == groups - 1


def test_groups_of_one_in_one_file_do_not_spoil_those_of_another():
    alone = "id,date,group\nA,2001-01-20,1\nB,2001-01-20,2\n"
    with pytest.raises(InputError, match="no two animals share a value in 'group'"):
        AssociationIndex().fit(read(alone, "alone.csv"))
    read("id,date,group\nA,2001-01-21,1\nB,2001-01-21,1\n")
    fit = AssociationIndex().fit(resight.read(["alone.csv", "data.csv"]))
    assert fit.estimates["association"].value == 0.5


@pytest.mark.parametrize("seed", range(6))
def test_a_window_joins_exactly_the_pairs_that_are_near_in_time_and_place(seed):
    rng = np.random.default_rng(seed)
    day, clock, x, y = rng.integers([2, 600, 50, 50], size=(40, 4)).T
    area = rng.integers(-(seed % 2), 2, size=40)
    distance = None if seed < 2 else 20
    data = resight.Sightings(
        np.arange(40), day, clock=clock, x=x, y=y, area=area, window=100, distance=distance
    )
    expected = {
        (i, j)
        for j in range(40)
        for i in range(j)
        if day[i] == day[j]
        and abs(clock[i] - clock[j]) <= 100
        and (area[i] == area[j] or min(area[i], area[j]) < 0)
        and np.hypot(x[i] - x[j], y[i] - y[j]) <= (distance or np.inf)
    }
    _, first, second = pairs_together(data)
    assert set(zip(first.tolist(), second.tolist(), strict=True)) == expected


@pytest.mark.parametrize(
    ("columns", "far"), [("lat,lon", "0.001"), ("x_km,y_km", "0.111"), ("x,y", "111")]
)
def test_a_distance_is_in_the_unit_of_the_positions(columns, far):
    content = f"id,datetime,{columns}\nA,2001-01-20 10:00,0,0\nB,2001-01-20 10:00,0,{far}\n"
    pairs = [
        pairs_together(read(content, window="1h", distance=d)).first for d in ("100m", "0.12km")
    ]
    assert list(map(len, pairs)) == [0, 1]
