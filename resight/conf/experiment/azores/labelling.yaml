# @package _global_
title: Labelling females on sight creates a difference in survival (Matthews, Steiner & Gordon 2001)
description: |
  The paper calls a whale female if it was ever seen with a calf or a callus, and finds that females survive better. A whale that is seen more often has more chances to earn that label.
  Here every whale survives with a chance of 0.72. The strata are either known, or are given on sight with a chance of 0.369 a year seen, which was fitted to the paper's Table 2.
defaults: [{/simulator: azores}, _self_]
replicates: 400
simulator: {population: {survival: 0.72, unit_size: 1}}
factors:
  strata_are:
    known: {}
    given_on_sight: {errors.labels: {_target_: resight.simulators.LabelOnSight}}
estimators:
  cjs: {_target_: resight.estimators.CJS, survival: stratum, capture: time}
tables:
  survival:
    title: Survival by stratum
    where: &survival {estimand: ["survival[Female]", "survival[Other]"]}
    by: [strata_are, estimand]
    measures: [truth, mean, coverage]
labels:
  period: year
  factors: {strata_are: how sex is assigned, estimand: stratum}
  levels:
    strata_are: {known: known from the start, given_on_sight: labelled on sight}
  estimands: {"survival[Female]": survival of females, "survival[Other]": survival of others}
figures:
  survival:
    title: Estimated survival when every whale's is 0.72
    where: *survival
    measures: [mean]
    x: strata_are
    hue: estimand
published:
  - item: Table 2
    descriptive: true
    unavailable: Counts of whales by years seen. One fitted chance of being labelled on sight accounts for the females' share in each column.
