# @package _global_
title: Every estimator of movement on the same sightings, from the ideal case through each violation
description: |
  The scenarios that begin with 'residence' have animals leaving and returning to one area, and score the rate of emigration. Those that begin with 'walk' have a random walk, and score the rate of diffusion.
defaults: [{/simulator: residence}, _self_]
replicates: 200
league: [emigration, diffusion]
factors:
  scenario:
    residence_ideal: &residence {_estimators_: [residence_poisson, residence_binomial, residence_histories]}
    residence_groups: {<<: *residence, animals: 250, group_size: 5, identification: 0.7}
    residence_uneven: {<<: *residence, behaviour.uneven: &uneven {_target_: resight.simulators.Heterogeneity}}
    residence_mortality: {<<: *residence, mortality: 0.005}
    residence_missed_matches: {<<: *residence, errors.ghosts: &ghosts {_target_: resight.simulators.MissedMatches}}
    residence_false_matches: {<<: *residence, errors.confusions: &confusions {_target_: resight.simulators.FalseMatches}}
    walk_ideal: &walk
      population: {_target_: resight.simulators.RandomWalk}
      sampling: {_target_: resight.simulators.SectionSampling}
      _estimators_: [diffusion_poisson, diffusion_binomial, diffusion_screened, diffusion_standard,
                     diffusion_false_matches]
    walk_small_area: {<<: *walk, area: central_square}
    walk_groups: {<<: *walk, group_size: 5, identification: 0.7}
    walk_correlated: {<<: *walk, correlation: 0.5}
    walk_missed_matches: {<<: *walk, errors.ghosts: *ghosts}
    walk_false_matches: {<<: *walk, errors.confusions: *confusions}
estimators:
  residence_poisson: {_target_: resight.estimators.Residence}
  residence_binomial: {_target_: resight.estimators.Residence, likelihood: binomial}
  residence_histories: {_target_: resight.estimators.Residence, likelihood: histories, interval: wald}
  diffusion_poisson: {_target_: resight.estimators.Diffusion}
  diffusion_binomial: {_target_: resight.estimators.Diffusion, method: binomial}
  diffusion_screened: {_target_: resight.estimators.Diffusion, drop_suspect: true}
  diffusion_standard: {_target_: resight.estimators.Diffusion, method: standard}
  diffusion_false_matches: {_target_: resight.estimators.Diffusion, false_matches: true}
labels:
  period: time step
  levels:
    scenario:
      residence_ideal: residence, ideal
      residence_groups: residence, in groups
      residence_uneven: residence, uneven animals
      residence_mortality: residence, with deaths
      residence_missed_matches: residence, missed matches
      residence_false_matches: residence, false matches
      walk_ideal: walk, ideal
      walk_small_area: walk, small area
      walk_groups: walk, in groups
      walk_correlated: walk, correlated steps
      walk_missed_matches: walk, missed matches
      walk_false_matches: walk, false matches
  estimators:
    residence_poisson: residence, Poisson
    residence_binomial: residence, binomial
    residence_histories: residence, histories
    diffusion_poisson: diffusion, Poisson
    diffusion_binomial: diffusion, binomial
    diffusion_screened: diffusion, screened
    diffusion_standard: diffusion, standard
    diffusion_false_matches: diffusion, false matches
figures:
  emigration_rmse: &emigration_map
    title: Typical error in emigration
    kind: heatmap
    where: {estimand: emigration}
    measures: [relative_rmse]
  emigration_bias: {<<: *emigration_map, title: Bias in emigration, measures: [relative_bias]}
  emigration_coverage: {<<: *emigration_map, title: Coverage of intervals for emigration, measures: [coverage]}
  diffusion_rmse: &diffusion_map
    title: Typical error in diffusion
    kind: heatmap
    where: {estimand: diffusion}
    measures: [relative_rmse]
  diffusion_bias: {<<: *diffusion_map, title: Bias in diffusion, measures: [relative_bias]}
  diffusion_coverage: {<<: *diffusion_map, title: Coverage of intervals for diffusion, measures: [coverage]}
  intervals:
    title: Intervals for emigration and diffusion in the ideal scenarios
    kind: zip
    where: {estimand: [emigration, diffusion], scenario: [residence_ideal, walk_ideal]}
    panels: [estimator]
    y_limits: [-100, 300]
