# @package _global_
title: Which rule for a switch of associates is best, and when
description: |
  Whitehead & Gero (2014) do not say when an animal has switched associates. Four rules are scored here against the true hazard, under their group-trend scheme.
  In closed groups the anchored rule is unbiased at any effort, but it counts every switch as a death. With switching, the literal rule is best where identification is poor, and the quorum rule where it is good. The evidence rule, which reproduces the paper, needs good identification.
defaults: [{/simulator: social}, _self_]
replicates: 200
simulator: {sampling: {scheme: group_trend}}
factors:
  switch_probability: [0, 0.01, 0.04]
  identification: [0.1, 0.14, 0.2, 0.3, 0.45]
estimators:
  evidence: &evidence {_target_: resight.estimators.Sociality, interval: none}
  literal: {<<: *evidence, rule: literal}
  anchored: {<<: *evidence, rule: anchored}
  quorum: {<<: *evidence, rule: quorum}
tables:
  rules:
    title: Error in mortality
    where: {estimand: mortality}
    by: [switch_probability, identification, estimator]
    measures: [relative_bias, relative_rmse]
labels:
  period: year
  factors:
    switch_probability: yearly chance of switching group
    identification: chance of identifying an animal when its group is met
  levels:
    switch_probability: {0: no switching, 0.01: 1% switch a year, 0.04: 4% switch a year}
    identification: {0.1: 10% identified, 0.14: 14% identified, 0.2: 20% identified, 0.3: 30% identified,
                     0.45: 45% identified}
  estimators: {evidence: evidence rule, literal: literal rule, anchored: anchored rule, quorum: quorum rule}
figures:
  rmse: &rules
    title: Typical error in mortality under four rules for a switch
    where: {estimand: mortality}
    measures: [relative_rmse]
    x: identification
    panels: [switch_probability]
    log_x: true
    log_y: true
  bias: {<<: *rules, title: Bias in mortality under four rules for a switch, measures: [relative_bias], log_y: false}
