# @package _global_
title: Within-season Petersen estimates off the Azores (Matthews, Steiner & Gordon 2001)
description: |
  Tables 3 and 5 follow from the paper's printed counts. The simulation then draws each season again at its fitted size, with independent animals, to see how often the intervals cover. A season with no match has no estimate; counting its wide interval would raise coverage a little in the thinnest seasons.
defaults: [{/simulator: open}, _self_]
replicates: 2000
simulator: {population: {survival: 1, exact: true}, sampling: {times: 2}}
factors:
  season:
    1988: {entrants: [756, 0], strata: {Other: 50, Female: 55}, counts: [105, 49]}
    1989: {entrants: [289, 0], strata: {Other: 30, Female: 27}, counts: [57, 54]}
    1990: {entrants: [537, 0], strata: {Other: 27, Female: 15}, counts: [42, 49]}
    1991: {entrants: [347, 0], strata: {Other: 34, Female: 42}, counts: [76, 103]}
    1993: {entrants: [619, 0], strata: {Other: 23, Female: 7}, counts: [30, 59]}
    1994: {entrants: [471, 0], strata: {Other: 29, Female: 21}, counts: [50, 36]}
    1995: {entrants: [559, 0], strata: {Other: 41, Female: 28}, counts: [69, 71]}
estimators:
  printed: {_target_: resight.estimators.Petersen}
  consistent: {_target_: resight.estimators.Petersen, variance: consistent}
tables:
  coverage:
    title: Coverage of the log-normal interval, and of the estimate ± 1.96 SD (Wald)
    where: {estimand: [abundance, "abundance[Female]"]}
    by: [estimand, estimator, season]
    measures: [relative_bias, coverage, wald_coverage]
labels:
  estimators: {printed: printed variance, consistent: consistent variance}
  estimands: {"abundance[Female]": abundance of females}
  levels: {season: {}}
  measures: {coverage: log-normal coverage}
figures:
  coverage:
    title: Coverage of Petersen intervals in each season
    where: {estimator: printed, estimand: [abundance, "abundance[Female]"]}
    measures: [coverage, wald_coverage]
    x: season
    hue: measure
    panels: [estimand]
    y_label: Coverage (%)
analyses:
  seasons:
    title: Estimates from the printed counts, with density a square nautical mile
    data: matthews_2001_table3
    estimator: {_target_: resight.estimators.Petersen, area: 28378, marked_share: 0.88}
published:
  - item: Table 5
    analysis: seasons
    measure: value
    tolerance: 0.00005
    keys: [estimand]
    rows:
      - ["density[1988]", 0.0266]
      - ["density[1989]", 0.0102]
      - ["density[1990]", 0.0189]
      - ["density[1991]", 0.0122]
      - ["density[1993]", 0.0218]
      - ["density[1994]", 0.0166]
      - ["density[1995]", 0.0197]
  - item: Table 3
    analysis: seasons
    tolerance: 0.8
    note: The paper does not print the variance behind its strata's SDs. The formula used is one that
      matches them.
    keys: [estimand, measure]
    rows:
      - ["abundance[Other,1988]", value, 360]
      - ["abundance[Other,1988]", se, 184]
      - ["abundance[Female,1988]", value, 396]
      - ["abundance[Female,1988]", se, 201]
      - ["abundance[1988]", value, 756]
      - ["abundance[1988]", se, 240]
      - ["abundance[Other,1989]", value, 152]
      - ["abundance[Other,1989]", se, 57]
      - ["abundance[Female,1989]", value, 137]
      - ["abundance[Female,1989]", se, 52]
      - ["abundance[1989]", value, 289]
      - ["abundance[1989]", se, 67]
      - ["abundance[Other,1990]", value, 345]
      - ["abundance[Other,1990]", se, 306]
      - ["abundance[Female,1990]", value, 192]
      - ["abundance[Female,1990]", se, 174]
      - ["abundance[1990]", value, 537]
      - ["abundance[1990]", se, 220]
      - ["abundance[Other,1991]", value, 155]
      - ["abundance[Other,1991]", se, 40]
      - ["abundance[Female,1991]", value, 192]
      - ["abundance[Female,1991]", se, 47]
      - ["abundance[1991]", value, 347]
      - ["abundance[1991]", se, 53]
      - ["abundance[Other,1993]", value, 475]
      - ["abundance[Other,1993]", se, 630]
      - ["abundance[Female,1993]", value, 144]
      - ["abundance[Female,1993]", se, 197]
      - ["abundance[1993]", value, 619]
      - ["abundance[1993]", se, 287]
      - ["abundance[Other,1994]", value, 273]
      - ["abundance[Other,1994]", se, 243]
      - ["abundance[Female,1994]", value, 198]
      - ["abundance[Female,1994]", se, 177]
      - ["abundance[1994]", value, 471]
      - ["abundance[1994]", se, 191]
      - ["abundance[Other,1995]", value, 332]
      - ["abundance[Other,1995]", se, 140]
      - ["abundance[Female,1995]", value, 227]
      - ["abundance[Female,1995]", se, 99]
      - ["abundance[1995]", value, 559]
      - ["abundance[1995]", se, 155]
