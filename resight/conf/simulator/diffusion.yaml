# A random walk between reflecting walls, searched in part
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.RandomWalk
sampling:
  _target_: resight.simulators.SectionSampling
