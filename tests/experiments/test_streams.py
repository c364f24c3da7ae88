import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from resight.experiments.running.streams import Streams

scenarios = st.text("0123456789abcdef", min_size=16, max_size=16)


def numpys_own(seed, scenario, replicate):
    key = (int(scenario[:8], 16), int(scenario[8:], 16), replicate)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


@given(st.integers(0, 2**128 - 1) | st.integers(2**128, 2**200), scenarios, st.integers(0, 10**9))
def test_a_block_gets_the_numbers_that_numpy_would_give(seed, scenario, start):
    streams = Streams(seed, scenario, range(start, start + 3))
    for replicate in range(start, start + 4):
        expected = numpys_own(seed, scenario, replicate).random(3)
        assert streams.of(replicate).random(3).tolist() == expected.tolist()
    # Falling back on NumPy for every seed would pass the above, and save no time.
    assert len(streams._states) == (3 if seed < 2**128 else 0)
