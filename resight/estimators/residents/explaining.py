"""Say why the guided analysis chose as it did, and what else a file could support."""

import math

import numpy as np

from resight.data.secondary import calendar_of
from resight.data.sightings import Sightings
from resight.estimators.residents import evidence
from resight.estimators.residents.design import FEWEST_OCCASIONS
from resight.estimators.residents.model import Residents
from resight.inference.evidence import FOUND, SUSPECTED, p_value, p_words
from resight.inference.fit import Fit

_EXTREME_SPREAD = 2.0


def reasons(data: Sightings, ranked: Fit) -> list[str]:
    """Return a sentence on each thing that the models allow for."""

    def weight(word: str, what: str = "") -> str:
        shares = (f.diagnostics["weight"] for name, f in ranked.candidates.items() if word in name)
        return f"Models with {what or word} have {sum(shares):.0%} of the weight."

    changing = p_value(evidence.changing_capture(data))
    varies = "does vary" if changing < SUSPECTED else "is not shown to vary"
    lines = [
        "Every model gives each occasion its own chance of capture, so a change of effort is not "
        f"taken for one of abundance. That chance {varies} ({p_words(changing)})."
    ]
    if evidence.occasions_of(data) > FEWEST_OCCASIONS:
        best = evidence.supported(data)
        uneven = "No clear sign that animals differ in how easily they are identified."
        if best.shape.is_uneven:
            how = f"SD of log odds {best.spread:.2f}" if best.share is None else "two classes"
            p = p_value(evidence.heterogeneity(data))
            uneven = (
                f"Animals {'differ' if p < FOUND else 'seem to differ'} in how easily they are "
                f"identified ({how}; {p_words(p)})."
            )
        passing = "No clear sign of transients."
        if best.shape.has_transients:
            share = float(np.mean(best.passing / (1 + best.passing)))
            passing = (
                f"About {share:.0%} of the animals identified on an occasion are transients, or "
                f"missed matches ({p_words(p_value(evidence.transients(data)))})."
            )
        lines += [f"{uneven} {weight('heterogeneity')}", f"{passing} {weight('transients')}"]
    if (dying := p_value(evidence.changing_survival(data))) < SUSPECTED:
        lines.append(
            f"Survival changes ({p_words(dying)}): {_course(evidence.supported(data))}. The "
            f"estimate is its geometric mean. {weight('survival', 'changing survival')}"
        )
    elif evidence.occasions_of(data) >= evidence.FOR_PATTERNS:
        lines.append(
            f"No clear sign that survival changes. {weight('survival', 'changing survival')}"
        )
    if any(model.shape.is_picked for model in evidence.candidates(data)):
        places = evidence.places_for_dip(data)
        lines.append(
            f"Where a model names the time at which survival differs, that was picked from "
            f"{places} intervals. So {2 * math.log(places):.2f} is added to its QAIC."
        )
    return [
        *lines,
        "The estimates are of identifiable residents, and survival counts leaving for good as "
        "death. The intervals include the models' disagreement. They do not allow for animals that "
        "stay away for years, a lasting trap response, or effort that moves; resight validate says "
        "what those would do. Nor can any model tell what is new at the end: deaths in the last "
        "interval, and often in the one before, look like less effort, and transients like "
        "recruits.",
    ]


def _course(model: Residents) -> str:
    """Say how survival goes, in the order of time."""
    rates, labels, shape = model.survivals, model.tallies.labels, model.shape
    if shape.survival == "step":
        return f"{rates[0]:.2f} until {labels[shape.at]}, and {rates[-1]:.2f} from then on"
    if shape.survival == "dip":
        return f"{rates[shape.at]:.2f} just after {labels[shape.at]}, and otherwise {rates[0]:.2f}"
    if shape.survival == "linear":
        return f"steadily, from {rates[0]:.2f} at the start to {rates[-1]:.2f} at the end"
    return (
        f"as low as {rates.min():.2f} after {labels[rates.argmin()]}, and up to {rates.max():.2f}"
    )


def cautions(data: Sightings) -> list[str]:
    """Return a warning on each finding that leaves an estimate resting on an assumption."""
    model, lines = evidence.supported(data), []
    if model.shape.animals == "normal" and model.spread > _EXTREME_SPREAD:
        lines.append(
            f"Animals differ very widely (SD of log odds {model.spread:.1f}), so many would hardly "
            "ever be identified. Abundance then rests on an assumed shape, and may lie outside its "
            "interval. Survival depends on it less."
        )
    if model.shape.transients in ("linear", "time"):
        lines.append(
            "The share of transients changes during the study. On the last occasion they cannot be "
            "told from recruits, so its abundance, and with it the trend, rests on carrying that "
            "share forward."
        )
    if model.shape.transients == "first":
        lines.append(
            "Unusually many animals of the first occasion were never seen again. They are taken "
            "for transients. If they died instead, mean survival is lower than this."
        )
    if model.shape.is_picked and model.shape.at == evidence.places_for_dip(data):
        lines.append(
            "Survival changed in the last interval that can be judged. Whether that lasted "
            "cannot be told, and the estimates allow for either."
        )
    return lines


def further_uses(data: Sightings) -> list[str]:
    """Return a sentence on the other analyses that the data's columns allow, if any do."""
    calendar, uses = data.summary(calendar_of, "nested"), []
    sessions, days = len(calendar.times), len(calendar.session)
    if days >= 2 * sessions > 2:
        uses.append("temporary emigration, from the days within occasions (estimator=robust)")
    if not data.dated and days == sessions > 2:
        uses.append("one abundance, if no animal arrived, left or died (estimator=closed)")
    if data.dated and days >= 20:
        uses.append("residence times (estimator=residence_models)")
    if data.group is not None or data.window is not None:
        uses.append("association (estimator=dyads)")
        if sessions >= 3:
            uses.append("survival within lasting social units (estimator=sociality)")
    if len(data.state_names) > 1:
        uses.append("moves among states (estimator=multistate)")
    if len(data.area_names) > 1:
        uses.append("movement among areas (estimator=migration)")
    if data.x is not None:
        uses.append("the rate of diffusion (estimator=diffusion)")
    if len(data.stratum_names) > 1 and sessions >= 3:
        uses.append("survival by stratum (estimator=cjs estimator.survival=stratum)")
    return [f"These data could also give: {'; '.join(uses)}."] if uses else []
