# Abundance and mortality, averaged over kinds of heterogeneity (resight's own method)
_target_: resight.estimators.MixtureAverage
