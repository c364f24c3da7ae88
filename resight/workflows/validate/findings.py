"""Test a user's data for each rival explanation, and measure what the tests could have seen."""

import math
from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from resight.core.arrays import Floats
from resight.experiments.config.components import Settings, build_simulator, digest, settings_of
from resight.experiments.running.replicates import simulate
from resight.experiments.running.scenarios import changed
from resight.experiments.running.streams import generator
from resight.families.family import Lookalike, Rival, Standing, Violation
from resight.inference.evidence import FOUND, SUSPECTED, p_value
from resight.simulators.contract import Simulator

FITTED, SUPPORTED, WITH_SUSPECTS = "fitted", "supported", "suspected"
Status = Literal["found", "ruled_out", "cannot_tell"]
# Fewer simulated studies than this say too little of a statistic to rule anything out.
_FEWEST_DRAWS = 20
_ONE_SIDED_95 = 1.645


class Finding(NamedTuple):
    """What the data say of one rival.

    Parameters
    ----------
    standing
        Whether it is part of the world in which the fit is rated.
    violation
        Its fitted strength if it has any standing, and otherwise its usual one.
    power
        The share of studies like this one in which its usual strength would be found.
    """

    rival: Rival
    status: Status
    standing: Standing
    p: float
    violation: Violation
    power: float = math.nan

    @property
    def is_unsettled(self) -> bool:
        """Whether more data of this kind could rule it out, though these do not."""
        return self.status == "cannot_tell" and self.standing == "absent" and not self.rival.elusive


def world(found: Lookalike, findings: Iterable[Finding], *standings: Standing) -> Settings:
    """Return the changes to the look-alike that put in the rivals of these standings."""
    changes = dict(found.plain)
    for finding in findings:
        if finding.standing in standings:
            changes |= finding.violation.changes
    settings: Settings = settings_of(changes)
    return settings


class Studies:
    """Simulated studies of a look-alike under any changes, each made once."""

    def __init__(self, found: Lookalike, seed: int) -> None:
        self._base, self._seed = settings_of(found.simulator), seed
        self._last: tuple[str, list[object]] = ("", [])

    def simulator(self, changes: Settings) -> Simulator:
        """Return the look-alike with these changes."""
        return build_simulator(changed(self._base, changes, "scenario"))

    def statistics(self, rival: Rival, changes: Settings, draws: int) -> Floats:
        """Return a rival's statistic on so many studies, with NaN where it has no value."""
        assert rival.statistic
        name = digest([changes, draws])
        # Tests in turn mostly share one world, and to keep more would only fill memory.
        if self._last[0] != name:
            simulator = self.simulator(changes)
            generators = (generator(self._seed, name, draw, 2) for draw in range(draws))
            self._last = name, [simulate(simulator, rng).data for rng in generators]
        return np.array([rival.statistic(study) for study in self._last[1]], float)


class _Test(NamedTuple):
    """Turns a statistic into a standard normal one, by its values without the rival, if given."""

    null: Floats | None = None

    def z(self, statistic: float) -> float:
        if self.null is None:
            return statistic
        null = self.null[np.isfinite(self.null)]
        if len(null) < 3:
            return math.nan
        # The mean and spread are themselves estimates, so this is a prediction interval.
        score = (statistic - null.mean()) / max(null.std(ddof=1), 1e-9)
        tail = stdtr(len(null) - 1, -abs(score) / math.sqrt(1 + 1 / len(null)))
        # A statistic of few events has heavier tails than that allows for.
        beyond = np.count_nonzero((null - statistic) * np.sign(score) >= 0)
        if beyond:
            tail = max(tail, min((beyond + 1) / (len(null) + 1), 0.5))
        return math.copysign(float(ndtri(max(tail, 1e-300))), score)


def weigh(
    data: object, found: Lookalike, draws: int, seed: int, thorough: bool = True
) -> dict[str, Finding]:
    """Return a finding on each rival, from so many simulated studies for each question.

    Unless ``thorough``, power is measured only where a status depends on it.
    """
    studies, findings, tests = Studies(found, seed), dict[str, Finding](), {}
    for name, each in found.violations.items():
        rival = (
            each if isinstance(each, Rival) else Rival(name.replace("_", " "), each, elusive=True)
        )
        observed = rival.statistic(data) if rival.statistic else math.nan
        if math.isnan(observed):
            findings[name] = Finding(rival, "cannot_tell", "absent", math.nan, rival.usual)
            continue
        so_far = world(found, findings.values(), "suspected", "supported")
        test = _Test(None if rival.standard else studies.statistics(rival, so_far, draws))
        p = p_value(test.z(observed), rival.two_sided)
        standing = _standing(rival, p)
        violation = rival.usual
        if standing != "absent":
            violation = _nearest(rival, observed, studies, so_far, max(draws // 4, 3))
        findings[name] = Finding(
            rival, "found" if p < FOUND else "cannot_tell", standing, p, violation
        )
        tests[name] = test, observed
    for name, (test, observed) in tests.items():
        finding = findings[name]
        if finding.is_unsettled or (thorough and finding.status != "found"):
            others = (each for key, each in findings.items() if key != name)
            changes = world(found, others, "suspected", "supported")
            changes |= settings_of(finding.rival.usual.changes)
            simulated = studies.statistics(finding.rival, changes, draws)
            findings[name] = _with_power(finding, test, observed, simulated)
    return findings


def _standing(rival: Rival, p: float) -> Standing:
    if p < FOUND or rival.assumed == "supported":
        return "supported"
    # A weak test's slightest signal would be matched only by a great strength.
    return "suspected" if p < SUSPECTED and not rival.elusive else rival.assumed


def _nearest(
    rival: Rival, observed: float, studies: Studies, so_far: Settings, draws: int
) -> Violation:
    """Return the strength whose simulated statistic is nearest to the observed one."""
    if len(rival.fitted) < 2:
        return rival.fitted[0] if rival.fitted else rival.usual

    def distance(violation: Violation) -> float:
        values = studies.statistics(rival, so_far | settings_of(violation.changes), draws)
        values = values[np.isfinite(values)]
        return abs(float(np.median(values)) - observed) if len(values) else math.inf

    return min(rival.fitted, key=distance)


def _with_power(finding: Finding, test: _Test, observed: float, simulated: Floats) -> Finding:
    """Rule a rival out only if it would nearly always have left more of a trace than there is."""
    rival, simulated = finding.rival, simulated[np.isfinite(simulated)]
    if not len(simulated) or math.isnan(finding.p):
        return finding
    scores = np.array([test.z(value) for value in (observed, *simulated.tolist())])
    chances = np.array([p_value(z, rival.two_sided) for z in scores[1:].tolist()])
    values = np.append(observed, simulated)
    seen, *expected = np.abs(scores) if rival.two_sided else values
    ruled_out = (
        finding.standing == "absent"
        and not rival.elusive
        and len(expected) >= _FEWEST_DRAWS
        and np.median(chances) < 2 * SUSPECTED
        and seen < np.mean(expected) - _ONE_SIDED_95 * np.std(expected, ddof=1)
    )
    status: Status = "ruled_out" if ruled_out else "cannot_tell"
    return finding._replace(status=status, power=float(np.mean(chances < FOUND)))


def scenarios_of(found: Lookalike, findings: Mapping[str, Finding]) -> dict[str, Settings]:
    """Return the changes for each scenario: the user's own model, the data's, and each rival."""
    every = findings.values()
    scenarios = {FITTED: {}, SUPPORTED: world(found, every, "supported")}
    if any(finding.standing == "suspected" for finding in every):
        scenarios[WITH_SUSPECTS] = world(found, every, "supported", "suspected")
    for name, finding in findings.items():
        scenarios[name] = settings_of({**found.plain, **finding.violation.changes})
    return scenarios
