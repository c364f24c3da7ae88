# @package _global_
title: Diffusion when some matches are false
description: |
  Animals walk at random as in benchmark/movement. A false match looks like a very long move, and a few multiply the estimate. Screening finds only the worst of them.
  A constant chance of a false match absorbs them. It does not mend the bias that groups bring, nor the narrow intervals of a small area.
defaults: [{/simulator: diffusion}, _self_]
replicates: 200
seed: 2718
factors:
  scenario:
    none: {}
    two_percent: &confused {errors.confusions: {_target_: resight.simulators.FalseMatches}}
    five_percent: {errors.confusions: {_target_: resight.simulators.FalseMatches, probability: 0.05}}
    fast_walk: {<<: *confused, diffusion: 0.04}
    small_area: {<<: *confused, area: central_square}
    groups: {<<: *confused, group_size: 5, identification: 0.7}
estimators:
  diffusion: &diffusion {_target_: resight.estimators.Diffusion}
  screened: {<<: *diffusion, drop_suspect: true}
  false_matches: {<<: *diffusion, false_matches: true}
tables:
  diffusion:
    title: Diffusion
    where: {estimand: diffusion}
    measures: [usable, relative_bias, median_ratio, relative_rmse, coverage]
labels:
  period: time step
  levels:
    scenario:
      none: no false matches
      two_percent: 2% false
      five_percent: 5% false
      fast_walk: 2% false, fast walk
      small_area: 2% false, small area
      groups: 2% false, animals in groups
  estimators: {diffusion: plain likelihood, screened: suspect moves dropped, false_matches: false matches modelled}
figures:
  diffusion:
    title: Diffusion when some matches are false
    where: {estimand: diffusion}
    measures: [median_ratio, coverage]
    x: scenario
    panels: [measure]
