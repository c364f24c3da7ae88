# @package _global_
title: How often the verdict of validate is right, and how often auto covers
description: |
  Three hundred residents with a survival of 0.93 are followed for 12 years, and 30% are identified each year. The part 'coverage' measures each estimator on 200 catalogues a case. The part 'verdicts' validates four of them on 40 catalogues, with 100 replicates each, and takes about an hour of one core.
replicates: 200
simulator:
  _target_: resight.simulators.Survey
  population: {_target_: resight.simulators.RecruitingPopulation, survival: 0.93, exact: true}
  sampling: {_target_: resight.simulators.SessionSampling, times: 12, visits: 1, capture: 0.3}
factors:
  part:
    coverage: {_estimators_: [auto, cjs, popan, popan_by_time, mixture]}
    verdicts: {_estimators_: [verdicts], _share_: 0.2}
  case:
    ideal: {}
    rising_effort: {capture: [0.15, 0.17, 0.2, 0.22, 0.24, 0.26, 0.29, 0.31, 0.33, 0.35, 0.38, 0.4]}
    falling_effort: {capture: [0.4, 0.38, 0.35, 0.33, 0.31, 0.29, 0.26, 0.24, 0.22, 0.2, 0.17, 0.15]}
    growth: {abundance: 240, growth: 1.04}
    mild_heterogeneity: {behaviour.uneven: {_target_: resight.simulators.Heterogeneity, spread: 0.7}}
    strong_heterogeneity: {behaviour.uneven: {_target_: resight.simulators.Heterogeneity, spread: 1.5}}
    transients: {behaviour.transients: {_target_: resight.simulators.Passers, rate: 0.15}}
    missed_matches: {errors.ghosts: {_target_: resight.simulators.MissedMatches, probability: 0.05}}
    temporary_emigration:
      behaviour.away: {_target_: resight.simulators.TemporaryEmigration, presence: 0.67, persistence: 0.7}
    trap_shy: {lasting: 0.45}
    shifting_effort: {behaviour.shifting: {_target_: resight.simulators.ShiftingEffort, spread: 1}}
estimators:
  auto: {_target_: resight.estimators.Auto}
  cjs: {_target_: resight.estimators.CJS}
  popan: {_target_: resight.estimators.Popan}
  popan_by_time: {_target_: resight.estimators.Popan, capture: time}
  mixture: {_target_: resight.estimators.Mixture}
  verdicts: {_target_: resight.workflows.validate.calibration.Verdicts, estimators: [auto, cjs, popan, mixture]}
tables:
  coverage:
    title: Real bias and coverage
    where: {part: coverage, estimand: &main [survival, abundance, mean_abundance, trend]}
    measures: [bias, rmse, coverage, width]
  ratings:
    title: The share of catalogues in which a quantity is trusted, and distrusted
    where:
      estimand:
        ["trust[auto,survival]", "distrust[auto,survival]", "trust[auto,mean_abundance]",
         "distrust[auto,mean_abundance]", "trust[auto,trend]", "distrust[auto,trend]",
         "trust[cjs,survival]", "distrust[cjs,survival]", "trust[popan,mean_abundance]",
         "distrust[popan,mean_abundance]", "trust[popan,trend]", "distrust[popan,trend]",
         "trust[mixture,survival]", "distrust[mixture,survival]", "trust[mixture,abundance]",
         "distrust[mixture,abundance]"]
    by: [case, estimand]
    measures: [mean]
  findings:
    title: The share of catalogues in which a rival is found, and ruled out
    where:
      estimand:
        ["found[trend]", "ruled_out[trend]", "found[changing_effort]", "ruled_out[changing_effort]",
         "found[changing_survival]", "ruled_out[changing_survival]", "found[heterogeneity]",
         "ruled_out[heterogeneity]", "found[transients]", "ruled_out[transients]",
         "found[social_units]", "ruled_out[social_units]", "found[temporary_emigration]",
         "ruled_out[temporary_emigration]", "found[trap_response]", "ruled_out[trap_response]",
         "found[shifting_effort]", "ruled_out[shifting_effort]"]
    by: [case, estimand]
    measures: [mean]
labels:
  period: year
  levels:
    part: {coverage: fits alone, verdicts: validated fits}
    case: {growth: population grows, trap_shy: trap-shy animals}
  estimators:
    auto: guided analysis
    cjs: CJS, constant capture
    popan: POPAN, constant capture
    popan_by_time: POPAN, yearly capture
    mixture: one class
figures:
  coverage: &coverage
    title: Coverage of intervals for survival
    kind: heatmap
    where: {part: coverage, estimand: survival}
    panels: [case]
    measures: [coverage]
  abundance_coverage:
    <<: *coverage
    title: Coverage of intervals for abundance
    where: {part: coverage, estimand: [abundance, mean_abundance]}
    y_label: Coverage of abundance, or of its mean over the years (%)
  trend_coverage:
    <<: *coverage
    title: Coverage of intervals for the trend
    where: {part: coverage, estimand: trend}
