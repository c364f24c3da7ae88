# Abundance, emigration and return from lagged identifications (Whitehead 2001)
_target_: resight.estimators.Residence
