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
labels:
  period: year
  factors: {set: set of parameters}
  levels:
    set: {A: set A, B: set B, C: set C}
  estimators: {profile: profile interval, wald: Wald interval}
figures:
  intervals:
    title: The sociality method's profile intervals for mortality
    caption: Set A has 20 groups of 10 animals, set B 30 groups of 5, and set C 10 groups of 15. Of these
      3%, 8% and 15% die each year.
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
          pinned: {value: 0.0696, error: 0.0005}
          reason: Set B's estimates lie 3 to 4% below the paper's, and the cause is not known. The
            four rules for a switch give means of 0.082 to 0.084, about the true hazard of 0.0834,
            where the printed limits centre on 0.088.
      - [B, percentile_97_5, 0.1033, {<<: *lower_throughout, pinned: {value: 0.0990, error: 0.0005}}]
      - - B
        - mean_lower
        - 0.0727
        - {<<: *lower_throughout, tolerance: 0.002, pinned: {value: 0.07028, error: 0.00015}}
      - - B
        - mean_upper
        - 0.1029
        - {<<: *lower_throughout, tolerance: 0.002, pinned: {value: 0.09978, error: 0.00019}}
      - - C
        - sd
        - 0.0179
        - &collapses
          relative_tolerance: 0.1
          pinned: {value: 0.01297, error: 0.00031}
          reason: The bound of 0.1 on g explains only part of set C's smaller SD and SE. Without it 7
            fits in 1,000 break down, which raises the SD to 0.0161 and the mean SE to 0.0148, and
            the other fits' mean SE stays at 0.0131. The rest of the gap is not explained.
      - [C, mean_se, 0.0164, {<<: *collapses, pinned: {value: 0.01315, error: 0.00004}}]
      - [C, percentile_2_5, 0.1356, {tolerance: 0.005}]
      - [C, percentile_97_5, 0.1900, {tolerance: 0.005}]
      - - C
        - mean_lower
        - 0.1320
        - tolerance: 0.004
          pinned: {value: 0.1382, error: 0.0004}
          reason: The bound on g does explain set C's mean lower limit, which is 0.133 without it.
      - [C, mean_upper, 0.1876, {tolerance: 0.004}]
