# Real individuals in fixed, fluid or unit-based groups
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.GroupingPopulation
sampling:
  _target_: resight.simulators.OccasionSampling
  capture: 0.4
