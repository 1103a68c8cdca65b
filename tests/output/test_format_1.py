"""Files that users have saved must keep opening, to the same estimates from the observed data."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import mixedmi
from mixedmi.output.project import open_project
from mixedmi.sensitivity import assess

FOLDER = Path(__file__).parent / "format_1"
WRITTEN = tomllib.loads((FOLDER / "analysis.toml").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def opened():
    return open_project((FOLDER / "project.mixedmi").read_bytes())


def part_like(settings, written):
    """The settings under the keys that were written."""
    if isinstance(written, dict):
        return {key: part_like(settings[key], value) for key, value in written.items()}
    if isinstance(written, list):
        return [part_like(*pair) for pair in zip(settings, written, strict=True)]
    return settings


def test_every_setting_is_read_from_the_analysis_file_and_from_the_project(opened):
    from_file = mixedmi.Spec.from_toml((FOLDER / "analysis.toml").read_bytes())
    assert part_like(from_file.to_dict(), WRITTEN) == WRITTEN
    # A project holds only what differs from the defaults, so it follows the default for `by_arm`.
    assert (opened[0].imputation.by_arm, from_file.imputation.by_arm) == ("auto", False)
    assert opened[0].updated(imputation={"by_arm": False}) == from_file


def test_the_tables_open_whole(opened):
    _, tables = opened
    assert {name: table.frame.shape for name, table in tables.items()} == {
        "subjects": (120, 8),
        "visits": (330, 6),
        "events": (58, 2),
    }
    assert (tables["visits"].reading.decimal, len(tables["visits"].checksum)) == (",", 64)


def test_the_observed_estimates_stay_and_the_rest_still_runs(opened):
    results = mixedmi.run(*opened)
    expected = pd.read_csv(FOLDER / "observed_estimates.csv").fillna({"level": ""})
    keys = ["outcome", "estimand", "method", "arm", "level"]
    expected = expected.set_index(keys)
    found = results.estimates.query("time == 12").set_index(keys).loc[expected.index, expected.columns]
    pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-5)
    assert "Copy reference" in set(assess(results).scenarios["scenario"])
