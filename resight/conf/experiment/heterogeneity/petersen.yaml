# @package _global_
title: Heterogeneity biases Petersen estimates more at low effort (Whitehead & Wimmer 2005)
description: |
  Two samples are drawn from 106 animals. With few identified, most of the matches are among the few animals that are easy to identify, so a series of such estimates follows the effort and can show a false trend.
  Samples with no match give no estimate. At the lowest effort that leaves out the largest values, so even one class shows some bias.
defaults: [{/simulator: closed}, _self_]
replicates: 2000
simulator: {population: {abundance: 106}, sampling: {times: 2}}
factors:
  animals:
    one_class: {}
    two_classes: {share_a: 0.9, identifiability_ratio: 0.15}
  counts: [18, 25, 35, 45, 60, 80]
estimators:
  petersen: {_target_: resight.estimators.Petersen}
tables:
  bias:
    title: Chapman's estimate by the number identified in each sample
    by: [animals, counts]
    measures: [mean, relative_bias, coverage]
labels:
  factors: {animals: simulated population, counts: animals identified in each sample}
  levels:
    animals: {one_class: animals alike, two_classes: two classes of identifiability}
  estimators: {petersen: Petersen}
figures:
  bias:
    title: Petersen estimates of 106 animals, by the size of the samples
    measures: [relative_bias, coverage]
    x: counts
    hue: animals
    panels: [measure]
published:
  - item: Text
    quantity: "% bias with 18 animals a sample, less that with 60"
    where: {animals: two_classes, counts: 18}
    minus: {counts: 60}
    measure: relative_bias
    scale: 100
    claim: below
    rows: [[0]]
