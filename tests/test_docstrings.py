"""Every public name is documented, with all of its options, and its examples run."""

import dataclasses
import doctest
import inspect
import re

import numpy as np
import pandas as pd
import pytest

import resight
from resight.core.docstrings import described
from tests import surface

PUBLIC = {name: value for name, value in surface.exported().items() if not inspect.ismodule(value)}
# Users receive these and never build them.
RESULTS = {"CatalogueFit", "Checks", "Description", "Plan", "Reproduction", "Run", "Validation"}
RESULTS |= {"InputError"}


@pytest.mark.parametrize("name", PUBLIC)
def test_every_argument_is_described(name):
    value = PUBLIC[name]
    assert vars(value).get("__doc__") or inspect.isfunction(value)
    if value.__name__ not in RESULTS:
        documented = {each for names in described(value.__doc__) for each in names}
        assert documented == set(inspect.signature(value).parameters)
    if inspect.isfunction(value):
        assert re.search(r"Returns\n *-------", value.__doc__)


@pytest.mark.parametrize("cls", surface.option_classes().values(), ids=lambda cls: cls.__name__)
def test_a_signature_shows_the_options(cls):
    assert set(inspect.signature(cls).parameters) == {f.name for f in dataclasses.fields(cls)}


@pytest.mark.parametrize("name", [name for name in PUBLIC if ">>>" in PUBLIC[name].__doc__])
def test_the_examples_give_what_they_show(name):
    names = {"resight": resight, "np": np, "pd": pd, "__name__": "__main__"}
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
