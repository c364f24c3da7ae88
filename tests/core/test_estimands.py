from hypothesis import given, strategies

from resight import Estimand


@given(strategies.text("ab[], ", max_size=12))
def test_any_key_is_stored_as_it_was_given(key):
    assert Estimand.of(key).key == key


def test_an_unknown_estimand_is_labelled_by_its_name():
    assert Estimand.of("calving_rate[2001]").words == "Calving rate (2001)"
    assert Estimand.of("trend").scale == "linear"
