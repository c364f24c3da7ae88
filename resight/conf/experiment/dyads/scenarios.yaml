# @package _global_
title: The likelihood against two indices, on independent dyads (Klaich et al. 2011)
description: |
  The model often has two equally likely roots. The paper's result needs the root on the true side, where detection is truly higher or lower together, and a real user cannot know that side. The neutral choice is shown beside it.
  The paper's pattern also needs each index averaged only over dyads seen together at least once. Those ending in 'defined' average over every dyad that has an index.
defaults: [{/simulator: dyads}, _self_]
replicates: 1000
factors:
  animals: &animals [20, 40, 60]
  occasions: &occasions [2, 5, 10]
  association: &association [0.3, 0.5, 0.7]
  detection_together: &detection [0.2, 0.4, 0.6]
  detection_apart: *detection
estimators:
  neutral: &neutral {_target_: resight.estimators.Dyads, by_state: true, interval: none}
  true_side: {<<: *neutral, root: true_side}
  unseen_dropped: {<<: *neutral, root: true_side, unseen: drop}
  simple_defined: &index {_target_: resight.estimators.AssociationIndex}
  half_weight_defined: {<<: *index, index: half_weight}
  simple: {<<: *index, average: together}
  half_weight: {<<: *index, index: half_weight, average: together}
tables:
  error:
    title: Error in association for 40 animals
    where: {estimand: association, animals: 40}
    by: [occasions, estimator]
    measures: [bias, rmse]
labels:
  factors: {association: true association, detection_together: detection when together,
            detection_apart: detection when apart}
  levels:
    animals: {20: 20 animals, 40: 40 animals, 60: 60 animals}
    occasions: {2: 2 occasions, 5: 5 occasions, 10: 10 occasions}
    detection_together: {0.2: together 0.2, 0.4: together 0.4, 0.6: together 0.6}
    detection_apart: {0.2: apart 0.2, 0.4: apart 0.4, 0.6: apart 0.6}
  estimators:
    neutral: likelihood, neutral root
    true_side: likelihood, told the true root
    unseen_dropped: likelihood, true root, unseen dyads dropped
    simple_defined: simple index, all dyads
    half_weight_defined: half-weight index, all dyads
    simple: simple index
    half_weight: half-weight index
  units: {association: ""}
figures:
  means: &panels
    item: Fig. 2
    title: Estimated against true association
    caption: Rows give the chance of detecting an animal that is apart from its partner, and columns the
      chance when they are together. The likelihood is told which of its two roots is on the true side,
      which no real study knows.
    where: &twelve
      estimand: association
      estimator: [true_side, half_weight, simple]
      animals: 40
      occasions: [2, 10]
      detection_together: [0.2, 0.6]
    measures: [mean]
    bars: estimates
    x: association
    panels: [detection_apart, detection_together, occasions]
  mse:
    <<: *panels
    item: Fig. 3
    title: Mean squared error of association
    measures: [mse]
    bars: monte_carlo
  roots:
    <<: *panels
    item: ""
    title: The likelihood with and without knowledge of the true root
    caption: The panels are those of Fig. 2. The neutral root is the one that a real study would report.
    where: {<<: *twelve, estimator: [true_side, neutral]}
published:
  - {item: Fig. 1, descriptive: true, unavailable: A diagram of the model.}
  - &wins
    item: Fig. 3
    quantity: Scenarios of 243 in which the likelihood has the lowest MSE
    where:
      estimand: association
      animals: *animals
      occasions: *occasions
      association: *association
      detection_together: *detection
      detection_apart: *detection
    measure: mse
    among: [simple, half_weight]
    tolerance: 4
    note: The root, the dyads and the averaging of the indices were chosen to match this count, so
      agreement is no independent check. The sensitivity table gives other readings.
    keys: [estimator]
    rows: [[true_side, 162]]
  - <<: *wins
    sensitivity: true
    rows:
      - [true_side, 162, {quantity: Scenarios won under the reading that is scored}]
      - [neutral, 162, {quantity: With the root chosen from the data}]
      - [unseen_dropped, 162, {quantity: Without the dyads that were never seen}]
      - - true_side
        - 162
        - quantity: Against indices averaged over every dyad that has one
          among: [simple_defined, half_weight_defined]
