# A robust design: sessions of several occasions, with Markovian temporary emigration
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.RecruitingPopulation
  exact: true
sampling:
  _target_: resight.simulators.SessionSampling
behaviour:
  away:
    _target_: resight.simulators.MarkovEmigration
    staying_away: 0.5
