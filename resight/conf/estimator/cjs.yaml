# Cormack-Jolly-Seber survival and capture, with goodness-of-fit tests
_target_: resight.estimators.CJS
