# Sperm whales in mixed units with temporary emigration, like those off the Azores
_target_: resight.simulators.Survey
population:
  _target_: resight.simulators.OpenPopulation
  # Interior values follow Table 4 of Matthews, Steiner & Gordon (2001); those at the ends are assumed.
  entrants: [700, 225, 0, 194, 1753, 0, 732, 500]
  strata: {Female: 0.35, Other: 0.65}
  survival:
    # The table's 0.60 for 1991 spans two years, so the yearly value is its square root.
    Female: [0.8, 0.6, 1, 1, 0.7746, 0.92, 0.8]
    Other: [0.6, 0.54, 0.71, 0.46, 1, 0.32, 0.6]
  unit_size: 12
sampling:
  _target_: resight.simulators.OccasionSampling
  times: [1987, 1988, 1989, 1990, 1991, 1993, 1994, 1995]
  counts: [20, 148, 101, 88, 157, 87, 83, 132]
  visits: ["07-01", "09-01"]
  identification: 0.5
behaviour:
  away:
    _target_: resight.simulators.TemporaryEmigration
    # About 550 whales are present in any year, or all of them if there are fewer.
    presence: [0.786, 0.793, 1, 1, 0.260, 0.309, 0.342, 0.342]
