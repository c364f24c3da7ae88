name: format_1
title: A small simulated run, kept to show that format 1 still opens
replicates: 10
seed: 1
simulator:
  _target_: resight.simulators.Survey
  population: {_target_: resight.simulators.MixturePopulation}
  sampling: {_target_: resight.simulators.OccasionSampling, times: 5}
factors:
  capture: [0.3, 0.5]
estimators:
  open: {_target_: resight.estimators.Mixture, interval: wald}
  cjs: {_target_: resight.estimators.CJS}
figures:
  nothing:
    where: {estimand: nothing}
