"""Draw any result."""

from __future__ import annotations

import os
from collections.abc import Mapping
from typing import TYPE_CHECKING

from resight.core.charts import Chart, Heatmap
from resight.core.errors import InputError
from resight.data.kinds import Data
from resight.data.sightings import Sightings
from resight.inference.fit import Fit
from resight.reports.comparisons import comparison_chart
from resight.reports.reading import data_charts
from resight.workflows.check.command import Checks
from resight.workflows.fit import CatalogueFit
from resight.workflows.plan.command import Plan
from resight.workflows.reproduce import Reproduction
from resight.workflows.run import Run, load
from resight.workflows.validate.command import Validation

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(fit: object) -> dict[str, Figure]:
    """Draw a result's figures.

    Parameters
    ----------
    fit
        What any of resight's functions or estimators returned: a fit, a validation, a plan, a run,
        a reproduction, or sightings. It may also be a run's folder, or a `Chart`.

    Returns
    -------
    dict
        Matplotlib figures by name. It is empty for a result that has no figure.

    Examples
    --------
    >>> data, truth = resight.simulate("azores/open")
    >>> list(resight.plot(data))
    ['discovery', 'occasions']
    """
    from resight.reports.figures import draw

    if isinstance(fit, str | os.PathLike):
        fit = load(fit)
    if isinstance(fit, Run | Plan | Validation):
        return fit.figures
    if isinstance(fit, Reproduction):
        fit = fit.runs
    if isinstance(fit, Mapping):
        return {f"{name}/{key}": each for name in fit for key, each in plot(fit[name]).items()}
    return {name: draw(chart) for name, chart in _charts(fit).items()}


def _charts(result: object) -> Mapping[str, Chart | Heatmap]:
    if isinstance(result, Chart | Heatmap):
        return {"chart": result}
    if isinstance(result, CatalogueFit) and result.compared:
        return comparison_chart(result._contenders)
    if isinstance(result, Fit):
        return result.details.charts
    if isinstance(result, Sightings):
        return data_charts(result, "year") if len(result) else {}
    if isinstance(result, tuple) and len(result) > 1 and isinstance(result[1], Mapping):
        charts = _charts(result[0]).items()
        return {name: chart._replace(simulated=True) for name, chart in charts}
    if isinstance(result, Checks | Data):
        return {}
    raise InputError(
        f"Cannot plot a {type(result).__name__}. Give what fit, validate, plan, run, reproduce, "
        "read or simulate returned."
    )
