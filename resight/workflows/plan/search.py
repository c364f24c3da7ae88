"""Find the cheapest design that meets a target, and confirm it on fresh replicates."""

import math
from collections.abc import Callable, Hashable, Sequence

from resight.workflows.plan.problem import Candidate, Problem
from resight.workflows.plan.replicates import CONFIRMATION, SEARCH, Laboratory
from resight.workflows.plan.scores import MOST_FAILED, Score, score_of, smoothed

# Each further attempt is another chance for luck alone to confirm a design.
_MOST_CONFIRMATIONS = 5
# With no value to reach, this many designs get all the replicates, and more share as many.
_IN_FULL = 6
_SMALL_GRID = 24


class Ladder:
    """Designs in order of effort, and the scores of those tried."""

    def __init__(self, rungs: Sequence[Candidate]) -> None:
        self.rungs = sorted(rungs, key=lambda rung: rung.effort)
        self.scores: dict[Candidate, Score] = {}

    def margins(self) -> dict[Candidate, float]:
        """Return the smoothed margin of each design tried, in order."""
        tried = [rung for rung in self.rungs if rung in self.scores]
        if not tried:
            return {}
        found = smoothed([rung.effort for rung in tried], [self.scores[rung] for rung in tried])
        return dict(zip(tried, found.tolist(), strict=True))

    def lowest(
        self,
        rungs: Sequence[Candidate],
        attempt: Callable[[Candidate], Score],
        passes: Callable[[Score, float], bool],
    ) -> Candidate | None:
        """Bisect some consecutive rungs for the lowest whose score and smoothed margin pass."""
        while rungs:
            margins = self.margins()
            tried = [k for k, rung in enumerate(rungs) if rung in margins]
            good = (k for k in tried if passes(self.scores[rungs[k]], margins[rungs[k]]))
            if (high := next(good, None)) is None:
                if rungs[-1] in margins:
                    return None
                place = len(rungs) - 1
            else:
                low = max((k for k in tried if k < high), default=-1)
                if high - low == 1:
                    return rungs[high]
                place = (low + high) // 2
            self.scores[rungs[place]] = attempt(rungs[place])
        return None


class Search:
    """Spends few replicates far from the target, more near it, and all on the answer."""

    def __init__(self, problem: Problem, laboratory: Laboratory) -> None:
        self.problem, self.laboratory, self.target = problem, laboratory, problem.plan.target
        self.effect = self.target.effect if self.target.measure == "power" else None
        self.final = problem.replicates
        self.pilot = min(max(self.final // 10, 30), self.final)
        self.closer = max(self.final // 4, self.pilot)
        budget = problem.plan.budget or math.inf
        self.affordable = [each for each in problem.candidates if each.cost <= budget]
        grouped: dict[Hashable, list[Candidate]] = {}
        for candidate in sorted(self.affordable, key=lambda each: each.cost):
            grouped.setdefault(candidate.ladder, []).append(candidate)
        self.ladders = {name: Ladder(rungs) for name, rungs in grouped.items()}
        self.unconfirmed: list[Candidate] = []

    @property
    def scores(self) -> dict[Candidate, Score]:
        """The score of each design tried, in the order of the grid."""
        own = ((each, self.ladders[each.ladder].scores) for each in self.affordable)
        return {each: scores[each] for each, scores in own if each in scores}

    def attempt(self, candidate: Candidate, size: int, stream: str = SEARCH) -> Score:
        """Score a design on so many replicates, which take the place of any earlier ones."""
        trial = self.problem.trial(candidate, self.effect)
        rows = self.laboratory.rows(candidate, [trial], stream, size)
        score = score_of(rows, self.target, self.effect)
        self.ladders[candidate.ladder].scores[candidate] = score
        return score

    def evaluate(self) -> None:
        """Score every design."""
        size = max(
            self.final * min(_IN_FULL, len(self.affordable)) // len(self.affordable), self.pilot
        )
        for candidate in self.affordable:
            self.attempt(candidate, size, CONFIRMATION)

    def cheapest(self) -> Candidate | None:
        """Return the cheapest design that meets the target on fresh replicates, if any does."""
        while len(self.unconfirmed) < _MOST_CONFIRMATIONS and (candidate := self._leader()):
            if self.scores[candidate].replicates < self.closer:
                self.attempt(candidate, self.closer)
            elif self.reaches(self.attempt(candidate, self.final, CONFIRMATION)):
                return candidate
            else:
                self.unconfirmed.append(candidate)
        return None

    def fill_in(self) -> None:
        """Try the rest of a small grid, if that keeps to a third of the grid's replicates."""
        untried = [each for each in self.affordable if each not in self.scores]
        total = self.laboratory.spent + self.pilot * len(untried)
        if len(self.affordable) <= _SMALL_GRID and 3 * total <= self.final * len(self.affordable):
            for candidate in untried:
                self.attempt(candidate, self.pilot)

    def reaches(self, score: Score) -> bool:
        """Whether a score itself, unsmoothed, meets the target."""
        if self.target.power:
            return score.power >= self.target.power
        return score.margin >= 0

    def _hopeful(self, score: Score, margin: float) -> bool:
        """Give a design with few replicates the benefit of the doubt."""
        if score.replicates >= self.closer:
            return margin + score.noise / 2 >= 0
        nearly_reliable = MOST_FAILED < score.failed < 2 * MOST_FAILED and self.effect is None
        if nearly_reliable:
            return score.achieved <= (self.target.value or 0)
        return margin + score.noise >= 0

    def _leader(self) -> Candidate | None:
        """Return the cheapest design that may meet the target, looking only where one could be."""
        best = None
        # The ladder that has led so far goes first, since its cost rules out most of the others.
        for ladder in sorted(self.ladders.values(), key=self._promise):
            beaten = max((c.effort for c in self.unconfirmed if c in ladder.rungs), default=0)
            limit = best.cost if best else math.inf
            rungs = [each for each in ladder.rungs if each.effort > beaten and each.cost < limit]
            best = (
                ladder.lowest(rungs, lambda c: self.attempt(c, self.pilot), self._hopeful) or best
            )
        return best

    def _promise(self, ladder: Ladder) -> float:
        margins = ladder.margins().items()
        costs = (c.cost for c, margin in margins if self._hopeful(ladder.scores[c], margin))
        return min(costs, default=math.inf)

    def best(self) -> Candidate | None:
        """Return the design that does best, scored afresh; None if none is even reliable."""
        tops = [ladder.rungs[-1] for ladder in self.ladders.values()]
        if len(tops) > 1:
            for top in tops:
                if top not in self.scores:
                    self.attempt(top, self.pilot)
            scores = self.scores
            tops.sort(key=lambda top: (-scores[top].margin, top.cost))
            bar = scores[tops[0]].margin - 2 * scores[tops[0]].noise
            tops = [top for top in tops[:3] if scores[top].margin >= bar]
            for top in tops if len(tops) > 1 else ():
                if scores[top].replicates < self.closer:
                    self.attempt(top, self.closer)
            tops.sort(key=lambda top: (-self.scores[top].margin, top.cost))
        if not tops or self.attempt(tops[0], self.final, CONFIRMATION).margin == -math.inf:
            return None
        return tops[0]
