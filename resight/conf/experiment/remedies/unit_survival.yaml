# @package _global_
title: Mortality in social groups, from a hidden Markov model over the units
description: |
  Two hundred animals in 20 groups are followed as in benchmark/mortality. Uneven effort among groups biases CJS, and switching or poor identification biases the sociality method.
  The model over units holds up under each. It stays too high when all three come together, and when switching is fast.
defaults: [{/simulator: social}, _self_]
replicates: 300
seed: 2718
simulator:
  population: {death_probability: 0.05}
  sampling: {scheme: even, days: 4}
convert: {survival: mortality}
factors:
  scenario:
    ideal: {}
    shifting_effort: {scheme: group_trend3}
    switching: {scheme: group, switch_probability: 0.04}
    poor_identification: {identification: 0.15}
    all_three: {scheme: group_trend3, switch_probability: 0.04, identification: 0.15}
    shifting_switching: {scheme: group_trend3, switch_probability: 0.04}
    small_groups: {scheme: group_trend, groups: 50, group_size: 4, switch_probability: 0.02}
    many_poor_days:
      {scheme: group_trend, days: 10, identification: 0.2, death_probability: 0.03, switch_probability: 0.01}
    fast_switching: {scheme: group, switch_probability: 0.12}
    false_matches: {errors.confusions: {_target_: resight.simulators.FalseMatches}}
    uneven_animals: {behaviour.uneven: {_target_: resight.simulators.Heterogeneity}}
estimators:
  cjs: {_target_: resight.estimators.CJS, capture: time}
  sociality: {_target_: resight.estimators.Sociality}
  unit_survival: {_target_: resight.estimators.UnitSurvival}
tables:
  mortality:
    title: Mortality
    where: {estimand: mortality}
    measures: [usable, relative_bias, relative_rmse, coverage]
labels:
  period: year
  levels:
    scenario:
      shifting_effort: effort shifts among groups
      switching: animals switch groups
      all_three: all three together
      shifting_switching: effort shifts, animals switch
  estimators: {sociality: sociality method, unit_survival: unit model}
figures:
  mortality:
    title: Mortality in social groups, by three methods
    where: {estimand: mortality}
    measures: [relative_bias, coverage]
    x: scenario
    panels: [measure]
