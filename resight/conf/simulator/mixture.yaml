# One or two classes of animal, sampled like the Gully's bottlenose whales
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.MixturePopulation
sampling:
  _target_: resight.simulators.OccasionSampling
  # Whitehead & Wimmer (2005), Table 1, left sides.
  times: [1988, 1989, 1990, 1993, 1994, 1995, 1996, 1997, 1998, 1999, 2001, 2002, 2003]
  counts: [4, 45, 61, 16, 19, 4, 49, 47, 40, 25, 15, 16, 12]
