import shlex
from pathlib import Path

import pandas as pd
import pytest

import mixedmi
from mixedmi import cli
from mixedmi.output import reproduce
from mixedmi.output.exports import to_csv
from mixedmi.output.project import save_project
from mixedmi.sensitivity import assess
from mixedmi.simulation import simulate

SENSITIVITY = {
    "scenarios": [{"name": "Copy", "assumptions": [{"outcome": "event", "strategy": "copy_reference"}]}],
    "tipping_points": [{"outcome": "continuous", "points": 3}],
}


@pytest.mark.parametrize("source", ['-it\'s "my" trial.mixedmi', "analysis.toml"])
def test_the_python_and_the_command_give_the_same_results_again(source, tmp_path, monkeypatch):
    simulated = simulate(subjects=80, gaps=0.03)
    spec, tables = simulated.spec.updated(imputation={"m": 3, "seed": 11}, sensitivity=SENSITIVITY), {}
    monkeypatch.chdir(tmp_path)
    for name, frame in simulated.tables().items():
        tables[name] = frame.round(6)
        if source.endswith(".toml"):
            tables[name].to_csv(spec.tables[name], index=False)
    Path(source).write_bytes(
        spec.to_toml().encode() if source.endswith(".toml") else save_project(spec, tables)
    )
    results = mixedmi.run(spec, tables)
    sensitivity = assess(results)

    session = {}
    exec(reproduce.python_code(spec, source), session)
    pd.testing.assert_frame_equal(session["results"].estimates, results.estimates, check_exact=True)
    pd.testing.assert_frame_equal(session["sensitivity"].scenarios, sensitivity.scenarios, check_exact=True)

    program, *arguments = shlex.split(reproduce.command(source))
    with pytest.raises(SystemExit) as stopped:
        cli.main(arguments)
    assert (program, stopped.value.code) == ("mixedmi", 0)
    assert Path("results/estimates.csv").read_bytes() == to_csv(results.estimates)
    assert Path("results/sensitivity_tipping_points.csv").read_bytes() == to_csv(sensitivity.tipping_table)
