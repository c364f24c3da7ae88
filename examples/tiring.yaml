title: Schnabel's estimate against maximum likelihood as observers tire (simulated data)
replicates: 500
simulator: {_target_: tiring_observers.TiringObservers}
factors:
  decline: [0, 0.2, 0.4]
estimators:
  schnabel: {_target_: schnabel.Schnabel}
  likelihood: {_target_: resight.estimators.Mixture, closed: true}
league: [abundance]
