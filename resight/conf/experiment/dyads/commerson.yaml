# @package _global_
title: Commerson's dolphins in Patagonia (Klaich et al. 2011)
description: |
  The paper prints no counts of its dyads. Those used here were tallied from the published identifications, and on days 3 and 4 partly solved back from the paper's own estimates. Only what does not depend on that step is scored: association, and detection on days 1, 2 and 5.
  The paper's standard error of 0.017 treats 2,485 dyads as independent. The jackknife over the five days gives about seven times that, and a simulated look-alike with fluid groups shows that the jackknife is the nearer.
defaults: [{/simulator: groupings}, _self_]
replicates: 1000
simulator:
  population: {animals: 170, association: 0.636}
  sampling: {times: 5, counts: [19, 8, 31, 12, 14]}
estimators:
  jackknife: &best {_target_: resight.estimators.Dyads, detection: time}
  wald: &wald {<<: *best, interval: wald}
tables:
  lookalike:
    title: Standard errors of association on a simulated look-alike
    where: {estimand: association}
    by: [estimator]
    measures: [bias, sd, mean_se, coverage]
labels:
  estimators: {jackknife: jackknife over days, wald: Wald interval}
  units: {association: ""}
figures:
  intervals:
    title: Intervals for association on a look-alike of the dolphins
    kind: zip
    where: {estimand: association}
    panels: [estimator]
analyses:
  paper: {title: The paper's model with its Wald errors, data: klaich_2011_dyads, estimator: *wald}
  jackknife: {title: The same with the jackknife over days, data: klaich_2011_dyads, estimator: *best}
  models:
    title: The eleven models
    data: klaich_2011_dyads
    estimator: {_target_: resight.estimators.DyadsModels, c_hat: 1}
published:
  - item: Text
    analysis: paper
    keys: [estimand, measure]
    rows:
      - [association, value, 0.6356, {tolerance: 0.0003}]
      - [association, se, 0.01679, {tolerance: 0.00002}]
      - ["detection[1]", value, 0.2676, {tolerance: 0.0003}]
      - ["detection[1]", se, 0.0063, {tolerance: 0.0001}]
      - ["detection[2]", value, 0.1125, {tolerance: 0.0003}]
      - ["detection[2]", se, 0.0045, {tolerance: 0.0001}]
      - - "detection[3]"
        - value
        - 0.4444
        - &solved_back
          unscored: Detection on days 3 and 4 is not scored, because those days' counts were solved
            back from it. The published identifications give 0.4366 and 0.1690, where the paper has
            0.4444 and 0.1808.
      - ["detection[3]", se, 0.007, *solved_back]
      - ["detection[4]", value, 0.1808, *solved_back]
      - ["detection[4]", se, 0.0055, *solved_back]
      - ["detection[5]", value, 0.1971, {tolerance: 0.0003}]
      - ["detection[5]", se, 0.0056, {tolerance: 0.0001}]
  - item: Table 1
    quantity: QAICc
    analysis: models
    measure: qaicc
    unscored: No value is scored, because each depends on counts that were solved back from the
      paper's estimates. Whatever the counts, the printed values cannot all be maxima, for in seven
      nested pairs the larger model fits worse.
    keys: [model]
    rows:
      - [psi(.) p(t), 20985.36]
      - [psi(.) pA(t) pB(t), 21191.44]
      - [psi(.) pA(t) pB(.), 21229.59]
      - [psi(.) pA(.) pB(t), 21233.14]
      - [psi(t) pA(t) pB(t), 21291.46]
      - [psi(t) pA(t) pB(.), 21549.62]
      - [psi(t) pA(.) pB(t), 21818.25]
      - [psi(t) pA(.) pB(.), 21990.06]
      - [psi(t) p(.), 22444.9]
      - [psi(.) pA(.) pB(.), 22467.15]
      - [psi(.) p(.), 22489.83]
