import numpy as np
import pytest
from pytest import approx

import resight
from resight.simulators import (
    Effect,
    GroupSampling,
    Mingling,
    MixturePopulation,
    OccasionSampling,
    SocialPopulation,
)
from tests.helpers import draw


class Tagged(Effect):
    def before(self, census, rng):
        return census._replace(traits={**census.traits, "unit": census.unit})


def study(**options):
    behaviour = {"mingling": Mingling(**options), "tag": Tagged()}
    return draw(SocialPopulation(), GroupSampling(scheme="even"), behaviour=behaviour).data


def test_two_units_share_a_day_as_often_as_asked_and_histories_do_not_change():
    data = study(probability=0.4)
    groups = data.to_frame().groupby("group")
    units = groups["unit"].nunique()
    assert units.max() == 2 and groups["date"].nunique().max() == 1
    assert 2 * (units == 2).sum() / units.sum() == approx(0.4, abs=4 * np.sqrt(0.24 / units.sum()))
    assert (data.histories().seen == study(probability=0).histories().seen).all()
    assert list(data.traits) == ["unit"]


def test_a_circle_keeps_to_itself():
    frame = study(probability=0.8, circle=2).to_frame()
    assert frame.groupby("group")["unit"].nunique().max() == 2
    assert (frame["unit"] // 2).groupby(frame["group"]).nunique().max() == 1


def test_it_needs_units():
    with pytest.raises(resight.InputError, match="live in units"):
        draw(MixturePopulation(), OccasionSampling(), behaviour={"mingling": Mingling()})
