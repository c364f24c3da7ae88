# Survival, capture and movement among states or sites
_target_: resight.estimators.Multistate
