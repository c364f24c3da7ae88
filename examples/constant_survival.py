"""An estimator from a log-likelihood alone: constant survival and capture, on even occasions."""

import numpy as np

import resight


@resight.options
class ConstantSurvival(resight.LikelihoodEstimator):
    def parameters(self, data):
        return [resight.Parameter("survival", 0, 1, 0.8), resight.Parameter("capture", 0, 1, 0.5)]

    def loglik(self, data, survival, capture):
        histories = data.histories()
        never_again = [1.0]
        for _ in histories.times[1:]:
            never_again.insert(0, 1 - survival + survival * (1 - capture) * never_again[0])
        alive = (histories.last - histories.first).sum()
        again = histories.seen.sum() - data.individuals
        chances = np.log([survival, capture, 1 - capture]) @ [alive, again, alive - again]
        return chances + np.log(never_again)[histories.last].sum()
