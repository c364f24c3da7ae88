# Models A to G of Matthews, Steiner & Gordon (2001), ranked by QAIC
_target_: resight.estimators.PopanModels
