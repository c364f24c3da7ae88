# POPAN survival, entry and abundance
_target_: resight.estimators.Popan
