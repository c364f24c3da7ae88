"""CJS and POPAN, history by history."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, gammaln


def loglik(seen, lost, phi, p, entrants=None, fixed=False):
    """``phi`` is by interval. Without ``entrants``, condition on first capture."""
    size = seen.shape[1]
    chi, unmarked = np.ones(size), np.zeros(size)
    for k in range(size - 2, -1, -1):
        chi[k] = 1 - phi[k] + phi[k] * (1 - p[k + 1]) * chi[k + 1]
    first, last = seen.argmax(axis=1), size - 1 - seen[:, ::-1].argmax(axis=1)
    between = (np.arange(size) > first[:, None]) & (np.arange(size) <= last[:, None])
    steps = np.r_[1, phi] * np.where(seen, p, 1 - p)
    total = np.log(np.where(between, steps, 1).prod(axis=1) * np.where(lost, 1, chi[last])).sum()
    if entrants is None:
        return total
    for k in range(size):
        unmarked[k] = entrants[k] + (unmarked[k - 1] * (1 - p[k - 1]) * phi[k - 1] if k else 0)
    total += np.log((unmarked * p)[first]).sum()
    if not fixed:
        return total - unmarked @ p - gammaln(len(seen) + 1)
    whole, animals = entrants.sum(), len(seen)
    total += gammaln(whole + 1) - gammaln(whole - animals + 1) - animals * np.log(whole)
    return total + (whole - animals) * np.log(1 - unmarked @ p / whole)


def fit(seen, popan=False, by_time=False):
    """Fit constant survival, and capture constant or by time; return the result and its errors."""
    size = seen.shape[1]
    rates = size if by_time else 2

    def objective(x):
        phi, p = np.full(size - 1, expit(x[0])), expit(x[1:rates][np.r_[0, : size - 1] * by_time])
        return -loglik(seen, False, phi, p, np.exp(x[rates:]) if popan else None)

    start = [*[0.5] * rates, *[np.log(len(seen) / size)] * (size * popan)]
    result = minimize(objective, start, method="Nelder-Mead", options={"maxfev": 20_000})
    shifts = 1e-4 * np.eye(len(start))
    hessian = [
        [
            sum(a * b * objective(result.x + a * i + b * j) for a in (1, -1) for b in (1, -1))
            / 4e-8
            for j in shifts
        ]
        for i in shifts
    ]
    return result, np.sqrt(np.abs(np.diag(np.linalg.pinv(hessian))))
