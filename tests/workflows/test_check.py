import pytest

import resight
from resight.experiments.config.shipped import names_in
from tests.helpers import FIRST_LINE, SCHNABEL, mine

pytestmark = pytest.mark.usefixtures("examples")


def test_the_example_estimator_is_short_and_passes(cli):
    assert len(SCHNABEL.splitlines()) <= 20
    assert cli("check", "schnabel.Schnabel", "jobs=1").status == 0


@pytest.mark.parametrize(
    ("old", "new", "failure"),
    [
        ("abundance = ", "abundance = 1.05 * ", "bias of abundance"),
        ("cv = ", "cv = 0.2 * ", "intervals of abundance"),
        ("abundance = ", "abundance = np.random.normal() + ", "repeatable"),
        (FIRST_LINE, FIRST_LINE + "        np.random.seed(0)\n", "repeatable"),
        (FIRST_LINE, FIRST_LINE + "        data.time.sort()\n", "input untouched"),
        (
            FIRST_LINE,
            FIRST_LINE + "        object.__setattr__(data, 'time', data.time + 1)\n",
            "input untouched",
        ),
        ("abundance = ", "abundance = data.time[-1:].sum() % 10 + ", "row order"),
        ("abundance = ", "abundance = 5 * histories.seen[:3].sum() + ", "names"),
        (FIRST_LINE, FIRST_LINE + "        data.time[3]\n", "empty and tiny"),
        ('"abundance"', '"size"', "what the simulator knows"),
    ],
)
def test_check_fails_each_kind_of_bad_estimator(cli, old, new, failure):
    result = cli("check", mine(old, new), "jobs=1", "replicates=100")
    assert result.status == 1
    assert any(line.startswith("failed") and failure in line for line in result.out.splitlines()), (
        result.out
    )


@pytest.mark.parametrize("name", names_in("estimator"))
def test_every_built_in_estimator_passes_with_its_biases_declared(name):
    quick = {"estimator": {"c_hat": 1, "interval": "none"}} if name == "dyads_models" else {}
    overrides = [f"estimator.{key}={value}" for key, value in quick.get("estimator", {}).items()]
    checks = resight.check(
        name, *overrides, replicates=20 if name.endswith("_models") else 100, jobs=1
    )
    assert checks, checks
    declared = checks.table.query("outcome == 'declared'")
    assert (
        bool(len(declared)) == (name in ("sociality", "association_index")) or name == "diffusion"
    )
