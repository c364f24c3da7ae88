# Lasting groups with deaths, switching and growth, met on random days
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.SocialPopulation
sampling:
  _target_: resight.simulators.GroupSampling
