# @package _global_
title: Each model of capture histories on its own simulator
description: |
  Every study has about 300 animals at a time. Each estimator's assumptions hold, so any bias or shortfall of coverage comes from the size of the study.
replicates: 500
simulator:
  _target_: resight.simulators.Survey
  population: {_target_: resight.simulators.RecruitingPopulation}
  sampling: {_target_: resight.simulators.SessionSampling, times: 10, visits: 1, capture: 0.35}
factors:
  study:
    effort:
      covariates: {effort: [20, 35, 25, 40, 30, 45, 20, 50, 40, 35]}
      slopes: {effort: 0.03}
      growth: 1.03
      _estimators_: [cjs_effort, cjs_average, popan_effort, pradel]
    transients:
      behaviour.transients: {_target_: resight.simulators.Transients}
      _estimators_: [cjs_transients]
    trap: {trap: 2, _estimators_: [cjs_trap]}
    trait: {traits: {size: [0.5, 0]}, _estimators_: [cjs_trait]}
    closed: &closed {survival: 1, exact: true, times: 8, capture: 0.25, _estimators_: [closed, chao]}
    closed_response: {<<: *closed, lasting: 0.5, _estimators_: [closed_response]}
    closed_classes:
      population:
        {_target_: resight.simulators.MixturePopulation, abundance: 300, mortality: 0, share_a: 0.6,
         identifiability_ratio: 0.25}
      sampling: {_target_: resight.simulators.OccasionSampling, times: 8, capture: 0.3}
      _estimators_: [closed_classes]
    random_emigration: &sessions
      {exact: true, times: 8, visits: 5, capture: 0.2, _estimators_: [robust_random],
       behaviour.away: {_target_: resight.simulators.MarkovEmigration}}
    markovian_emigration:
      <<: *sessions
      behaviour.away: {_target_: resight.simulators.MarkovEmigration, staying_away: 0.5}
      _estimators_: [robust_markov]
    states:
      population: {_target_: resight.simulators.StatePopulation, survival: {A: 0.9, B: 0.8}}
      sampling: {_target_: resight.simulators.OccasionSampling, times: 8, capture: {A: 0.6, B: 0.4}}
      _estimators_: [multistate]
estimators:
  cjs_effort: {_target_: resight.estimators.CJS, capture: effort}
  cjs_average: {_target_: resight.estimators.CJS, capture: [constant, effort, time]}
  popan_effort: {_target_: resight.estimators.Popan, capture: effort}
  pradel: {_target_: resight.estimators.Pradel}
  cjs_transients: {_target_: resight.estimators.CJS, survival: new}
  cjs_trap: {_target_: resight.estimators.CJS, capture: trap}
  cjs_trait: {_target_: resight.estimators.CJS, survival: size}
  closed: {_target_: resight.estimators.Closed}
  chao: {_target_: resight.estimators.Chao}
  closed_response: {_target_: resight.estimators.Closed, capture: recapture}
  closed_classes: {_target_: resight.estimators.Closed, capture: mixture}
  robust_random: {_target_: resight.estimators.Robust}
  robust_markov: {_target_: resight.estimators.Robust, emigration: markov}
  multistate: {_target_: resight.estimators.Multistate}
labels:
  levels:
    study: {effort: varying effort, trap: trap response, trait: survival by size, closed: closed population,
            closed_response: "closed, trap response", closed_classes: "closed, two classes",
            markovian_emigration: Markovian emigration, states: two states}
  estimators:
    cjs_effort: CJS, effort
    cjs_average: CJS, model average
    popan_effort: POPAN, effort
    pradel: Pradel
    cjs_transients: CJS, transients
    cjs_trap: CJS, trap response
    cjs_trait: CJS, survival by size
    closed: closed, time
    chao: Chao's bound
    closed_response: closed, trap response
    closed_classes: closed, two classes
    robust_random: robust, random emigration
    robust_markov: robust, Markovian emigration
  indices: {A: state A, B: state B}
figures:
  coverage:
    title: Coverage of each model's main quantities
    caption: Each model is fitted to data from its own simulator.
    where: {estimand: [survival, abundance, mean_abundance, trend, "survival[A]", "survival[B]"]}
    x: estimator
    hue: estimand
    measures: [coverage]
