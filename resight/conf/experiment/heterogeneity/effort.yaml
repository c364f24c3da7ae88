# @package _global_
title: Days at sea and the precision of trend and abundance (Whitehead & Wimmer 2005)
description: |
  Seasons fall in years 0, k, ... 20 and share the days equally, and the full model is fitted. The paper reports only the SE, which hides a false trend of 1 to 2% a year.
  A season every 10 years gives three samples, which cannot support six parameters. They are fitted here only because the paper did so. Fits whose abundance diverges are counted as failed.
defaults: [{/simulator: effort}, _self_]
replicates: 1000
factors:
  every: [1, 2, 5, 10]
  total_days: &days [100, 200, 400, 800]
estimators:
  full:
    _target_: resight.estimators.Mixture
    heterogeneity: both
    trend: true
    starts: 8
    interval: none
    allow_few_samples: true
tables:
  precision:
    title: SE, bias and RMSE of each design
    where: {estimand: [trend, abundance]}
    by: [estimand, every, total_days]
    measures: [sd, iqr_sd, bias, rmse]
labels:
  period: year
  factors: {total_days: days at sea in 20 years}
  levels:
    every: {1: every year, 2: every 2 years, 5: every 5 years, 10: every 10 years}
    total_days: {100: 100 days, 200: 200 days, 400: 400 days, 800: 800 days}
  estimators: {full: full model}
  estimands: {trend: trend, abundance: population size}
  measures: {sd: SE}
figures:
  effort_curve:
    item: Fig. 1
    title: Animals identified in a year, by days at sea
    caption: The paper also shows its real seasons, which it does not tabulate.
    kind: sketch
  precision: &precision
    item: Fig. 2
    title: Precision of trend and population size after 20 years
    caption: As in the paper, the SE is the SD of the simulated estimates. A few wild fits can inflate it
      by more than its bar suggests; the table's robust SD shows where.
    where: {estimand: [trend, abundance]}
    measures: [sd]
    x: total_days
    hue: every
    panels: [estimand]
    percent: [trend]
    targets: {trend: 0.01}
  bias:
    <<: *precision
    item: ""
    title: The bias that the SE does not show
    caption: The population is constant, so any trend is false.
    measures: [bias]
    targets: {}
published:
  - {item: Fig. 1, quantity: The real seasons, unavailable: The days at sea of each year are not printed.}
  - &claim
    item: Fig. 2
    quantity: SE of the trend (% a year) at 400 days, by years between seasons
    where: {estimand: trend, total_days: 400}
    measure: sd
    scale: 100
    claim: below
    reason: It takes more than 400 days to bring the SE of the trend below 1%. The paper's search may
      have stalled, for at 400 days one default simplex search gives 0.98% with yearly seasons. That
      leaves seasons every other year unexplained, at 1.22%.
    keys: [every]
    rows:
      - [1, 1, {pinned: {value: 1.236, error: 0.029}}]
      - [2, 1, {pinned: {value: 1.464, error: 0.038}}]
  - <<: *claim
    quantity: Days at which that SE falls to 1%, by years between seasons
    where: {estimand: trend, total_days: *days}
    scale: 1
    solve_for: total_days
    reaching: 0.01
    rows:
      - [1, 400, {pinned: {value: 531, error: 16}}]
      - [2, 400, {pinned: {value: 755, error: 28}}]
  - item: Fig. 2
    quantity: Excess of that SE at 400 days over yearly seasons, by years between seasons
    where: {estimand: trend, total_days: 400}
    minus: {every: 1}
    measure: sd
    scale: 100
    claim: above
    keys: [every]
    rows: [[5, 0], [10, 0]]
