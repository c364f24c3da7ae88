"""The manual's generated parts are what the code gives now."""

import io
import re

import numpy as np
import pytest
import yaml
from PIL import Image

import resight
from manual.examples import DOCS, TUTORIALS, worked
from manual.reference import generated
from resight.reports.writeup import citations, sources
from tests import surface
from tests.helpers import ROOT

NUMBER = re.compile(r"\d[\d,]*(?:\.\d+)?")
STALE = "Run `make manual`."


def test_the_reference_is_current_and_whole():
    pages = generated()
    assert [name for name, text in pages.items() if (DOCS / name).read_text() != text] == [], STALE
    whole = "".join(pages.values())
    names = [name.rpartition(".")[2] for name in surface.exported()]
    assert [name for name in names if not re.search(rf"[ .]{name}\b", whole)] == []
    assert re.findall(r"^\| `.*\|  \|$", whole, re.M) == [], "a key has no meaning"


def is_the_same_text(old, new):
    """Another processor may move a last digit, and with it the width of a column."""
    if re.sub(r"[\s─+-]", "", NUMBER.sub("0", old)) != re.sub(r"[\s─+-]", "", NUMBER.sub("0", new)):
        return False
    return all(
        abs(float(a.replace(",", "")) - float(b.replace(",", "")))
        <= 1.01 * 10 ** -len(a.partition(".")[2])
        for a, b in zip(NUMBER.findall(old), NUMBER.findall(new), strict=True)
    )


def is_the_same_picture(old, new):
    small = [Image.open(io.BytesIO(each)).convert("L").resize((48, 36)) for each in (old, new)]
    return np.abs(np.subtract(*(np.asarray(each, float) for each in small))).mean() < 1.5


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_shows_what_its_commands_give(page):
    files = worked(page)
    assert is_the_same_text(page.read_text(), files.pop(page).decode()), STALE
    assert files and all(is_the_same_picture(p.read_bytes(), new) for p, new in files.items()), (
        STALE
    )


def test_stale_output_would_be_noticed():
    assert is_the_same_text("is 0.906  a", "is 0.907 a")
    assert not is_the_same_text("0.906", "0.909") and not is_the_same_text("rises", "falls")
    first, second = (DOCS / "figures" / f"first_fit_{n}.png" for n in ("occasions", "abundance"))
    assert not is_the_same_picture(first.read_bytes(), second.read_bytes())


def test_every_citation_has_a_full_reference_and_the_reverse():
    texts = [
        path.read_text()
        for pattern in ("docs/**/*.md", "resight/**/*.py", "resight/conf/experiment/**/*.yaml")
        for path in ROOT.glob(pattern)
        if path.name != "references.md" and path.parent.name != "reference"
    ]
    cited = {key for text in texts for key in citations(text)}
    # A date after a capital, as in "From 1970", is no citation unless it stands in brackets.
    texts = [" ".join(text.split()) for text in texts]
    bracketed = {
        key
        for text in texts
        for part in re.findall(r"[A-Z][\w ,&.]+ \(\d{4}\)", text)
        for key in citations(part)
    }
    assert bracketed <= set(sources()) <= cited


def test_the_citation_file_names_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == resight.__version__
