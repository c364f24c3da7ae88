import numpy as np
import pandas as pd
import pytest

import resight
from resight import InputError, Sightings, simulators
from tests.helpers import draw

ROWS = {"individual": [1, 2, 3], "time": [1, 1, 2]}


@pytest.mark.parametrize(
    "labels", [[-1, 0, 1], [None, "0", "1"], pd.Series([None, "0", "1"], dtype="str")]
)
@pytest.mark.parametrize("column", ["stratum", "area"])
def test_an_unknown_label_is_no_stratum_or_area(column, labels):
    data = Sightings(**ROWS, **{column: labels})
    assert getattr(data, f"{column}_names") == ("0", "1")
    assert getattr(data, column).tolist() == [-1, 0, 1]


@pytest.mark.parametrize("values", [[1, 2], [[1], [2], [3]], 4])
def test_a_trait_needs_a_value_for_each_row(values):
    with pytest.raises(InputError, match="trait 'weight'"):
        Sightings(**ROWS, traits={"weight": values})


def test_a_trait_never_replaces_a_column():
    frame = Sightings(**ROWS, traits={"time": [7, 8, 9]}).to_frame()
    assert frame["time"].tolist() == [1, 1, 2] and frame["time_trait"].tolist() == [7, 8, 9]


@resight.options
class Weighed(simulators.MixturePopulation):
    short: int = 0

    def live(self, times, rng):
        census = super().live(times, rng)
        return census._replace(traits={"weight": census.animal[self.short :] + 0.5})


@pytest.mark.parametrize("file", ["weights.csv", "weights.parquet"])
def test_traits_follow_the_animals_through_simulation_and_files(file):
    survey = simulators.Survey(
        population=Weighed(),
        sampling=simulators.OccasionSampling(),
        behaviour={"away": simulators.TemporaryEmigration(), "passing": simulators.Transients()},
    )
    data, _ = resight.simulate({"simulator": survey, "estimators": {"any": "cjs"}}, out=file)
    for frame in (data.to_frame(), resight.read(file).to_frame()):
        assert np.array_equal(frame["weight"], frame["individual"].astype(float) + 0.5)
    with pytest.raises(InputError, match="trait 'weight'"):
        draw(Weighed(short=1), simulators.OccasionSampling())
