"""Argument parsing. Anything heavy is imported only once a command needs it."""

import argparse
import atexit
import gc
import io
import logging
import os
import sys
from collections.abc import Sequence

from resight import __version__
from resight.core.errors import InputError, unknown

_RUNNING = "out=FOLDER, replicates=N, seed=N, jobs=N, scheduler=ADDRESS, timeout=SECONDS"
_READING = (
    "Where a file leaves doubt: data.individual, data.date, data.time, data.group, data.stratum, "
    "data.area (column names), data.dayfirst, data.period, data.window, data.where, data.skip_bad."
)
_ONE_REPLICATE = (
    "Keys: replicate=N, and scenario=ID or scenario.FACTOR=LEVEL. The default is the first of each."
)

# Each command's arguments, its job, and its main keys.
_COMMANDS = {
    "run": (
        "EXPERIMENT",
        "Run a named experiment or a YAML file. Run again, it resumes or extends.",
        (
            f"Keys: {_RUNNING}, add=ESTIMATOR, and any key of the experiment, such as "
            "factors.NAME=[LEVELS]."
        ),
    ),
    "reproduce": (
        "[PAPER...]",
        "Run the papers' experiments, compare with the printed values, and write an index.",
        (
            f"Papers: sociality, heterogeneity, movement, azores, dyads. Keys: {_RUNNING}, "
            "export=FOLDER."
        ),
    ),
    "fit": (
        "FILE... [estimator=NAME]",
        "Fit your data. With no estimator, this is the guided analysis.",
        f"Keys: estimator=[NAME,NAME] to compare several, estimator.OPTION=VALUE, out=FOLDER, "
        f"seed=N. {_READING}",
    ),
    "validate": (
        "FILE... [estimator=NAME]",
        "Rate that fit under the rival explanations that your data support.",
        f"Keys: those of fit, and {_RUNNING}.",
    ),
    "plan": (
        "[FILE...] target.estimand=NAME",
        "Find the fieldwork that a precision or power needs, or what a design gives.",
        (
            "Keys: target.se, target.cv, target.rmse, or target.power with target.effect and "
            "target.start; years, every, total_days, survey.seasons, survey.visits, "
            "survey.capture, population.OPTION, cost.day, cost.season, budget, effort.file; "
            "or simulator, design.OPTION and cost.OPTION; "
            f"estimator, {_RUNNING.removesuffix(', timeout=SECONDS')}."
        ),
    ),
    "simulate": (
        "EXPERIMENT out=FILE",
        "Write one replicate's data as .csv, .parquet or .inp.",
        _ONE_REPLICATE,
    ),
    "replay": ("EXPERIMENT", "Fit one replicate again by itself, to debug it.", _ONE_REPLICATE),
    "check": (
        "ESTIMATOR",
        "Test an estimator's contract and its statistics.",
        (
            "Keys: estimator.OPTION=VALUE, simulator=NAME, simulator.KEY=VALUE, replicates=N, "
            "seed=N, jobs=N."
        ),
    ),
    "list": ("", "List the experiments, simulators and estimators.", None),
    "describe": (
        "NAME",
        "Give the keys, defaults and meanings of a command, estimator, simulator or experiment.",
        "NAME may also be 'data' or 'experiment', for those keys, or a term such as 'coverage'.",
    ),
    "new": (
        "KIND NAME",
        "Write a commented file to start from.",
        "KIND is experiment, estimator or simulator.",
    ),
    "demo": ("", "See resight at work on a simulated catalogue.", "Keys: out=FOLDER, jobs=N."),
    "completion": (
        "SHELL",
        "Print the script that lets the Tab key finish commands, names and keys.",
        'For bash or zsh, put this in ~/.bashrc or ~/.zshrc: eval "$(resight completion SHELL)"',
    ),
}
_WITHOUT_KEYS = ("list", "describe", "new", "completion")
_NO_SWEEP = (
    "resight makes its own sweeps, so that every level shares one table and one report. In place "
    "of --multirun, give an experiment a factor, as in: resight run sociality/methods "
    "'factors.identification=[0.3,0.6]'. To fit several estimators write 'estimator=[cjs,popan]', "
    "and for a plan's choices 'survey.visits=[2,4,8]'."
)
_WITH_JSON = ("fit", "validate", "plan")
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def _parser(command: str | None) -> argparse.ArgumentParser:
    if command is None:
        parser = argparse.ArgumentParser(
            "resight",
            "resight COMMAND [ARGUMENT...] [key=value...]",
            "Simulation and method validation for studies of individually identified animals.",
            "commands:\n"
            + "".join(f"  {name:<11}{job}\n" for name, (_, job, _) in _COMMANDS.items())
            + "\nBegin with 'resight demo'. 'resight describe COMMAND' lists a command's keys.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        parser.add_argument("--version", action="version", version=f"resight {__version__}")
        return parser
    arguments, job, keys = _COMMANDS[command]
    usage = f"resight {command} {arguments}".strip()
    if command not in _WITHOUT_KEYS:
        usage += " [key=value...]"
    if command in _WITH_JSON:
        usage += " [--json]"
    parser = argparse.ArgumentParser(f"resight {command}", usage, job, keys)
    parser.add_argument("words", nargs="*", help=argparse.SUPPRESS)
    if command in _WITH_JSON:
        parser.add_argument("--json", action="store_true", help="print the result as JSON")
    if command == "completion":
        parser.add_argument("--line", help=argparse.SUPPRESS)
    if command not in (*_WITHOUT_KEYS, "demo"):
        parser.add_argument(
            "-c", "--cfg", choices=["job"], help="print the settings as YAML, and run nothing"
        )
        # The settings are always resolved, but Hydra's users may ask for that.
        parser.add_argument("--resolve", action="store_true", help=argparse.SUPPRESS)
    return parser


def _dispatch(arguments: Sequence[str], own_process: bool) -> int:
    if {"-m", "--multirun"} & set(arguments):
        raise InputError(_NO_SWEEP)
    if not arguments or arguments[0].startswith("-"):
        _parser(None).parse_args(arguments)
        _parser(None).print_help()
        return 0
    command, *rest = arguments
    if command not in _COMMANDS:
        raise unknown("command", command, _COMMANDS)
    parsed = _parser(command).parse_intermixed_args(rest)
    if own_process and command not in ("new", "completion"):
        from resight.workflows.launching import launch

        launch(command)
    from resight.cli import commands, terminal, words

    logging.getLogger("resight").handlers = [terminal.Notices()]
    if command == "list":
        return commands.list_shipped()
    if command in ("new", "completion"):
        return _print_for(command, parsed)
    names, settings = words.names_and_settings(parsed.words)
    if command == "describe":
        names = [" ".join(parsed.words)] if parsed.words else []
        if names and names[0] in (*_WITHOUT_KEYS, "demo"):
            _parser(names[0]).print_help()
            return 0
    if _COMMANDS[command][0].startswith(("EXPERIMENT", "ESTIMATOR", "NAME")) and len(names) != 1:
        raise InputError(f"Usage: {_parser(command).usage}. 'resight list' shows the names.")
    if getattr(parsed, "cfg", None):
        return commands.configuration(command, names, settings)
    status: int = getattr(commands, command)(names, settings, getattr(parsed, "json", False))
    return status


def _print_for(command: str, parsed: argparse.Namespace) -> int:
    """Do a command that needs no more than its words."""
    from resight.cli import completion, starting

    if command == "completion" and parsed.line is not None:
        lines = completion.completions(parsed.line, _COMMANDS)
    elif command == "new" and len(parsed.words) == 2:
        lines = starting.new_file(*parsed.words)
    elif command == "completion" and len(parsed.words) == 1:
        if parsed.words[0] not in completion.SCRIPTS:
            raise unknown("shell", parsed.words[0], completion.SCRIPTS)
        lines = [completion.SCRIPTS[parsed.words[0]]]
    else:
        raise InputError(f"Usage: {_parser(command).usage}. {_COMMANDS[command][2]}")
    print(*lines, sep="\n")
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0; 1 for a failed check; 2 for bad input; 130 on interrupt."""
    if arguments is None:
        # Imports make many objects and no garbage, and none is worth collecting on the way out.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A terminal in a legacy code page lacks signs such as ♂, and ? would not tell ♂ from ♀.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _dispatch(sys.argv[1:] if arguments is None else arguments, arguments is None)
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print(
            "Interrupted. What was finished is kept, and the same command resumes.", file=sys.stderr
        )
        return 130
    except BrokenPipeError:
        # The reader has gone, as `head` does; Python must not try to flush to it on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        print(
            f"Error: {error.strerror or error}: {error.filename or 'while writing'}.",
            file=sys.stderr,
        )
        return 2
