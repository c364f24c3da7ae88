"""The models with formulas, as their users meet them: options, refusals, intervals and tests."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import resight
from resight import Sightings, simulators
from resight.estimators import CJS, Chao, Closed, Multistate, Popan, Pradel, Robust
from resight.estimators.capture.closure import closure_test
from tests.helpers import draw, near, values

REFUSED = (resight.InputError, ValueError)


def study(seed=0, animals=300, traits=None, effects=None, **sampling):
    population = simulators.RecruitingPopulation(abundance=animals, traits=traits or {})
    scheme = simulators.SessionSampling(**{"visits": 1, "capture": 0.4, **sampling})
    return draw(population, scheme, seed, behaviour=effects or {})


def from_histories(*histories):
    animal, occasion = np.nonzero([list(map(int, history)) for history in histories])
    return Sightings(animal, occasion + 1, schedule=np.arange(len(histories[0])) + 1)


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').mkdir('made')",
        "I(open('made', 'w'))",
        "{open('made', 'w')}",
        "np.save('made', Time)",
        "log(Time).tofile('made')",
        "I([x for x in Time])",
        "I(9**9**9**9)",
        "time +",
        "",
    ],
)
def test_a_formula_is_data_and_runs_no_code(formula, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(REFUSED):
        CJS(capture=formula).fit(study().data)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (CJS(survival="sise"), "sise.*size"),
        (CJS(capture="effort"), "data.occasions"),
        (CJS(capture="log(size)"), "log"),
        (CJS(survival="state:to"), "state|to"),
        (CJS(fixed={"capture[1999]": 0.5}), "1999"),
        (CJS(fixed={"capture": 1.5}), "capture"),
        (CJS(fixed={"capture[3]": 0}), "history [01]+, of .* impossible"),
        (CJS(capture="time * since_marking * C(size)"), "limit|at most|up to"),
        (CJS(survival=("1", "time") * 5, capture=("1", "time") * 5), "100 models"),
        (CJS(interval="jackknife"), "data.group"),
        (Multistate(), "state"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_bad_input_is_named(estimator, words):
    with pytest.raises(resight.InputError, match=words):
        estimator.fit(study(traits={"size": (0, 0)}).data)


def test_a_missing_covariate_names_its_animal():
    data = study(traits={"size": (0, 0)}).data
    size = np.where(data.individual == 4, np.nan, data.traits["size"])
    with pytest.raises(resight.InputError, match=f"size.*{data.individual_names[4]}"):
        CJS(survival="size").fit(replace(data, traits={"size": size}))


def test_what_the_data_cannot_tell_apart_has_no_number_and_counts_once():
    fit = CJS(survival="0 + time", capture="0 + time").fit(study(animals=1000).data)
    blank = {key for key, value in values(fit).items() if math.isnan(value)}
    assert (blank, fit.parameters) == ({"survival[7]", "capture[8]"}, 13)


def test_an_average_lies_among_its_models_and_adds_their_disagreement():
    data, formulas = study().data, ("constant", "Time", "time")
    average = CJS(capture=formulas).fit(data).estimates["survival"]
    fits = [CJS(capture=formula).fit(data) for formula in formulas]
    scores = np.array([fit.diagnostics["qaicc"] for fit in fits])
    weights = np.exp(-(scores - scores.min()) / 2)
    weights /= weights.sum()
    value, se = np.array([fit.estimates["survival"][:2] for fit in fits]).T
    assert average.value == approx(weights @ value, rel=1e-4)
    assert average.se == approx(np.sqrt(weights @ (se**2 + (value - average.value) ** 2)), rel=1e-2)
    best = CJS(capture=formulas, combine="best").fit(data).estimates["survival"]
    assert best.value == approx(value[scores.argmin()], rel=1e-4)


def test_with_capture_at_one_the_interval_is_the_profiles():
    data = from_histories(*["11100"] * 6, *["01100"] * 5, *["00111"] * 7, "10000", "00010", "00011")
    fit = Popan().fit(data)
    size = fit.estimates["superpopulation"]
    assert fit.estimates["capture"].value == 1
    assert data.individuals / 2 < size.lower < size.value < size.upper < 3 * data.individuals


def test_leaving_out_first_records_removes_the_bias_of_transients():
    studies = [study(s, effects={"them": simulators.Passers(rate=0.2)}).data for s in range(30)]
    plain, dropped = (
        [CJS(drop_first=what).fit(data).estimates["survival"].value for data in studies]
        for what in ("none", "occasion")
    )
    assert near(dropped, 0.9) and not near(plain, 0.9)


def test_the_jackknife_over_animals_agrees_with_the_information():
    data = study().data
    wald, jackknife = (
        CJS(interval=interval, resample="individuals", blocks=100).fit(data).estimates["survival"]
        for interval in ("wald", "jackknife")
    )
    # A standard error from 100 blocks has a relative error of 1 / sqrt(2 * 99).
    assert jackknife.se == approx(wald.se, rel=4 / math.sqrt(198))


def rejections(test, replicates=100, **design):
    found = [test(study(seed, **design).data).p < 0.05 for seed in range(replicates)]
    return np.mean(found), 0.05 + 4 * math.sqrt(0.05 * 0.95 / replicates)


@pytest.mark.parametrize(
    ("name", "violation"),
    [
        ("transients", {"effects": {"them": simulators.Passers(rate=0.2)}}),
        ("trap_response", {"trap": 2.5}),
    ],
)
def test_a_directional_test_keeps_its_size_and_finds_its_cause(name, violation):
    def test(data):
        return CJS(interval="none").fit(data).tests[name]

    size, most = rejections(test)
    assert size < most and rejections(test, 20, **violation)[0] > 0.8


def test_the_test_of_closure_keeps_its_size_with_uneven_animals_and_finds_turnover():
    def share(survival, replicates):
        population = simulators.RecruitingPopulation(survival=survival, exact=True)
        scheme = simulators.SessionSampling(visits=1, capture=0.3)
        uneven = {"uneven": simulators.Heterogeneity()}
        studies = (draw(population, scheme, s, behaviour=uneven).data for s in range(replicates))
        return np.mean([closure_test(data, "closed").p < 0.05 for data in studies])

    assert share(1, 300) == approx(0.05, abs=4 * math.sqrt(0.05 * 0.95 / 300))
    assert share(0.8, 20) > 0.8


@pytest.mark.parametrize(
    ("estimator", "wrong", "design", "keys"),
    [
        (
            CJS(survival="new"),
            CJS(),
            {"effects": {"them": simulators.Transients()}},
            ("survival", "survival[new]", "transients"),
        ),
        (CJS(capture="trap"), CJS(), {"trap": 3}, ("capture", "capture[trap]", "survival")),
        (
            Pradel(),
            Pradel(capture="constant"),
            {"capture": tuple(np.linspace(0.2, 0.6, 8))},
            ("growth", "trend", "survival"),
        ),
        (
            Robust(emigration="markov"),
            Robust(emigration="none"),
            {"visits": 3, "effects": {"away": simulators.MarkovEmigration(staying_away=0.6)}},
            ("mean_abundance", "leaving", "staying_away", "survival"),
        ),
    ],
    ids=["transients", "trap", "pradel", "robust"],
)
def test_a_model_finds_its_simulators_truths_and_a_simpler_one_does_not(
    estimator, wrong, design, keys
):
    studies = [study(seed, 600, **design) for seed in range(30)]

    def errors(model):
        fits = [(values(model.fit(data)), truth) for data, truth, *_ in studies]
        return {k: [fit[k] - truth[k] for fit, truth in fits] for k in keys if k in fits[0][0]}

    right = errors(estimator)
    assert [key for key in keys if not near(right[key], 0)] == []
    assert not near(errors(wrong)[keys[0]], 0)


def test_chaos_bound_by_hand():
    data = from_histories(*["1000"] * 5, *["0010"] * 3, *["0101"] * 4, "1110")
    assert Chao().fit(data).estimates["abundance"].value == approx(13 + 0.75 * 8**2 / (2 * 4))


def test_two_closed_occasions_give_lincolns_estimate():
    data = from_histories(*["10"] * 30, *["01"] * 20, *["11"] * 10)
    assert Closed().fit(data).estimates["abundance"].value == approx(40 * 30 / 10, rel=1e-5)


def test_the_robust_design_says_what_yearly_histories_lack():
    fit = Robust().fit(study().data)
    assert fit.status == "failed" and "data.secondary" in fit.reason
