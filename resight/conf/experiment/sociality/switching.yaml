# @package _global_
title: The sociality method when animals switch groups (Whitehead & Gero 2014)
description: |
  An animal that moves to a group that is seldom met looks dead, so switching biases mortality upwards wherever groups differ in how often they are met. The quorum rule removes most of that.
defaults: [{/simulator: social}, _self_]
replicates: 200
truth: {mortality: death_probability, switching: switch_probability}
factors:
  scheme: &schemes [group_year, group, group_trend, group_trend3]
  switch_probability: [0, 0.01, 0.02, 0.03, 0.04]
estimators:
  evidence: {_target_: resight.estimators.Sociality, interval: none}
  quorum: {_target_: resight.estimators.Sociality, rule: quorum, interval: none}
tables:
  bias:
    title: Estimates by the rate of switching, over all four schemes
    by: [estimand, estimator, switch_probability]
    measures: [mean, relative_bias, relative_rmse]
labels:
  period: year
  factors: {scheme: sampling scheme, switch_probability: yearly chance of switching group}
  levels:
    scheme:
      group_year: effort varies at random
      group: some groups met more
      group_trend: effort shifts among groups
      group_trend3: effort shifts strongly
  estimators: {evidence: evidence rule, quorum: quorum rule}
  estimands: {switching: rate of switching}
figures:
  mortality: &errors
    item: Fig. 3
    title: The sociality method's error in mortality when animals switch groups
    caption: Panels (a) to (d) are the paper's group-year, group, group-trend and group-trend³ schemes.
      It draws splines where means are joined here.
    kind: errors
    where: {estimand: mortality, estimator: evidence}
    x: switch_probability
    panels: [scheme]
  switching:
    <<: *errors
    item: Fig. 4
    title: The sociality method's error in the rate of switching
    where: {estimand: switching, estimator: evidence}
  quorum:
    title: The quorum rule against the rule that reproduces the paper
    where: {estimand: mortality}
    x: switch_probability
    panels: [scheme]
published:
  - item: Fig. 3
    quantity: Rise in the % bias of mortality from no switching to 4% a year
    where: {estimator: evidence, estimand: mortality, switch_probability: 0.04}
    minus: {switch_probability: 0}
    measure: relative_bias
    scale: 100
    claim: below
    note: The text says that the bias changes little, which is read as under 5 points.
    reason: The bias rises where groups differ lastingly in how often they are met, probably because
      an animal that joins a seldom-met group passes for dead. With all groups met alike it rises by
      1.4 ± 0.8 points.
    keys: [scheme]
    rows:
      - [group_year, 5, {reason: ""}]
      - [group, 5, {pinned: {value: 10.9, error: 1.6, replicates: 200}}]
      - [group_trend, 5, {pinned: {value: 11.9, error: 1.8, replicates: 200}}]
      - [group_trend3, 5, {pinned: {value: 35.9, error: 2.3, replicates: 200}}]
  - item: Fig. 4
    quantity: "% bias of switching"
    where: {estimator: evidence, estimand: switching, scheme: *schemes}
    measure: relative_bias
    scale: 100
    claim: above
    note: The text says that the bias is positive, and falls as switching rises.
    keys: [switch_probability]
    rows:
      - [0.01, 0]
      - [0.04, 0]
      - [0.01, 0, {minus: {switch_probability: 0.04}, quantity: Its excess over that at 0.04}]
