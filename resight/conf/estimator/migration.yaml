# Abundance in several areas and movement among them
_target_: resight.estimators.Migration
