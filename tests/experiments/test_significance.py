import numpy as np
import pytest

import resight
from resight.core.estimands import indexed
from tests.helpers import tiny

TRANSIENTS = {"behaviour.passing": {"_target_": "resight.simulators.Transients", "share": 0.5}}


def test_a_run_scores_the_size_and_power_of_a_test():
    experiment = tiny(
        replicates=200,
        factors={"transients": {"none": {}, "half": TRANSIENTS}, "abundance": [600]},
        estimators={"cjs": "cjs"},
        tests={"3.SR": {"holds": {"transients": "none"}}, "absent": {}},
    )
    run = resight.run(experiment, jobs=1)
    rates = run.tests.set_index("measure")["rejected"]
    assert abs(rates["size"] - 0.05) < 3 * (0.05 * 0.95 / 200) ** 0.5 and rates["power"] > 0.5
    assert (run.folder / "tables/tests.csv").exists() and "'absent'" in run.warnings[0]
    stored = run.estimates.query("estimand == 'test[3.SR]' and transients == 'none'")["value"]
    assert stored.iloc[3] == resight.replay(experiment, replicate=3)["cjs"].tests["3.SR"].p
    assert indexed("test", "3.SR") not in set(run.summary["estimand"])
    with pytest.raises(resight.InputError, match="tests was"):
        resight.run(experiment | {"tests": ["overall"]}, jobs=1)


@resight.options
class Coin:
    def fit(self, data, rng):
        test = resight.Significance(0, 1, rng.random())
        return resight.Fit(describe=lambda: resight.Details(tests={"coin": test}))


def test_an_estimators_generator_follows_the_replicate():
    def draws(out, jobs, **others):
        experiment = tiny(estimators={**others, "coin": Coin()}, tests="coin")
        rows = resight.run(experiment, out=out, jobs=jobs).estimates
        return rows.query("estimator == 'coin' and estimand == 'test[coin]'")["value"].to_numpy()

    alone = draws("alone", 1)
    assert len(np.unique(alone)) == 60 and (alone == draws("beside", 2, other=Coin())).all()
    again = resight.replay(tiny(estimators={"coin": Coin()}), replicate=5)["coin"]
    assert again.tests["coin"].p == alone[5]
    assert resight.check(Coin, replicates=20, jobs=1).table["outcome"][1] == "passed"
