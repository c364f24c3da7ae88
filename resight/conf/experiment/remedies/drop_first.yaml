# @package _global_
title: Mortality when matches are missed, with each animal's first records left out
description: |
  Two hundred animals are followed as in benchmark/mortality, or under 'sparse' as in benchmark/abundance. A missed match makes a ghost that is seen once and seems to die.
  Leaving out each animal's first day removes the ghosts, and leaving out its first year removes transients too. Neither helps when marks change, since the new animal is then matched again.
defaults: [{/simulator: social}, _self_]
replicates: 300
seed: 2718
simulator:
  population: {death_probability: 0.05}
  sampling: {scheme: even, days: 4}
convert: {survival: mortality}
factors:
  scenario:
    ideal: &plain {_estimators_: [cjs, first_day, first_year]}
    two_percent: {<<: *plain, errors.ghosts: &ghosts {_target_: resight.simulators.MissedMatches, probability: 0.02}}
    ten_percent: {<<: *plain, errors.ghosts: {<<: *ghosts, probability: 0.1}}
    sparse_five_percent:
      <<: *plain
      population: {_target_: resight.simulators.MixturePopulation, abundance: 200, mortality: 0.1}
      sampling:
        _target_: resight.simulators.OccasionSampling
        times: [2001, 2002, 2003, 2004, 2005, 2006, 2007, 2008, 2009, 2010]
        capture: 0.35
        visits: ["07-01", "09-01"]
      errors.ghosts: {<<: *ghosts, probability: 0.05}
    transients: {<<: *plain, behaviour.transients: {_target_: resight.simulators.Transients}}
    mark_change: {<<: *plain, errors.marks: {_target_: resight.simulators.MarkChange}}
    shifting_two_percent:
      {scheme: group_trend3, errors.ghosts: *ghosts, _estimators_: [cjs, first_day, first_year, units_first_day]}
estimators:
  cjs: &cjs {_target_: resight.estimators.CJS, capture: time}
  first_day: {<<: *cjs, drop_first: identification}
  first_year: {<<: *cjs, drop_first: occasion}
  units_first_day: {_target_: resight.estimators.UnitSurvival, drop_first: identification}
tables:
  mortality:
    title: Mortality
    where: {estimand: mortality}
    measures: [usable, relative_bias, relative_rmse, coverage]
labels:
  period: year
  levels:
    scenario:
      ideal: no errors
      two_percent: 2% of matches missed
      ten_percent: 10% of matches missed
      sparse_five_percent: 5% missed, sparse sampling
      mark_change: marks change
      shifting_two_percent: 2% missed, effort shifts among groups
  estimators:
    first_day: CJS without first day
    first_year: CJS without first year
    units_first_day: unit model without first day
figures:
  mortality:
    title: Mortality with each animal's first records left out
    where: {estimand: mortality}
    measures: [relative_bias, coverage]
    x: scenario
    panels: [measure]
