"""A report opens with its answer, hides nothing, and ends with what a paper needs."""

import html
import json
import math
import re
import shlex
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, strategies

import resight
from resight import Estimand, Estimate, Fit, estimators
from resight.families.methods import method_of
from resight.reports.answers import Wording
from resight.reports.comparisons import Contender, comparison_sections
from resight.reports.layout import blocks_of
from resight.reports.page import Section, report_files
from resight.reports.rounding import rounded
from tests.helpers import CASES
from tests.twins.catalogues import catalogue

YEARS = CASES / "heterogeneity" / "case.csv"


def text_of(page):
    body = Path(page).read_text().partition("</h1>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


@pytest.mark.parametrize(
    ("estimates", "words"),
    [
        ({"abundance": (1234.5, 210, 890.2, 1711)}, "1,200 animals (95% interval 890 to 1,700)."),
        ({"survival": (0.9962, 0.03, 0.91, 0.9998)}, "0.996 per year (95% interval 0.91 to"),
        ({"mortality": (0.05, math.nan, 0.01, math.inf)}, "(95% interval 0.010 to open)"),
        ({"survival": math.nan}, "survival cannot be estimated"),
        ({"trend": (0.2, 0.03, 0.14, 0.26)}, "rises: the trend is +22% per year (+15% to +30%)"),
        ({"trend": (-0.01, 0.03, -0.07, 0.05)}, "cannot tell a rise from a fall"),
        ({"survival[F]": 0.9, "survival[M]": 0.8}, "0.900 per year for F and 0.800 per year for M"),
        ({"nests": 12.34567}, "nests is 12.3."),
    ],
)  # fmt: skip
def test_the_answer_is_rounded_to_what_the_data_support(estimates, words):
    assert words in " ".join(Wording("year").answer(Fit(estimates)))


@given(strategies.floats(1e-4, 1e6), strategies.floats(1e-3, 3))
def test_rounding_moves_no_number_by_a_third_of_its_error_or_a_twentieth_of_itself(value, cv):
    estimate = Estimate(value, cv * value, value / math.exp(2 * cv), value * math.exp(2 * cv))
    for text, number in zip(rounded(estimate, Estimand("rate")), estimate, strict=True):
        assert abs(float(text.replace(",", "")) - number) <= min(estimate.se / 3, number / 19.9)


@given(strategies.integers(1, 40), strategies.integers(30, 120))
def test_a_wide_table_is_split_with_its_rows_names_and_loses_no_column(columns, room):
    table = pd.DataFrame(
        {"name": ["a", "b"], **{f"c{k}": ["1.23456", "2"] for k in range(columns)}}
    )
    blocks = blocks_of(table, room)
    assert [name for block in blocks for name in block.header[1:]] == list(table.columns[1:])
    assert all(block.header[0] == "name" and sum(block.widths) <= room for block in blocks)


def test_rows_that_are_left_to_the_file_are_counted():
    section = Section("", tables={"long": pd.DataFrame({"row": range(1200)})})
    assert "first 1,000 of 1,200 rows" in report_files("", [section])["report.html"].decode()


def test_a_fit_opens_with_its_answer_and_its_command_remakes_it(cli):
    catalogue(1, capture=[0.2] * 6 + [0.4] * 6)[0].to_frame().to_csv("my whales.csv", index=False)
    model = estimators.CJS(survival=("constant", "new"), fixed={"capture": 0.3})
    fit = resight.fit("my whales.csv", "data.where=time >= 2", estimator=model, out="page")
    page = text_of(fit.report)
    assert page.startswith(" ".join(fit.conclusion)) and "before you rely" in fit.conclusion[-1]
    assert fit.methods in page and "Pradel, R., Hines" in page and "Ecological Monographs" in page
    again = cli(*shlex.split(fit.command)[1:], "--json").json()
    assert again["fits"][0]["estimates"] == json.loads(fit.to_json())["fits"][0]["estimates"]
    assert cli(*shlex.split(fit.command)[1:]).out.startswith("By this model, survival is")


def test_the_methods_follow_the_options_and_the_estimator_that_stood_in():
    def said(estimator):
        method = method_of(estimator)
        return " ".join([*method.details, *method.assumptions])

    plain, careful = (
        said(estimators.CJS()),
        said(estimators.CJS(capture="time", drop_first="occasion")),
    )
    for words in ("whatever the effort", "passes through", "no match is missed"):
        assert words in plain and words not in careful
    assert "not peer reviewed" in careful and "peer" not in plain
    short = resight.fit(catalogue(0, years=2, capture=0.5)[0])
    assert "closed-population model" in short.methods and "POPAN" not in short.methods


def test_a_list_of_estimators_is_compared_and_one_that_cannot_fit_costs_only_itself(cli):
    settings = ("estimator=[cjs,popan,mixture,diffusion]", "estimator.capture=time")
    fit = resight.fit(YEARS, *settings, "estimator.popan.capture=constant", out="page")
    table = pd.read_csv("page/comparison.csv").query("estimand == 'survival'")
    alone = [estimators.CJS(capture="time"), estimators.Popan(), estimators.Mixture()]
    expected = [resight.fit(YEARS, estimator=each).estimates["survival"].value for each in alone]
    assert table["value"].tolist() == pytest.approx(expected)
    page = text_of(fit.report)
    assert "no fit by diffusion" in page and "applies only to cjs and popan" in page
    fits = cli("fit", YEARS, *settings, "--json").json()["fits"]
    assert [each["status"] == "failed" for each in fits] == [False, False, False, True]
    assert list(resight.plot(fit)) == ["comparison"]


def test_a_verdict_and_a_plan_are_tables_with_a_write_up_and_any_result_plots():
    verdict = resight.validate(YEARS, estimator="cjs", replicates=4, jobs=1, out="verdict")
    plan = resight.plan(
        population={"abundance": 100, "survival": 0.9}, survey={"visits": [2, 4], "capture": 0.2},
        years=4, target={"estimand": "survival"}, replicates=20, jobs=1,
    )  # fmt: skip
    for result, page in ((verdict, verdict.run.report), (plan, plan.report)):
        text = text_of(page)
        assert result.verdict[0].startswith(text[:60]) and "jobs" not in result.command
        assert text.index(result.methods) < text.index("Morris, T. P.") < text.index(result.command)
    assert "Quantity Rating" in text_of(verdict.run.report)
    for result in (verdict, plan, verdict.run, "verdict", resight.read(YEARS)):
        assert resight.plot(result)
    with pytest.raises(resight.InputError, match="Cannot plot a int"):
        resight.plot(3)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["estimator=pradel", "estimator.fixed={growth:0.95}"], "You fixed growth at 0.95"),
        (["estimator=chao"], "only a lower bound"),
        (["estimator=popan", "estimator.closed=true"], "takes the population as closed"),
    ],
)
def test_what_is_assumed_is_not_passed_off_as_found(settings, words):
    fit = resight.fit(catalogue(0, years=8)[0], *settings)
    assert words in " ".join([*fit.conclusion, *fit.warnings])


def test_no_limit_of_abundance_lies_below_the_residents_known_to_be_alive():
    data, _ = catalogue(4, animals=40, years=8, capture=0.3, spread=1.5)
    histories, estimates = data.histories(), resight.fit(data).estimates
    spans = [(a, b) for a, b in zip(histories.first, histories.last, strict=True) if a < b]
    margins = [
        estimates[f"abundance[{t + 1}]"].lower - sum(a <= t <= b for a, b in spans)
        for t in range(1, 8)
    ]
    assert min(margins) == 0


def compared(**fits):
    contenders = {
        name: Contender(Fit({"abundance": estimate}), Wording(counts=counts))
        for name, (estimate, counts) in fits.items()
    }
    return " ".join(comparison_sections(contenders, [])[0].answer)


def test_a_comparison_claims_no_more_conflict_or_agreement_than_there_is():
    few, many = Estimate(170, 5, 160, 180), Estimate(250, 5, 240, 260)
    assert "not all can be right" in compared(a=(few, "all"), b=(many, "all"))
    unlike = compared(a=(few, "those present"), b=(many, "all"))
    assert "a counts those present" in unlike and "not all can be right" not in unlike
    bare = compared(a=(Estimate(100), "all"), b=(many, "all"))
    assert "a has no interval, and lies outside" in bare and "No two" not in bare
    assert "No two" in compared(a=(many, "all"), b=(many, "all"))


def dated(years=8, **options):
    data = catalogue(1, years=years, **options)[0]
    dates = [f"{2000 + int(time)}-08-01" for time in data.time]
    return pd.DataFrame({"id": data.individual, "date": dates, "quality": data.individual % 3})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["data.where=quality > 0"], "fail data.where (quality > 0)"),
        (["data.year_start=07-01"], "years beginning on 07-01"),
        (["data.gap=30d"], "(the sessions 2001-08-01"),
        (["estimator=popan_models", "estimator.c_hat=1.5"], "multiplied by c-hat, 1.50"),
        (["estimator=mixture", "estimator.marked_share=0.9"], "the error of the share"),
    ],
)
def test_the_methods_say_what_shaped_the_fit(settings, words):
    assert words in resight.fit(dated(), *settings).methods
    assert words not in resight.fit(dated(), "estimator=popan").methods


def test_a_single_season_is_described_by_the_days_that_were_fitted():
    table = dated(survival=1.0)
    table["date"] = [f"2020-06-1{date[3]}" for date in table["date"]]
    assert "8 occasions of a day each" in resight.fit(table).methods


def test_a_limit_outside_what_is_possible_is_explained_or_mended():
    shut = resight.fit(dated(survival=1.0), "estimator=popan", "estimator.closed=true")
    assert shut.estimates["superpopulation"].lower < shut.reading.size.individuals
    assert any("certainly no fewer" in note for note in shut.notes)
    passing = resight.fit(dated(), "estimator=cjs", "estimator.survival=new")
    assert passing.estimates["transients"].lower < 0
    assert any("Read that as no transients" in note for note in passing.notes)
    doubtful = estimators.Mixture(marked_share=0.9, marked_share_cv=0.4)
    found = resight.fit(dated(), estimator=doubtful).estimates
    assert found["total_abundance"].lower >= found["abundance"].lower


def test_a_steep_trend_is_called_by_the_yearly_change_that_it_makes():
    settings = "years=6 target.estimand=trend target.effect=-0.3 target.power=0.8 replicates=30"
    plan = resight.plan(
        None, "population.abundance=200", "population.survival=0.7", "survey.seasons=1",
        "survey.visits=[2,3]", "survey.capture=0.2", *settings.split(), jobs=1,
    )  # fmt: skip
    assert "a decline of 26% a year (a rate of -0.3)" in " ".join(plan.verdict)
