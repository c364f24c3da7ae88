import ast
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import resight
from resight import estimators, families
from resight.experiments.config.shipped import names_in
from resight.families.choice import FAMILIES, family_of
from tests import surface
from tests.helpers import CASES, ROOT, tiny

pytestmark = pytest.mark.usefixtures("examples")
YEARS = CASES / "heterogeneity" / "case.csv"
TURTLES = "estimator=nesting.Remigration"


def test_the_example_uses_public_names_only():
    source = Path("nesting.py").read_text()
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    assert {node.module for node in imports} == {"resight"}
    used = re.findall(r"\b(resight|families|simulators)\.(\w+)", source)
    names = {
        f"resight.{space}.{name}".replace("resight.resight", "resight") for space, name in used
    }
    assert len(names) > 10 and names <= set(surface.exported())


def test_a_family_from_outside_goes_through_every_command(cli):
    assert cli("run", "nesting.yaml", "replicates=30", "jobs=2", "out=run").status == 0
    run = resight.load("run")
    rows = run.summary.query("estimator == 'remigration' and estimand == 'survival'")
    assert (rows["bias"].abs() < 4 * rows["bias_mcse"]).all()
    assert (run.tests["rejected"] > 0.9).all()

    assert cli("simulate", "nesting.yaml", "out=turtles.csv").status == 0
    assert "length" in pd.read_csv("turtles.csv")
    (fit,) = cli("fit", "turtles.csv", TURTLES, "--json").json()["fits"]
    assert fit["estimates"]["remigration"]["lower"] < 0.3 < fit["estimates"]["remigration"]["upper"]

    checked = cli("check", "nesting.Remigration", "replicates=40", "jobs=1")
    assert checked.status == 0 and "a nesting beach" in checked.out
    assert "bias of remigration shrinks" in checked.out and "assumed" not in checked.out

    verdict = cli("validate", "turtles.csv", TURTLES, "replicates=20", "jobs=1", "--json").json()
    assert verdict["family"] == "nesting" and "If 5% of tags are lost" in verdict["verdict"]

    aim = ("target.estimand=remigration", "target.se=0.15", "years=9", "every=1")
    grid = ("total_days=[100,600]", "replicates=30", "jobs=1", "--json")
    plan = cli("plan", TURTLES, *aim, *grid).json()
    assert plan["family"] == "nesting" and plan["recommended"]["total_days"] == 600


@resight.options
class WithEmigration:
    def fit(self, data):
        fit = estimators.CJS().fit(data)
        return resight.Fit({**fit.estimates, "emigration": 0.1}) if fit.estimates else fit


def test_one_foreign_estimand_does_not_decide_the_family():
    result = resight.validate(YEARS, estimator=WithEmigration, replicates=20, jobs=1)
    fitted = result.summary.query("scenario == 'fitted'").set_index("estimand")
    assert result.family == "histories" and fitted["usable"]["survival"] == 20
    assert "'histories' was assumed" in " ".join(result.verdict)


@pytest.mark.parametrize("name", names_in("estimator"))
def test_a_built_in_estimator_names_its_family(name):
    from resight.experiments.config.compose import component

    estimator = getattr(estimators, component("estimator", name)["_target_"].rpartition(".")[2])()
    assert family_of(estimator).notes == () and estimator.family in FAMILIES


@pytest.mark.parametrize(
    ("inner", "family"),
    [
        (estimators.CJS(), "histories"),
        (estimators.Sociality(rule="anchored"), "social"),
        (estimators.Residence(interval="none"), "residence"),
        (estimators.Migration(interval="none"), "migration"),
        (estimators.Diffusion(interval="none"), "diffusion"),
        (estimators.AssociationIndex(), "dyads"),
    ],
)
def test_a_wrapped_estimator_is_assumed_into_the_family_whose_data_it_needs(inner, family):
    class Wrapped:
        def fit(self, data):
            return inner.fit(data)

    assumed, (note,) = family_of(Wrapped())
    assert assumed.name == family and f"'{family}' was assumed" in note


def test_an_option_that_happens_to_be_called_family_still_works():
    @resight.options
    class Glm(WithEmigration):
        family: str = "poisson"

    family, (note,) = family_of(Glm())
    assert family.name == "histories" and "Unknown family 'poisson'" in note


def test_a_named_family_fits_its_own_model_for_the_lookalike():
    class Blank:
        family = "residence"

        def fit(self, data):
            return resight.Fit({"emigration": 0.1})

    data = resight.read(CASES / "movement" / "residence.csv")
    found = family_of(Blank()).family.lookalike(data, Blank(), Blank().fit(data))
    whole = estimators.Residence(interval="none").fit(data).estimates["population"].value
    assert found.simulator.population.animals == round(whole)


def test_a_subclass_is_planned_as_its_parent_is():
    @resight.options
    class Mine(estimators.Sociality):
        pass

    settings = {"target": {"estimand": "mortality", "cv": 0.5}, "every": 1, "total_days": 400}
    ours, theirs = (
        resight.plan(estimator=each, years=6, replicates=20, jobs=1, **settings)
        for each in (Mine, "sociality")
    )
    assert ours.family == "social" and ours.designs["se"][0] == theirs.designs["se"][0]


def test_a_family_without_a_planning_model_says_so():
    with pytest.raises(resight.InputError, match="'diffusion' has no planning model"):
        resight.plan(estimator="diffusion", target={"estimand": "diffusion", "se": 0.1})


def test_check_enlarges_a_plug_ins_simulator():
    class Recording:
        def fit(self, data):
            Path(f"{data.individuals}.seen").touch()
            return estimators.Mixture(closed=True, interval="none").fit(data)

    checks = resight.check(
        Recording, simulator="tiring_observers.TiringObservers", replicates=20, jobs=1
    )
    assert checks and max(int(path.stem) for path in Path().glob("*.seen")) > 1000


def test_check_never_compares_a_study_with_itself():
    source = Path("tiring_observers.py").read_text().replace("self.abundance", "self.size")
    Path("mine.py").write_text(source.replace("abundance: int", "size: int"))
    checks = resight.check("schnabel.Schnabel", simulator="mine.TiringObservers", jobs=1)
    outcomes = checks.table.set_index("check")["outcome"]
    assert outcomes["bias of abundance shrinks"] == "skipped"
    assert outcomes["bias of abundance is small"] == "passed"


def test_no_general_module_spells_an_estimators_name():
    names = {*names_in("estimator"), *estimators.__all__}
    # These are also the words for what is estimated, for a table's layout, or an acronym's
    # spelling.
    names -= {"diffusion", "Diffusion", "auto", "CJS"}
    found = [
        f"{path.name}: {node.value}"
        for folder in ("workflows", "experiments", "reports")
        for path in (ROOT / "resight" / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant)
        and isinstance(node.value, str)
        and (node.value.rpartition(".")[2] in names or "resight.estimators" in node.value)
    ]
    assert found == [] and issubclass(families.OpenFamily, resight.Family)


@resight.compiled
def binomial(point, gradient, tables):
    seen, missed = tables[2][0], tables[2][1]
    gradient[0] = missed / (1 - point[0]) - seen / point[0]
    return -seen * np.log(point[0]) - missed * np.log(1 - point[0])


def test_a_plug_in_can_bring_a_compiled_likelihood():
    @resight.options
    class Share(resight.CompiledEstimator):
        kernel = staticmethod(binomial)

        def parameters(self, data):
            return [resight.Parameter("capture", 0, 1, 0.5)]

        def tables(self, data):
            seen = data.histories().seen
            return [], [], [seen.sum(), (~seen).sum()]

    data, _ = resight.simulate(tiny())
    seen = data.histories().seen
    value, se, *_ = Share().fit(data).estimates["capture"]
    assert (value, se) == approx((seen.mean(), seen.std() / seen.size**0.5), rel=1e-4)
