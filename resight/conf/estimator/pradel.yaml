# Survival and the rate of population growth (Pradel 1996)
_target_: resight.estimators.Pradel
