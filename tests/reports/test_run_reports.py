"""A run's labels, figures and conclusion."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resight
from resight.estimators import Popan
from resight.experiments.config import shipped
from resight.experiments.config.compose import load_experiment
from resight.reports.conclusions import rounded
from resight.reports.reading import data_charts
from resight.workflows import run as running
from tests.helpers import tiny


@resight.options
class Guess:
    """Ignores the data, and guesses about the 100 animals that there are."""

    shift: float = 0
    spread: float = 2
    fails: float = 0

    def fit(self, data, rng):
        if rng.random() < self.fails:
            return resight.Fit.failed("It gave up.")
        value, reach = rng.normal(100 + self.shift, self.spread), 1.96 * self.spread
        estimate = resight.Estimate(value, self.spread, value - reach, value + reach)
        return resight.Fit({"abundance": estimate})


def guesses(*overrides, **changes):
    changes = {
        "estimators": {"sound": Guess(), "too_high": Guess(shift=20)},
        "figures": {},
    } | changes
    experiment = tiny(**changes)
    experiment["simulator"]["population"]["abundance"] = 100
    return resight.run(experiment, *overrides, jobs=1, out="run")


def charts(run):
    return {name: chart for section in run._sections for name, chart in section.charts.items()}


@pytest.fixture
def undrawn(monkeypatch):
    """Skip the drawing, which takes most of a small run's time."""
    monkeypatch.setattr(running, "report_files", lambda *arguments: {})


LABELS = {
    "factors": {"capture": "share seen"},
    "estimators": {"sound": "the $honest$ <one>"},
    "estimands": {"abundance": "whales"},
}
TABLE = {"bias": {"measures": ["relative_bias"]}}


def test_labels_reach_the_page_and_figures_but_no_result():
    figures = {"bias": {"x": "capture"}}
    guesses(tables=TABLE, figures=figures)
    files = [*Path("run/estimates").iterdir(), Path("run/summary.csv"), Path("run/tables/bias.csv")]
    before = [path.read_bytes() for path in files]
    run = guesses(tables=TABLE, figures=figures, labels=LABELS)
    assert [path.read_bytes() for path in files] == before
    assert set(pd.read_csv("run/tables/bias.csv")["estimator"]) == {"sound", "too_high"}
    page, image = run.report.read_text(), Path("run/figures/bias.svg").read_text()
    for text in (page, image):
        assert "The $honest$ &lt;one&gt;" in text and "Too high" in text and "Share seen" in text
        assert "too_high" not in re.sub(r"base64,[^\"]*", "", text)
    assert "Bias in whales (%)" in image and "Simulated data" in image
    assert resight.load("run").conclusion == run.conclusion


@pytest.mark.usefixtures("undrawn")
@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ({"estimators": {"sond": "x"}}, r"labels.estimators\) 'sond'. Did you mean 'sound'"),
        ({"factors": {"captur": "x"}}, r"labels.factors\) 'captur'"),
        ({"levels": {"kind": {"thre": "x"}}}, r"labels.levels.kind\) 'thre'"),
        ({"measures": {"rmsee": "x"}}, r"labels.measures\) 'rmsee'"),
    ],
)
def test_a_label_for_nothing_is_refused(labels, message):
    with pytest.raises(resight.InputError, match=message):
        guesses(labels=labels, factors={"capture": [0.3], "kind": {"three": {}}})


@pytest.mark.usefixtures("undrawn")
def test_a_labelled_estimator_can_be_removed():
    guesses("~estimators.sound", labels=LABELS)
    assert set(resight.load("run").summary["estimator"]) == {"too_high"}


@pytest.mark.usefixtures("undrawn")
def test_keys_with_the_same_words_keep_their_own_marks():
    run = guesses(labels={"estimators": {"sound": "guess", "too_high": "guess"}})
    labels = {series.label for series in charts(run)["bias"].series}
    assert labels == {"", "Guess (sound)", "Guess (too_high)"}


@pytest.mark.usefixtures("undrawn")
def test_default_figures_cap_their_panels_and_say_so():
    run = guesses(factors={"times": [4], "capture": [k / 50 for k in range(5, 45)]}, replicates=2)
    chart = charts(run)["bias"]
    titles = [panel.title for panel in chart.panels.values()]
    assert len(titles) == 12 and titles[0].endswith(": 0.1") and titles[-1].endswith(": 0.88")
    assert "28 of the 40 levels of capture probability" in chart.caption


@pytest.mark.usefixtures("undrawn")
def test_a_caption_says_what_is_pooled_and_what_failed():
    estimators = {"sound": Guess(), "frail": Guess(fails=0.8)}
    figure = {"caption": "My words.", "measures": ["coverage"]}
    chart = charts(guesses(estimators=estimators, figures={"mine": figure}))["mine"]
    assert chart.caption.startswith("My words. Each point sums up 60 estimates from simulated")
    assert "pooled over 2 levels of capture probability" in chart.caption
    assert "no point where most fits gave no estimate" in chart.caption
    assert {name for series in chart.series for name in series.x} == {"Sound"}


@pytest.mark.usefixtures("undrawn")
def test_no_coverage_is_drawn_as_certain():
    chart = charts(guesses())["coverage"]
    (never,) = (series for series in chart.series if series.label == "Too high")
    # Wilson's upper limit for 0 of 30.
    assert never.y.tolist() == [0, 0] and never.upper == pytest.approx(11.35, abs=0.01)


@pytest.mark.usefixtures("undrawn")
def test_the_conclusion_names_the_best_and_the_failure():
    best, bias, coverage, basis = guesses().conclusion
    assert best.startswith('For abundance, "Sound" had the smallest') and "2 of 2 scen" in best
    assert re.search(r'was \+(19|20|21)(\.\d)?% with "Too high" \(capture probability: 0', bias)
    assert re.search(r'as little as 0% of the time with "Too high".*against .* "Sound"', coverage)
    assert "30 simulated data sets in each of 2 scenarios" in basis


@pytest.mark.usefixtures("undrawn")
def test_the_conclusion_finds_nothing_in_noise():
    best, bias, coverage, _ = guesses(estimators={"a": Guess(), "b": Guess()}).conclusion
    assert "no estimator had a clearly smaller" in best
    assert "could hide one of about" in bias and "no clear shortfall" in coverage


@pytest.mark.usefixtures("undrawn")
def test_an_estimator_that_mostly_fails_cannot_win():
    estimators = {"a": Guess(), "b": Guess(spread=9), "frail": Guess(spread=0.1, fails=0.7)}
    best, *_, basis = guesses(estimators=estimators, replicates=100).conclusion
    assert '"A" had the smallest' in best and "Frail" not in best
    assert '2 cases in which most fits gave no estimate, with "Frail"' in basis


@resight.options
class Drift:
    """Guesses a trend."""

    centre: float

    def fit(self, data, rng):
        return resight.Fit({"trend": rng.normal(self.centre, 0.001)})


@pytest.mark.usefixtures("undrawn")
def test_a_league_counts_the_scenarios_in_which_the_truth_is_zero():
    estimators = {"false": Drift(centre=0.1), "true": Drift(centre=0)}
    run = guesses(estimators=estimators, league=["trend"])
    league = run.tables["league"]
    assert league["estimator"].tolist() == ["true", "false"] and league["wins"].tolist() == [2, 0]
    assert league["rmse_behind_leader"].tolist() == pytest.approx([0, 0.099], abs=0.001)
    assert '"True" had the smallest' in run.conclusion[0]


@pytest.mark.usefixtures("undrawn")
def test_a_few_replicates_conclude_nothing():
    (sentence,) = guesses(replicates=5).conclusion
    assert "too few replicates" in sentence


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(21.53, 0.2, "21.5"), (21.53, 2, "22"), (2837, 300, "2,800"), (0.04376, 0.001, "0.044")],
)
def test_a_number_goes_as_far_as_its_error(value, error, text):
    assert rounded(value, error) == text


@pytest.mark.parametrize("name", shipped.names_in("experiment"))
def test_every_shipped_figure_has_a_title(name):
    figures = load_experiment(shipped.CONF / "experiment" / f"{name}.yaml", name, {}).figures
    assert figures and all(view.title for view in figures.values())


def test_the_figure_of_precision_is_the_papers():
    settings = "replicates=3", "factors.every=[1]", "factors.total_days=[400,800]", "jobs=1"
    run = resight.run("heterogeneity/effort", *settings)
    trend, size = run.figures["precision"].axes
    assert (trend.get_ylabel(), size.get_ylabel()) == ("SE (% per year)", "SE (animals)")
    spread = run.summary.query("estimand == 'trend'")["sd"]
    drawn = [list(line.get_ydata()) for line in trend.lines]
    assert drawn == [pytest.approx(100 * spread.to_numpy()), [1, 1]]


def test_a_total_is_not_drawn_as_one_of_its_strata():
    data, _ = resight.simulate("azores/open")
    chart = Popan(survival="stratum").fit(data).details.charts["abundance"]
    assert sorted(series.label for series in chart.series) == ["All", "Female", "Other"]


def test_hundreds_of_occasions_are_added_up_into_bars():
    days = pd.date_range("2001-01-01", "2010-12-31", freq="5D")
    table = pd.DataFrame({"id": np.arange(len(days)) % 50, "date": days.strftime("%Y-%m-%d")})
    table.to_csv("days.csv", index=False)
    chart = data_charts(resight.read("days.csv"), "day")["occasions"]
    seen, new = chart.series
    assert list(seen.x) == list(range(2001, 2011)) and sum(new.y) == 50
    assert list(seen.y) == days.year.value_counts().sort_index().tolist()
    assert f"The {len(days)} occasions" in chart.caption
