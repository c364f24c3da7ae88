"""A population, an estimator and their family: turtles that skip seasons between nestings.

A female that nests cannot nest again for a year, which makes her look dead to an ordinary model.
The estimator here allows for that. All the data that this module makes are simulated.
"""

import dataclasses

import numpy as np

import resight
from resight import families, simulators


@resight.options
class Nesters(simulators.Population):
    """Females that rest a season after nesting, and then nest with the chance ``remigration``."""

    animals: int = 300
    survival: float = 0.9
    remigration: float = 0.5

    def live(self, times, rng):
        nesting_share = self.remigration / (1 + self.remigration)
        name, nests = np.arange(self.animals), rng.random(self.animals) < nesting_share
        length = rng.normal(100, 6, self.animals * (len(times) + 1))
        animal, occasion = [], []
        for season in range(len(times)):
            animal.append(name[nests])
            occasion.append(np.full(nests.sum(), season))
            nests = ~nests & (rng.random(self.animals) < self.remigration)
            # A recruit takes each dead female's place.
            dies = rng.random(self.animals) > self.survival
            name = np.where(dies, np.arange(self.animals) + self.animals * (season + 1), name)
        animal = np.concatenate(animal)
        return simulators.Census(
            animal,
            np.concatenate(occasion),
            truth={"survival": self.survival, "remigration": self.remigration},
            expected=np.full(len(times), self.animals * nesting_share),
            traits={"length": length[animal].round(1)},
        )


def next_sightings(data):
    """Count the releases in each season by the seasons until the next sighting; 0 is never."""
    seen = data.histories().seen
    counts = np.zeros((seen.shape[1], seen.shape[1]))
    animal, season = seen.nonzero()
    again = np.append(animal[1:] == animal[:-1], False)
    np.add.at(counts, (season, np.where(again, np.roll(season, -1) - season, 0)), 1)
    return counts


class NestingFamily(families.Family):
    """What `check`, `validate` and `plan` need to know about nesting turtles."""

    name = "nesting"
    estimands = (
        resight.Estimand.of("survival"),
        resight.Estimand("remigration", scale="logit", label="Remigration", unit="chance a year"),
    )

    def reference(self, estimator, scale):
        return families.Reference("a nesting beach", beach(Nesters(animals=300 * scale), 10, 0.6))

    def lookalike(self, data, estimator, fit):
        population, capture = fitted_population(data, fit)
        survey = beach(population, len(data.histories().times), capture)
        tag_loss = families.Violation(
            "5% of tags are lost each year", {"errors.tags": simulators.MarkChange(rate=0.05)}
        )
        return families.Lookalike(survey, ("survival", "remigration"), {"tag_loss": tag_loss})

    def planning_model(self, estimator, fieldwork):
        population, past = Nesters(), []
        if fieldwork.data is not None:
            population, capture = fitted_population(fieldwork.data, estimator.fit(fieldwork.data))
            past = [capture] * len(fieldwork.data.histories().times)
        rate = fieldwork.rate or 0.02

        def sampling(design):
            if design.every > 1:
                raise resight.InputError("This model needs every season. Set every=1.")
            capture = 1 - np.exp(-rate * design.total_days / design.seasons)
            chances = past + [capture] * design.seasons
            return simulators.OccasionSampling(times=len(chances), capture=chances)

        def change(population, estimand, effect):
            changed = getattr(population, estimand) * (1 + effect)
            return dataclasses.replace(population, **{estimand: changed})

        notes = [f"A night's patrol meets {rate:.0%} of the season's nesters."]
        return families.PlanningModel(
            population=population, sampling=sampling, change=change, notes=notes, replicates=200
        )


def beach(population, seasons, capture):
    sampling = simulators.OccasionSampling(times=seasons, capture=capture)
    return simulators.Survey(population=population, sampling=sampling)


def fitted_population(data, fit):
    survival, remigration, capture = (estimate.value for estimate in fit.estimates.values())
    nesters = data.histories().counts.mean() / capture
    animals = round(nesters * (1 + remigration) / remigration)
    return Nesters(animals=animals, survival=survival, remigration=remigration), capture


@resight.options
class Remigration(resight.LikelihoodEstimator):
    """Survival, remigration and capture, from consecutive seasons of equal effort."""

    family = NestingFamily
    interval: str = "wald"

    def parameters(self, data):
        names = ("survival", "remigration", "capture")
        return [resight.Parameter(name, 0.001, 0.999, 0.6) for name in names]

    def loglik(self, data, survival, remigration, capture):
        counts = data.summary(next_sightings)
        # The chance of being next seen after each gap, and of being unseen on the beach or at sea.
        chances, nesting, resting = np.zeros(len(counts)), 1.0, 0.0
        for gap in range(1, len(counts)):
            nesting, resting = resting * remigration, nesting + resting * (1 - remigration)
            chances[gap] = survival**gap * nesting * capture
            nesting *= 1 - capture
        never = 1 - np.cumsum(chances)[::-1]
        # A turtle seen in two seasons running would be a misread tag, and is passed over.
        return counts[:, 0] @ np.log(never) + counts[:, 2:].sum(axis=0) @ np.log(chances[2:])
