# @package _global_
title: Abundance under unknown heterogeneity, averaged over models or from one two-class model
description: |
  Two hundred animals are sampled as in benchmark/abundance, or about a hundred as in the Gully. A pair of numbers is the share of the elusive class and its relative odds of identification.
  The paper's class weight runs low, and the corrected weight can run away where animals are alike. The average does neither, but it too undercounts a minority that is almost never seen.
defaults: [{/simulator: closed}, _self_]
replicates: 300
seed: 2718
simulator:
  population: {mortality: 0.1}
  sampling:
    times: [2001, 2002, 2003, 2004, 2005, 2006, 2007, 2008, 2009, 2010]
    capture: 0.35
    visits: ["07-01", "09-01"]
factors:
  scenario:
    ideal: &plain {_estimators_: [share, unmarked, average]}
    two_classes: {share_a: 0.75, identifiability_ratio: 0.15}
    uneven_animals: {<<: *plain, behaviour.uneven: {_target_: resight.simulators.Heterogeneity}}
    gully_alike: &gully
      <<: *plain
      abundance: 107
      mortality: 0.091
      times: [1988, 1989, 1990, 1993, 1994, 1995, 1996, 1997, 1998, 1999, 2001, 2002, 2003]
      counts: [4, 45, 61, 16, 19, 4, 49, 47, 40, 25, 15, 16, 12]
      visits: []
    gully_both:
      {<<: *gully, abundance: 106, share_a: 0.9, identifiability_ratio: 0.15, mortality: 0.144,
       mortality_b: 0, _estimators_: [share, unmarked, average, full_share, average_trend]}
    gully_continuous: {<<: *gully, continuous: true}
    classes_0.5_0.25: {<<: *plain, share_a: 0.5, identifiability_ratio: 0.25}
    large_0.6_0.2: {<<: *plain, share_a: 0.6, identifiability_ratio: 0.2, abundance: 800, mortality: 0.05}
    hazards_0.6_0.2: {<<: *plain, share_a: 0.6, identifiability_ratio: 0.2, mortality: 0.14, mortality_b: 0.07}
    sparse: {<<: *plain, capture: 0.15}
    hidden_0.3_0.1: {<<: *plain, share_a: 0.3, identifiability_ratio: 0.1}
estimators:
  share: &classes {_target_: resight.estimators.Mixture, heterogeneity: identifiability, starts: 8}
  unmarked: {<<: *classes, weight: unmarked}
  average: {_target_: resight.estimators.MixtureAverage}
  full_share: {<<: *classes, heterogeneity: both, trend: true}
  average_trend: {_target_: resight.estimators.MixtureAverage, trend: true}
tables:
  abundance: &table
    title: Abundance
    where: {estimand: abundance}
    measures: [usable, relative_bias, relative_rmse, coverage]
  mortality: {<<: *table, title: Mean mortality, where: {estimand: mortality}}
  trend:
    title: The trend of a constant population
    where: {estimand: trend}
    measures: [usable, bias, rmse, coverage]
labels:
  period: year
  levels:
    scenario:
      ideal: animals alike
      two_classes: two classes (0.75, 0.15)
      gully_alike: Gully, animals alike
      gully_both: Gully, two mortalities
      gully_continuous: Gully, continuous
      classes_0.5_0.25: two classes (0.5, 0.25)
      large_0.6_0.2: 800 animals (0.6, 0.2)
      hazards_0.6_0.2: two mortalities (0.6, 0.2)
      sparse: sparse sampling
      hidden_0.3_0.1: hidden minority (0.3, 0.1)
  estimators:
    share: two classes, paper's weight
    unmarked: two classes, unmarked weight
    average: model average
    full_share: full model, paper's weight
    average_trend: model average, with trend
figures:
  abundance:
    title: Abundance under unknown heterogeneity
    caption: Numbers in brackets are the share of the elusive class, and its relative odds of identification.
    where: {estimand: abundance, estimator: [share, unmarked, average]}
    measures: [median_ratio, coverage]
    x: scenario
    panels: [measure]
