# @package _global_
title: Parametric bootstrap of the mixture models (Whitehead & Wimmer 2005)
description: |
  The inputs have two classes that differ in identifiability (id), two that differ in mortality too (both), or continuous identifiability (cont). Four models are fitted to each data set, and AIC picks one.
  The paper's Tables 2, 3, 4 and 6 need its unpublished catalogue. The same tables are shown below for one simulated look-alike.
defaults: [{/simulator: mixture}, _self_]
replicates: 1000
factors:
  input:
    id: {abundance: 107, share_a: 0.76, identifiability_ratio: 0.11, mortality: 0.091, recruits: draw}
    both: {abundance: 106, share_a: 0.9, identifiability_ratio: 0.15, mortality: 0.144, mortality_b: 0}
    cont: {abundance: 107, mortality: 0.091, continuous: true}
estimators:
  mortality: &mortality {_target_: resight.estimators.Mixture, starts: 8, interval: none}
  het_id: {<<: *mortality, heterogeneity: identifiability}
  het_both: {<<: *mortality, heterogeneity: both}
  full: {<<: *mortality, heterogeneity: both, trend: true}
selections:
  aic: {among: [mortality, het_id, het_both, full]}
tables:
  picked:
    item: Table 5
    title: Share of data sets in which AIC picks each model
    where: {estimand: ["picked[mortality]", "picked[het_id]", "picked[het_both]", "picked[full]"]}
    by: [input, estimand]
    measures: [mean]
  estimates:
    item: Table 5
    title: Estimates of each model, and of the model that AIC picks
    where:
      estimand: [abundance, trend, share_a, identifiability_ratio, mortality, mortality_a, mortality_b]
    measures: [truth, mean, percentile_2_5, percentile_97_5]
labels:
  period: year
  factors: {input: simulated population}
  levels:
    input: {id: two classes of identifiability, both: two classes of identifiability and mortality,
            cont: continuous identifiability}
  estimators:
    mortality: one class
    het_id: classes of identifiability
    het_both: classes of both
    full: classes of both, with trend
    aic: model picked by AIC
figures:
  abundance:
    title: Error in abundance by the model that is fitted
    caption: A model's two classes differ in identifiability, or in
      both that and mortality.
    where: {estimand: abundance}
    measures: [relative_bias, relative_rmse]
    x: input
    panels: [measure]
  identifiability:
    item: Fig. B1
    title: Two classes against continuous identifiability
    kind: sketch
    part: population
    where: {input: [id, cont]}
    hue: input
analyses:
  lookalike:
    title: Tables 2, 3, 4 and 6 for a simulated look-alike
    scenario: {input: both}
    estimator: {_target_: resight.estimators.MixtureModels, marked_share: 0.684, marked_share_cv: 0.109}
  lookalike_bootstrap:
    title: Table 4's bootstrap intervals for the simulated look-alike
    scenario: {input: both}
    estimator: {_target_: resight.estimators.Mixture, heterogeneity: both, interval: bootstrap}
published:
  - {item: Table 1, descriptive: true, unavailable: The yearly counts. The simulator uses them.}
  - {item: Table 2, quantity: AIC of the nine models, unavailable: &private The catalogue is not published.}
  - {item: Table 3, quantity: Numbers of years seen, unavailable: *private}
  - {item: Table 4, quantity: Estimates for the bottlenose whales, unavailable: *private}
  - {item: Table 6, quantity: Traits of the two classes, unavailable: *private}
  - item: Table 5
    quantity: Times picked in 1000
    where: {estimator: aic}
    scale: 1000
    tolerance: 60
    keys: [input, estimand]
    rows:
      - [id, "picked[mortality]", 1]
      - [id, "picked[het_id]", 836]
      - [id, "picked[het_both]", 114]
      - [id, "picked[full]", 49]
      - [both, "picked[mortality]", 0]
      - [both, "picked[het_id]", 43]
      - - both
        - "picked[het_both]"
        - 816
        - &stalled
          pinned: {value: 709, error: 14.4}
          reason: The paper's search may have stalled. On the data sets with two mortalities, one simplex
            search misses the full model's maximum in 61%, picks het_both 810 times and the full
            model 134, and gives a mean trend of 1.0%, all close to the printed values.
      - [both, "picked[full]", 141, {<<: *stalled, pinned: {value: 236, error: 13.4}}]
      - [cont, "picked[mortality]", 19]
      - [cont, "picked[het_id]", 802]
      - [cont, "picked[het_both]", 142]
      - [cont, "picked[full]", 37]
  - item: Table 5
    quantity: Mean abundance
    where: {estimand: abundance}
    tolerance: 2.5
    keys: [input, estimator]
    rows:
      - [id, mortality, 84]
      - [id, het_id, 98]
      - [id, het_both, 98]
      - [id, full, 99]
      - [both, mortality, 90]
      - [both, het_id, 113]
      - [both, het_both, 112]
      - [both, full, 113]
      - [cont, mortality, 86]
      - [cont, het_id, 96]
      - [cont, het_both, 95]
      - [cont, full, 96]
  - item: Table 5
    quantity: 2.5th percentile of abundance
    where: {estimand: abundance}
    measure: percentile_2_5
    tolerance: 7
    keys: [input, estimator]
    rows:
      - [id, mortality, 75]
      - [id, het_id, 85]
      - [id, het_both, 84]
      - [id, full, 83]
      - [both, mortality, 80]
      - [both, het_id, 96]
      - [both, het_both, 96]
      - [both, full, 97]
      - [cont, mortality, 76]
      - [cont, het_id, 82]
      - [cont, het_both, 82]
      - [cont, full, 81]
  - item: Table 5
    quantity: 97.5th percentile of abundance
    where: {estimand: abundance}
    measure: percentile_97_5
    tolerance: 7
    keys: [input, estimator]
    rows:
      - [id, mortality, 95]
      - [id, het_id, 114]
      - [id, het_both, 114]
      - [id, full, 118]
      - [both, mortality, 101]
      - [both, het_id, 133]
      - [both, het_both, 128]
      - [both, full, 133]
      - [cont, mortality, 97]
      - [cont, het_id, 111]
      - [cont, het_both, 111]
      - [cont, full, 117]
  - item: Table 5
    quantity: Mean % in class A
    where: {estimand: share_a}
    scale: 100
    tolerance: 3.5
    keys: [input, estimator]
    rows:
      - [id, het_id, 68]
      - [id, het_both, 70]
      - [id, full, 71]
      - [both, het_id, 78]
      - [both, het_both, 89]
      - [both, full, 89]
      - [cont, het_id, 74]
      - [cont, het_both, 76]
      - [cont, full, 77]
  - item: Table 5
    quantity: Mean ratio of identifiability
    where: {estimand: identifiability_ratio}
    tolerance: 0.02
    keys: [input, estimator]
    rows:
      - [id, het_id, 0.1]
      - [id, het_both, 0.12]
      - - id
        - full
        - 0.14
        - &outliers
          pinned: {value: 0.1102, error: 0.0013}
          reason: Three mean ratios of identifiability are lower than printed, and the cause is not
            known. Two of the printed means lie near their own 97.5th percentiles, which points to a
            few wild fits. Swapped class labels are a guess, and a simplex search gave none in 3,000
            fits.
      - [both, het_id, 0.11]
      - [both, het_both, 0.15]
      - [both, full, 0.15]
      - [cont, het_id, 0.12]
      - [cont, het_both, 0.37, {<<: *outliers, pinned: {value: 0.1274, error: 0.0019}}]
      - [cont, full, 0.33, {<<: *outliers, pinned: {value: 0.1264, error: 0.0019}}]
  - item: Table 5
    quantity: "Mean mortality, % a year"
    scale: 100
    below: 1
    tolerance: 1.4
    keys: [input, estimator, estimand]
    rows:
      - [id, mortality, mortality, 12.1]
      - [id, het_id, mortality, 8.9]
      - [id, het_both, mortality_a, 9.6]
      - [id, het_both, mortality_b, 7.8]
      - [id, full, mortality_a, 9.7]
      - [id, full, mortality_b, 6.9]
      - [both, mortality, mortality, 12.4, {note: The mortality printed as 12.4 may be a misprint for 13.4.}]
      - [both, het_id, mortality, 9.6]
      - [both, het_both, mortality_a, 14.6]
      - [both, het_both, mortality_b, 0.6]
      - [both, full, mortality_a, 14.3]
      - [both, full, mortality_b, 0.3]
      - [cont, mortality, mortality, 11.6]
      - [cont, het_id, mortality, 9.4]
      - [cont, het_both, mortality_a, 10.2]
      - [cont, het_both, mortality_b, 7.3]
      - [cont, full, mortality_a, 10.3]
      - [cont, full, mortality_b, 6.6]
  - item: Table 5
    quantity: "Mean trend, % a year"
    where: {estimand: trend, estimator: full}
    scale: 100
    tolerance: 0.4
    keys: [input]
    rows:
      - [id, 0.7]
      - [both, 1.1, {<<: *stalled, pinned: {value: 1.73, error: 0.049}}]
      - [cont, 0.2]
