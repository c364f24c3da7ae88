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
labels:
  period: year
  factors: {scheme: sampling scheme, growth: growth of the population (per year)}
  levels:
    scheme:
      group_year: effort varies at random
      group: some groups met more
      group_trend: effort shifts among groups
      group_trend3: effort shifts strongly
  estimators:
    standard: standard model
    heterogeneity: heterogeneity model
    sociality: sociality method
    standard_trend: standard, with trend
    heterogeneity_trend: heterogeneity, with trend
    sociality_trend: sociality, with trend
  estimands: {trend: growth}
figures:
  mortality:
    item: Fig. 5
    title: Error in mortality when the population grows or shrinks
    caption: Panels (a) to (d) are the paper's group-year, group, group-trend and group-trend³ schemes.
      It draws splines where means are joined here.
    kind: errors
    where: {estimand: mortality}
    x: growth
    panels: [scheme]
    y_limits: [-50, 200]
  trend:
    item: Fig. 6
    title: Estimated against true growth of the population
    caption: The true value is the growth that the populations realised, which falls short of a nominal
      decline of 0.03. A few very large estimates pull up the sociality method's means. The paper draws
      regressions where means are joined here.
    kind: estimates
    where: {estimand: trend}
    x: growth
    x_label: Nominal growth of the population (per year)
    y_limits: [-0.2, 0.25]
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
