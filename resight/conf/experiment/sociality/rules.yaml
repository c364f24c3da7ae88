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
figures:
  rmse: &rules
    where: {estimand: mortality}
    measures: [relative_rmse]
    x: identification
    panels: [switch_probability]
    x_label: Chance of identifying an animal when its group is met
    y_label: RMSE of mortality (%)
    log_x: true
    log_y: true
  bias: {<<: *rules, measures: [relative_bias], y_label: Bias in mortality (%), log_y: false}
