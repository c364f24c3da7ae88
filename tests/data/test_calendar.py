import contextlib
import datetime

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from resight.core.small_jobs import as_one_off
from resight.data.calendar import period_numbers

EPOCH = datetime.date(1970, 1, 1)


@given(
    st.lists(st.integers(10, 9990), min_size=1, max_size=20),
    st.dates(datetime.date(2001, 1, 1), datetime.date(2001, 12, 31)),
    st.sampled_from([as_one_off, contextlib.nullcontext]),
)
def test_a_year_begins_on_its_first_day_in_any_century(years, start, compiled_or_not):
    days = np.array([(start.replace(year=year) - EPOCH).days for year in years], float)
    with compiled_or_not():
        for shift in (-365, -1, 0, 364):
            found = period_numbers(days + shift, "year", f"{start:%m-%d}")
            assert found.tolist() == [year - (shift < 0) for year in years]
