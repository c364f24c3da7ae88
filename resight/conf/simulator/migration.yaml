# Two areas, as fitted to the sperm whales of Whitehead (2001)
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.MigrationPopulation
  abundance: {G: 4957, E: 4147}
  movement: {G: {E: 0.239}}
  mortality: 0.021
sampling:
  _target_: resight.simulators.OccasionSampling
  times: [1985, 1987, 1988, 1989, 1991, 1992, 1993, 1994, 1995, 1996, 1997]
  counts:
    G: [282, 370, 82, 569, 72, 0, 16, 22, 55, 28, 24]
    E: [3, 0, 0, 0, 239, 4, 91, 0, 9, 0, 0]
