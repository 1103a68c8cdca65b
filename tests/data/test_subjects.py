import numpy as np
import pandas as pd
import pytest

from mixedmi import InputError, Spec
from mixedmi.data import build_trial, read_trial, selected, table_from_frame
from mixedmi.data.assembly import roster
from mixedmi.trial import limits
from tests.data.small import DEATH, SCORE, assert_same_data, build, frame, refusal, said, values

Y = {"name": "y", "type": "continuous", "columns": ["y4", "y8"]}
WIDE = """\
    id, arm, age, site, y4, y8
    10, Drug, 50, 2, 1, 2
    9, placebo , 60, 1, 3, 4
    2, Placebo, , 2, 5, 6
    1, Placebo, 40, 1, 7, 8
    3, DRUG, 45, 1, 9,
"""


def test_arms_covariates_and_ids():
    trial = build(WIDE, Y, arm="ARM ", reference="placebo", covariates=["age", "site"], categorical=["site"])
    assert trial.ids["id"].tolist() == [1, 2, 3, 9, 10]
    assert (trial.arms, trial.arm.tolist()) == (("Placebo", "Drug"), [0, 0, 1, 0, 1])
    age, site = trial.covariates
    np.testing.assert_array_equal(age.values, [40, np.nan, 45, 60, 50])
    assert (site.levels, site.values.tolist()) == (("1", "2"), [0, 1, 0, 0, 1])
    assert "'age' is missing for 1 subject, and will be imputed. See id 2" in said(trial, "info")


def test_without_a_reference_the_control_is_taken_and_said():
    trial = build(WIDE, Y, arm="arm")
    assert trial.arms[0] == "Placebo"
    assert "No reference arm was chosen" in said(trial, "warning")
    assert "Did you mean 'Placebo'?" in refusal(WIDE, Y, arm="arm", reference="Plcebo")


def test_without_an_arm_there_is_one():
    assert build(WIDE, Y).arm.tolist() == [0] * 5


@pytest.mark.parametrize("spell", [str, float, "{:03d}".format, "PT{}".format])
def test_the_order_of_subjects_does_not_depend_on_how_ids_are_spelt(spell):
    table = frame(WIDE)
    assert_same_data(build(table.assign(id=table.id.map(spell)), Y), build(table, Y))


def test_an_id_may_have_several_columns():
    trial = build(
        "site, id, visit, y\n2, 1, 4, 5\n1, 1, 4, 6\n1, 2, 8, 7\n1, 1, 8, 8", SCORE, id=["site", "id"]
    )
    assert trial.ids.to_numpy().tolist() == [[1, 1], [1, 2], [2, 1]]
    assert values(trial) == [[None, 6, 8], [None, None, 7], [None, 5, None]]


def test_without_ids_the_order_of_rows_does_not_matter():
    table = frame(WIDE).drop(columns="id")
    first, second = (build(rows, Y, id=[], arm="arm") for rows in (table, table[::-1]))
    assert_same_data(first, second)
    assert (first.ids["row"] + second.ids["row"] == 6).all()


def test_tables_are_joined_though_one_has_lost_its_zeros():
    tables = {
        "subjects": pd.DataFrame({"id": ["001", "002"]}),
        "visits": "id, visit, y\n2, 4, 5\n1, 8, 6\n7, 4, 9",
    }
    trial = build(tables, SCORE | {"table": "visits"})
    assert trial.ids["id"].tolist() == ["001", "002"]
    assert values(trial) == [[None, None, 6], [None, 5, None]]
    assert "lacks the ids '7', found on row 3 of 'visits'" in said(trial, "warning")
    assert "No id matches" in refusal(tables | {"subjects": "id\nA\nB"}, SCORE | {"table": "visits"})


def test_ids_that_differ_only_in_zeros_stay_apart():
    trial = build(frame(WIDE).assign(id=["1", "01", "2", "3", "4"]), Y)
    assert trial.size == 5
    assert "kept as separate subjects" in said(trial, "warning")


def test_subjects_left_out_by_the_filter_are_counted_once():
    trial = build(WIDE, Y, where={"site": 1})
    assert trial.ids["id"].tolist() == [1, 3, 9]
    assert [note.text for note in trial.notes] == ["Subjects: The filter leaves out 2 subjects and keeps 3."]
    assert selected(table_from_frame(frame(WIDE)), {"site": 1, "y8": ["", 4]}).tolist() == [0, 1, 0, 0, 1]


def test_attributes_are_the_columns_constant_within_subject():
    table = "id, visit, y, reason, sex\n1, 4, 1,, F\n1, 8, 2, Adverse event, f\n2, 4, 3,, M"
    trial = build(table, SCORE)
    assert list(trial.attributes) == ["id", "reason", "sex"]
    assert trial.matching({"reason": ("adverse event",), "sex": ("F",)}).tolist() == [True, False]


def test_na_among_words_is_a_category_unless_declared_missing():
    table = frame(WIDE).assign(region=["NA", "EU", "None", "EU", "EU"])
    trial = build(table, Y, covariates=["region"])
    assert trial.covariates[0].levels == ("EU", "NA", "None")
    assert "'NA' in column 'region' was kept as a category" in said(trial, "warning")
    assert build(table, Y, covariates=["region"], reading={"missing": ["NA"]}).covariates[0].levels == (
        "EU",
        "None",
    )


def test_a_typing_error_does_not_turn_a_number_into_categories():
    assert "'age' holds '6o' on row 2" in refusal(WIDE.replace("60", "6o"), Y, covariates=["age"])


def test_every_problem_is_reported_at_once_with_its_rows():
    table = """\
        id, arm, age, visit, y, day, dead
        1, A, 50, 4, 1, 5, 0
        1, B, 51, 4, 2, 5, 0
        2, , 60, 8, high, -1, 1
        , A, 60, 8, 3, 2, 1
    """
    message = refusal(
        table, SCORE, DEATH, SCORE | {"name": "z", "value": "Y2"}, arm="arm", covariates=["age"]
    )
    for expected in (
        "id ('id') is blank on row 4",
        "more than one arm to 1 subject (id 1), on rows 1 and 2",
        "no arm to 1 subject (id 2), on row 3",
        "'age' changes within 1 subject (id 1), on rows 1 and 2",
        "duplicate rows with different values for 1 subject (id 1) at visit '4', on rows 1 and 2",
        "'y' holds 'high' on row 3",
        "negative time, before the start of follow-up, on row 3",
        "no column 'Y2'",
    ):
        assert expected in message


@pytest.mark.parametrize(
    "change",
    [
        lambda table: table.convert_dtypes(),
        lambda table: table.convert_dtypes(dtype_backend="pyarrow"),
        lambda table: table.astype(object),
        lambda table: table.astype(str),
        lambda table: table.astype({"id": "category", "arm": "category", "y4": "float32", "y8": "category"}),
        lambda table: table.astype({"y8": pd.SparseDtype(float)}),
        lambda table: table.set_index("id"),
        lambda table: table.set_index(["arm", "id"]),
        lambda table: table.set_axis([7] * 5),
        lambda table: table.rename(columns=lambda name: f" {name.upper()} "),
        lambda table: table.assign(notes=[[1], {}, None, (2,), b"x"], unnamed=None).rename(
            columns={"unnamed": 0}
        ),
    ],
)
def test_any_data_frame_gives_the_same_trial_and_is_left_unchanged(change):
    table = change(frame(WIDE))
    before = table.copy(deep=True)
    keys = {"arm": "arm", "covariates": ["age"], "discontinuation": "age"}
    assert_same_data(build(table, Y, **keys), build(WIDE, Y, **keys))
    pd.testing.assert_frame_equal(table, before)


def test_building_from_tables_never_opens_a_path(tmp_path):
    frame(WIDE).to_csv(tmp_path / "data.csv", index=False)
    settings = {
        "subjects": {"table": "data"},
        "visits": {"times": [4, 8]},
        "outcomes": [Y | {"table": "data"}],
    }
    spec = Spec.from_dict(settings | {"tables": {"data": tmp_path / "data.csv"}})
    assert read_trial(spec).size == 5
    assert read_trial(spec, {"data": frame(WIDE)[:3]}).size == 3
    with pytest.raises(InputError, match="no table named 'data'"):
        build_trial(spec, {"other": table_from_frame(frame(WIDE))})


def test_too_many_subjects_arms_or_categories_are_refused(monkeypatch):
    table = pd.DataFrame({"id": range(300), "code": range(300), "y4": 1, "y8": 2})
    assert "limit is 20 arms" in refusal(table, Y, arm="code")
    assert "limit is 200" in refusal(table, Y, covariates=["code"], categorical=["code"])
    monkeypatch.setattr(roster, "MAX_SUBJECTS", 299)
    assert "gives 300 subjects" in refusal(table, Y)


def test_memory_allows_a_large_trial_and_says_how_many_imputations_fit():
    table = pd.DataFrame({"id": range(10_000)} | {f"y{visit}": 1 for visit in range(10)})
    outcomes = [{"name": name, "type": "continuous", "columns": list(table)[1:]} for name in "abcdef"]
    trial = build(table, *outcomes, times=range(1, 11))
    limits.check_memory(trial, 100)
    limits.check_memory(trial, 757)
    with pytest.raises(InputError, match="5.3 GB.*at most 757 imputations"):
        limits.check_memory(trial, 1000)


def test_a_misspelt_table_never_leaves_the_file_in_use(tmp_path):
    frame(WIDE).to_csv(tmp_path / "data.csv", index=False)
    settings = {
        "tables": {"data": tmp_path / "data.csv"},
        "subjects": {"table": "data"},
        "visits": {"times": [4, 8]},
        "outcomes": [Y | {"table": "data"}],
    }
    spec, fewer = Spec.from_dict(settings), frame(WIDE)[:3]
    with pytest.raises(InputError, match="no table 'dta'. Did you mean 'data'"):
        read_trial(spec, {"dta": fewer})
    assert read_trial(spec, {"data": fewer, "unused": fewer}).size == 3
    with pytest.raises(InputError, match=r"Spec\.from_dict"):
        read_trial(settings)


@pytest.mark.parametrize("control", ["Placebo", "Untreated", "SOC", "placebo_arm"])
def test_the_default_reference_is_the_arm_named_as_a_control(control):
    table = f"id,arm,y4,y8\n1,Active,1,2\n2,Active,2,3\n3,{control},1,2\n4,{control},3,1"
    outcome = {"name": "y", "type": "continuous", "columns": ["y4", "y8"]}
    assert build(table, outcome, arm="arm").arms == (control, "Active")
