import pytest
from pytest import approx

import resight
from resight.experiments.config.shipped import PRINTED
from tests.helpers import CASES, tiny

YEARS = CASES / "heterogeneity" / "case.csv"


def test_validation_reveals_the_false_trend_and_what_removes_it(cli):
    options = [
        "estimator.heterogeneity=both",
        "estimator.trend=true",
        "estimator.starts=8",
        "estimator.interval=none",
    ]
    result = cli(
        "validate", YEARS, "estimator=mixture", *options, "replicates=150", "jobs=1", "--json"
    ).json()
    rows = {
        row["estimator"]: row
        for row in result["summary"]
        if (row["scenario"], row["estimand"]) == ("fitted", "trend")
    }
    assert rows["mixture"]["bias"] > 4 * rows["mixture"]["bias_mcse"]
    assert abs(rows["mixture_unmarked"]["bias"]) < rows["mixture"]["bias"] / 2
    assert (
        "With estimator.weight=unmarked, for trend" in result["verdict"]
        and result["rating"] != "trust"
    )
    again = resight.run(
        result["experiment"], replicates=150, jobs=1, factors={"scenario": ["fitted"]}
    ).summary
    assert again["bias"][1] == approx(rows["mixture"]["bias"])


def test_a_sound_fit_is_trusted_and_a_misfit_is_not():
    sound, _ = resight.simulate(tiny(), scenario={"capture": 0.5})
    assert resight.validate(sound, estimator="cjs", replicates=150, jobs=1).rating == "trust"
    misfit = resight.validate(
        YEARS, "estimator.closed=true", estimator="mixture", replicates=100, jobs=1
    )
    assert misfit.rating != "trust" and not misfit.resemblance["resembles"].all()


@pytest.mark.parametrize(
    ("estimator", "source", "estimand"),
    [
        ("sociality", CASES / "sociality" / "case.csv", "mortality"),
        ("popan_models", "azores/open", "mean_abundance"),
        ("popan", YEARS, "survival"),
        ("petersen", PRINTED / "matthews_2001_table3.csv", "abundance[2001]"),
        ("petersen", "azores/open", "abundance[1988]"),
        ("petersen", YEARS, "abundance[1989]"),
        ("residence", CASES / "movement" / "residence.csv", "emigration"),
        ("migration", PRINTED / "whitehead_2001_table5.csv", "movement[G,E]"),
        ("diffusion", CASES / "movement" / "diffusion.csv", "diffusion"),
        ("dyads", CASES / "dyads" / "sightings.csv", "association"),
    ],
)
def test_every_family_has_a_lookalike_at_its_fitted_values(estimator, source, estimand):
    data = resight.simulate(source)[0] if isinstance(source, str) else source
    result = resight.validate(data, estimator=estimator, replicates=4, jobs=1)
    fitted = result.summary.query("scenario == 'fitted'").set_index("estimand")
    assert result.summary["scenario"].nunique() >= 3 and fitted["usable"][estimand] > 0
    # Petersen's estimates from yearly histories share one open population, which smooths them.
    smoothed = estimand in ("mean_abundance", "abundance[1989]")
    if estimand in result.fit.estimates and not smoothed:
        assert fitted["truth"][estimand] == approx(result.fit.estimates[estimand].value, rel=0.1)
    assert "too few" in " ".join(result.verdict) and result.rating != "trust"
