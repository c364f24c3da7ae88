"""The reasons recorded for differences from the papers hold, in small runs of their experiments."""

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar
from scipy.stats import chi2

from tests import reasons
from tests.helpers import ROOT


def apart(row, value):
    """Whether a mean is more than three Monte Carlo errors from a value."""
    return abs(row["mean"] - value) > 3 * row["mcse"]


def test_the_bound_on_g_changes_a_few_fits_and_not_the_usual_standard_error():
    bounded, free = reasons.bound_on_g(100).T.to_dict("records")
    assert bounded["collapsed"] == 0 < free["collapsed"] < 5
    assert free["mean_lower"] < bounded["mean_lower"]
    # The paper's 0.0164 is a quarter higher.
    assert abs(free["mean_se_of_the_rest"] / bounded["mean_se"] - 1) < 0.02


def test_no_rule_for_a_switch_reaches_the_papers_set_b():
    for _, rule in reasons.rule_for_a_switch(100).iterrows():
        assert apart(rule, 0.088) and rule["mean"] < 0.088


def test_counting_years_from_one_overshoots_under_the_cubed_trend():
    found = reasons.origin_of_the_trend(80, ["group_trend3"]).loc["group_trend3"]
    assert apart(found.loc["standard"], 62.2) and found.loc["standard", "mean"] > 62.2
    assert apart(found.loc["sociality"], 15.4) and found.loc["sociality", "mean"] < 15.4


def test_switching_adds_little_bias_if_groups_are_met_alike():
    rise = reasons.groups_met_alike(150).loc["rise"]
    assert not apart(rise, 0) and apart(rise, 10.9)


def test_a_simplex_stalls_and_so_shrinks_the_false_trend():
    found = reasons.stalled_search(30)
    assert apart(found.loc["simplex stalls"], 0.1)
    assert found.loc["simplex trend", "mean"] < found.loc["converged trend", "mean"]


def test_a_wider_strip_steadies_diffusion_but_misses_the_standard_estimate():
    strip = reasons.shape_of_the_area(60, (0.25, 2)).loc["strip"]
    assert strip.loc[(2, "diffusion"), "sd"] < strip.loc[(0.25, "diffusion"), "sd"]
    assert apart(strip.loc[(2, "standard")], 0.0046)
    assert not apart(strip.loc[(0.25, "standard")], 0.0046)


def test_seven_nested_pairs_of_the_printed_dyad_models_are_out_of_order():
    printed = pd.read_csv(ROOT / "results/dyads/commerson/published.csv").query("item == 'Table 1'")
    deviances = {}
    for name, qaicc in zip(printed["quantity"], printed["published"], strict=True):
        psi, *detection = (5 if "(t)" in term else 1 for term in name.split()[1:])
        size = psi + sum(detection)
        penalty = 2 * size + 2 * size * (size + 1) / (2485 - size - 1)
        deviances[psi, detection[0], detection[-1], len(detection)] = qaicc - penalty
    worse = [
        (larger, smaller)
        for larger in deviances
        for smaller in deviances
        if np.greater_equal(larger, smaller).all() and deviances[larger] > deviances[smaller]
    ]
    assert len(worse) == 7


def test_labelling_on_sight_accounts_for_the_females_of_the_azores():
    # Matthews, Steiner & Gordon (2001), Table 2: whales seen in one to four years.
    females, whales = np.array([233, 35, 16, 1]), np.array([639, 58, 19, 1])

    def misfit(shares):
        return (np.square(females - whales * shares) / (whales * shares * (1 - shares))).sum()

    best = minimize_scalar(lambda p: misfit(1 - (1 - p) ** np.arange(1, 5)), bounds=(0.01, 0.99))
    assert abs(best.x - 0.369) < 0.002 and chi2.sf(best.fun, 3) > 0.05
    assert chi2.sf(misfit(females.sum() / whales.sum()), 3) < 0.001
