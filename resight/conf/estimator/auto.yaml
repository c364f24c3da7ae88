# The guided analysis: survival, abundance and trend, allowing for effort, heterogeneity and transients
_target_: resight.estimators.Auto
