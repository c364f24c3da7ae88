# @package _global_
title: Mortality by three methods under four sampling schemes (Whitehead & Gero 2014)
description: |
  The standard and heterogeneity models are biased when groups differ in how often they are met, and more so when that changes over time. The sociality method's bias hardly depends on the scheme, and falls as animals are more often identified with associates.
  As in the paper, estimated hazards are scored against the yearly probability of death, which by itself adds 1.5%, 4.2% and 8.3% in sets A, B and C.
defaults: [{/simulator: social}, _self_]
replicates: 320
truth: {mortality: death_probability, switching: switch_probability}
factors:
  # The paper ran the three sets in the ratio 20:5:5.
  set:
    A: {}
    B: {groups: 30, group_size: 5, years: 15, death_probability: 0.08, _share_: 0.25}
    C: {groups: 10, group_size: 15, death_probability: 0.15, _share_: 0.25}
  scheme: &schemes [group_year, group, group_trend, group_trend3]
  identification: &chances [0.1, 0.14, 0.2, 0.3, 0.45]
estimators:
  standard: {_target_: resight.estimators.Mixture, interval: none}
  heterogeneity:
    {_target_: resight.estimators.Mixture, heterogeneity: identifiability, starts: 2, interval: none}
  sociality: {_target_: resight.estimators.Sociality, interval: none}
tables:
  bias:
    item: Table 1
    title: Error in mortality when 80 to 96% of identifications are with associates
    where: {estimand: mortality}
    keep: &trusted {estimator: sociality, estimand: with_associates, between: [0.8, 0.96]}
    by: [scheme, estimator]
    measures: [relative_bias, relative_rmse]
  known_associates:
    title: The paper's share of identifications with associates, and the stricter one that a fit checks
    where: {estimand: [with_associates, known_associates]}
    by: [estimand, set, identification]
    measures: [mean]
labels:
  period: year
  factors: {set: set of parameters, scheme: sampling scheme}
  levels:
    set: {A: set A, B: set B, C: set C}
    scheme:
      group_year: effort varies at random
      group: some groups met more
      group_trend: effort shifts among groups
      group_trend3: effort shifts strongly
  estimators:
    standard: standard model
    heterogeneity: heterogeneity model
    sociality: sociality method
figures:
  overview:
    title: Uneven effort among groups inflates estimates of mortality
    caption: These are the data sets of Table 1, in which animals are well identified. With poorer
      identification the sociality method runs far too high, as Fig. 2 shows. As in the paper, a rate is scored
      against a yearly chance, which alone adds 1.5 to 8% to every bias.
    where: {estimand: mortality}
    keep: *trusted
    x: scheme
  schemes:
    item: Fig. 1
    title: The four sampling schemes
    caption: Panels (a) to (d) are the paper's group-year, group, group-trend and group-trend³ schemes.
    kind: sketch
    panels: [scheme]
  bias_set_a: &bias
    item: Fig. 2
    title: "Error in mortality in set A: 20 groups of 10 for 10 years, with 3% dying each year"
    caption: Panels (a) to (d) are the paper's group-year, group, group-trend and group-trend³ schemes.
      It draws splines where means are joined here.
    kind: errors
    where: {set: A, estimand: mortality}
    x: "sociality:with_associates"
    panels: [scheme]
    y_limits: [-60, 300]
  bias_set_b:
    <<: *bias
    item: Fig. S1
    title: "Error in mortality in set B: 30 groups of 5 for 15 years, with 8% dying each year"
    where: {set: B, estimand: mortality}
  bias_set_c:
    <<: *bias
    item: Fig. S2
    title: "Error in mortality in set C: 10 groups of 15 for 10 years, with 15% dying each year"
    where: {set: C, estimand: mortality}
    y_limits: [-50, 130]
published:
  - &table1
    item: Table 1
    quantity: "% bias"
    where: {estimand: mortality, set: [A, B, C], identification: *chances}
    keep: *trusted
    note: Where the paper is unclear, the readings were chosen to match this table, so agreement is
      no independent check.
    measure: relative_bias
    scale: 100
    keys: [scheme, estimator]
    rows:
      - [group_year, standard, 4.7, {runs: 42}]
      - [group_year, heterogeneity, 3.2, {runs: 42}]
      - [group_year, sociality, 9.6, {runs: 42}]
      - [group, standard, 20.4, {runs: 48}]
      - [group, heterogeneity, 8.1, {runs: 48}]
      - - group
        - sociality
        - 8.0
        - runs: 48
          pinned: {value: 11.4, error: 0.63, replicates: 320}
          reason: Why the sociality method's bias is higher under the group scheme is not known. It
            may be chance, since that printed cell rests on 48 runs.
      - [group_trend, standard, 34.5, {runs: 44}]
      - - group_trend
        - heterogeneity
        - 24.0
        - &trend_origin
          runs: 44
          pinned: {value: 16.4, error: 0.67, replicates: 320}
          reason: The paper leaves the origin of its trend unclear. Counting years from 1 in place of
            0 brings the heterogeneity model within tolerance under the linear trend (bias 21%, RMSE
            28%), but raises the standard model's bias under the cubed trend to 78%, against 62%.
      - - group_trend
        - sociality
        - 15.4
        - runs: 44
          pinned: {value: 9.57, error: 0.68, replicates: 320}
          reason: Why the sociality method's bias is lower under the linear trend is not known, and
            that origin does not change it. It may be chance, since the printed cell rests on 44 runs.
      - [group_trend3, standard, 62.2, {runs: 56}]
      - [group_trend3, heterogeneity, 53.6, {runs: 56}]
      - [group_trend3, sociality, 12.4, {runs: 56}]
  - <<: *table1
    quantity: "% RMSE"
    measure: relative_rmse
    rows:
      - [group_year, standard, 13.7, {runs: 42}]
      - [group_year, heterogeneity, 14.1, {runs: 42}]
      - [group_year, sociality, 18.7, {runs: 42}]
      - [group, standard, 26.9, {runs: 48}]
      - [group, heterogeneity, 16.7, {runs: 48}]
      - [group, sociality, 18.7, {runs: 48}]
      - [group_trend, standard, 43.0, {runs: 44}]
      - - group_trend
        - heterogeneity
        - 31.6
        - {<<: *trend_origin, pinned: {value: 24.3, error: 0.68, replicates: 320}}
      - [group_trend, sociality, 23.0, {runs: 44}]
      - [group_trend3, standard, 70.4, {runs: 56}]
      - [group_trend3, heterogeneity, 61.7, {runs: 56}]
      - [group_trend3, sociality, 22.3, {runs: 56}]
  - item: Fig. 2
    quantity: "% bias of the sociality method, by the chance of identification"
    where: {set: A, scheme: *schemes, estimator: sociality, estimand: mortality}
    measure: relative_bias
    scale: 100
    note: The figure prints no numbers. The limit stands for the text's description of it.
    keys: [identification, claim]
    rows: [[0.1, above, 50], [0.45, below, 10]]
  - item: Table 3
    quantity: Mortality of sperm whales in the eastern Caribbean
    unavailable: The catalogue is not published.
