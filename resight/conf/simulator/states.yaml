# Animals that move between two states, which differ in survival and capture
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.StatePopulation
  survival: {A: 0.9, B: 0.8}
sampling:
  _target_: resight.simulators.OccasionSampling
  times: 8
  capture: {A: 0.6, B: 0.4}
