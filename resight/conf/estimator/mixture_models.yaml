# The nine mixture models, ranked by AIC
_target_: resight.estimators.MixtureModels
