"""Shell completion. A small script asks `resight completion --line` for the words."""

import contextlib
from collections.abc import Collection, Iterator

import resight
from resight.cli.starting import KINDS
from resight.core.errors import InputError

SCRIPTS = {
    "bash": r"""_resight() {
    local IFS=$'\n' line=${COMP_LINE:0:COMP_POINT}
    COMPREPLY=($(resight completion "--line=$line" 2>/dev/null))
    [[ ${COMPREPLY[0]} == *= ]] && compopt -o nospace 2>/dev/null
    # Bash replaces only what follows an equals sign.
    [[ ${line##* } == *=* && $COMP_WORDBREAKS == *=* ]] && COMPREPLY=("${COMPREPLY[@]#*=}")
    return 0
}
complete -o default -F _resight resight""",
    "zsh": r"""_resight() {
    local -a found
    found=(${(f)"$(resight completion "--line=$LBUFFER" 2>/dev/null)"})
    compadd -S '' -- ${(M)found:#*=}
    compadd -- ${found:#*=}
    (( $#found )) || { compset -P '*='; _files; }
}
(( $+functions[compdef] )) || { autoload -Uz compinit && compinit; }
compdef _resight resight""",
}
_NAMED = {"estimator": "estimator", "add": "estimator", "simulator": "simulator"}


def completions(line: str, commands: Collection[str]) -> list[str]:
    """Return the words that could finish a command line. With none, the shell offers files."""
    _, *words, last = f"{line}\0".split() if " " in line else ("", "")
    last = last.removesuffix("\0")
    with contextlib.suppress(InputError):
        candidates = _candidates(words, last, commands) if words else commands
        return sorted({each for each in candidates if each.startswith(last)})
    return []


def _names(*kinds: str) -> list[str]:
    shipped = resight.available()
    return list(shipped.loc[shipped["kind"].isin(kinds), "name"])


def _candidates(words: list[str], last: str, commands: Collection[str]) -> Collection[str]:
    command, *rest = words
    names = [word for word in rest if "=" not in word]
    if command in ("new", "completion"):
        return [] if names else {"new": KINDS, "completion": tuple(SCRIPTS)}[command]
    if command == "describe":
        return [*commands, "data", "experiment", *_names("experiment", "estimator", "simulator")]
    if not names and "=" not in last and command != "plan":
        experiments = _names("experiment")
        papers = {name.partition("/")[0] for name in experiments}
        papers -= {"benchmark", "calibration", "remedies"}
        first = dict.fromkeys(("run", "simulate", "replay"), experiments)
        return {**first, "check": _names("estimator"), "reproduce": list(papers)}.get(command, [])
    key, equals, _ = last.partition("=")
    if equals and key in _NAMED:
        return [f"{key}={name}" for name in _names(_NAMED[key])]
    keys = dict(_keys(command, rest, names))
    return [f"{key}={value}" for value in keys.get(key, ())] if equals else [f"{k}=" for k in keys]


def _keys(command: str, words: list[str], names: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Yield the command's keys with their choices, and those of whatever the line names."""
    subjects = [command]
    for key, _, value in (word.partition("=") for word in words):
        if key in ("estimator", "simulator") and value in _names(key):
            subjects.append(f"{key}/{value}")
    # A user's own files are not described, since that would run their code at a key press.
    if command == "check":
        subjects += [f"estimator/{name}" for name in names if name in _names("estimator")]
    else:
        subjects += [name for name in names if name in _names("experiment")]
    for subject in subjects:
        for key, _, _, choices in resight.describe(subject).options.to_numpy():
            if key == key.lower():
                yield key, list(choices)
