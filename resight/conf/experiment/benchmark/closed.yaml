# @package _global_
title: Estimators of a closed population, with equal, uneven and trap-responsive animals
description: |
  Two hundred animals are sampled on 8 occasions, and a quarter are identified on each. A response halves or doubles an animal's odds once it has been identified.
replicates: 200
simulator:
  _target_: resight.simulators.Survey
  population: {_target_: resight.simulators.RecruitingPopulation, abundance: 200, survival: 1, exact: true}
  sampling: {_target_: resight.simulators.SessionSampling, times: 8, visits: 1, capture: 0.25}
league: [abundance]
factors:
  scenario:
    equal: {}
    rising_effort: {capture: [0.08, 0.13, 0.18, 0.23, 0.27, 0.32, 0.37, 0.42]}
    falling_effort: {capture: [0.42, 0.37, 0.32, 0.27, 0.23, 0.18, 0.13, 0.08]}
    uneven: {behaviour.uneven: {_target_: resight.simulators.Heterogeneity}}
    trap_shy: {lasting: 0.5}
    trap_happy: {lasting: 2}
estimators:
  constant: {_target_: resight.estimators.Closed, capture: constant}
  time: {_target_: resight.estimators.Closed}
  response: {_target_: resight.estimators.Closed, capture: recapture}
  classes: {_target_: resight.estimators.Closed, capture: mixture}
  average: {_target_: resight.estimators.Closed, capture: [constant, time, recapture, mixture]}
  chao: {_target_: resight.estimators.Chao}
labels:
  levels:
    scenario: {equal: animals alike, uneven: uneven animals, trap_shy: trap-shy animals,
               trap_happy: trap-happy animals}
  estimators: {constant: constant (M0), time: time (Mt), response: response (Mb), classes: classes (Mh),
               average: model average, chao: Chao's bound}
figures:
  rmse: &map
    title: Typical error in abundance
    kind: heatmap
    where: {estimand: abundance}
    measures: [relative_rmse]
  bias: {<<: *map, title: Bias in abundance, measures: [relative_bias]}
  coverage: {<<: *map, title: Coverage of intervals for abundance, measures: [coverage]}
