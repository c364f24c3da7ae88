# Probability of association under imperfect detection (Klaich et al. 2011)
_target_: resight.estimators.Dyads
