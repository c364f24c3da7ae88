# @package _global_
title: Association when whole groups are missed
description: |
  Forty animals form groups anew on each of 30 days. Half of the groups are found, and 80% of their members are then identified.
  The dyad model takes a missed group for missed animals, and runs high. Comparing days removes that bias at the price of wider intervals, but runs low if some days are better than others. Knowing the chance of identifying a member does best.
defaults: [{/simulator: groupings}, _self_]
replicates: 300
seed: 2718
simulator:
  sampling: {times: 30, identification: 0.8}
factors:
  scenario:
    none_missed: {times: 10, identification: 0.4, _estimators_: [dyads, days_compared, known_40]}
    ten_days: {times: 10, _estimators_: &usual [dyads, days_compared, known_80]}
    thirty_days: {_estimators_: *usual}
    weak_association: {association: 0.1, _estimators_: *usual}
    units: {grouping: units, _estimators_: *usual}
    fixed_sparse:
      {grouping: fixed, association: 0.5, capture: 0.2, identification: 0.6,
       _estimators_: [dyads, days_compared, known_60]}
    uneven_days:
      capture: [0.25, 0.55, 0.25, 0.55, 0.25, 0.55, 0.25, 0.55, 0.25, 0.55, 0.25, 0.55, 0.25, 0.55, 0.25,
                0.55, 0.25, 0.55, 0.25, 0.55, 0.25, 0.55, 0.25, 0.55, 0.25, 0.55, 0.25, 0.55, 0.25, 0.55]
      _estimators_: *usual
estimators:
  dyads: &dyads {_target_: resight.estimators.Dyads}
  days_compared: &missed {<<: *dyads, missed_groups: true}
  known_40: {<<: *missed, identification: 0.4}
  known_60: {<<: *missed, identification: 0.6}
  known_80: {<<: *missed, identification: 0.8}
tables:
  association:
    title: Association
    where: {estimand: association}
    measures: [usable, bias, rmse, coverage]
labels:
  levels:
    scenario:
      none_missed: no groups missed
      units: animals in units
      fixed_sparse: fixed groups, sparse sampling
      uneven_days: good and poor days
  estimators:
    dyads: dyad model
    known_40: identification known (40%)
    known_60: identification known (60%)
    known_80: identification known (80%)
  units: {association: ""}
figures:
  association:
    title: Association when whole groups are missed
    where: {estimand: association}
    measures: [bias, coverage]
    x: scenario
    panels: [measure]
