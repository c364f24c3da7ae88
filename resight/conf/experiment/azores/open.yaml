# @package _global_
title: Open-population models on a look-alike of the Azores (Matthews, Steiner & Gordon 2001)
description: |
  The paper's histories are not published. This simulated population follows its Table 4, and is sampled so as to give its yearly counts, once as independent whales and once in units of about 12.
  The paper's model G is fitted with parameters on a bound held, as the paper did, or left free, and with variances as they are (plain) or inflated by c-hat. Inflation helps, but with units the paper's intervals stay well short of 95%. Log-normal intervals with free bounds come closest. The years of one replicate are not independent, so errors of measures pooled over years are too small.
defaults: [{/simulator: azores}, _self_]
replicates: 250
factors:
  whales:
    independent: {unit_size: 1}
    units: {}
estimators:
  held_plain: &held
    _target_: resight.estimators.Popan
    survival: stratum_time
    capture: time
    fix_ends: true
    bounds: held
    sparse_tables: paper
  held_inflated: {<<: *held, inflate: true}
  held_by_2_57: {<<: *held, c_hat: 2.57}
  free_plain: {<<: *held, bounds: free}
  free_inflated: {<<: *held, bounds: free, inflate: true}
  qaic: &family {_target_: resight.estimators.PopanModels, sparse_tables: paper}
tables:
  coverage:
    title: Abundance in 1988 to 1994, with log-normal and Wald intervals
    where:
      estimand: &years
        ["abundance[1988]", "abundance[1989]", "abundance[1990]", "abundance[1991]", "abundance[1993]",
         "abundance[1994]"]
    by: [whales, estimator]
    measures: [median_ratio, coverage, wald_coverage]
  picked:
    title: Share of data sets in which QAIC picks each model
    where:
      estimand: ["picked[A]", "picked[B]", "picked[C]", "picked[D]", "picked[E]", "picked[F]", "picked[G]"]
    by: [whales, estimand]
    measures: [mean]
  c_hat:
    title: c-hat, which the paper estimated as 2.57
    where: {estimator: held_plain, estimand: c_hat}
    by: [whales]
    measures: [mean, percentile_2_5, percentile_97_5]
labels:
  period: year
  factors: {whales: simulated population}
  levels:
    whales: {independent: independent whales, units: whales in units of 12}
  estimators:
    held_plain: bounds held
    held_inflated: bounds held, inflated
    held_by_2_57: bounds held, inflated by 2.57
    free_plain: bounds free
    free_inflated: bounds free, inflated
    qaic: model picked by QAIC
  estimands: {c_hat: overdispersion}
  measures: {coverage: log-normal coverage}
figures:
  coverage:
    title: Coverage of intervals for abundance in 1988 to 1994
    caption: Bounds are held, as the paper held them, or left free, and variances are plain or inflated for
      overdispersion. The years of one data set are not independent, so the bars are too short.
    where: {estimand: *years}
    measures: [coverage, wald_coverage]
    hue: measure
    panels: [whales]
    y_label: Coverage (%)
  abundance:
    title: Estimated over true abundance in each year
    where: {estimand: *years, estimator: [held_plain, free_plain, qaic]}
    measures: [median_ratio]
    x: estimand
    x_label: Year
    panels: [whales]
analyses:
  lookalike:
    title: Fig. 4, Fig. 5 and Table 4 for a simulated look-alike
    scenario: {whales: units}
    estimator: *family
published:
  - {item: Table 1, descriptive: true, unavailable: The yearly counts. The simulator uses them.}
  - {item: Table 4, quantity: Survival and entry, unavailable: &private The capture histories are not published.}
  - {item: Fig. 1, quantity: Map of the identifications, unavailable: The positions are not published.}
  - {item: Fig. 2, quantity: Days between sightings, unavailable: *private}
  - {item: Fig. 3, quantity: Years between sightings, unavailable: *private}
  - {item: Fig. 4, quantity: QAIC of models A to G, unavailable: *private}
  - {item: Fig. 5, quantity: Abundance by year, unavailable: *private}
