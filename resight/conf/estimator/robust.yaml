# Survival, temporary emigration and abundance from sessions of several occasions
_target_: resight.estimators.Robust
