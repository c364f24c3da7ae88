"""Do the parts of a report that need no replicates while the workers make those."""

import contextlib
import importlib
import threading

from resight.experiments.config.schema import Execution
from resight.experiments.running.runner import Progress, Study
from resight.experiments.scoring.analyses import analyse
from resight.inference.fit import Fit


class Groundwork:
    """A study's single fits, made in a thread that begins once the workers are under way."""

    def __init__(self, study: Study, execution: Execution, progress: Progress | None) -> None:
        self._study, self._progress = study, progress
        self._fits: dict[str, Fit] = {}
        self._thread = threading.Thread(target=self._work, daemon=True)
        # A plug-in may crash or mind being in a thread, and one job must mean one core.
        self._waiting = execution.jobs != 1 and not study.plugins.fingerprints

    def hear(self, name: str, done: int, total: int) -> None:
        """Pass on the news of a run's progress."""
        if self._waiting and 0 < done < total:
            self._waiting = False
            self._thread.start()
        if self._progress:
            self._progress(name, done, total)

    def fits(self) -> dict[str, Fit]:
        """Wait for the thread, and return the fits that it made."""
        if self._thread.ident:
            self._thread.join()
        return self._fits

    def _work(self) -> None:
        # The report meets any trouble again, after the replicates are safe, and says what it is.
        with contextlib.suppress(Exception):
            for name, analysis in self._study.experiment.analyses.items():
                fit = analyse(self._study, name, analysis)
                for each in (fit, *fit.candidates.values()):
                    _ = each.details, len(each.coefficients)
                self._fits[name] = fit
            importlib.import_module("resight.reports.figures")
