# @package _global_
title: Residence in one study area, by three likelihoods (Whitehead 2001)
description: |
  Fifty animals leave with a chance of 0.1 a step and return with 0.03, and 200 are identified at random over 100 steps. Those chances are rates of 0.107 and 0.032, which is what the estimates are scored against.
defaults: [{/simulator: residence}, _self_]
replicates: 400
estimators:
  poisson: &poisson {_target_: resight.estimators.Residence, interval: none}
  binomial: {<<: *poisson, likelihood: binomial}
  histories: {<<: *poisson, likelihood: histories}
tables:
  estimates:
    item: Table 2
    title: Estimates of the rates of leaving and returning, and of abundance
    where: {estimand: [emigration, reimmigration, abundance]}
    by: [estimand, estimator]
    measures: [truth, mean, sd, relative_bias, relative_rmse]
labels:
  period: time step
  estimators: {poisson: Poisson likelihood, binomial: binomial likelihood, histories: likelihood of histories}
figures:
  lagged_rate:
    item: Fig. 1
    title: Lagged identification rate of one simulation
    kind: fit
    analysis: example
    part: lagged_rates
    x_label: Time lag (steps)
  rmse:
    title: Error of the three likelihoods
    where: {estimand: [emigration, reimmigration, abundance]}
    measures: [relative_bias, relative_rmse]
    x: estimand
    panels: [measure]
analyses:
  example:
    title: The fit to one simulation
    estimator: {_target_: resight.estimators.Residence, likelihood: binomial}
published:
  - {item: Table 1, descriptive: true, unavailable: The paper's notation.}
  - item: Table 2
    runs: 20
    errors: 3
    keys: [estimator, estimand, measure]
    rows:
      - [poisson, emigration, mean, 0.1077]
      - [poisson, emigration, sd, 0.0482]
      - [poisson, reimmigration, mean, 0.0311]
      - [poisson, reimmigration, sd, 0.0137]
      - [poisson, abundance, mean, 11.59]
      - [poisson, abundance, sd, 2.04]
      - [binomial, emigration, mean, 0.1077]
      - [binomial, emigration, sd, 0.0468]
      - [binomial, reimmigration, mean, 0.0313]
      - [binomial, reimmigration, sd, 0.0138]
      - [binomial, abundance, mean, 11.59]
      - [binomial, abundance, sd, 1.98]
      - [histories, emigration_probability, mean, 0.1026]
      - [histories, emigration_probability, sd, 0.0167]
      - [histories, reimmigration_probability, mean, 0.0305]
      - [histories, reimmigration_probability, sd, 0.005]
      - [histories, abundance, mean, 11.9]
      - [histories, abundance, sd, 1.2]
  - {item: Fig. 5, quantity: Residence off the Galápagos, unavailable: The identifications are not published.}
