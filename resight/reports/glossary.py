"""The terms that reports explain where they first appear, and that the manual lists."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from resight.core.phrases import capital
from resight.reports import measures


class Term(NamedTuple):
    """A meaning, and the pattern that finds its term in a report. With none, it is only listed."""

    meaning: str
    pattern: str = ""


TERMS = {
    "95% interval": Term(
        "The range of values that the data support, if the model is right. In many studies, 95% of "
        "such intervals should hold the true value. An open end is one to which the data set no "
        "limit.",
        r"95% intervals?",
    ),
    "Abundance": Term(
        "The number of animals that could be identified. Those without marks are left out, unless "
        "the label says otherwise.",
        r"abundance",
    ),
    "AIC": Term(
        "Akaike's information criterion, which weighs a model's fit against its number of "
        "parameters. Lower is better, and models within 2 of the best do about as well. AICc "
        "corrects it for small samples, and QAIC and QAICc for overdispersion.",
        r"q?aicc?",
    ),
    "Association": Term(
        "The chance that two given animals are together on an occasion.", r"association"
    ),
    "Bias": Term(
        "How far the estimates are from the truth on average, in simulated studies.", r"bias(ed)?"
    ),
    "Bound": Term(
        "An end of a quantity's range, such as a survival of 1. An estimate there is usable, but "
        "its standard error says little.",
        r"boundary|on a bound",
    ),
    "c-hat": Term(
        "Overdispersion: how many times more the data vary than the model expects. Near 1 is good, "
        "and above 3 suggests a wrong model.",
        r"c[- ]hat|overdispersion",
    ),
    "Capture probability": Term(
        "The chance that an animal that is present is identified on an occasion. A capture is an "
        "identification, and need not involve handling.",
        r"capture probability|chance of capture|constant capture",
    ),
    "CLIC": Term(
        "The composite-likelihood information criterion, which stands in for AIC where the terms "
        "of a likelihood are not independent. Lower is better.",
        r"clic",
    ),
    "Closed population": Term(
        "One in which no animal arrives, leaves, is born or dies during the study. Any other is "
        "open.",
        r"closed population|closure",
    ),
    "Coverage": Term(
        "The share of simulated studies whose 95% interval held the truth. It should be near 95%.",
        r"coverage",
    ),
    "CV": Term("The coefficient of variation: a standard error divided by its estimate.", r"cv"),
    "df": Term(
        "Degrees of freedom: the number of independent comparisons in a test. If the model is "
        "right, the statistic is about this large. One without them is a z, and usually within 2.",
        r"df",
    ),
    "Diffusion": Term(
        "How fast animals spread: the mean squared distance moved in a time t is 4 t times this. "
        "Areas are square kilometres if positions are in degrees, and otherwise in the file's own "
        "unit.",
        r"diffusion",
    ),
    "Dyad": Term("A pair of animals.", r"dyads?"),
    "Effort": Term("The amount of fieldwork on an occasion, such as the days at sea."),
    "Entrants": Term("Animals that join the population, by birth or immigration.", r"entrants"),
    "Estimand": Term("A quantity that is estimated, such as survival.", r"estimands?"),
    "Estimator": Term("A method that makes estimates from sightings."),
    "False alarm": Term(
        "A significant result when nothing has changed. A sound test at 5% raises one in 5% of "
        "studies.",
        r"false alarms?",
    ),
    "Heterogeneity": Term(
        "Uneven catchability: some animals are easier to identify than others. If it is ignored, "
        "abundance comes out too low.",
        r"heterogeneity|uneven (animals|catchability)",
    ),
    "Identifiability": Term(
        "How easily an animal is identified. Between two classes, its ratio is the elusive class's "
        "odds of identification over the other's.",
        r"identifiability([ _]ratio)?",
    ),
    "Jackknife": Term(
        "A way to find an interval by fitting again with each part of the data left out in turn.",
        r"jackknife",
    ),
    "Lagged identification rate": Term(
        "The chance that an animal identified now is the one identified a given time later.",
        r"lagged (identification )?rates?",
    ),
    "Log odds": Term(
        "A scale for chances that has no ends: 0 is 50%, -1 is 27% and +1 is 73%. An SD of 1 "
        "among animals is a marked difference, and one of 2 is extreme.",
        r"log odds|logit",
    ),
    "Log-likelihood": Term(
        "How probable the data are under a fitted model. Higher is better, but only among models "
        "of the same data and form.",
        r"log-likelihood|loglik",
    ),
    "Missed match": Term(
        "A known animal that is catalogued again as new. It looks like a transient.",
        r"missed match(es)?",
    ),
    "Model weight": Term(
        "A model's share of the support among those that were fitted. It says nothing of models "
        "that were not.",
        r"(the|model) weight|^weight",
    ),
    "Monte Carlo error": Term(
        "The standard error that comes from simulating only so many studies. Tables give it after "
        "±, and four times the replicates halve it.",
        r"monte carlo",
    ),
    "Mortality": Term(
        "The rate of death, with leaving for good. As an instantaneous rate m it gives the "
        "survival exp(-m), so a small one is close to the share that die.",
        r"mortality",
    ),
    "Occasion": Term(
        "A stretch of time, such as a year, within which an animal counts as identified or not.",
        r"occasions?",
    ),
    "P": Term(
        "The chance of evidence at least this strong if the thing tested for is absent. A large P "
        "does not show that it is absent.",
        r"P [=<]|^P$",
    ),
    "Power": Term("The share of studies that would detect a change of the stated size.", r"power"),
    "Replicate": Term("One simulated study.", r"replicates?"),
    "Resident": Term(
        "An animal that keeps using the study area, as a transient does not.", r"residents?"
    ),
    "Rival explanation": Term(
        "Something that a model leaves out, and that could have shaped the data.",
        r"rivals?",
    ),
    "RMSE": Term(
        "The root mean squared error: an estimate's typical distance from the truth, from bias "
        "and chance together.",
        r"rmse",
    ),
    "Robust design": Term(
        "Fieldwork in sessions of several surveys each, so short that the population is closed "
        "within them.",
        r"robust design",
    ),
    "Scenario": Term("One combination of an experiment's factors."),
    "SE": Term(
        "The standard error: how much an estimate would vary from study to study by chance.",
        r"se|standard errors?",
    ),
    "Social unit": Term(
        "A lasting group. Its members are identified together, so the data say less than their "
        "number suggests.",
        r"social units?",
    ),
    "Stratum": Term("A fixed class of animals, such as a sex.", r"strat(um|a)"),
    "Survival": Term(
        "The chance of living and staying for one period. An animal that leaves for good counts "
        "as dead, so true survival may be higher.",
        r"survival",
    ),
    "Temporary emigration": Term(
        "Animals that are away on some occasions, and come back.", r"temporary emigration"
    ),
    "Transient": Term(
        "An animal that passes through once and does not return. If they are ignored, survival "
        "comes out too low.",
        r"transients?",
    ),
    "Trap response": Term(
        "A change in an animal's chance of identification because it was identified before. It is "
        "trap-shy if the chance falls, and trap-happy if it rises.",
        r"trap[- ](response|shy|happy)",
    ),
    "Trend": Term(
        "The rate r at which abundance changes. Each period multiplies abundance by exp(r), so "
        "-0.03 is a fall of 3%.",
        r"trend",
    ),
    "Zip plot": Term(
        "A figure of many simulated intervals, sorted by how nearly they miss the truth.",
        r"zip plot",
    ),
}
TERMS = {name: Term(f"{capital(words)}.") for name, words in measures.TERMS.items()} | TERMS


def terms_in(texts: Iterable[str]) -> dict[str, str]:
    """Return the meaning of each term that some texts use."""
    whole = "\n".join(texts)
    return {
        name: meaning
        for name, (meaning, pattern) in TERMS.items()
        if pattern and re.search(rf"(?<![\w.=])(?:{pattern})(?![\w=])", whole, re.I | re.M)
    }


def term_for(words: str) -> str | None:
    """Return the term of which some words are a form, if there is one."""
    for name, (_, pattern) in TERMS.items():
        if re.fullmatch(f"{re.escape(name)}|{pattern}", words, re.I) and words:
            return name
    return None
