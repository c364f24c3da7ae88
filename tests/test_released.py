"""What a release offered is still offered. The records in `released/` are never edited."""

import json
import typing

import pytest
from pydantic import TypeAdapter

from tests import surface
from tests.helpers import ROOT

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in (ROOT / "tests/released").glob("*.json")
}
each_release = pytest.mark.parametrize("release", sorted(RELEASES))


def losses(released, current, path=""):
    """Name what was removed or changed. Additions are allowed."""
    if not (isinstance(released, dict) and isinstance(current, dict)):
        # An argument that was required may gain a default.
        same = released in (current, "required")
        return [] if same else [f"{path} was {released!r} and is {current!r}"]
    return [
        loss
        for key, value in released.items()
        for loss in (
            losses(value, current[key], f"{path}/{key}")
            if key in current
            else [f"{path}/{key} is gone"]
        )
    ]


def test_the_guard_sees_a_removal_and_a_change_but_allows_an_addition():
    assert RELEASES
    assert losses({"a": {"b": 1}}, {"a": {"b": 1, "c": 2}, "d": 3}) == []
    assert losses({"a": {"b": 1, "c": 2}}, {"a": {"b": 2}}) == [
        "/a/b was 1 and is 2",
        "/a/c is gone",
    ]


@each_release
@pytest.mark.parametrize("part", surface.PARTS, ids=lambda part: part.__name__)
def test_nothing_released_is_removed_or_changed(release, part):
    current = json.loads(json.dumps(part()))
    assert losses(RELEASES[release][part.__name__], current) == []


@each_release
def test_no_new_option_or_argument_is_required(release):
    released = RELEASES[release]
    arguments = {
        owner: {name: argument["default"] for name, argument in signature.items()}
        for owner, signature in surface.signatures().items()
    }
    required = [
        f"{owner}:{name}"
        for part, current in (("defaults", surface.defaults()), ("signatures", arguments))
        for owner, known in released[part].items()
        for name, default in current[owner].items()
        if default == "required" and name not in known
    ]
    assert required == []


@each_release
def test_every_released_choice_is_accepted(release):
    classes = surface.option_classes()
    for key, words in RELEASES[release]["choices"].items():
        owner, name = key.split(":")
        adapter = TypeAdapter(typing.get_type_hints(classes[owner], include_extras=True)[name])
        assert [adapter.validate_python(word) for word in words] == words, key
