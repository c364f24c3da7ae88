# @package _global_
title: Bias and coverage of the dyad model on real individuals
description: |
  Dyads share animals, so the Wald interval of Klaich et al. (2011) is far too narrow. The jackknife over occasions, or the larger of it and the jackknife over individuals, covers well. Neither repairs the bias when whole groups are missed; remedies/missed_groups shows what does.
  A level names the grouping, the animals, the occasions and the true association. Detection does not depend on association in any of them.
defaults: [{/simulator: groupings}, _self_]
replicates: 1000
factors:
  society:
    fixed_40_10_0.5: {grouping: fixed, association: 0.5}
    fixed_60_5_0.7: {grouping: fixed, animals: 60, times: 5, association: 0.7, capture: 0.2}
    fluid_40_10_0.1: {association: 0.1}
    fluid_40_10_0.5: {association: 0.5}
    fluid_40_30_0.3: {times: 30}
    fluid_170_5_0.64: {animals: 170, times: 5, association: 0.64, capture: 0.1}
    units_40_10_0.3: {grouping: units}
    half_of_groups_missed: {identification: 0.8}
estimators:
  occasions: &dyads {_target_: resight.estimators.Dyads}
  individuals: {<<: *dyads, resample: individuals}
  larger: {<<: *dyads, resample: larger}
  wald: {<<: *dyads, interval: wald}
  by_state_wald: {<<: *dyads, by_state: true, interval: wald}
  conditional_wald: {<<: *dyads, by_state: true, unseen: condition, interval: wald}
tables:
  coverage:
    title: Bias in association, and coverage of nominal 95% intervals
    where: {estimand: association}
    by: [society, estimator]
    measures: [bias, coverage]
labels:
  levels:
    society:
      fixed_40_10_0.5: "fixed groups: 40 animals, 10 occasions, association 0.5"
      fixed_60_5_0.7: "fixed groups: 60 animals, 5 occasions, association 0.7"
      fluid_40_10_0.1: "fluid groups: 40 animals, 10 occasions, association 0.1"
      fluid_40_10_0.5: "fluid groups: 40 animals, 10 occasions, association 0.5"
      fluid_40_30_0.3: "fluid groups: 40 animals, 30 occasions, association 0.3"
      fluid_170_5_0.64: "fluid groups: 170 animals, 5 occasions, association 0.64"
      units_40_10_0.3: "units: 40 animals, 10 occasions, association 0.3"
      half_of_groups_missed: half of the groups missed
  estimators:
    occasions: jackknife of occasions
    individuals: jackknife of animals
    larger: larger jackknife
    wald: Wald
    by_state_wald: Wald, detection by state
    conditional_wald: Wald, by state, conditional
  units: {association: ""}
figures:
  coverage:
    title: Coverage and bias of the dyad model's association
    where: {estimand: association}
    measures: [coverage, bias]
    x: society
    panels: [measure]
