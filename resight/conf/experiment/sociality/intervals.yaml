# @package _global_
title: Standard errors and intervals of the sociality method (Whitehead & Gero 2014)
description: |
  The paper compared the mean interval with the spread of the estimates. Coverage of the true hazard is added here, for the profile interval and for the Wald interval on the log scale.
defaults: [{/simulator: social}, _self_]
replicates: 1000
simulator: {sampling: {scheme: group_trend3}}
factors:
  set:
    A: {}
    B: {groups: 30, group_size: 5, years: 15, death_probability: 0.08, _share_: 2}
    C: {groups: 10, group_size: 15, death_probability: 0.15}
estimators:
  profile: {_target_: resight.estimators.Sociality}
  wald: {_target_: resight.estimators.Sociality, interval: wald}
tables:
  intervals:
    item: Table 2
    title: Spread of the estimates of mortality, their standard errors and their intervals
    where: {estimand: mortality}
    by: [set, estimator]
    measures: [sd, mean_se, percentile_2_5, percentile_97_5, mean_lower, mean_upper, coverage]
figures:
  intervals:
    title: Profile intervals for mortality, and their coverage
    kind: zip
    where: {estimand: mortality, estimator: profile}
    panels: [set]
published:
  - item: Table 2
    where: {estimator: profile, estimand: mortality}
    keys: [set, measure]
    rows:
      - [A, sd, 0.0050, {relative_tolerance: 0.1}]
      - [A, mean_se, 0.0049, {relative_tolerance: 0.05}]
      - [A, percentile_2_5, 0.0218, {tolerance: 0.002}]
      - [A, percentile_97_5, 0.0415, {tolerance: 0.002}]
      - [A, mean_lower, 0.0223, {tolerance: 0.001}]
      - [A, mean_upper, 0.0413, {tolerance: 0.001}]
      - [B, sd, 0.0081, {relative_tolerance: 0.1}]
      - [B, mean_se, 0.0078, {relative_tolerance: 0.05}]
      - - B
        - percentile_2_5
        - 0.0718
        - &lower_throughout
          tolerance: 0.003
          reason: Set B's estimates lie 3 to 4% below the paper's throughout, and on the true hazard
            of 0.0834. The paper's rule for a switch, which it leaves undefined, must add more bias.
      - [B, percentile_97_5, 0.1033, *lower_throughout]
      - [B, mean_lower, 0.0727, {<<: *lower_throughout, tolerance: 0.002}]
      - [B, mean_upper, 0.1029, {<<: *lower_throughout, tolerance: 0.002}]
      - - C
        - sd
        - 0.0179
        - &collapses
          relative_tolerance: 0.1
          reason: Without a lower bound on g, a switch can pass for a death and a few estimates
            collapse towards 0, with large errors. The bound of 0.1 used here prevents that.
      - [C, mean_se, 0.0164, *collapses]
      - [C, percentile_2_5, 0.1356, {tolerance: 0.005}]
      - [C, percentile_97_5, 0.1900, {tolerance: 0.005}]
      - - C
        - mean_lower
        - 0.1320
        - tolerance: 0.004
          reason: Without the bound of 0.1 on g, the profile has a long tail towards 0, where
            switches pass for deaths, and its lower limits are lower.
      - [C, mean_upper, 0.1876, {tolerance: 0.004}]
