import csv
import io
import re
import zipfile
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixedmi import InputError, Spec
from mixedmi.imputation import impute
from mixedmi.output.exports import FORMATS, check_export, export, files, imputed_tables, tables, to_csv
from mixedmi.output.exports.names import sas_name, short_names
from mixedmi.simulation import simulate
from mixedmi.trial import Covariate, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData

NAN = np.nan


def three_subjects(
    ids=("001", "002", "003"), arms=("Placebo", "Drug"), id_name="id", age="age", score="score"
):
    """Two imputations of a completer, a death at 6, and a dropout at 5 who dies in the second."""
    outcome = {"name": "score", "type": "continuous", "columns": ["a", "b"]}
    spec = Spec.from_dict(
        {"subjects": {"arm": "arm"}, "visits": {"times": [4, 8], "unit": "weeks"}, "outcomes": [outcome]}
    )
    scores = np.array([[1, -2.5, 3], [4, 5, NAN], [6, 7, NAN]])
    grades = np.array([[NAN, NAN, 1], [NAN, NAN, NAN], [NAN, NAN, NAN]])
    trial = Trial(
        spec,
        pd.DataFrame({id_name: ids}),
        np.array([0, 1, 1]),
        arms,
        (Covariate(age, np.array([50, NAN, 70])),),
        np.array([4.0, 8.0]),
        ("Baseline", "Week 4", "Week 8"),
        (
            VisitOutcome(score, "Score", "continuous", scores, np.array([True, True, True])),
            VisitOutcome(
                "grade", "Grade", "ordinal", grades, np.array([False, False, True]), ("None", "Mild")
            ),
            TimeToEvent(
                "death", "Death", np.array([8.0, 6, 5]), np.array([False, True, False]), terminal=True
            ),
            Recurrent("falls", "Falls", np.array([8.0, 6, 5]), np.array([0, 2]), np.array([1.5, 2.0])),
        ),
    )
    scores, grades = np.stack([scores, scores]), np.stack([grades, grades])
    scores[0, 2, 2], grades[0, 2, 2] = 9, 0
    ends = np.array([[8, 6, 8], [8, 6, 7.0]])
    deaths = np.array([[False, True, False], [False, True, True]])
    counts = np.array([[[1, 0], [0, 0], [1, 2]], [[1, 0], [0, 0], [1, 0]]])
    outcomes = {
        score: VisitData(scores),
        "grade": VisitData(grades),
        "death": TimeToEventData(ends, deaths),
        "falls": RecurrentData(ends, counts, np.array([0, 0]), np.array([2, 2]), np.array([7.5, 5.5])),
    }
    ages = np.array([[50, 61, 70], [50, 62, 70.0]])
    return SimpleNamespace(data=DataSets(trial, (ages,), outcomes, np.where(deaths, ends, np.inf)))


def rows(frame, *columns):
    frame = frame[list(columns)] if columns else frame
    return [tuple(row) for row in frame.astype(object).where(frame.notna(), None).to_numpy()]


def read_back(name, content, folder):
    """Each table of a download, read by a library other than the one that wrote it where there is one."""
    options = {"keep_default_na": False, "na_values": [""], "dtype": {"id": str}}
    if name.endswith(".xlsx"):
        return pd.read_excel(io.BytesIO(content), sheet_name=None, engine="calamine", **options)
    zipfile.ZipFile(io.BytesIO(content)).extractall(folder)
    readers = {
        ".csv": lambda path: pd.read_csv(path, **options),
        ".parquet": pd.read_parquet,
        ".xpt": lambda path: pyreadstat.read_xport(path)[0].replace({"": None}),
    }
    return {path.stem.removeprefix("imputed_"): readers[path.suffix](path) for path in folder.iterdir()}


@pytest.fixture(scope="module")
def imputed():
    simulated = simulate(subjects=80, terminal=True, gaps=0.1, dropout="any_time", categorical=True)
    return impute(simulated.trial, simulated.spec.updated(imputation={"m": 5}))


def test_visits_have_the_users_labels_and_tell_death_from_imputation():
    visits = imputed_tables(three_subjects())["visits"]
    columns = ("imputation", "id", "arm", "score", "score_flag", "score_baseline", "grade", "grade_flag")
    assert rows(visits[visits["visit"] == "Week 8"], *columns) == [
        (1, "001", "Placebo", 3, "observed", 1, "Mild", "observed"),
        (1, "002", "Drug", None, "died", 4, None, "died"),
        (1, "003", "Drug", 9, "imputed", 6, "None", "imputed"),
        (2, "001", "Placebo", 3, "observed", 1, "Mild", "observed"),
        (2, "002", "Drug", None, "died", 4, None, "died"),
        (2, "003", "Drug", None, "died", 6, None, "died"),
    ]
    assert set(visits.loc[visits["time"] < 8, "grade_flag"]) == {"not scheduled"}


def test_subjects_have_covariates_event_times_and_counts():
    subjects = imputed_tables(three_subjects())["subjects"]
    assert rows(subjects, "age", "age_flag")[:3] == [(50, "observed"), (61, "imputed"), (70, "observed")]
    assert rows(subjects, "death_time", "death_event", "death_flag", "death_followed", "falls_count") == [
        (8, 0, "observed", 8, 1),
        (6, 1, "observed", 6, 0),
        (8, 0, "imputed", 5, 3),
        (8, 0, "observed", 8, 1),
        (6, 1, "observed", 6, 0),
        (7, 1, "imputed", 5, 1),
    ]
    assert list(subjects["falls_flag"][:3]) == ["observed", "observed", "imputed"]


def test_events_are_in_order_and_flagged():
    assert rows(imputed_tables(three_subjects())["events"]) == [
        (1, "001", "Placebo", "falls", 1.5, "observed"),
        (1, "003", "Drug", "falls", 2.0, "observed"),
        (1, "003", "Drug", "falls", 5.5, "imputed"),
        (1, "003", "Drug", "falls", 7.5, "imputed"),
        (2, "001", "Placebo", "falls", 1.5, "observed"),
        (2, "003", "Drug", "falls", 2.0, "observed"),
    ]


def test_the_wide_layout_has_a_column_for_each_scheduled_visit():
    wide = imputed_tables(three_subjects(), "wide")
    assert list(wide) == ["subjects", "events"]
    columns = ("score_Baseline", "score_Week_4", "score_Week_8", "score_Week_8_flag", "grade_Week_8")
    assert rows(wide["subjects"], *columns)[2] == (6, 7, 9, "imputed", "None")
    assert "grade_Week_4" not in wide["subjects"]


@pytest.mark.parametrize(("layout", "name"), [("wide", "subjects"), ("long", "subjects"), ("long", "visits")])
def test_for_mice_whatever_differs_between_imputations_is_blank_in_the_original(imputed, layout, name):
    # as.mids takes a cell from the imputations only where imputation 0 is blank.
    table = imputed_tables(imputed, layout, "mice")[name]
    original, *completed = (part.set_index(".id").drop(columns=".imp") for _, part in table.groupby(".imp"))
    assert len(completed) == 5
    assert original.index.is_unique
    for one in completed:
        assert rows(one.where(original.notna())) == rows(original)
        assert one.notna().sum().sum() > original.notna().sum().sum()


def test_the_original_keeps_what_was_observed():
    wide = imputed_tables(three_subjects(), "wide", "mice")["subjects"]
    columns = (".imp", ".id", "age", "death_time", "death_followed", "falls_count", "score_Week_8_flag")
    assert rows(wide, *columns)[:3] == [
        (0, 1, 50, 8, 8, 1, "observed"),
        (0, 2, None, 6, 6, 0, "died"),
        (0, 3, 70, None, 5, None, None),
    ]


def test_the_tables_agree_with_each_other_and_with_the_trial(imputed):
    found = imputed_tables(imputed)
    keys = ["imputation", *imputed.trial.ids.columns]
    counts = found["subjects"].set_index(keys)["recurrent_count"]
    listed = found["events"].groupby(keys, observed=True).size()
    assert listed.to_dict() == counts[counts > 0].to_dict()
    visits, observed = found["visits"], imputed.trial.outcome("continuous").values
    kept = visits.loc[visits["continuous_flag"] == "observed", "continuous"]
    np.testing.assert_array_equal(kept, np.tile(observed[~np.isnan(observed)], 5))
    assert visits["continuous"].isna().equals(visits["continuous_flag"] == "died")


@pytest.mark.parametrize("tool", ["any", "mice"])
def test_rows_are_counted_in_advance_and_the_same_however_they_are_cut(imputed, tool, monkeypatch):
    whole = imputed_tables(imputed, "long", tool)
    monkeypatch.setattr(tables, "ROWS_AT_A_TIME", 170)
    for table in tables.export_tables(imputed.data, "long", tool):
        pd.testing.assert_frame_equal(table.frame(), whole[table.name])
        assert table.rows == len(whole[table.name])


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize(
    ("format", "tool"),
    [*((format, "sas") for format in FORMATS if format != "xpt5"), ("parquet", "mice"), ("xlsx", "mice")],
)
def test_every_format_reads_back(format, tool, layout, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "ROWS_AT_A_TIME", 1)
    small = three_subjects(arms=("Placebo", "Médicament"))
    found = read_back(*export(small, layout, format, tool), tmp_path)
    expected = imputed_tables(small, layout, tool)
    assert set(found) == {*expected, "columns"}
    for name, frame in expected.items():
        assert list(found[name].columns) == list(frame.columns)
        assert rows(found[name]) == rows(frame)
    assert rows(found["columns"], "table", "column") == [
        (name, c) for name in expected for c in expected[name]
    ]


@pytest.mark.parametrize("format", FORMATS)
def test_a_table_without_rows_is_still_written(format, tmp_path):
    data = three_subjects().data
    none = np.empty(0, dtype=int)
    falls = replace(data.trial.outcome("falls"), subject=none, time=np.empty(0))
    observed = DataSets.observed(replace(data.trial, outcomes=(falls,)))
    events = read_back(*export(SimpleNamespace(data=observed), "long", format), tmp_path)["events"]
    assert events.empty
    assert ("EVENTT" if format == "xpt5" else "event_time") in events


def test_labels_become_numbers_only_where_nothing_is_lost():
    def ids(*labels):
        return list(imputed_tables(three_subjects(ids=labels))["subjects"]["id"][:3])

    assert ids("1", "-2", "30") == [1, -2, 30]
    assert ids("0", "0.5", "1") == [0, 0.5, 1]
    for labels in [("1", "01", "2"), ("1", "1.0", "2"), ("1", "2", "12345678901234567")]:
        assert ids(*labels) == list(labels)


def test_our_columns_give_way_to_the_users():
    small = three_subjects(id_name="Imputation", age="time", score="visit")
    visits = imputed_tables(small)["visits"]
    assert rows(visits, "imputation_2", "Imputation", "time", "time_2", "visit", "visit_2")[1] == (
        (1, "001", 50, 4, -2.5, "Week 4")
    )


def test_the_columns_that_mice_and_sas_need_keep_their_names():
    small = three_subjects(id_name=".id", age="_imputation_")
    assert rows(imputed_tables(small, "wide", "mice")["events"], ".imp", ".id")[0] == (0, "001")
    assert rows(imputed_tables(small, "wide", "mice")["subjects"], ".id", ".id_2")[0] == (1, "001")
    assert rows(imputed_tables(small, "wide", "sas")["subjects"], "_Imputation_", "_imputation__2")[0] == (
        1,
        50,
    )


def test_xpt_names_are_made_valid_and_the_key_says_what_they_were(tmp_path):
    found = read_back(*export(three_subjects(age="Âge (y)", score="6 min"), "long", "xpt"), tmp_path)
    assert {"_Imputation_", "Age__y_", "_6_min"} <= set(found["visits"].columns)
    assert ("Age__y_", "Covariate Âge (y)") in rows(found["columns"], "column", "meaning")


def test_a_name_too_long_for_xpt_is_refused_not_cut(tmp_path):
    fits = "s" * 23
    assert (
        f"{fits}_baseline"
        in read_back(*export(three_subjects(score=fits), "long", "xpt"), tmp_path)["visits"]
    )
    with pytest.raises(InputError, match="32 characters.*s_baseline' has 33"):
        check_export(three_subjects(score=fits + "s"), "long", "xpt")


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_xpt_version_5_has_short_names_labels_and_a_key(layout, tmp_path):
    small = three_subjects(age="é" * 30, score="s" * 40)
    found = read_back(*export(small, layout, "xpt5"), tmp_path)
    for name, expected in imputed_tables(small, layout, "sas").items():
        key, path = found["columns"].query("table == @name"), tmp_path / f"imputed_{name}.xpt"
        assert list(key["full_name"]) == list(expected) and list(key["column"]) == list(found[name])
        assert rows(found[name]) == rows(expected)
        with pd.read_sas(path, format="xport", iterator=True) as strict:  # which knows version 5 only
            assert strict.columns == list(key["column"]) and strict.columns[0] == "_IMPUTE_"
            for field, meaning in zip(strict.fields, key["meaning"], strict=True):
                assert field["label"].decode() == meaning.encode()[:40].decode(errors="ignore").strip()
    with pytest.raises(InputError, match="more than 200 bytes, which SAS XPT version 5 cannot hold"):
        check_export(three_subjects(arms=("a", "é" * 101)), layout, "xpt5")


@given(st.lists(st.text("aA_1", min_size=1, max_size=11).map(sas_name), unique_by=str.upper, max_size=30))
def test_short_names_are_valid_and_distinct(names):
    short = short_names(names)
    assert all(re.fullmatch(r"[A-Za-z_]\w{0,7}", name) for name in short)
    assert len({name.upper() for name in short}) == len(names)
    assert all(new == old for old, new in zip(names, short, strict=True) if len(old) <= 8)


def test_more_rows_than_excel_holds_are_refused_before_any_is_built(monkeypatch):
    data = three_subjects().data
    trial = replace(data.trial, outcomes=data.trial.outcomes[:1], covariates=())
    sets = 1_048_575 // 9 + 1
    values = np.broadcast_to(data.outcomes["score"].values[0], (sets, 3, 3))
    large = DataSets(trial, (), {"score": VisitData(values)}, np.broadcast_to(data.death[0], (sets, 3)))
    monkeypatch.delattr(tables.ExportTable, "frames")
    with pytest.raises(InputError, match="visits table has 1,048,581 rows.*the wide layout"):
        export(SimpleNamespace(data=large), "long", "xlsx")
    check_export(SimpleNamespace(data=large), "wide", "xlsx")


def test_other_limits_are_named(monkeypatch):
    with pytest.raises(InputError, match="'arm' has a label of more than 32,767"):
        check_export(three_subjects(arms=("a", "b" * 40_000)), "long", "xlsx")
    with pytest.raises(InputError, match="cannot hold the column names that mice needs"):
        check_export(three_subjects(), "long", "xpt", "mice")
    monkeypatch.setitem(files.MAX_COLUMNS, "xlsx", 20)
    with pytest.raises(InputError, match="21 columns.*long layout"):
        check_export(three_subjects(), "wide", "xlsx")


def test_text_is_never_a_formula_or_link_in_a_workbook(tmp_path):
    ids, arms = ("=1+1", "{=A1}", "<r><f>1</f></r>"), ("mailto:a", "@SUM(1)")
    name, content = export(three_subjects(ids, arms, age="=age"), "wide", "xlsx")
    sheet = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    assert not re.search(b"<f[ >]", sheet)
    assert b"hyperlink" not in sheet
    subjects = read_back(name, content, tmp_path)["subjects"]
    assert rows(subjects, "id", "arm", "=age", "score_Week_4")[0] == ("=1+1", "mailto:a", 50, -2.5)
    assert tuple(subjects["id"][:3]) == ids


def test_csv_disarms_formulas_and_leaves_negative_numbers():
    frame = pd.DataFrame(
        {
            "=name": ["=1+1", "+cmd", "-2+3", "@x", " =1", "\tx", "-1.5", "a=b", None],
            "mixed": [-1, "-x", 2.5, None, "-1e-3", True, "", 'a,"b"', "é\n"],
            "number": [-0.1 - 0.2, -1e-300, NAN, 0, 0, 0, 0, 0, 0],
        }
    )
    names, mixed, numbers = zip(*csv.reader(io.StringIO(to_csv(frame).decode(), newline="")), strict=True)
    assert names == ("'=name", "'=1+1", "'+cmd", "'-2+3", "'@x", "' =1", "'\tx", "-1.5", "a=b", "")
    assert mixed[1:] == ("-1", "'-x", "2.5", "", "-1e-3", "True", "", 'a,"b"', "é\n")
    assert (float(numbers[1]), float(numbers[2]), numbers[3]) == (-0.1 - 0.2, -1e-300, "")


@given(st.lists(st.text("=+-@\t\r\n,;\"' 1.ea", min_size=1), min_size=1, max_size=8))
def test_csv_changes_text_only_by_a_leading_apostrophe(texts):
    _, *cells = csv.reader(io.StringIO(to_csv(pd.DataFrame({"text": texts})).decode(), newline=""))
    for text, [cell] in zip(texts, cells, strict=True):
        assert cell in (text, f"'{text}")
        if cell[0] in "=+-@\t\r":
            float(cell.replace(",", "."))
