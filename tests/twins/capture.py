"""The hidden Markov likelihoods of capture histories, animal by animal, with plain matrices."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, gammaln

UNSAMPLED = -1


def chance_of(record, p):
    """The chance of one session's captures, for an animal that is there."""
    return np.prod(np.where(record == UNSAMPLED, 1, np.where(record > 0, p, 1 - p)))


def until_lost(history, lost):
    """Nothing is known of a lost animal after its last capture."""
    after = np.arange(len(history)) > np.flatnonzero(history > 0)[-1]
    return np.where(after & lost, UNSAMPLED, history)


def multistate(history, lost, survival, capture, moves):
    """``survival(t, first)`` and ``capture(t, history)`` give a value a state; ``moves`` is psi."""
    history, first = until_lost(history, lost), int((history > 0).argmax())
    size = len(moves)
    alpha = np.eye(size + 1)[history[first] - 1]
    for t in range(first + 1, len(history)):
        phi, p = survival(t - 1, first), np.append(capture(t, history), 0)
        step = np.eye(size + 1)
        step[:size] = np.column_stack([phi[:, None] * moves, 1 - phi])
        alpha = alpha @ step
        if history[t] != UNSAMPLED:
            alpha *= p * (np.arange(size + 1) == history[t] - 1) if history[t] else 1 - p
    return alpha.sum()


def robust(records, survival, leaving, staying, first_capture, recapture, shares):
    """The chance of sessions' ``records``, given capture in the first of them with any.

    The captures are by session and class, and each session draws the class anew.
    """

    def present(t, record):
        again = np.cumsum(record > 0) - (record > 0) > 0
        by_class = zip(first_capture[t], recapture[t], strict=True)
        return shares @ [chance_of(record, np.where(again, c, p)) for p, c in by_class]

    first = next(t for t, record in enumerate(records) if (record > 0).any())
    caught = 1 - present(first, np.zeros(len(records[first])))
    alpha = np.array([present(first, records[first]) / caught, 0, 0])
    for t in range(first + 1, len(records)):
        s, unseen = survival[t - 1], not (records[t] > 0).any()
        step = [
            [s * (1 - leaving), s * leaving, 1 - s],
            [s * (1 - staying), s * staying, 1 - s],
            [0, 0, 1],
        ]
        alpha = (alpha @ np.array(step)) * [present(t, records[t]), unseen, unseen]
    return alpha.sum()


def entering(history, survival, capture, entry):
    """The chance of a history, summed over the times at which the animal may enter and die."""
    total, seen = 0.0, np.flatnonzero(history > 0)
    first, last = (seen[0], seen[-1]) if len(seen) else (len(history) - 1, 0)
    for born in range(first + 1):
        for end in range(max(last, born), len(history)):
            dies = 1 - survival[end] if end < len(survival) else 1
            alive = slice(born, end + 1)
            total += (
                entry[born]
                * survival[born:end].prod()
                * dies
                * chance_of(history[alive], capture[alive])
            )
    return total


def binomial(seen, never, missed):
    return gammaln(seen + never + 1) - gammaln(never + 1) + never * np.log(missed)


def fit_robust(marks, sessions):
    """Fit Markovian emigration and capture by session under BFGS, each distinct history once."""
    records, weight = np.unique(
        marks.reshape(len(marks), sessions, -1).sum(axis=2), axis=0, return_counts=True
    )
    visits, first = marks.shape[1] // sessions, (records > 0).argmax(axis=1)

    def objective(x):
        (s, leaving, staying), p = expit(x[:3]), expit(x[3:])
        step = np.array([[s * (1 - g), s * g, 1 - s] for g in (leaving, staying)] + [[0, 0, 1]])
        total = 0.0
        for record, start, animals in zip(records, first, weight, strict=True):
            present = p**record * (1 - p) ** (visits - record)
            alpha = np.array([present[start] / (1 - (1 - p[start]) ** visits), 0, 0])
            for t in range(start + 1, sessions):
                alpha = (alpha @ step) * [present[t], record[t] == 0, record[t] == 0]
            total -= animals * np.log(alpha.sum())
        return total

    result = minimize(objective, np.r_[1.5, -1, 0, np.full(sessions, -1)], method="BFGS")
    return result, np.sqrt(np.diag(result.hess_inv))
