import copy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixedmi import InputError, Spec

TEXT = """\
format = 1

[tables]
visits = "visits.csv"

[reading.visits]
decimal = ","

[subjects]
id = "id"
arm = "arm"

[visits]
times = [0.5, 12]

[[outcomes]]
name = "score"
type = "continuous"
where = { PARAMCD = "A", "odd key" = ["", "Y"] }
visit = "visit"
value = "y"

[[outcomes]]
name = "death"
type = "time_to_event"
time = "day"
status = "dead"
event = ["1"]

[imputation]
m = 50
seed = 1
predictors = { score = [] }

[[imputation.assumptions]]
outcome = "score"
delta = 2

[[sensitivity.scenarios]]
name = "Worse"

[[sensitivity.scenarios.assumptions]]
outcome = "death"
strategy = "copy_reference"

[[sensitivity.tipping_points]]
outcome = "score"
"""
SPEC = Spec.from_toml(TEXT)
REMOVE = object()


def changed(path, value):
    settings = copy.deepcopy(SPEC.to_dict(minimal=True))
    *sections, key = [int(step) if step.isdigit() else step for step in path.split(".")]
    section = settings
    for step in sections:
        section = section[step]
    if value is REMOVE:
        del section[key]
    else:
        section[key] = value
    return settings


def test_the_file_is_written_as_a_person_would_write_it():
    assert SPEC.to_toml() == TEXT


@given(st.text(min_size=1).filter(str.strip))
def test_any_name_survives_the_round_trip(name):
    spec = SPEC.updated(
        tables={name: name}, reading={name: {"sheet": name}}, subjects={"where": {name: name}}
    )
    assert Spec.from_toml(spec.to_toml()) == spec


def test_a_minimal_dict_holds_only_what_differs_from_the_defaults():
    minimal = SPEC.to_dict(minimal=True)
    assert minimal["subjects"] == {"id": ["id"], "arm": "arm"}
    assert "analysis" not in minimal
    assert Spec.from_dict(minimal) == Spec.from_dict(SPEC.to_dict()) == SPEC


@pytest.mark.parametrize(
    ("path", "value", "expected"),
    [
        (
            "subjects.covariate",
            ["age"],
            "[subjects]: There is no key 'covariate'. Did you mean 'covariates'?",
        ),
        ("imputaton", {}, "Did you mean 'imputation'?"),
        ("subjects.m", 5, "It is for [imputation]"),
        (
            "outcomes.0.terminal",
            True,
            "Outcome 'score': The key `terminal` does not belong here. "
            "It is for an outcome of type time_to_event",
        ),
        (
            "outcomes.0.type",
            "continous",
            "Outcome 'score': `type` cannot be 'continous'. Did you mean 'continuous'?",
        ),
        ("outcomes.0.type", REMOVE, "Outcome 'score': `type` is missing"),
        ("outcomes.0.name", REMOVE, "Outcome 1: `name` is missing"),
        ("outcomes.1.event", REMOVE, "Outcome 'death': List the values of 'dead' that mean an event"),
        ("outcomes.1.censored", [1], "'1' is in both `event` and `censored`"),
        ("outcomes.0.time", "day", "either the column of visit labels"),
        ("outcomes.0.value", REMOVE, "Name the column of its values"),
        ("outcomes.0.times", [6], "some of the visit times"),
        ("outcomes.0.levels", [1, 2], "no `levels`"),
        (
            "outcomes.0",
            {"name": "score", "type": "binary", "columns": ["a", "b"], "model": "normal"},
            "is for continuous and ordinal",
        ),
        ("imputation", {"by_arm": "sometimes"}, "auto"),
        ("outcomes.0.unit", "days", "the visits need one too"),
        ("outcomes.0", {"name": "score", "type": "binary", "columns": ["a"]}, "1 column for 2 visits"),
        ("outcomes", [], "`outcomes` is empty"),
        ("outcomes", {"name": "a"}, "double brackets"),
        ("visits", REMOVE, "`visits` is missing"),
        ("visits.times", [-2, 4], "Leave baseline out"),
        ("visits.times", [12, 4], "must increase"),
        ("visits.times", ["four"], "[visits]: `times` must be a number, not 'four'"),
        ("visits.times", list(range(1, 102)), "limit of 100"),
        ("visits.labels", ["a"], "2 times but 1 label"),
        ("visits.labels", [0, 1], "Two visits have the label '0'"),
        ("subjects.id", REMOVE, "need an `id` column"),
        ("subjects.covariates", "arm", "'arm' is used twice"),
        ("subjects.categorical", ["site"], "not in `covariates`"),
        ("imputation.m", 1, "[imputation]: `m` must be at least 2, not '1'"),
        ("imputation.m", 10**6, "at most 10,000"),
        ("imputation.method", "stabilized", "Did you mean 'stabilised'?"),
        ("imputation.predictors", {"score": ["deth"]}, "no outcome named 'deth'. Did you mean 'death'?"),
        ("imputation.assumptions.0.outcome", "z", "Assumption 1: There is no outcome named 'z'"),
        ("sensitivity.scenarios.0.assumptions.0.outcome", "z", "Scenario 'Worse': There is no outcome"),
        (
            "sensitivity.scenarios.0.assumptions.0.delta",
            "x",
            "Scenario 'Worse', assumption 1: `delta` must be a number",
        ),
        ("sensitivity.tipping_points.0.outcome", "z", "Tipping point 1: There is no outcome"),
        ("reading.visits.encoding", "klingon", "[reading.visits]: `encoding` cannot be 'klingon'"),
        ("reading.visits.delimiter", ";;", "one character"),
        ("format", "one", "`format` must be the number 1"),
        ("format", 2, "has format 2, and this version reads format 1"),
    ],
)
def test_each_fault_gets_one_plain_message(path, value, expected):
    with pytest.raises(InputError) as caught:
        Spec.from_dict(changed(path, value))
    assert len(caught.value.problems) == 1
    assert expected in caught.value.problems[0]


def paths(settings, start=""):
    for key, value in settings.items() if isinstance(settings, dict) else enumerate(settings):
        yield f"{start}{key}"
        if isinstance(value, dict | list):
            yield from paths(value, f"{start}{key}.")


@pytest.mark.parametrize(
    "value", [REMOVE, None, -1, np.inf, True, "", "x", [], [[]], [{}], {}, {1: 2}, np.arange(1, 3)]
)
def test_any_value_anywhere_gives_settings_or_an_input_error(value):
    for path in paths(SPEC.to_dict(minimal=True)):
        try:
            spec = Spec.from_dict(changed(path, value))
        except InputError as error:
            assert str(error) and "is not valid" not in str(error), path
        else:
            assert Spec.from_toml(spec.to_toml()) == spec


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_paths_count_from_the_files_folder(tmp_path, encoding):
    (tmp_path / "analysis.toml").write_text(TEXT, encoding=encoding)
    assert Path(Spec.load(tmp_path / "analysis.toml").tables["visits"]) == tmp_path / "visits.csv"


def test_a_file_that_cannot_be_read_is_explained(tmp_path):
    with pytest.raises(InputError, match="absent.toml' cannot be opened"):
        Spec.load(tmp_path / "absent.toml")
    for content, expected in {
        "[subjects]\narm = TRT": "not valid TOML.*line 2",
        'a = "C:\\data"': "forward slashes",
        b"a = '\xe9'": "not UTF-8",
        "a = " + "[" * 5000: "not valid TOML",
        "#" * 2**21: "limit is 1 MB",
    }.items():
        with pytest.raises(InputError, match=expected):
            Spec.from_toml(content)


def test_the_manual_gives_every_key_and_a_valid_example():
    manual = (Path(__file__).parents[1] / "docs" / "analysis-file.md").read_text(encoding="utf-8")
    assert len(Spec.from_toml(manual.split("```toml")[1].split("```")[0]).outcomes) == 3
    sections = Spec.model_json_schema()["$defs"]
    elsewhere = {"Effect", "Scenario", "TippingPoint"}
    keys = {key for name in sections.keys() - elsewhere for key in sections[name]["properties"]}
    assert {key for key in keys if f"`{key}`" not in manual} == {"assumptions"}  # which has a heading
