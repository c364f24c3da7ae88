# A lower bound on a closed population whose animals differ (Chao 1987)
_target_: resight.estimators.Chao
