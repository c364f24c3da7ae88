title: Survival of turtles that skip seasons, with and without allowing for it (simulated data)
replicates: 200
simulator:
  _target_: resight.simulators.Survey
  population: {_target_: nesting.Nesters}
  sampling: {_target_: resight.simulators.OccasionSampling, times: 10, capture: 0.6}
factors:
  remigration: [0.3, 0.7]
estimators:
  remigration: {_target_: nesting.Remigration}
  cjs: {_target_: resight.estimators.CJS}
tests: [2.CT]
