# Animals that leave a study area and return, identified opportunistically
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.ResidencePopulation
sampling:
  _target_: resight.simulators.RandomDraws
