"""What an experiment shows beside its replicates: single fits, and simulators' own sketches."""

from resight.core.charts import Chart
from resight.core.errors import unknown
from resight.experiments.config.components import build_estimator, build_simulator
from resight.experiments.config.shipped import PRINTED
from resight.experiments.config.views import Analysis
from resight.experiments.running.replicates import fit_replicate, simulate
from resight.experiments.running.runner import Study
from resight.experiments.running.scenarios import Scenario, pick_scenario
from resight.experiments.running.streams import generator
from resight.experiments.scoring.results import Results
from resight.inference.contract import checked_fit
from resight.inference.fit import Fit
from resight.io.reading.catalogue import read_catalogue
from resight.io.reading.options import ReadOptions


def analyse(results: Results | Study, name: str, analysis: Analysis) -> Fit:
    """Fit printed counts, or a scenario's first replicate."""
    estimator = build_estimator(analysis.estimator, f"analyses.{name}.estimator")
    if analysis.data:
        if not (path := PRINTED / f"{analysis.data}.csv").exists():
            raise unknown(
                "printed data set", analysis.data, (p.stem for p in PRINTED.glob("*.csv"))
            )
        return checked_fit(estimator, read_catalogue([path], ReadOptions()))
    # With its own scenario left out of the run, a look-alike is drawn from the first.
    wanted = any(scenario.matches(analysis.scenario) for scenario in results.scenarios)
    scenario = pick_scenario(results.scenarios, analysis.scenario if wanted else None)
    identity = results.experiment.seed, scenario.id, 0
    data = simulate(build_simulator(scenario.simulator), generator(*identity)).data
    return fit_replicate(estimator, data, *identity)


def sketch(results: Results, scenario: Scenario, part: str) -> Chart | None:
    """Return the chart that a part of a scenario's simulator draws of itself, if it draws one."""
    draw = getattr(getattr(build_simulator(scenario.simulator), part, None), "sketch", None)
    return draw(generator(results.experiment.seed, scenario.id, 0)) if draw else None
