# The independent dyads of Klaich et al. (2011)
_target_: resight.simulators.IndependentDyads
