"""A test that the population is closed within each session (after Otis et al. 1978)."""

import math

import numpy as np
from scipy.special import ndtr

from resight.data.secondary import Nesting, calendar_of, marks_of
from resight.data.sightings import Sightings
from resight.inference.fit import Significance


def closure_test(data: Sightings, nesting: Nesting) -> Significance:
    """Compare the span from each animal's first capture to its last with that of random ones.

    Given an animal's number of captures, its own catchability drops out. Arrivals and departures
    shorten the spans, so the statistic is negative and the test one-sided.
    """
    calendar = data.summary(calendar_of, nesting)
    caught = marks_of(data, calendar, None)[0] > 0
    released = ~data.histories().lost
    excess = variance = 0.0
    for session in np.split(caught[released], calendar.starts[1:-1], axis=1):
        session = session[:, session.any(axis=0)]
        session = session[session.sum(axis=1) > 1]
        if not len(session):
            continue
        t, k = session.shape[1], session.sum(axis=1)
        span = t - 1 - session[:, ::-1].argmax(axis=1) - session.argmax(axis=1)
        excess += (span - (k - 1) * (t + 1) / (k + 1)).sum()
        variance += (2 * (t - k) * (k - 1) * (t + 1) / ((k + 2) * (k + 1) ** 2)).sum()
    z = excess / math.sqrt(variance) if variance else math.nan
    return Significance(z, math.nan, float(ndtr(z)))
