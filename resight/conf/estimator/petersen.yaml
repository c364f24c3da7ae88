# Chapman's two-sample abundance for each season
_target_: resight.estimators.Petersen
