# Eight residence models, ranked by a composite-likelihood criterion
_target_: resight.estimators.ResidenceModels
