# @package _global_
title: Sperm whales between the Galápagos and the mainland (Whitehead 2001)
description: |
  The paper's Table 5 holds its real counts, so its two-area model is fitted again here. G is the Galápagos region and E the coastal eastern tropical Pacific.
  The paper does not test that estimator. The simulation samples the fitted population as the whales were sampled, once with independent animals and once with permanent groups of 20.
defaults: [{/simulator: migration}, _self_]
replicates: 400
factors:
  whales:
    independent: {}
    groups: {group_size: 20, identification: 0.5}
estimators:
  migration: {_target_: resight.estimators.Migration}
tables:
  bias:
    title: Bias of the two-area model, and coverage of the jackknife over years
    by: [estimand, whales]
    measures: [truth, median, bias, iqr_sd, coverage]
labels:
  period: year
  factors: {whales: simulated population}
  levels:
    whales: {independent: independent whales, groups: groups of 20}
  estimators: {migration: two-area model}
  indices: {G: Galápagos, E: Mainland}
figures:
  lagged_rate:
    item: Fig. 6
    title: Lagged identification rate from the Galápagos to the mainland
    caption: From the real counts of the paper's Table 5.
    kind: fit
    analysis: full
    part: lagged_rates
    panel: G to E
  populations:
    item: Fig. 7
    title: Fitted numbers of female and immature sperm whales
    caption: From the real counts of the paper's Table 5.
    kind: fit
    analysis: full
    part: populations
    x_label: Year
  bias:
    title: Bias and coverage of the two-area model
    where: {estimand: ["abundance[G]", "abundance[E]", "movement[G,E]", mortality]}
    measures: [median_ratio, coverage]
    x: estimand
    hue: whales
    panels: [measure]
analyses:
  full:
    title: The fit to the real counts
    data: whitehead_2001_table5
    estimator: {_target_: resight.estimators.Migration}
  no_mortality:
    title: Model a, without mortality
    data: whitehead_2001_table5
    estimator: {_target_: resight.estimators.Migration, mortality: false}
    charts: false
  equilibrium:
    title: Model b, with movement in balance
    data: whitehead_2001_table5
    estimator: {_target_: resight.estimators.Migration, equilibrium: true}
    charts: false
published:
  - {item: Table 4, descriptive: true, unavailable: The numbers of identifications by year and area.}
  - {item: Fig. 4, quantity: Map of the identifications, unavailable: The positions are not published.}
  - item: Text
    quantity: Standard errors of the two-area model
    unavailable: They come from a jackknife over days, and the daily records are not published.
  - item: Text
    analysis: full
    measure: value
    keys: [estimand]
    rows:
      - ["abundance[G]", 4957, {tolerance: 2}]
      - ["abundance[E]", 4147, {tolerance: 5}]
      - ["movement[G,E]", 0.239, {tolerance: 0.0005}]
      - ["movement[E,G]", 0.000, {tolerance: 0.0001}]
      - [mortality, 0.021, {tolerance: 0.0005}]
  - item: Text
    quantity: Log-likelihood
    measure: loglik
    tolerance: 0.005
    keys: [analysis]
    rows:
      - [full, 456.74]
      - [no_mortality, 456.48]
      - - equilibrium
        - 357.55
        - pinned: {value: 404.376}
          reason: The printed log-likelihood of model b is below that model's maximum. That the
            paper's search stopped short, or that it meant another constraint, is a guess. The model
            is still 52 units worse than the full one.
  - item: Table 5
    quantity: Expected re-identifications
    analysis: full
    table: expected_counts
    measure: expected
    tolerance: 0.5
    keys: [earlier, later]
    rows:
      [
        [1985 G, 1985 E, 0], [1985 G, 1987 G, 20], [1985 G, 1988 G, 4], [1985 G, 1989 G, 30],
        [1985 G, 1991 G, 4], [1985 G, 1991 E, 6], [1985 G, 1992 E, 0], [1985 G, 1993 G, 1],
        [1985 G, 1993 E, 2], [1985 G, 1994 G, 1], [1985 G, 1995 G, 3], [1985 G, 1995 E, 0],
        [1985 G, 1996 G, 1], [1985 G, 1997 G, 1], [1985 E, 1987 G, 0], [1985 E, 1988 G, 0],
        [1985 E, 1989 G, 0], [1985 E, 1991 G, 0], [1985 E, 1991 E, 0], [1985 E, 1992 E, 0],
        [1985 E, 1993 G, 0], [1985 E, 1993 E, 0], [1985 E, 1994 G, 0], [1985 E, 1995 G, 0],
        [1985 E, 1995 E, 0], [1985 E, 1996 G, 0], [1985 E, 1997 G, 0], [1987 G, 1988 G, 10],
        [1987 G, 1989 G, 70], [1987 G, 1991 G, 9], [1987 G, 1991 E, 7], [1987 G, 1992 E, 0],
        [1987 G, 1993 G, 2], [1987 G, 1993 E, 3], [1987 G, 1994 G, 2], [1987 G, 1995 G, 6],
        [1987 G, 1995 E, 0], [1987 G, 1996 G, 3], [1987 G, 1997 G, 2], [1988 G, 1989 G, 21],
        [1988 G, 1991 G, 3], [1988 G, 1991 E, 1], [1988 G, 1992 E, 0], [1988 G, 1993 G, 1],
        [1988 G, 1993 E, 1], [1988 G, 1994 G, 1], [1988 G, 1995 G, 2], [1988 G, 1995 E, 0],
        [1988 G, 1996 G, 1], [1988 G, 1997 G, 1], [1989 G, 1991 G, 24], [1989 G, 1991 E, 7],
        [1989 G, 1992 E, 0], [1989 G, 1993 G, 5], [1989 G, 1993 E, 4], [1989 G, 1994 G, 7],
        [1989 G, 1995 G, 17], [1989 G, 1995 E, 0], [1989 G, 1996 G, 8], [1989 G, 1997 G, 7],
        [1991 G, 1991 E, 0], [1991 G, 1992 E, 0], [1991 G, 1993 G, 1], [1991 G, 1993 E, 0],
        [1991 G, 1994 G, 2], [1991 G, 1995 G, 4], [1991 G, 1995 E, 0], [1991 G, 1996 G, 2],
        [1991 G, 1997 G, 2], [1991 E, 1992 E, 0], [1991 E, 1993 G, 0], [1991 E, 1993 E, 2],
        [1991 E, 1994 G, 0], [1991 E, 1995 G, 0], [1991 E, 1995 E, 0], [1991 E, 1996 G, 0],
        [1991 E, 1997 G, 0], [1992 E, 1993 G, 0], [1992 E, 1993 E, 0], [1992 E, 1994 G, 0],
        [1992 E, 1995 G, 0], [1992 E, 1995 E, 0], [1992 E, 1996 G, 0], [1992 E, 1997 G, 0],
        [1993 G, 1993 E, 0], [1993 G, 1994 G, 1], [1993 G, 1995 G, 2], [1993 G, 1995 E, 0],
        [1993 G, 1996 G, 1], [1993 G, 1997 G, 1], [1993 E, 1994 G, 0], [1993 E, 1995 G, 0],
        [1993 E, 1995 E, 0], [1993 E, 1996 G, 0], [1993 E, 1997 G, 0], [1994 G, 1995 G, 3],
        [1994 G, 1995 E, 0], [1994 G, 1996 G, 1], [1994 G, 1997 G, 1], [1995 G, 1995 E, 0],
        [1995 G, 1996 G, 5], [1995 G, 1997 G, 4], [1995 E, 1996 G, 0], [1995 E, 1997 G, 0],
        [1996 G, 1997 G, 3],
      ]
