"""Each estimator as a methods section would name it, and what it assumes."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from resight import estimators
from resight.core.docstrings import sections_of
from resight.core.phrases import joined
from resight.data.sightings import Sightings
from resight.estimators.auto import stand_in
from resight.estimators.capture.estimator import CaptureModel, listed
from resight.inference.contract import Estimator

_MATCHES = "Marks last, and no match is missed or false."
_ALONE = "Animals are identified independently of each other."
_ALIKE = "Animals are alike in their chance of identification."
_NO_TRANSIENTS = "No animal merely passes through."
_NO_RESPONSE = "An identification does not change the chance of the next."
_NO_ABSENCE = "Animals that leave do so for good, or are away at random from occasion to occasion."
_CLOSED = "No animal arrives, leaves, is born or dies"
_MARKED = "Abundance is that of the animals with marks."
_ONE_MORTALITY = "Mortality is the same throughout the study, and includes leaving for good."
_STEADY = "Abundance is steady."
_OWN = "resight's own, tested by simulation and not peer reviewed"
_INTERVALS = {
    "wald": "from the curvature of the likelihood (Wald intervals)",
    "profile": "from the profile likelihood",
    "jackknife": "from a jackknife",
    "bootstrap": "from a bootstrap",
    "parametric": "from a parametric bootstrap",
}
_FORMULAS = {"constant": "as constant", "1": "as constant", "time": "as free on each occasion"}
_IN_THE_AREA, _EVER = "the animals in the area at one time", "all that were there at any time"
_COUNTED: dict[type, str] = {
    estimators.Auto: "the residents alive, whether present or not",
    estimators.Robust: "only the animals present in a session",
    **dict.fromkeys((estimators.Closed, estimators.Chao), _EVER),
    **dict.fromkeys((estimators.Residence, estimators.ResidenceModels), _IN_THE_AREA),
    estimators.Migration: _IN_THE_AREA,
}


class Method(NamedTuple):
    """A method in words.

    Parameters
    ----------
    name
        What follows "We used", with its citation.
    details
        Further sentences on it.
    references
        Those of a plug-in, as its docstring gives them.
    qualifiers
        What must be said in the same breath as its estimates.
    counts
        The animals that its abundance counts.
    inflated
        Whether it multiplies variances by its c-hat.
    """

    name: str
    assumptions: Sequence[str]
    details: Sequence[str] = ()
    references: Sequence[str] = ()
    qualifiers: Sequence[str] = ()
    counts: str = ""
    inflated: bool = False


def as_applied(estimator: Estimator, data: object) -> Estimator:
    """Return the estimator that does the work on some data, which for `Auto` may be another."""
    is_guided = type(estimator) is estimators.Auto
    other = stand_in(data) if is_guided and isinstance(data, Sightings) else None
    return other.estimator if other else estimator


def method_of(estimator: Estimator, data: object = None) -> Method:
    """Describe an estimator with its options, as it would be applied to some data."""
    estimator = as_applied(estimator, data)
    if (describe := _METHODS.get(type(estimator))) is None:
        return _from_docstring(type(estimator))
    method = describe(estimator)
    details, assumptions = [*method.details, *_on_intervals(estimator)], method.assumptions
    if (share := getattr(estimator, "marked_share", 1)) < 1:
        unmarked = f"A share of {share:g} of the animals have marks, and the total allows for that."
        assumptions = [unmarked if each == _MARKED else each for each in assumptions]
        details.append(
            "The total's limits combine those with the error of the share that is marked."
        )
    counts = _COUNTED.get(type(estimator), "the animals alive, whether present or not")
    counts = _EVER if getattr(estimator, "closed", False) else counts
    method = method._replace(
        details=details, assumptions=assumptions, counts=counts, inflated=_inflates(estimator)
    )
    if fixed := [f"{key} at {value:g}" for key, value in getattr(estimator, "fixed", {}).items()]:
        words = f"fixed {joined(fixed)}, so that and whatever follows from it are not estimates."
        return method._replace(details=[*details, f"We {words}"], qualifiers=[f"You {words}"])
    return method


def _from_docstring(cls: type) -> Method:
    """A plug-in speaks through the sections Assumptions and References, an entry a paragraph."""
    sections = sections_of(vars(cls).get("__doc__"))

    def entries(heading: str) -> list[str]:
        paragraphs = re.split(r"\n\n|(?:^|\n)- ", sections.get(heading, ""))
        return [" ".join(each.split()) for each in paragraphs if each.strip()]

    unstated = [f"{cls.__name__} does not state its assumptions."]
    name = f"the estimator {cls.__name__}"
    return Method(name, entries("Assumptions") or unstated, (), entries("References"))


def _inflates(estimator: Any) -> bool:
    if not isinstance(estimator, CaptureModel | estimators.PopanModels):
        return isinstance(estimator, estimators.Auto)
    wanted = estimator.c_hat or getattr(estimator, "inflate", False)
    return bool(wanted) and estimator.interval not in ("jackknife", "none")


def _on_intervals(estimator: Any) -> list[str]:
    kind = getattr(estimator, "interval", "none")
    if kind == "none" or (words := _INTERVALS.get(kind)) is None:
        return []
    if isinstance(estimator, estimators.Petersen | estimators.Chao):
        words = "log-normal"
    elif kind == "jackknife":
        parts = {"periods": "periods of time", "groups": "social units"}
        words += f" over {parts.get(estimator.resample, estimator.resample)}"
        if isinstance(estimator, CaptureModel):
            words += f", in a form that is {_OWN}"
            words += ". They make no use of c-hat" * bool(
                estimator.c_hat or getattr(estimator, "inflate", False)
            )
    elif kind == "wald" and isinstance(estimator, CaptureModel):
        words += ", or from its profile where that fails"
    return [f"The 95% intervals are {words}."]


def _only(*statements: tuple[bool, str]) -> list[str]:
    return [words for applies, words in statements if applies]


def _with_formulas(
    name: str, model: CaptureModel, *assumptions: str, without: Sequence[str] = ()
) -> Method:
    """Say what each parameter follows, and assume away whatever no formula allows for."""
    formulas = {key: listed(each) for key, each in model.formulas.items() if key not in without}
    parts = [
        f"{key.replace('_', ' ')} "
        + joined([_FORMULAS.get(each, f"as ~{each.lstrip('~')}") for each in choices], "or")
        for key, choices in formulas.items()
    ]
    variables = set(model.variables)
    details = _only(
        (True, f"We modelled {joined(parts)}."),
        ("mixture" in variables, "The term mixture is two hidden classes (Pledger 2000)."),
        ("new" in variables, "The term new allows for transients (Pradel et al. 1997)."),
    )
    steady = formulas["capture"] in (("constant",), ("1",))
    rest = _only(
        (
            steady,
            "The chance of identification is the same on every occasion, whatever the effort.",
        ),
        ("mixture" not in variables, f"{_ALIKE[:-1]}, apart from what the formulas name."),
        (not {"trap", "recapture"} & variables, _NO_RESPONSE),
        (model.interval != "jackknife", _ALONE),
    )
    return Method(name, [*assumptions, *rest, _MATCHES], details)


def _open(name: str, model: CaptureModel, *assumptions: str) -> Method:
    residents = _only((not {"new", "since_marking"} & set(model.variables), _NO_TRANSIENTS))
    return _with_formulas(name, model, *assumptions, *residents, _NO_ABSENCE)


def _trimmed(method: Method, drop_first: str) -> Method:
    """Add that each animal's first records were left out, and drop what that allows for."""
    if drop_first == "none":
        return method
    what = "occasion" if drop_first == "occasion" else "day"
    detail = f"Each animal's first {what} was left out, to allow for missed matches ({_OWN})."
    excused = {_MATCHES, *[_NO_TRANSIENTS] * (drop_first == "occasion")}
    kept = [each for each in method.assumptions if each not in excused]
    return Method(method.name, [*kept, "Marks last."], [*method.details, detail])


def _cjs(model: estimators.CJS) -> Method:
    name = "the Cormack-Jolly-Seber model (Lebreton et al. 1992)"
    return _trimmed(_open(name, model), model.drop_first)


def _popan(model: estimators.Popan) -> Method:
    name = "the POPAN form of the Jolly-Seber model (Schwarz & Arnason 1996)"
    if model.closed:
        name += ", with no deaths or entry"
        method = _with_formulas(name, model, f"{_CLOSED}.", _MARKED, without=("survival", "entry"))
        idle = _only((model.fix_ends, "The option fix_ends has no effect in such a model."))
        return method._replace(details=[*method.details, *idle])
    return _open(name, model, _MARKED)


def _closed(model: estimators.Closed) -> Method:
    source = "Otis et al. 1978" + "; Huggins 1989" * (model.form == "conditional")
    name = f"a closed-population model ({source})"
    return _with_formulas(name, model, f"{_CLOSED} during the study.", _MARKED)


def _robust(model: estimators.Robust) -> Method:
    kinds = listed(model.emigration)
    unused = _only((kinds == ("none",), "leaving"), ("markov" not in kinds, "staying_away"))
    words = {"none": "no", "random": "random", "markov": "Markovian"}
    name = (
        "the robust design (Pollock 1982; Kendall et al. 1997), with "
        f"{joined([words[kind] for kind in kinds], 'or')} temporary emigration"
    )
    residents = _only(("new" not in model.variables, _NO_TRANSIENTS))
    present = "Abundance is that of the marked animals that are present in a session."
    closed = f"{_CLOSED} within a session."
    return _with_formulas(name, model, closed, present, *residents, without=unused)


def _multistate(model: estimators.Multistate) -> Method:
    name = "a multistate model (Arnason 1973; Schwarz et al. 1993)"
    moves = "States are recorded without error, and a move depends only on the state that is left."
    return _open(name, model, moves)


def _pradel(model: estimators.Pradel) -> Method:
    area = "The study area stays the same. If it grows, so does the population."
    return _open("the model of population growth of Pradel (1996)", model, area)


def _auto(_: estimators.Auto) -> Method:
    return Method(
        "POPAN models (Schwarz & Arnason 1996) with capture and entry free on each occasion",
        [
            "The estimates are of residents that have marks.",
            "Animals that differ in their chance of identification do so in a logit-normal way or "
            "in two classes. Abundance depends on that shape (Link 2003).",
            "Effort may change in amount, but does not move among parts of the population.",
            _NO_ABSENCE,
            _NO_RESPONSE,
            "Marks last and no match is false. Missed matches count as transients.",
        ],
        [
            "As far as the number of occasions allowed, the models differed in whether animals "
            "were uneven in capture (Coull & Agresti 1999), some were transients, and survival "
            f"changed. This set of models is {_OWN}."
        ],
    )


def _popan_models(_: estimators.PopanModels) -> Method:
    name = "the POPAN models (Schwarz & Arnason 1996) of Matthews, Steiner & Gordon (2001)"
    alike = f"{_ALIKE[:-1]}, within a stratum."
    return Method(name, [alike, _NO_TRANSIENTS, _NO_ABSENCE, _NO_RESPONSE, _MARKED, _MATCHES])


def _chao(_: estimators.Chao) -> Method:
    bound = "If animals differ, the estimate is only a lower bound, and so are its limits."
    assumptions = [f"{_CLOSED} during the study.", bound, _NO_RESPONSE, _MARKED, _MATCHES]
    return Method("the lower bound on abundance of Chao (1987)", assumptions, qualifiers=[bound])


def _petersen(_: estimators.Petersen) -> Method:
    name = "the two-sample estimator of Chapman (1951), as in Matthews, Steiner & Gordon (2001)"
    closed = f"{_CLOSED} between the two samples."
    return Method(name, [closed, _ALIKE, _NO_RESPONSE, _ALONE, _MARKED, _MATCHES])


_OF_MIXTURES = (_NO_TRANSIENTS, _NO_ABSENCE, _NO_RESPONSE, _ALONE, _MARKED, _MATCHES)


def _mixture(model: estimators.Mixture) -> Method:
    differing = {"both": "identifiability and mortality"}.get(model.heterogeneity)
    classes = f"two classes of animal that differ in {differing or model.heterogeneity}"
    alike = model.heterogeneity == "none"
    name = (
        f"the model of Whitehead & Wimmer (2005) with {'one class of animal' if alike else classes}"
        + " and an exponential trend" * model.trend
    )
    assumptions = _only(
        (alike, _ALIKE),
        (not alike, "Animals are alike within each class."),
        (model.closed, f"{_CLOSED}."),
        (not model.closed, _ONE_MORTALITY),
        (not model.trend, _STEADY),
    )
    return Method(name, [*assumptions, *_OF_MIXTURES], _on_weight(model.weight))


def _on_weight(weight: str) -> list[str]:
    words = "Unlike theirs, our classes were weighted by their shares of the uncatalogued animals."
    return _only((weight == "unmarked", words))


def _mixture_models(model: estimators.MixtureModels) -> Method:
    assumptions = ["Animals fall into one or two classes.", _ONE_MORTALITY, *_OF_MIXTURES]
    name = "the mixture models of Whitehead & Wimmer (2005)"
    return Method(name, assumptions, _on_weight(model.weight))


def _mixture_average(model: estimators.MixtureAverage) -> Method:
    return Method(
        "an average of mixture models after Whitehead & Wimmer (2005)",
        [_ONE_MORTALITY, *_only((not model.trend, _STEADY)), *_OF_MIXTURES],
        [
            "Each has one fixed kind of heterogeneity, or none, and is weighted by its likelihood "
            f"and a prior. The method is {_OWN}."
        ],
    )


_GROUPS = "Animals live in groups that last for years."


def _sociality(model: estimators.Sociality) -> Method:
    return Method(
        "the sociality model of Whitehead & Gero (2014)",
        [_GROUPS, "Most of a group are identified when it is met.", _ONE_MORTALITY, _MATCHES],
        [f"Switches of associates were recognised by resight's rule '{model.rule}'."],
    )


def _unit_survival(model: estimators.UnitSurvival) -> Method:
    present = "A living animal is with its unit, and does not avoid the observers."
    method = Method(
        "a hidden Markov model of survival within social units inferred from the encounters",
        [_GROUPS, present, _ONE_MORTALITY, "Marks last, and no match is missed."],
        [f"It extends the idea of Whitehead & Gero (2014), and is {_OWN}."],
    )
    if model.drop_first != "none":
        method = method._replace(assumptions=method.assumptions[:-1])
    return _trimmed(method, model.drop_first)


_OF_MOVEMENT = (_ALIKE, "All move at the same rates, which do not change.", _MARKED, _MATCHES)


def _residence(model: estimators.Residence | estimators.ResidenceModels) -> Method:
    name = "the lagged identification rates of Whitehead (2001)"
    if model.likelihood == "histories":
        name = "a two-state model of capture histories, after Whitehead (2001)"
    return Method(name, _OF_MOVEMENT)


def _migration(_: estimators.Migration) -> Method:
    areas = "Animals move only among the areas that were sampled, or leave for good."
    return Method("the model of movement among areas of Whitehead (2001)", [areas, *_OF_MOVEMENT])


def _diffusion(model: estimators.Diffusion) -> Method:
    standard = model.method == "standard"
    assumptions = _only(
        (True, "Animals walk at random, at one rate, and positions are right."),
        (standard, "The whole habitat is searched evenly."),
        (not standard, "Animals are spread evenly over the habitat."),
        (not model.false_matches, "No match is false. One can multiply the estimate."),
    )
    name = "the likelihood for diffusion of Whitehead (2001)"
    return Method(
        "the ratio of squared displacement to time (Whitehead 2001)" if standard else name,
        assumptions,
        _only((model.false_matches, f"We allowed for false matches by a method that is {_OWN}.")),
    )


def _dyads(model: estimators.Dyads | estimators.DyadsModels) -> Method:
    grouped = isinstance(model, estimators.Dyads) and bool(
        model.missed_groups or model.identification
    )
    assumptions = _only(
        (True, f"{_CLOSED} during the study."),
        (
            not grouped,
            "Animals that are together are found independently: no group is missed whole.",
        ),
        (True, _ALIKE),
        (True, _MATCHES),
    )
    return Method(
        "the likelihood for the association of dyads of Klaich et al. (2011)",
        assumptions,
        _only((grouped, f"We allowed for missed groups by a method that is {_OWN}.")),
    )


def _association_index(model: estimators.AssociationIndex) -> Method:
    name = f"the {model.index.replace('_', '-')} association index (Cairns & Schwager 1987)"
    return Method(name, ["No animal is missed. The index falls when some are.", _MATCHES])


_METHODS: dict[type, Callable[[Any], Method]] = {
    estimators.AssociationIndex: _association_index,
    estimators.Auto: _auto,
    estimators.CJS: _cjs,
    estimators.Chao: _chao,
    estimators.Closed: _closed,
    estimators.Diffusion: _diffusion,
    estimators.Dyads: _dyads,
    estimators.DyadsModels: _dyads,
    estimators.Migration: _migration,
    estimators.Mixture: _mixture,
    estimators.MixtureAverage: _mixture_average,
    estimators.MixtureModels: _mixture_models,
    estimators.Multistate: _multistate,
    estimators.Petersen: _petersen,
    estimators.Popan: _popan,
    estimators.PopanModels: _popan_models,
    estimators.Pradel: _pradel,
    estimators.Residence: _residence,
    estimators.ResidenceModels: _residence,
    estimators.Robust: _robust,
    estimators.Sociality: _sociality,
    estimators.UnitSurvival: _unit_survival,
}
