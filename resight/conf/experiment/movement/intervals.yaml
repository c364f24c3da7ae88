# @package _global_
title: Coverage of intervals from summed likelihoods, with and without groups
description: |
  A summed likelihood's curvature gives intervals that are far too narrow. Resampling individuals works for independent animals but not for groups. The jackknife over ten long periods works for both, except where a few animals stay in a small area throughout.
  Groups are of five, each member identified with a chance of 0.7. Coverage of density includes its bias near walls.
defaults: [{/simulator: residence}, _self_]
replicates: 300
factors:
  study:
    residence:
      _estimators_: [residence_wald, residence_bootstrap, residence_periods, residence_individuals]
    residence_groups:
      animals: 250
      group_size: 5
      identification: 0.7
      _estimators_: [residence_wald, residence_bootstrap, residence_periods, residence_groups]
    diffusion:
      population: {_target_: resight.simulators.RandomWalk}
      sampling: {_target_: resight.simulators.SectionSampling}
      _estimators_: &alone [diffusion_wald, diffusion_bootstrap, diffusion_periods, diffusion_individuals]
    diffusion_square:
      population: {_target_: resight.simulators.RandomWalk}
      sampling: {_target_: resight.simulators.SectionSampling, area: central_square}
      _estimators_: *alone
    diffusion_groups:
      population: {_target_: resight.simulators.RandomWalk, group_size: 5}
      sampling: {_target_: resight.simulators.SectionSampling, identification: 0.7}
      _estimators_: [diffusion_wald, diffusion_bootstrap, diffusion_periods, diffusion_groups]
estimators:
  residence_periods: &residence {_target_: resight.estimators.Residence}
  residence_wald: {<<: *residence, interval: wald}
  residence_bootstrap: {<<: *residence, interval: bootstrap, resamples: 100}
  residence_individuals: {<<: *residence, resample: individuals}
  residence_groups: {<<: *residence, resample: groups}
  diffusion_periods: &diffusion {_target_: resight.estimators.Diffusion}
  diffusion_wald: {<<: *diffusion, interval: wald}
  diffusion_bootstrap: {<<: *diffusion, interval: bootstrap, resamples: 100}
  diffusion_individuals: {<<: *diffusion, resample: individuals}
  diffusion_groups: {<<: *diffusion, resample: groups}
tables:
  coverage:
    title: Coverage of nominal 95% intervals
    where: {estimand: [emigration, reimmigration, abundance, diffusion, density]}
    measures: [intervals, coverage]
labels:
  period: time step
  levels:
    study:
      residence: residence, animals alone
      residence_groups: residence, animals in groups
      diffusion: diffusion, animals alone
      diffusion_square: diffusion, small area
      diffusion_groups: diffusion, animals in groups
  estimators:
    residence_periods: residence, jackknife of periods
    residence_wald: residence, Wald
    residence_bootstrap: residence, bootstrap
    residence_individuals: residence, jackknife of animals
    residence_groups: residence, jackknife of groups
    diffusion_periods: diffusion, jackknife of periods
    diffusion_wald: diffusion, Wald
    diffusion_bootstrap: diffusion, bootstrap
    diffusion_individuals: diffusion, jackknife of animals
    diffusion_groups: diffusion, jackknife of groups
figures:
  residence: &coverage
    title: Coverage of each kind of interval for residence
    where: {study: [residence, residence_groups], estimand: [emigration, reimmigration, abundance]}
    measures: [coverage]
    x: estimator
    hue: estimand
    panels: [study]
  diffusion:
    <<: *coverage
    title: Coverage of each kind of interval for diffusion
    where: {study: [diffusion, diffusion_square, diffusion_groups], estimand: [diffusion, density]}
