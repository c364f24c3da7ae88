# @package _global_
title: POPAN's intervals when animals are met in social units
description: |
  Animals are sampled as in benchmark/abundance, alone or in units. Under 'open' and 'azores' a unit's members also enter and leave together.
  Plain intervals are then too narrow, most of all for survival. A jackknife over the units restores their coverage, which inflation by c-hat does only while units do not die together. It changes no estimate, and so cannot mend the bias of the Azores look-alike.
defaults: [{/simulator: closed}, _self_]
replicates: 200
seed: 2718
simulator:
  population: {mortality: 0.1}
  sampling:
    times: &years [2001, 2002, 2003, 2004, 2005, 2006, 2007, 2008, 2009, 2010]
    capture: 0.35
    visits: ["07-01", "09-01"]
factors:
  scenario:
    alone: {_estimators_: [plain, inflated, jackknife_animals]}
    units_of_5: &units
      behaviour.units: {_target_: resight.simulators.SocialUnits}
      identification: 0.8
      _estimators_: [plain, inflated, jackknife]
    units_of_10: {<<: *units, behaviour.units: {_target_: resight.simulators.SocialUnits, size: 10}}
    open:
      population:
        {_target_: resight.simulators.OpenPopulation, unit_size: 8,
         entrants: [400, 80, 80, 80, 80, 80, 80, 80, 80, 80]}
      sampling: {_target_: resight.simulators.OccasionSampling, times: *years, identification: 0.7}
      _estimators_: [plain, inflated, jackknife]
    azores:
      population:
        _target_: resight.simulators.OpenPopulation
        entrants: [700, 225, 0, 194, 1753, 0, 732, 500]
        strata: {Female: 0.35, Other: 0.65}
        survival:
          Female: [0.8, 0.6, 1, 1, 0.7746, 0.92, 0.8]
          Other: [0.6, 0.54, 0.71, 0.46, 1, 0.32, 0.6]
        unit_size: 12
      sampling:
        _target_: resight.simulators.OccasionSampling
        times: [1987, 1988, 1989, 1990, 1991, 1993, 1994, 1995]
        counts: [20, 148, 101, 88, 157, 87, 83, 132]
        visits: ["07-01", "09-01"]
        identification: 0.5
      behaviour.away:
        {_target_: resight.simulators.TemporaryEmigration, presence: [0.786, 0.793, 1, 1, 0.260, 0.309, 0.342, 0.342]}
      _share_: 0.5
      _estimators_: [g_plain, g_inflated, g_jackknife]
estimators:
  plain: &plain {_target_: resight.estimators.Popan, capture: time}
  inflated: {<<: *plain, inflate: true}
  jackknife: {<<: *plain, interval: jackknife}
  jackknife_animals: {<<: *plain, interval: jackknife, resample: individuals}
  g_plain: &g {<<: *plain, survival: stratum_time, fix_ends: true}
  g_inflated: {<<: *g, inflate: true}
  g_jackknife: {<<: *g, interval: jackknife}
tables:
  overall:
    title: Survival and mean abundance
    where: {estimand: [survival, mean_abundance]}
    measures: [usable, relative_bias, relative_rmse, coverage]
  yearly:
    title: Yearly abundance, pooled over the inner years
    where:
      estimand:
        ["abundance[2002]", "abundance[2003]", "abundance[2004]", "abundance[2005]", "abundance[2006]",
         "abundance[2007]", "abundance[2008]", "abundance[2009]",
         "abundance[1988]", "abundance[1989]", "abundance[1990]", "abundance[1991]", "abundance[1993]",
         "abundance[1994]"]
    by: [scenario, estimator]
    measures: [relative_bias, relative_rmse, coverage]
labels:
  period: year
  levels:
    scenario:
      alone: animals met alone
      open: units that enter and leave together
      azores: look-alike of the Azores
  estimators:
    plain: plain interval
    inflated: inflated for overdispersion
    jackknife: jackknife of units
    jackknife_animals: jackknife of animals
    g_plain: model G, plain
    g_inflated: model G, inflated
    g_jackknife: model G, jackknife
figures:
  coverage:
    title: Coverage of POPAN's intervals
    caption: Model G lets survival vary by year and stratum, so it has no single survival.
    where: {estimand: [survival, mean_abundance]}
    measures: [coverage]
    x: scenario
    panels: [estimand]
