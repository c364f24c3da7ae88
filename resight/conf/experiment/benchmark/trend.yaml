# @package _global_
title: Every estimator of a trend on the same sightings, from the ideal case through each violation
description: |
  Three hundred animals, of which a tenth are replaced each year, are sampled three times a year for 10 years, and 13% are identified on a visit. Their number is constant except under 'decline' and 'growth', which change it by 4% a year.
replicates: 200
simulator:
  _target_: resight.simulators.Survey
  population: {_target_: resight.simulators.RecruitingPopulation}
  sampling: {_target_: resight.simulators.SessionSampling, times: 10, visits: 3, capture: 0.13}
league: [trend]
factors:
  scenario:
    ideal: {}
    decline: {growth: 0.96}
    growth: {growth: 1.04}
    rising_effort: {capture: [0.05, 0.07, 0.09, 0.1, 0.12, 0.14, 0.16, 0.17, 0.19, 0.21]}
    falling_effort: {capture: [0.21, 0.19, 0.17, 0.16, 0.14, 0.12, 0.1, 0.09, 0.07, 0.05]}
    uneven_animals: {behaviour.uneven: {_target_: resight.simulators.Heterogeneity}}
    social_units: {behaviour.units: {_target_: resight.simulators.SocialUnits}, identification: 0.8}
    transients: {behaviour.transients: {_target_: resight.simulators.Passers}}
    trap_shy: {lasting: 0.5}
    temporary_emigration:
      behaviour.away: {_target_: resight.simulators.TemporaryEmigration, persistence: 0.5}
    missed_matches: {errors.ghosts: {_target_: resight.simulators.MissedMatches, probability: 0.02}}
estimators:
  popan_constant: {_target_: resight.estimators.Popan}
  popan: {_target_: resight.estimators.Popan, capture: time}
  pradel_constant: {_target_: resight.estimators.Pradel, capture: constant}
  pradel: {_target_: resight.estimators.Pradel}
  auto: {_target_: resight.estimators.Auto}
  robust: {_target_: resight.estimators.Robust}
  mixture: {_target_: resight.estimators.Mixture, trend: true}
labels:
  period: year
  levels:
    scenario: {decline: 4% decline a year, growth: 4% growth a year, trap_shy: trap-shy animals}
  estimators:
    popan_constant: POPAN, constant capture
    popan: POPAN, yearly capture
    pradel_constant: Pradel, constant capture
    pradel: Pradel, yearly capture
    auto: guided analysis
    robust: robust design
    mixture: one class
  estimands: {trend: trend}
figures:
  rmse: &map
    title: Typical error in the trend
    kind: heatmap
    where: {estimand: trend}
    measures: [rmse]
    percent: [trend]
  bias: {<<: *map, title: Bias in the trend, measures: [bias]}
  coverage: {<<: *map, title: Coverage of intervals for the trend, measures: [coverage]}
