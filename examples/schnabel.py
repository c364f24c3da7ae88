"""An estimator: Schnabel's abundance of a closed population, with Chapman's correction."""

import numpy as np

import resight


@resight.options
class Schnabel:
    def fit(self, data):
        histories = data.histories()
        new = np.bincount(histories.first, minlength=len(histories.times))
        marked = np.cumsum(new) - new
        recaptures = (histories.counts - new).sum()
        if recaptures == 0:
            return resight.Fit.failed("No animal was identified twice.")
        abundance = histories.counts @ marked / (recaptures + 1)
        cv = recaptures**-0.5
        limits = abundance * np.exp(-1.96 * cv), abundance * np.exp(1.96 * cv)
        return resight.Fit({"abundance": resight.Estimate(abundance, abundance * cv, *limits)})
