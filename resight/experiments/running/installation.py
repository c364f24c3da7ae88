"""The code, apart from plug-ins, that decides a replicate's numbers in this process."""

import importlib.metadata
import platform
from collections.abc import Mapping
from pathlib import Path

import resight
from resight.core.errors import listing
from resight.experiments.config.sources import content_of, digest_of

_PACKAGE = Path(resight.__file__).parent
_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "formulaic")
# These only start a run, or read its estimates back.
_ELSEWHERE = ("cli/", "workflows/", "reports/", "experiments/scoring/")


def _source() -> str:
    names = sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py"))
    files = (name for name in names if not name.startswith(_ELSEWHERE))
    return digest_of(b"\0".join(content_of(_PACKAGE / name) or b"" for name in files))


# Taken on import, since an upgrade changes the files but not the code that a process is running.
INSTALLATION = {
    "python": ".".join(platform.python_version_tuple()[:2]),
    "resight": resight.__version__,
    "resight's source": _source(),
    **{name: importlib.metadata.version(name) for name in _LIBRARIES},
}


def mismatch(theirs: Mapping[str, str], ours: Mapping[str, str]) -> str:
    """Say how a worker's installation differs from that of the process which started the run."""
    return listing(
        f"{name} is {found} there and {ours.get(name)} here"
        for name, found in theirs.items()
        if found != ours.get(name)
    )
