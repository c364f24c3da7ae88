# @package _global_
title: Diffusion from searches of part of the habitat (Whitehead 2001)
description: |
  The standard estimate misses the animals that leave the study area, and so runs low. The likelihood takes the identifications themselves as the record of effort, and does not. Density runs low near walls.
  The paper gives its study areas only as a figure. These shapes were chosen to match its standard estimates, so that column is no independent check.
defaults: [{/simulator: diffusion}, _self_]
replicates: 400
factors:
  study:
    rates: {_estimators_: [standard, successive, binomial, poisson]}
    displacement:
      {records: 250, replace: true, lags: [25, 50, 75], _share_: 0.25,
       _estimators_: [observed_moves, separate_density, global_density]}
  area: [all, strip, central_square, central_rectangle, corners, top_bottom_strips]
estimators:
  poisson: &poisson {_target_: resight.estimators.Diffusion, interval: none}
  binomial: {<<: *poisson, method: binomial}
  standard: {<<: *poisson, method: standard, pairs: all}
  successive: {<<: *poisson, method: standard}
  observed_moves: {<<: *poisson, method: standard, lags: [25, 50, 75]}
  separate_density: {<<: *poisson, lags: [25, 50, 75], density: separate}
  global_density: {<<: *poisson, lags: [25, 50, 75]}
tables:
  estimates:
    item: Table 3
    title: Estimates of diffusion (truly 0.01) and density (0.99)
    where: {study: rates}
    by: [estimand, area, estimator]
    measures: [mean, sd, median]
labels:
  period: time step
  factors: {area: study area}
  levels:
    study: {rates: 100 identifications, displacement: 250 identifications}
    area: {all: whole habitat, strip: narrow strip, corners: "one corner, then another",
           top_bottom_strips: top and bottom strips}
  estimators:
    poisson: Poisson likelihood
    binomial: binomial likelihood
    standard: standard, all pairs
    successive: standard, successive pairs
    observed_moves: standard method
    separate_density: likelihood, density by lag
    global_density: likelihood, one density
  indices: {0-25: 1–25, 25-50: 26–50, 50-75: 51–75}
figures:
  areas:
    item: Fig. 2
    title: The six study areas
    caption: The shapes were chosen to match the paper's standard estimates. In (e) the lower corner is
      searched for the first half of the study, and the upper one for the second.
    kind: sketch
    panels: [area]
  diffusion:
    title: Estimates of diffusion from each study area
    where: {study: rates, estimand: diffusion}
    measures: [median_ratio]
    x: area
  displacement:
    item: Fig. 3
    title: Mean squared displacement by time lag
    caption: Points are medians, since a few estimates from small areas are very large. In (e) no animal
      is identified again at the longest lags.
    where:
      estimand: &lags
        ["squared_displacement[0-25]", "squared_displacement[25-50]", "squared_displacement[50-75]"]
    measures: [median]
    x: estimand
    panels: [area]
    x_label: Time lag (steps)
    y_label: Mean squared displacement (square units)
published:
  - item: Fig. 3
    quantity: Estimated over true squared displacement in the central square
    where: {area: central_square, estimand: *lags}
    measure: median_ratio
    note: The figure prints no numbers. The limit stands for the text's description of it.
    keys: [estimator, claim]
    rows: [[observed_moves, below, 0.8], [separate_density, above, 0.8], [global_density, above, 0.8]]
  - {item: Fig. 8, quantity: Displacement of sperm whales, unavailable: The positions are not published.}
  - &table3
    item: Table 3
    quantity: Mean
    where: {study: rates}
    runs: 20
    errors: 3
    keys: [area, estimator, estimand]
    rows:
      - - all
        - standard
        - diffusion
        - 0.0089
        - &chosen
          note: The study areas and the pairs of positions were chosen to match the standard
            estimates' means, so those six are no independent check.
      - [all, binomial, diffusion, 0.0096]
      - [all, poisson, diffusion, 0.0095]
      - [all, binomial, density, 0.87]
      - [all, poisson, density, 0.86]
      - [strip, standard, diffusion, 0.0046, *chosen]
      - [strip, binomial, diffusion, 0.0086]
      - [strip, poisson, diffusion, 0.0085]
      - [strip, binomial, density, 1.02]
      - [strip, poisson, density, 1.02]
      - [central_square, standard, diffusion, 0.005, *chosen]
      - [central_square, binomial, diffusion, 0.0092]
      - [central_square, poisson, diffusion, 0.0091]
      - [central_square, binomial, density, 0.9]
      - [central_square, poisson, density, 0.91]
      - [central_rectangle, standard, diffusion, 0.0037, *chosen]
      - [central_rectangle, binomial, diffusion, 0.0093, &median {measure: median, quantity: "Median (for the mean, which a wild fit can swamp)"}]
      - [central_rectangle, poisson, diffusion, 0.0091, *median]
      - [central_rectangle, binomial, density, 0.98]
      - [central_rectangle, poisson, density, 1.01]
      - [corners, standard, diffusion, 0.0064, *chosen]
      - [corners, binomial, diffusion, 0.0098]
      - [corners, poisson, diffusion, 0.0097]
      - [corners, binomial, density, 0.75]
      - [corners, poisson, density, 0.74]
      - [top_bottom_strips, standard, diffusion, 0.0056, *chosen]
      - [top_bottom_strips, binomial, diffusion, 0.009]
      - [top_bottom_strips, poisson, diffusion, 0.0089]
      - [top_bottom_strips, binomial, density, 0.66]
      - [top_bottom_strips, poisson, density, 0.62]
  - <<: *table3
    quantity: SD
    measure: sd
    rows:
      - [all, standard, diffusion, 0.0017]
      - [all, binomial, diffusion, 0.0015]
      - [all, poisson, diffusion, 0.0015]
      - [all, binomial, density, 0.18]
      - [all, poisson, density, 0.18]
      - [strip, standard, diffusion, 0.0012]
      - - strip
        - binomial
        - diffusion
        - 0.0015
        - &narrow
          pinned: {value: 0.00283, error: 0.00013, replicates: 400}
          reason: The SD of diffusion in the strip is twice the printed one. The strip's shape may be
            wrong, but no width tried fits both columns. One 2 units wide lowers the SD to 0.0019 and
            raises the standard estimate to 0.0069, against the printed 0.0046.
      - - strip
        - poisson
        - diffusion
        - 0.0015
        - {<<: *narrow, pinned: {value: 0.00293, error: 0.00014, replicates: 400}}
      - [strip, binomial, density, 0.32]
      - [strip, poisson, density, 0.33]
      - [central_square, standard, diffusion, 0.0012]
      - [central_square, binomial, diffusion, 0.0023]
      - [central_square, poisson, diffusion, 0.0023]
      - [central_square, binomial, density, 0.28]
      - [central_square, poisson, density, 0.28]
      - [central_rectangle, standard, diffusion, 0.0013]
      - - central_rectangle
        - binomial
        - diffusion
        - 0.0035
        - &wild
          pinned: {measure: iqr_sd, value: 0.00319, error: 0.00026, replicates: 400}
          reason: In the central rectangle one wild fit in 400 makes the SD of diffusion. Without it
            the binomial SD is 0.0044, and the paper's 20 runs would seldom hold such a fit.
      - - central_rectangle
        - poisson
        - diffusion
        - 0.0034
        - {<<: *wild, pinned: {measure: iqr_sd, value: 0.00327, error: 0.00024, replicates: 400}}
      - [central_rectangle, binomial, density, 0.43]
      - [central_rectangle, poisson, density, 0.43]
      - [corners, standard, diffusion, 0.0012]
      - [corners, binomial, diffusion, 0.0023]
      - [corners, poisson, diffusion, 0.0024]
      - [corners, binomial, density, 0.25]
      - [corners, poisson, density, 0.26]
      - [top_bottom_strips, standard, diffusion, 0.0014]
      - [top_bottom_strips, binomial, diffusion, 0.0019]
      - [top_bottom_strips, poisson, diffusion, 0.0018]
      - - top_bottom_strips
        - binomial
        - density
        - 0.27
        - &steadier
          pinned: {value: 0.159, error: 0.006, replicates: 400}
          reason: The SD of density in the top and bottom strips is little over half the printed one,
            and the cause is not known. Strips from 0.125 to 2 units wide give 0.14 to 0.19.
      - - top_bottom_strips
        - poisson
        - density
        - 0.30
        - {<<: *steadier, pinned: {value: 0.156, error: 0.006, replicates: 400}}
