# A closed population of equally identifiable animals
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.MixturePopulation
  abundance: 200
  mortality: 0
sampling:
  _target_: resight.simulators.OccasionSampling
  times: 6
