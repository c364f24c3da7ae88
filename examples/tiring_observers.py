"""A simulator: a closed population whose observers identify fewer animals on each occasion."""

import numpy as np

import resight


@resight.options
class TiringObservers:
    abundance: int = 300
    occasions: int = 6
    decline: float = 0.2

    def simulate(self, rng):
        chances = 0.4 * (1 - self.decline) ** np.arange(self.occasions)
        animal, occasion = np.nonzero(rng.random((self.abundance, self.occasions)) < chances)
        return resight.Sightings(individual=animal, time=occasion), {"abundance": self.abundance}
