# @package _global_
title: Every estimator of abundance on the same sightings, from the ideal case through each violation
description: |
  Two hundred animals, of which a tenth are replaced each year, are sampled twice a year for 10 years, and 35% are identified in a year. Estimators that give a value for each year are scored on their mean.
defaults: [{/simulator: closed}, _self_]
replicates: 200
simulator:
  population: {mortality: 0.1}
  sampling:
    times: [2001, 2002, 2003, 2004, 2005, 2006, 2007, 2008, 2009, 2010]
    capture: 0.35
    visits: ["07-01", "09-01"]
convert: {mean_abundance: abundance}
league: [abundance]
factors:
  scenario:
    ideal: {}
    closed: {mortality: 0}
    rising_effort: {capture: [0.15, 0.19, 0.24, 0.28, 0.33, 0.37, 0.42, 0.46, 0.51, 0.55]}
    falling_effort: {capture: [0.55, 0.51, 0.46, 0.42, 0.37, 0.33, 0.28, 0.24, 0.19, 0.15]}
    two_classes: {share_a: 0.75, identifiability_ratio: 0.15}
    uneven_animals: {behaviour.uneven: {_target_: resight.simulators.Heterogeneity}}
    social_units: {behaviour.units: {_target_: resight.simulators.SocialUnits}, identification: 0.8}
    unmarked: {errors.unmarked: {_target_: resight.simulators.Unmarked}}
    transients: {behaviour.transients: {_target_: resight.simulators.Transients}}
    trap_shy: {behaviour.response: {_target_: resight.simulators.TrapResponse}}
    temporary_emigration:
      behaviour.away: {_target_: resight.simulators.TemporaryEmigration, persistence: 0.5}
    missed_matches: {errors.ghosts: {_target_: resight.simulators.MissedMatches, probability: 0.02}}
    false_matches: {errors.confusions: {_target_: resight.simulators.FalseMatches}}
    mark_change: {errors.marks: {_target_: resight.simulators.MarkChange}}
estimators:
  petersen: {_target_: resight.estimators.Petersen}
  popan: {_target_: resight.estimators.Popan, capture: time}
  popan_constant: {_target_: resight.estimators.Popan}
  auto: {_target_: resight.estimators.Auto}
  robust: {_target_: resight.estimators.Robust}
  closed: {_target_: resight.estimators.Mixture, closed: true}
  mixture: {_target_: resight.estimators.Mixture}
  two_classes_share: &classes
    {_target_: resight.estimators.Mixture, heterogeneity: identifiability, starts: 8}
  two_classes_unmarked: {<<: *classes, weight: unmarked}
  mixture_average: {_target_: resight.estimators.MixtureAverage}
labels:
  period: year
  levels:
    scenario: {closed: closed population, unmarked: some animals unmarked, trap_shy: trap-shy animals,
               mark_change: marks change}
  estimators:
    petersen: Petersen
    popan: POPAN, yearly capture
    popan_constant: POPAN, constant capture
    auto: guided analysis
    robust: robust design
    closed: closed model
    mixture: one class
    two_classes_share: two classes, paper's weight
    two_classes_unmarked: two classes, unmarked weight
figures:
  rmse: &map
    title: Typical error in abundance
    kind: heatmap
    where: {estimand: abundance}
    measures: [relative_rmse]
  bias: {<<: *map, title: Bias in abundance, measures: [relative_bias]}
  coverage: {<<: *map, title: Coverage of intervals for abundance, measures: [coverage]}
  intervals:
    title: Intervals for abundance in the ideal scenario
    kind: zip
    where: {estimand: abundance, scenario: ideal}
    panels: [estimator]
    y_limits: [-50, 100]
