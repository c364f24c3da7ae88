"""Other people's data, against the answers of MARK and the R packages."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit

import resight
from resight.data.lags import visits
from resight.estimators import CJS, AssociationIndex, Diffusion, Dyads, Mixture, Popan, Residence
from resight.estimators.open.goodness import components
from tests.helpers import values

DIPPERS = ["dipper.inp", "dipper_ch.csv", "dipper_wide.csv"]


@pytest.fixture(scope="module")
def shark_bay(field):
    return resight.read(field / "sharkbay_sightings.csv")


def test_shark_bay_from_the_command_line(cli, field):
    result = cli("fit", field / "sharkbay_sightings.csv", "estimator=sociality", "--json").json()
    (fit,) = result["fits"]
    assert result["data"] == {"individuals": 177, "identifications": 7963, "occasions": 13}
    assert [fit["estimates"]["mortality"]["value"], fit["loglik"]] == approx(
        [0.0522, -998.8238], abs=1e-4
    )
    assert "known associates only 50%" in fit["warnings"][0]
    (fit,) = cli("fit", field / "sharkbay_sightings.csv", "estimator=mixture", "--json").json()[
        "fits"
    ]
    assert [fit["estimates"][name]["value"] for name in ("mortality", "abundance")] == approx(
        [0.01832, 157.04], rel=1e-3
    )


def test_the_report_on_all_mixture_models(cli, field):
    assert (
        cli(
            "fit",
            field / "sharkbay_sightings.csv",
            "estimator=mixture_models",
            "estimator.resamples=20",
            "out=fit",
        ).status
        == 0
    )
    assert (
        len(pd.read_csv("fit/ranking.csv")) == 9
        and pd.read_csv("fit/estimates.csv")["upper"].notna().any()
    )
    assert {"goodness_of_fit", "discovery", "occasions"} <= {
        path.stem for path in Path("fit/figures").glob("*.png")
    }


def test_the_directional_tests_match_r2ucare(field):
    tests = CJS().fit(resight.read(field / "dipper_ch.csv")).tests
    found = [tests[name].statistic for name in ("transients", "trap_response")]
    assert found == approx([-0.054113, -1.538], abs=1e-3)


@pytest.mark.parametrize("file", DIPPERS)
def test_the_dipper_gives_marks_and_opencrs_values(field, reference, file):
    data, mark = resight.read(field / file), reference["mark_dipper_cjs_dot_dot"]
    fit = CJS().fit(data)
    assert [-2 * fit.loglik, fit.diagnostics["aicc"]] == approx(
        [mark["neg2lnl"], mark["AICc"]], abs=1e-3
    )
    assert fit.estimates["survival"] == approx(
        (mark["Phi"], mark["Phi_se"], *mark["Phi_ci"]), abs=1e-5
    )
    assert fit.estimates["capture"] == approx((mark["p"], mark["p_se"], *mark["p_ci"]), abs=1e-5)
    fit, mark = CJS(survival="time", capture="time").fit(data), reference["mark_dipper_cjs_t_t"]
    assert (-2 * fit.loglik, fit.parameters) == (approx(656.9502, abs=1e-4), 11)
    survival = np.array(list(fit.estimates.values())[:6])
    assert approx(np.array([mark["Phi"][:5], mark["Phi_se"][:5]]), abs=1e-4) == survival[:5, :2].T
    assert np.isnan(survival[5]).all()
    assert -2 * CJS(survival="stratum").fit(data).loglik == approx(666.6762, abs=1e-4)
    assert Popan().fit(data).estimates["superpopulation"][:2] == approx((310.31, 18.82), abs=0.01)
    fixed = Popan(form="mark").fit(data)
    assert (*fixed.estimates["superpopulation"][:2], -2 * fixed.loglik) == approx(
        (309.02, 6.48, 702.705), abs=0.01
    )
    assert values(Popan(form="mark", entry="constant").fit(data))["superpopulation"] == approx(
        309.174, abs=0.01
    )


def test_shark_bay_matches_marked(shark_bay, reference):
    fit, marked = CJS(capture="time").fit(shark_bay), reference["marked_sharkbay_cjs_dot_t"]
    assert -2 * fit.loglik == approx(marked["neg2lnl"], abs=1e-3)
    assert values(fit)["survival"] == approx(expit(marked["beta"][0]["estimate"]), abs=1e-4)


def test_the_capsid_matches_marked_only_once_its_losses_are_netted(field, reference):
    """marked adds the frequencies of equal histories, so each loss cancels a released animal."""
    marked, netted = reference["marked_capsid_cjs_dot_dot"], Counter()
    for line in (field / "capsid.inp").read_text().splitlines()[1:]:
        if line.strip():
            history, frequency = line.rstrip("; ").split()
            netted[history] += int(frequency)
    Path("netted.inp").write_text(
        "/* 1 group */" + "".join(f"{history} {n};\n" for history, n in netted.items())
    )
    whole, as_marked = resight.read(field / "capsid.inp"), resight.read("netted.inp")
    assert (whole.individuals, whole.lost.sum(), as_marked.individuals) == (1189, 7, 1177)
    fit = CJS().fit(as_marked)
    assert -2 * fit.loglik == approx(marked["neg2lnl"], abs=1e-3)
    assert list(values(fit).values()) == approx(
        [expit(beta["estimate"]) for beta in marked["beta"]], abs=1e-4
    )
    assert -2 * CJS().fit(whole).loglik == approx(4800.5726, abs=1e-3)


@pytest.mark.parametrize(
    ("name", "file", "where"),
    [
        ("dipper_pooled", "dipper_ch.csv", None),
        ("dipper_male", "dipper_ch.csv", "sex == Male"),
        ("dipper_female", "dipper_ch.csv", "sex == Female"),
        ("capsid", "capsid.inp", None),
        ("sharkbay", "sharkbay_sightings.csv", None),
    ],
)
def test_goodness_of_fit_matches_r2ucare_component_by_component(
    field, reference, name, file, where
):
    data, expected = resight.read(field / file, where=where), reference[f"r2ucare_{name}"]
    found = {
        (test, occasion + 1): statistic
        for test, occasion, statistic, *_ in components(data, "ucare")
    }
    tests = CJS().fit(data).tests
    for test in ("3.SR", "3.Sm", "2.CT", "2.CL"):
        theirs = expected["test" + test.replace(".", "").lower()]
        assert tests[test][:2] == approx((theirs["stat"], theirs["df"]), abs=0.005)
        for part in theirs["components"]:
            assert found[test, int(part["component"])] == approx(part["stat"], abs=6e-4)
    assert tests["overall"] == approx(tuple(expected["overall"].values()), abs=0.005)


def test_lagged_counts_equal_rclifiis(field, reference):
    data = resight.read(field / "nbw_daily" / "Bot_LIR_data.csv")
    for longest in (1000, 5500):
        counts, theirs = (
            visits(data).lag_counts(0, longest),
            reference[f"rclifii_nbw_lir_{longest}"],
        )
        assert (len(counts.lags), counts.matches.sum(), counts.pairs.sum()) == (
            theirs["n_lags"],
            theirs["sum_m"],
            theirs["sum_n_pairs"],
        )
        assert np.array(counts).T[:30].tolist() == [
            [row["lag"], row["m"], row["n_pairs"]] for row in theirs["first_30_lags"]
        ]
    found = values(Residence(max_lag=1000).fit(data))
    assert [found["abundance"], found["emigration"], found["reimmigration"]] == approx(
        [51.82, 0.04933, 0.02086], rel=1e-3
    )


def test_the_fin_whale_files_fit_together(field):
    data = resight.read(field / "finwhale_events" / "*.csv")
    assert (len(data.origin.files), data.individuals, len(data.origin.left_out["no ID"])) == (
        17,
        94,
        58,
    )
    assert Mixture().fit(data).status == "ok"
    assert np.nanmax(data.x) < -128
    assert "2013 Bangarang.csv line 9 (longitude -167.167" in Diffusion().fit(data).warnings[0]


def test_commersons_dolphins_give_the_papers_result(field):
    data = resight.read(field / "commersons_2007.txt", window="44min")
    estimate = Dyads(detection="time", interval="wald").fit(data).estimates["association"]
    assert estimate[:2] == approx((0.63581, 0.01679), abs=1e-5)
    assert "CcR147 / CcRn147" in data.origin.warnings[0]


@pytest.mark.parametrize(("index", "name"), [("simple", "sri"), ("half_weight", "hwi")])
def test_indices_equal_asnipes(shark_bay, reference, index, name):
    fit, asnipe = (
        AssociationIndex(index=index, unit="group").fit(shark_bay),
        reference[f"asnipe_sharkbay_groups_{name}"],
    )
    matrix = fit.tables["matrix"]
    assert values(fit)["association"] == approx(asnipe["mean_over_dyads"])
    assert (matrix > 0).sum().sum() == 2 * asnipe["n_nonzero_dyads"]
    assert [matrix.loc[d["a"], d["b"]] for d in asnipe["dyads"]] == approx(
        [d["index"] for d in asnipe["dyads"]]
    )
    assert AssociationIndex().fit(shark_bay).tables["matrix"].loc["ID002", "ID015"] == approx(
        0.383333, abs=1e-6
    )


def test_performance_gives_rsimsums_measures(field, reference):
    table = pd.read_csv(field / "rsimsum_MIsim_200.csv")
    scored = resight.performance(
        table, truth=0.5, estimate="b", by="method", reference="CC", replicate="dataset"
    ).set_index("method")
    names = {
        "nsim": "usable",
        "thetamean": "mean",
        "thetamedian": "median",
        "bias": "bias",
        "rbias": "relative_bias",
        "empse": "sd",
        "mse": "mse",
    }
    names |= {
        "modelse": "model_se",
        "cover": "coverage",
        "becover": "bias_eliminated_coverage",
        "power": "power",
    }
    percentages = {"relprec": "precision_gain", "relerror": "se_error"}
    for row in reference["rsimsum_misim_200"]["performance"]:
        if name := (names | percentages).get(row["stat"]):
            ours = scored.loc[row["method"]] * (100 if row["stat"] in percentages else 1)
            assert ours[name] == approx(row["est"], abs=1e-8), name
            assert row["mcse"] is None or ours[f"{name}_mcse"] == approx(row["mcse"], abs=1e-5), (
                name
            )


def test_the_orca_lists_and_the_rabbits(field):
    with pytest.raises(resight.InputError, match="line 28: 'Entire J Clan'"):
        resight.read(field / "orca_encounters.csv")
    orcas = resight.read(field / "orca_encounters.csv", skip_bad=True)
    assert len(np.unique(orcas.group)) == 25 and "T049C / T49C" in orcas.origin.warnings[0]
    assert resight.read(field / "edwardsandeberhardt.inp").histories().seen.shape == (76, 18)


@pytest.mark.parametrize(
    ("file", "settings", "says"),
    [
        ("sharkbay_sightings.csv", ["estimator=sociality"], "'sociality' should not be trusted"),
        (
            "commersons_2007.txt",
            ["estimator=dyads", "estimator.interval=wald", "data.window=44min"],
            "The cause is missed groups",
        ),
    ],
)
def test_validation_distrusts_what_it_should(cli, field, file, settings, says):
    result = cli("validate", field / file, *settings, "replicates=40", "jobs=1", "--json").json()
    fitted = next(row for row in result["summary"] if row["scenario"] == "fitted")
    assert result["rating"] == "distrust" and says in result["verdict"] and fitted["coverage"] < 0.5


@pytest.mark.parametrize(
    ("name", "animals", "secondary", "lost", "states", "traits"),
    [
        ("sharkbay_dolphins", 304, (5, 5, 10, 5, 3), 0, 0, []),
        ("dipper", 294, (7,), 0, 0, ["sex", "wing", "wingc"]),
        ("mice", 82, (4,), 0, 0, []),
        ("sooty_shearwaters", 1013, (7,), 0, 2, []),
        ("meadow_voles_robust", 180, (5,) * 6, 10, 0, []),
        ("meadow_voles_males", 171, (6,), 10, 0, []),
        ("hare", 68, (6,), 0, 0, []),
        ("deermice", 38, (6,), 0, 0, ["sex", "stage", "weight"]),
        ("prinia", 151, (19,), 0, 0, ["length", "fat"]),
        ("mark_robust_example", 991, (2, 2, 4, 5, 2), 0, 0, []),
    ],
)
def test_tables_of_histories(field, name, animals, secondary, lost, states, traits):
    file = field / "histories" / f"{name}.csv"
    data, rows = resight.read(file, secondary=secondary), pd.read_csv(file, dtype={"ch": str})
    assert (data.individuals, len(data.state_names), list(data.traits)) == (animals, states, traits)
    assert (0 if data.lost is None else data.lost.sum()) == lost and not data.origin.warnings
    marks = np.full((animals, sum(secondary)), "0")
    occasion = np.cumsum([0, *secondary])[data.occasions().of_row] + data.visit
    marks[data.individual, occasion] = np.array(data.state_names)[data.state] if states else "1"
    assert list(map("".join, marks)) == rows["ch"].repeat(rows["freq"].abs()).tolist()
