# Mortality from absence among known associates (Whitehead & Gero 2014)
_target_: resight.estimators.Sociality
