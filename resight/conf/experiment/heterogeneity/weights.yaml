# @package _global_
title: The paper's class weight against one that tracks the unmarked animals
description: |
  Whitehead & Wimmer (2005) take a newly identified animal to be of class A with the probability of that class's share. New animals are no fair sample, so abundance is biased, and with two mortalities a false trend appears. Weighting by the animals not yet identified removes both, at the price of a heavier upper tail.
defaults: [{/simulator: mixture}, _self_]
replicates: 500
factors:
  input:
    id:
      {abundance: 107, share_a: 0.76, identifiability_ratio: 0.11, mortality: 0.091, recruits: draw,
       _estimators_: [het_id_share, het_id_unmarked]}
    both:
      {abundance: 106, share_a: 0.9, identifiability_ratio: 0.15, mortality: 0.144, mortality_b: 0,
       _estimators_: [full_share, full_unmarked]}
    cont:
      {abundance: 107, mortality: 0.091, continuous: true, _estimators_: [het_id_share, het_id_unmarked]}
estimators:
  het_id_share: &het_id {_target_: resight.estimators.Mixture, heterogeneity: identifiability, starts: 8}
  het_id_unmarked: {<<: *het_id, weight: unmarked}
  full_share: &full {<<: *het_id, heterogeneity: both, trend: true}
  full_unmarked: {<<: *full, weight: unmarked}
tables:
  weights:
    title: Bias, RMSE and the coverage of profile intervals
    where: {estimand: [abundance, trend, share_a]}
    by: [estimand, input, estimator]
    measures: [truth, median, bias, rmse, iqr_sd, coverage]
labels:
  period: year
  factors: {input: simulated population}
  levels:
    input: {id: two classes of identifiability, both: two classes of identifiability and mortality,
            cont: continuous identifiability}
  estimators:
    het_id_share: paper's weight
    het_id_unmarked: unmarked weight
    full_share: paper's weight, full model
    full_unmarked: unmarked weight, full model
  estimands: {trend: trend}
figures:
  abundance:
    title: Abundance under two weights for the classes
    caption: The full model adds a mortality for each class, and a trend.
    where: {estimand: abundance}
    measures: [median_ratio, relative_rmse, coverage]
    x: input
    panels: [measure]
  trend:
    title: The trend of a constant population with two mortalities
    where: {estimand: trend}
    measures: [bias, coverage]
    panels: [measure]
    percent: [trend]
