# @package _global_
title: Mortality when social units mingle for a day
description: |
  Two hundred animals in 20 groups are followed as in benchmark/mortality, with effort that shifts among the groups. A number is the chance that a group is with another when it is met. With partners, that is always the same other.
  Mingling hides whose associates are whose, and the sociality method drifts towards the bias of CJS. The model over units splits mixed encounters. It fails when partners are seldom apart, and when animals also switch and are poorly identified.
defaults: [{/simulator: social}, _self_]
replicates: 200
seed: 2718
simulator:
  population: {death_probability: 0.05}
  sampling: {scheme: group_trend3, days: 4}
  behaviour:
    mingling: {_target_: resight.simulators.Mingling}
convert: {survival: mortality}
factors:
  scenario:
    even_effort_0.3: {scheme: even}
    any_0.3: {}
    any_0.9: {behaviour.mingling.probability: 0.9}
    partners_0.6: {behaviour.mingling.circle: 2, behaviour.mingling.probability: 0.6}
    partners_0.95: {behaviour.mingling.circle: 2, behaviour.mingling.probability: 0.95}
    circles_of_3_0.5: {behaviour.mingling.circle: 3, behaviour.mingling.probability: 0.5, switch_probability: 0.02}
    small_groups_0.5: {behaviour.mingling.probability: 0.5, scheme: group_trend, groups: 40, group_size: 5, days: 6}
    many_poor_days_0.4:
      {behaviour.mingling.probability: 0.4, scheme: group_trend, days: 10, identification: 0.2,
       death_probability: 0.03, switch_probability: 0.01}
    false_matches_0.3: {errors.confusions: {_target_: resight.simulators.FalseMatches}}
    switching_0.3: {switch_probability: 0.04}
    switching_poor_0.3: {switch_probability: 0.04, identification: 0.15}
estimators:
  cjs: {_target_: resight.estimators.CJS, capture: time}
  sociality: {_target_: resight.estimators.Sociality}
  sociality_quorum: {_target_: resight.estimators.Sociality, rule: quorum}
  unit_survival: {_target_: resight.estimators.UnitSurvival}
tables:
  mortality:
    title: Mortality
    where: {estimand: mortality}
    measures: [usable, relative_bias, relative_rmse, coverage]
labels:
  period: year
  levels:
    scenario:
      even_effort_0.3: even effort (0.3)
      any_0.3: with any group (0.3)
      any_0.9: with any group (0.9)
      partners_0.6: with one partner (0.6)
      partners_0.95: with one partner (0.95)
      circles_of_3_0.5: in circles of three (0.5)
      small_groups_0.5: small groups (0.5)
      many_poor_days_0.4: many poor days (0.4)
      false_matches_0.3: false matches (0.3)
      switching_0.3: animals switch (0.3)
      switching_poor_0.3: animals switch and are poorly identified (0.3)
  estimators: {sociality: sociality method, sociality_quorum: "sociality, quorum rule", unit_survival: unit model}
figures:
  mortality:
    title: Mortality when social units mingle
    caption: A number in brackets is the chance that a group is with another when it is met. Effort
      shifts among the groups in every scenario but the first.
    where: {estimand: mortality}
    measures: [relative_bias, coverage]
    x: scenario
    panels: [measure]
