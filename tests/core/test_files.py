import errno
from pathlib import Path

import pytest

import resight
from tests.helpers import tiny


@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space"), KeyboardInterrupt()])
def test_a_write_that_is_cut_short_leaves_nothing(monkeypatch, error):
    write = Path.write_bytes

    def half(path, content):
        write(path, content[:20])
        raise error

    monkeypatch.setattr(Path, "write_bytes", half)
    with pytest.raises((resight.InputError, KeyboardInterrupt)):
        resight.simulate(tiny(), out="data.csv")
    assert list(Path().iterdir()) == []
