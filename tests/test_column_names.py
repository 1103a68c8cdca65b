import pandas as pd

from mixedmi import Spec, run
from mixedmi.simulation import simulate

COLUMN_KEYS = ("id", "arm", "covariates", "follow_up", "visit", "value", "baseline", "time", "status")


def awkward(name):
    return [awkward(part) for part in name] if isinstance(name, list) else f'{name[::-1]}\'s "a + b" (%)'


def renamed(section):
    return {key: awkward(value) if key in COLUMN_KEYS else value for key, value in section.items()}


def test_spaces_and_quotes_in_column_names_change_no_estimate(tmp_path):
    simulated = simulate("gaps", subjects=120)
    spec, tables = simulated.spec.updated(imputation={"m": 3}), simulated.tables()
    settings = spec.to_dict()
    settings |= {
        "tables": {name: f"{name}.csv" for name in tables},
        "subjects": renamed(settings["subjects"]),
        "outcomes": [renamed(outcome) for outcome in settings["outcomes"]],
    }
    for name, table in tables.items():
        table.rename(columns=awkward).to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "analysis.toml").write_text(Spec.from_dict(settings).to_toml(), encoding="utf-8")
    found = run(Spec.load(tmp_path / "analysis.toml")).estimates
    pd.testing.assert_frame_equal(found, run(spec, tables).estimates, rtol=1e-9)
