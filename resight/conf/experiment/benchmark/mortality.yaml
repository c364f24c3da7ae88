# @package _global_
title: Every estimator of mortality on the same sightings, from the ideal case through each violation
description: |
  Two hundred animals in 20 groups are followed for 10 years, and 5% die each year. Survival is converted to a rate of mortality.
defaults: [{/simulator: social}, _self_]
replicates: 200
simulator:
  population: {death_probability: 0.05}
  sampling: {scheme: even, days: 4}
convert: {survival: mortality}
league: [mortality]
factors:
  scenario:
    ideal: {}
    uneven_animals: {behaviour.uneven: {_target_: resight.simulators.Heterogeneity}}
    uneven_groups: {scheme: group}
    shifting_effort: {scheme: group_trend3}
    rising_effort: {days: [1, 2, 2, 3, 4, 4, 5, 6, 6, 7]}
    falling_effort: {days: [7, 6, 6, 5, 4, 4, 3, 2, 2, 1]}
    switching: {scheme: group, switch_probability: 0.04}
    mingling: &mingling {behaviour.mingling: {_target_: resight.simulators.Mingling}}
    shifting_mingling: {<<: *mingling, scheme: group_trend3}
    poor_identification: {identification: 0.15}
    growth: {growth: 0.06}
    transients: {behaviour.transients: {_target_: resight.simulators.Transients}}
    trap_shy: {behaviour.response: {_target_: resight.simulators.TrapResponse}}
    temporary_emigration:
      behaviour.away: {_target_: resight.simulators.TemporaryEmigration, persistence: 0.5}
    missed_matches: {errors.ghosts: {_target_: resight.simulators.MissedMatches, probability: 0.02}}
    false_matches: {errors.confusions: {_target_: resight.simulators.FalseMatches}}
    mark_change: {errors.marks: {_target_: resight.simulators.MarkChange}}
estimators:
  cjs: {_target_: resight.estimators.CJS, capture: time}
  cjs_constant: {_target_: resight.estimators.CJS}
  cjs_transients: {_target_: resight.estimators.CJS, survival: new, capture: time}
  cjs_trap: {_target_: resight.estimators.CJS, capture: time+trap}
  auto: {_target_: resight.estimators.Auto}
  pradel: {_target_: resight.estimators.Pradel}
  robust: {_target_: resight.estimators.Robust, emigration: markov}
  popan: {_target_: resight.estimators.Popan, capture: time}
  mixture: {_target_: resight.estimators.Mixture}
  two_classes:
    {_target_: resight.estimators.Mixture, heterogeneity: identifiability, trend: true,
     weight: unmarked, starts: 8}
  sociality: {_target_: resight.estimators.Sociality}
  sociality_quorum: {_target_: resight.estimators.Sociality, rule: quorum}
  mixture_average: {_target_: resight.estimators.MixtureAverage, trend: true}
  unit_survival: {_target_: resight.estimators.UnitSurvival}
  unit_survival_first_day: {_target_: resight.estimators.UnitSurvival, drop_first: identification}
  cjs_first_day: {_target_: resight.estimators.CJS, capture: time, drop_first: identification}
  cjs_first_year: {_target_: resight.estimators.CJS, capture: time, drop_first: occasion}
  cjs_jackknife: {_target_: resight.estimators.CJS, capture: time, interval: jackknife}
labels:
  period: year
  levels:
    scenario:
      switching: animals switch groups
      mingling: groups mingle
      shifting_mingling: shifting effort, mingling
      growth: population grows
      trap_shy: trap-shy animals
      mark_change: marks change
  estimators:
    cjs: CJS, yearly capture
    cjs_constant: CJS, constant capture
    cjs_transients: CJS, transients
    cjs_trap: CJS, trap response
    auto: guided analysis
    pradel: Pradel
    robust: robust design
    mixture: one class
    sociality: sociality method
    sociality_quorum: sociality, quorum rule
    unit_survival: unit model
    unit_survival_first_day: unit model, no first day
    cjs_first_day: CJS, no first day
    cjs_first_year: CJS, no first year
    cjs_jackknife: CJS, jackknife
figures:
  rmse: &map
    title: Typical error in mortality
    kind: heatmap
    where: {estimand: mortality}
    measures: [relative_rmse]
  bias: {<<: *map, title: Bias in mortality, measures: [relative_bias]}
  coverage: {<<: *map, title: Coverage of intervals for mortality, measures: [coverage]}
  intervals:
    title: Intervals for mortality in the ideal scenario
    kind: zip
    where: {estimand: mortality, scenario: ideal}
    panels: [estimator]
    y_limits: [-80, 120]
