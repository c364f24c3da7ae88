# Abundance of a closed population: models M0, Mt, Mb and Mh, and covariates
_target_: resight.estimators.Closed
