# The eleven dyad models, ranked by QAICc
_target_: resight.estimators.DyadsModels
