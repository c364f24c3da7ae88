# An open population with entry by occasion, and optional strata and units
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.OpenPopulation
sampling:
  _target_: resight.simulators.OccasionSampling
