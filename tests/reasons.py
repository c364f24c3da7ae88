"""Experiments that test the reasons recorded for differences from the papers.

``python -m tests.reasons [NAME...]`` prints the figures that those reasons quote. Each experiment
changes one thing, on the shipped experiment's own data sets where it can. The tests run them small.
"""

import sys
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from resight import estimators, options, simulators
from resight.estimators import sociality
from resight.estimators.mixture.estimator import MODELS
from resight.experiments.config.components import build_simulator
from resight.experiments.running.streams import generator
from resight.workflows.run import study_of


def simulations(experiment, replicates, change=lambda survey: survey, **levels):
    """Yield the first replicates of each scenario at these levels, perhaps of a changed survey."""
    study = study_of(experiment, {})
    for scenario in (each for each in study.scenarios if each.matches(levels)):
        survey = change(build_simulator(scenario.simulator))
        for replicate in range(replicates * scenario.replicates // study.experiment.replicates):
            yield survey.simulate(generator(study.experiment.seed, scenario.id, replicate))


def estimate(estimator, data, name="mortality"):
    return estimator.fit(data).estimates.get(name, [np.nan] * 4)


def described(values):
    """Return the mean, its Monte Carlo error and the SD of each column."""
    table = pd.DataFrame(values)
    return pd.DataFrame({"mean": table.mean(), "mcse": table.sem(), "sd": table.std()})


def bound_on_g(replicates=1000):
    """Set C of Whitehead & Gero's Table 2, with and without the lower bound on g."""
    bounded = sociality.sociality_likelihood

    def unbounded(histories, trend):
        old = bounded(histories, trend)
        freed = [
            p._replace(lower=0) if p.name == "g" and p.lower < 1 else p for p in old.parameters
        ]
        return type(old)(old.kernel, old.tables, freed)

    sets = [each.data for each in simulations("sociality/intervals", replicates, set="C")]
    found = {}
    for name, likelihood in (("bounded", bounded), ("free", unbounded)):
        with mock.patch.object(sociality, "sociality_likelihood", likelihood):
            fits = pd.DataFrame([estimate(estimators.Sociality(), data) for data in sets])
        ordinary = fits["se"] < 5 * fits["se"].median()
        found[name] = {
            "sd": fits["value"].std(),
            "mean_se": fits["se"].mean(),
            "mean_lower": fits["lower"].mean(),
            "collapsed": (~ordinary).sum(),
            "mean_se_of_the_rest": fits["se"][ordinary].mean(),
        }
    return pd.DataFrame(found)


def rule_for_a_switch(replicates=1000):
    """Set B of that table, whose printed intervals centre on 0.088, under each rule."""
    rules = ("evidence", "literal", "anchored", "quorum")
    each = {rule: estimators.Sociality(rule=rule, interval="none") for rule in rules}
    return described(
        {rule: estimate(estimator, data)[0] for rule, estimator in each.items()}
        for data, *_ in simulations("sociality/intervals", replicates, set="B")
    )


@options
class CountedFromOne(simulators.GroupSampling):
    """The trends of the groups, with the first year called 1 and not 0."""

    def _mean_days(self, groups, rng):
        level, slope = self.days * rng.uniform(0, 2, groups), rng.uniform(-1, 1, groups)
        progress = np.arange(1, self.years + 1)[:, None] / (self.years - 1)
        trend = np.maximum(1 + 2 * slope * (progress - 0.5), 0)
        return level * trend ** (3 if self.scheme == "group_trend3" else 1)


def origin_of_the_trend(replicates=320, schemes=("group_trend", "group_trend3")):
    """The % errors of their Table 1, with the years counted from 1."""
    methods = {
        "standard": estimators.Mixture(interval="none"),
        "heterogeneity": estimators.Mixture(
            heterogeneity="identifiability", starts=2, interval="none"
        ),
        "sociality": estimators.Sociality(interval="none"),
    }

    def from_one(survey):
        return replace(survey, sampling=CountedFromOne(**vars(survey.sampling)))

    found = {}
    for scheme in schemes:
        found[scheme] = described(
            {
                name: 100 * (estimate(method, data)[0] / truth["death_probability"] - 1)
                for name, method in methods.items()
            }
            for data, truth, _ in simulations(
                "sociality/methods", replicates, from_one, scheme=scheme
            )
            if 0.8 <= methods["sociality"].fit(data).diagnostics.get("with_associates", 0) <= 0.96
        )
    return pd.concat(found).eval("rmse = (mean ** 2 + sd ** 2) ** 0.5")


def groups_met_alike(replicates=600):
    """The rise in % bias of their Fig. 3, if every group is met equally often."""

    def even(survey):
        return replace(survey, sampling=replace(survey.sampling, scheme="even"))

    none, some = (
        [
            100 * estimate(estimators.Sociality(interval="none"), data)[0] / 0.03
            for data, *_ in simulations(
                "sociality/switching", replicates, even, scheme="group", switch_probability=rate
            )
        ]
        for rate in (0, 0.04)
    )
    return described({"rise": np.subtract(some, none)})


def simplex(data, name):
    """Return the AIC and the estimates of one default Nelder-Mead search, with no relabelling."""
    model, search = MODELS[name], estimators.Mixture(starts=8)._search(data)
    likelihood, (size, *_, mortality, _) = search.likelihood(model), search.base(model)
    point = np.array([1.2 * size, 0, 0.8, 0.15, mortality, mortality / 2])
    free = likelihood.box[0] < likelihood.box[1]
    lower, upper = likelihood.box[:2, free]

    def cost(values):
        point[free] = values
        inside = (lower <= values).all() and (values <= upper).all()
        return min(1e10, likelihood.evaluate(point)[0]) if inside else 1e10

    best = minimize(cost, point[free], method="Nelder-Mead").x
    return 2 * cost(best) + 2 * model.parameters, point


def stalled_search(replicates=1000):
    """Whitehead & Wimmer's Table 5 for two mortalities, by a simplex and by converged fits."""
    rows = []
    for data, *_ in simulations("heterogeneity/bootstrap", replicates, input="both"):
        search, row = estimators.Mixture(starts=8)._search(data), {}
        tops = {name: search.maximum(MODELS[name]) for name in ("het_id", "het_both", "full")}
        both = {
            "converged": {
                name: (2 * MODELS[name].parameters - 2 * top.loglik, top.point)
                for name, top in tops.items()
            },
            "simplex": {name: simplex(data, name) for name in tops},
        }
        for way, fits in both.items():
            picked = min(fits, key=lambda name: fits[name][0])
            row |= {f"{way} picks {name}": 1000.0 * (picked == name) for name in tops}
            row[f"{way} trend"] = 100 * fits["full"][1][1]
        short = both["simplex"]["full"][0] - both["converged"]["full"][0]
        rows.append(row | {"simplex stalls": float(short > 0.02)})
    return described(rows)


def stalled_search_by_effort(replicates=1000):
    """The % trend of their Fig. 2 at 400 days, by a simplex and by years between seasons."""
    found = {
        every: [
            100 * simplex(data, "full")[1][1]
            for data, *_ in simulations(
                "heterogeneity/effort", replicates, every=every, total_days=400
            )
        ]
        for every in (1, 2)
    }
    return described(found)


def swapped_labels(replicates=1000):
    """The ratio of identifiability of their Table 5, by a simplex whose fits keep their labels."""
    found = {}
    for source, name in (("id", "full"), ("cont", "het_both"), ("cont", "full")):
        sets = simulations("heterogeneity/bootstrap", replicates, input=source)
        ratios = np.array([simplex(data, name)[1][3] for data, *_ in sets])
        found[source, name] = {"mean": ratios.mean(), "above 1": (ratios > 1).sum()}
    return pd.DataFrame(found).T


def shape_of_the_area(replicates=400, widths=(0.125, 0.25, 0.5, 1, 2)):
    """Whitehead's (2001) Table 3 for strips of other widths."""
    standard = estimators.Diffusion(method="standard", pairs="all", interval="none")
    poisson, found = estimators.Diffusion(interval="none"), {}
    for width in widths:
        shapes = {
            "strip": [(5 - width / 2, 5 + width / 2, 0, 10)],
            "top_bottom_strips": [(0, 10, 0, width), (0, 10, 10 - width, 10)],
        }
        for area, shape in shapes.items():

            def reshaped(survey, shape=shape):
                return replace(survey, sampling=replace(survey.sampling, area=shape))

            sets = simulations("movement/diffusion", replicates, reshaped, study="rates", area=area)
            found[area, width] = described(
                {
                    "standard": estimate(standard, data, "diffusion")[0],
                    "diffusion": estimate(poisson, data, "diffusion")[0],
                    "density": estimate(poisson, data, "density")[0],
                }
                for data, *_ in sets
            )
    return pd.concat(found).sort_index(level=[0, 2])


def wild_fits(replicates=400):
    """The SD of diffusion in that table's central rectangle, without the highest few fits."""
    binomial = estimators.Diffusion(method="binomial", interval="none")
    sets = simulations("movement/diffusion", replicates, study="rates", area="central_rectangle")
    rates = pd.Series([estimate(binomial, data, "diffusion")[0] for data, *_ in sets])
    rates = rates.dropna().sort_values(ascending=False)
    return pd.Series({dropped: rates.iloc[dropped:].std() for dropped in range(4)})


EXPERIMENTS = (
    bound_on_g, rule_for_a_switch, origin_of_the_trend, groups_met_alike, stalled_search,
    stalled_search_by_effort, swapped_labels, shape_of_the_area, wild_fits,
)  # fmt: skip

if __name__ == "__main__":
    for experiment in EXPERIMENTS:
        if experiment.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"{experiment.__name__}: {experiment.__doc__}", flush=True)
            print(experiment().round(5).to_string(), end="\n\n", flush=True)
