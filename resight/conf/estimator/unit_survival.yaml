# Mortality in lasting social units that animals may switch (resight's own method)
_target_: resight.estimators.UnitSurvival
