# @package _global_
title: Mortality and trend in growing and shrinking populations (Whitehead & Gero 2014)
description: |
  Growth biases the standard and heterogeneity models unless they include a trend. The sociality method needs no trend, and cannot estimate one.
  Trends are scored against what each population realises. A nominal decline of 3% needs every death to go unreplaced, so the realised one is a little slower.
defaults: [{/simulator: social}, _self_]
replicates: 100
truth: {mortality: death_probability}
factors:
  scheme: &schemes [group_year, group, group_trend, group_trend3]
  growth: &rates [-0.03, 0, 0.03, 0.06, 0.09]
estimators:
  standard: &standard {_target_: resight.estimators.Mixture, interval: none}
  heterogeneity: &heterogeneity {<<: *standard, heterogeneity: identifiability, starts: 2}
  sociality: &sociality {_target_: resight.estimators.Sociality, interval: none}
  standard_trend: {<<: *standard, trend: true}
  heterogeneity_trend: {<<: *heterogeneity, trend: true}
  sociality_trend: {<<: *sociality, trend: true}
tables:
  mortality:
    title: Error in mortality by the rate of growth, over all four schemes
    where: {estimand: mortality}
    by: [estimator, growth]
    measures: [relative_bias, relative_rmse]
  trend:
    title: Estimates of the trend
    where: {estimand: trend}
    by: [estimator, growth]
    measures: [mean, sd]
figures:
  mortality:
    item: Fig. 5
    kind: errors
    where: {estimand: mortality}
    x: growth
    panels: [scheme]
    x_label: Rate of growth a year
    y_label: Error in mortality (%)
    y_limits: [-60, 220]
  trend:
    item: Fig. 6
    kind: estimates
    where: {estimand: trend}
    x: growth
    hue: null
    panels: [estimator]
    x_label: Nominal rate of growth a year (the realised rate is dashed)
    y_label: Estimated rate of growth
    y_limits: [-0.3, 0.3]
published:
  - item: Fig. 5
    quantity: Rise in the % bias of mortality from a 3% decline to 9% growth
    where: {estimand: mortality, growth: 0.09, scheme: *schemes}
    minus: {growth: -0.03}
    measure: relative_bias
    scale: 100
    note: The figure prints no numbers. The limit stands for the text's description of it.
    keys: [estimator, claim]
    rows:
      - [standard, above, 20]
      - [heterogeneity, above, 20]
      - [standard_trend, below, 20]
      - [heterogeneity_trend, below, 20]
      - [sociality, below, 5]
  - item: Fig. 6
    quantity: RMSE of the trend
    where: {estimand: trend, growth: *rates, scheme: *schemes}
    measure: rmse
    note: The text calls an estimate useful or not, which is read as an RMSE below or above 0.03.
    keys: [estimator, claim]
    rows:
      - [standard_trend, below, 0.03]
      - [heterogeneity_trend, below, 0.03]
      - [sociality_trend, above, 0.03]
