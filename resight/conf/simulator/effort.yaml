# Two classes of bottlenose whale, with counts that follow from days at sea
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.MixturePopulation
  abundance: 106
  share_a: 0.9
  identifiability_ratio: 0.15
  mortality: 0.144
  mortality_b: 0
sampling:
  _target_: resight.simulators.EffortSampling
