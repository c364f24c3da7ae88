"""The random numbers of a replicate, which depend on nothing but its identity."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import PCG64, Generator, SeedSequence
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import NDArray

# The constants of O'Neill's (2015) seed sequence, as NumPy has them.
_HASH_IN, _STEP_IN, _HASH_OUT, _STEP_OUT = 0x43B0D7E5, 0x931E8875, 0x8B51F9DD, 0x58F38DED
_MIX_OLD, _MIX_NEW = np.uint32(0xCA01F9DD), np.uint32(0x4973F715)
# Hashes that a seed of up to 128 bits and a scenario's two words have used.
_HASHES_BEFORE = 24


def _sequence(seed: int, scenario: str, *rest: int) -> SeedSequence:
    return SeedSequence(seed, spawn_key=(int(scenario[:8], 16), int(scenario[8:], 16), *rest))


def generator(seed: int, scenario: str, replicate: int, *stream: int) -> Generator:
    """Return a replicate's generator, or with ``stream`` a further one."""
    return Generator(PCG64(_sequence(seed, scenario, replicate, *stream)))


class Streams:
    """The generators of a block of replicates, seeded all at once.

    NumPy takes longer to seed a generator than the quickest simulators take to use it. These give
    the same numbers as `generator`, but cannot spawn others.
    """

    def __init__(self, seed: int, scenario: str, replicates: Sequence[int]) -> None:
        self._identity = seed, scenario
        states = _states(_sequence(seed, scenario).pool, np.array(replicates).astype(np.uint32))
        # With a longer seed, or should NumPy change after all, it does the seeding itself.
        last = _sequence(seed, scenario, *replicates[-1:]).generate_state(4, np.uint64)
        same = np.array_equal(states[-1:], [last])
        self._states = dict(zip(replicates, states, strict=True)) if same else {}

    def of(self, replicate: int) -> Generator:
        """Return a replicate's generator."""
        if (state := self._states.get(replicate)) is None:
            return generator(*self._identity, replicate)
        return Generator(PCG64(_Seeded(state)))  # type: ignore[arg-type]


class _Seeded(ISeedSequence):
    def __init__(self, state: NDArray[np.uint64]) -> None:
        self._state = state

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> NDArray[np.uint64]:
        return self._state


def _states(pool: NDArray[np.uint32], replicates: NDArray[np.uint32]) -> NDArray[np.uint64]:
    """Mix each replicate's number into a pool of four words, and draw eight words from that."""
    hashed = _hashed(replicates[:, None], _HASH_IN, _STEP_IN, _HASHES_BEFORE, 4)
    mixed = _MIX_OLD * pool - _MIX_NEW * hashed
    mixed ^= mixed >> 16
    return _hashed(np.tile(mixed, 2), _HASH_OUT, _STEP_OUT, 0, 8).view(np.uint64)


def _hashed(words: NDArray[Any], start: int, step: int, used: int, count: int) -> NDArray[Any]:
    """Hash each column with the next constant of a geometric series."""
    series = [start * pow(step, used + k, 2**32) % 2**32 for k in range(count + 1)]
    constants = np.array(series, np.uint32)
    words = (words ^ constants[:-1]) * constants[1:]
    hashed: NDArray[Any] = words ^ (words >> 16)
    return hashed
