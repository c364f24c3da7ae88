"""The keys that each command takes."""

from resight.experiments.config.schema import (
    CheckOptions,
    Execution,
    Experiment,
    FitOptions,
    ReplicateChoice,
)
from resight.families.choice import GUIDED_ESTIMATOR
from resight.families.plans import Community
from resight.io.reading.options import ReadOptions
from resight.workflows.describe.keys import Key, keys_of, nested_keys
from resight.workflows.plan.options import Cost, Effort, PlanOptions, Surveys, Target
from resight.workflows.validate.experiment import REPLICATES

_OF_ESTIMATOR = Key("estimator.OPTION", "", "An option of the estimator, as `describe` lists them.")
_ADD = Key("add", "", "Further estimators, by shipped or dotted name, for the same data sets.")
_ANY = Key("KEY", "", "Any key of the experiment, as `resight describe experiment` lists them.")
_SCENARIO = (
    Key("scenario", "", "A scenario's id. By default it is the first."),
    Key("scenario.FACTOR", "", "The level of a factor, to choose a scenario by its levels."),
)
_SIMULATOR = (
    Key("simulator", "", "A simulator, by shipped or dotted name, or as a YAML file."),
    Key("simulator.OPTION", "", "An option of the simulator."),
)


def _estimator(default: str, more: str = "") -> list[Key]:
    meaning = f"The method: a name from `resight list`, or a dotted name of your own.{more}"
    return [Key("estimator", default, meaning), _OF_ESTIMATOR]


def _repeats(replicates: str, meaning: str) -> list[Key]:
    return [
        Key("replicates", replicates, meaning),
        Key("seed", "1", "The seed of their random numbers."),
    ]


def key_groups() -> dict[str, list[Key]]:
    """Return the keys that several commands share."""
    extends = Key("extends", "", "An experiment to start from: a shipped name or a YAML file.")
    defaults = Key("defaults", "", "Hydra's list of other files to compose with this one.")
    return {
        "data": list(keys_of(ReadOptions, "data.")),
        "experiment": [*keys_of(Experiment), extends, defaults, *nested_keys(Experiment)],
    }


def command_keys() -> dict[str, list[Key]]:
    """Return each command's keys."""
    execution, data = list(keys_of(Execution)), key_groups()["data"]
    several = (
        " A list, such as `[cjs,popan]`, compares several, and `estimator.NAME.OPTION` then sets "
        "an option of one."
    )
    groups = ("target", "cost", "effort", "population", "survey")
    return {
        "fit": [
            *_estimator(GUIDED_ESTIMATOR, several),
            Key("out", "", "A folder for the page, figures and tables. Otherwise none is written."),
            *keys_of(FitOptions),
            *data,
        ],
        "validate": [
            *_estimator(GUIDED_ESTIMATOR),
            *_repeats(str(REPLICATES), "The simulated studies behind each rating."),
            *execution,
            *data,
        ],
        "plan": [
            *keys_of(Target, "target."),
            *keys_of(Community, "population."),
            Key("population.OPTION", "", "With a catalogue, a value in place of a fitted one."),
            *keys_of(Surveys, "survey."),
            *keys_of(PlanOptions, without=groups),
            *keys_of(Cost, "cost."),
            *keys_of(Effort, "effort."),
            *_estimator("", " By default it suits the population and the survey."),
            *_SIMULATOR,
            Key(
                "design.OPTION", "", "With `simulator`, the values of one of its options to search."
            ),
            Key("cost.OPTION", "1", "With `simulator`, the cost of one unit of that option."),
            *keys_of(Execution, without=["timeout"]),
            *data,
        ],
        "run": [*execution, _ADD, _ANY],
        "reproduce": [
            *_repeats("", "The data sets in each scenario, in place of each experiment's own."),
            Key("export", "", "A folder for the tables, figures and Markdown pages alone."),
            *execution,
        ],
        "simulate": [
            Key("out", "required", "The file to write: .csv, .parquet or MARK's .inp."),
            *keys_of(ReplicateChoice),
            *_SCENARIO,
            _ANY,
        ],
        "replay": [*keys_of(ReplicateChoice), *_SCENARIO, _ADD, _ANY],
        "check": [
            _OF_ESTIMATOR,
            *_SIMULATOR,
            *keys_of(CheckOptions),
            *keys_of(Execution, without=["out"]),
        ],
    }
