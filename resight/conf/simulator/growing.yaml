# A population that grows by 3% a year, with effort that varies and comes with the data
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.RecruitingPopulation
  growth: 1.03
sampling:
  _target_: resight.simulators.SessionSampling
  times: 10
  visits: 1
  capture: 0.35
  covariates: {effort: [20, 35, 25, 40, 30, 45, 20, 50, 40, 35]}
  slopes: {effort: 0.03}
