"""Commands work in the shells and terminals of Windows."""

import io
import sys
from pathlib import Path

import pandas as pd
import yaml

import resight
from resight.cli import main
from tests.helpers import tiny


def test_a_terminal_in_a_legacy_code_page_still_tells_signs_apart(monkeypatch):
    rows = [(i, 2001 + t, "♂♀"[i % 2]) for i in range(20) for t in range(5) if (i + 2 * t) % 3]
    pd.DataFrame(rows, columns=["id", "year", "sex"]).to_csv("data.csv", index=False)
    terminal = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", terminal)
    assert main(["fit", "data.csv", "estimator=cjs", "estimator.survival=stratum"]) == 0
    shown = terminal.buffer.getvalue().decode("cp1252")
    assert r"Survival (\u2642)" in shown and r"Survival (\u2640)" in shown


def test_single_quotes_that_reach_the_program_mean_what_they_do_elsewhere(cli):
    Path("my study.yaml").write_text(yaml.safe_dump(tiny(replicates=2)))
    line = (
        "run 'my study.yaml' 'factors.capture=[0.2, 0.4]' factors.times='[4,6]' "
        "title='Two words' 'out=the run' jobs=1"
    )
    assert cli(*line.split()).status == 0
    summary = pd.read_csv("the run/summary.csv")
    assert set(summary["capture"]) == {0.2, 0.4} and set(summary["times"]) == {4, 6}
    assert resight.load("the run").headline[0] == "Two words"
