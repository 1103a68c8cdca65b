import io
import sys

import numpy as np
import pandas as pd
import pytest

from mixedmi import Spec
from mixedmi.output.project import SUFFIX, save_project
from mixedmi.simulation import simulate
from mixedmi.ui.forms import uploads
from mixedmi.ui.state import Upload, Workspace
from tests.data.guess.layouts import SCORES, WEEKS, long, subjects
from tests.data.small import assert_same_data, zipped
from tests.ui.forms.using import csv_files, enter, press, upload, work_of
from tests.ui.pages import open_page, page_text

VISITS = long(week=WEEKS, score=SCORES)


def receive(work, files):
    return uploads.receive(work, [Upload(*file) for file in files.items()])


def workbook(**sheets):
    content = io.BytesIO()
    with pd.ExcelWriter(content, engine="xlsxwriter") as writer:
        for name, frame in sheets.items():
            frame.to_excel(writer, sheet_name=name, index=False)
    return content.getvalue()


@pytest.fixture(scope="module")
def simulated():
    return simulate(subjects=40)


def test_bad_files_get_a_message_and_leave_the_earlier_upload_in_place():
    app = upload(open_page("Data"), csv_files(visits=VISITS))
    table, spec = work_of(app).tables["visits"], work_of(app).spec()
    bad = {
        "visits.csv": b"",
        "cut.xlsx": workbook(a=VISITS)[:900],
        "a.toml": b"[[",
        f"p{SUFFIX}": b"PK",
        "x.xpt": b"\0\1",
    }
    upload(app, bad)
    assert all(name in page_text(app) for name in bad)
    assert work_of(app).tables == {"visits": table} and work_of(app).spec() == spec


def test_a_workbooks_sheets_can_be_chosen():
    content = workbook(People=subjects(), Visits=VISITS.drop(columns="arm"), Empty=pd.DataFrame())
    app = upload(open_page("Data"), {"trial.xlsx": content})
    work = work_of(app)
    assert work.trial().spec.subjects.table == "People"
    enter(app, "Tables of trial.xlsx to use", ["People"])
    assert list(work.tables) == ["People"] and work.spec().open_questions
    enter(app, "Tables of trial.xlsx to use", ["People", "Visits"])
    np.testing.assert_array_equal(work.trial().outcomes[0].values, SCORES)
    assert work.spec().reading["Visits"].sheet == "Visits" and work.spec().tables["Visits"] == "trial.xlsx"


def test_reading_options_offer_a_way_on_and_a_wrong_one_changes_nothing():
    rows = VISITS.astype({"score": object})
    rows.loc[1, "score"] = "<5"
    app = upload(open_page("Data"), {"visits.csv": rows.to_csv(index=False, sep=";").encode()})
    work = work_of(app)
    assert "semicolon" in page_text(app).lower()
    assert "“Values such as <5”" in page_text(open_page("Variables", work))
    enter(app, "Values such as <5", "half_limit")
    assert work.trial().outcomes[0].values[0, 1] == 2.5
    table = work.tables["visits"]
    enter(app, "Header row", 5000)
    assert app.error and work.tables["visits"] is table and work.spec().reading["visits"].header_row is None


def previews(app):
    return sum("<th>Row</th>" in element.proto.body for element in app.get("html"))


def test_a_proposal_follows_the_tables_but_the_users_mapping_stays():
    work = Workspace()
    receive(work, csv_files(visits=VISITS.drop(columns="arm")))
    receive(work, csv_files(people=subjects()))
    assert work.spec().subjects.arm == "arm"
    work.settings["subjects"]["reference"] = "Drug"
    app = open_page("Data", work)
    assert previews(app) == 1 and not app.selectbox
    app.session_state["table"] = "people"
    press(app.run(), "Remove this table")
    assert previews(app) == 1
    assert "still needs 'people' (people.csv)" in page_text(app)
    receive(work, csv_files(people_corrected=subjects()))
    assert work.trial().arms[0] == "Drug" and work.files["people"].filename == "people_corrected.csv"


def test_another_trial_gets_a_proposal_of_its_own():
    work = Workspace()
    receive(work, csv_files(visits=VISITS))
    work.settings["subjects"]["reference"] = "Drug"
    uploads.remove(work, "visits")
    receive(work, csv_files(other=subjects(time=SCORES[:, 0], status=SCORES[:, 0] > 20)))
    assert work.trial().outcomes[0].type == "time_to_event"


@pytest.mark.parametrize("order", ["data first", "analysis file first", "together"])
def test_an_analysis_file_is_matched_to_the_uploads_in_any_order(simulated, order):
    tables = simulated.tables()
    spec = simulated.spec.updated(
        tables={"subjects": r"C:\trial\people.csv", "visits": "../v.csv", "events": "gone.csv"},
        reading={"visits": {"header_row": 3}},
        imputation={"m": 7},
    )
    data = csv_files(people=tables["subjects"], v=tables["visits"], Events=tables["events"])
    data["v.csv"] = b"a,b,c,d\n1,2,3,4\n" + data["v.csv"]
    file = {"analysis.toml": spec.to_toml().encode()}
    work = Workspace()
    for files in {"data first": [data, file], "analysis file first": [file, data], "together": [data | file]}[
        order
    ]:
        assert receive(work, files) == []
    assert_same_data(work.trial(), simulated.trial)
    assert work.spec().imputation.m == 7


def test_an_analysis_file_never_makes_the_server_open_a_path(tmp_path):
    path = tmp_path / "private.csv"
    VISITS.to_csv(path, index=False)
    outcome = {"name": "score", "type": "continuous", "visit": "week", "value": "score"}
    settings = {
        "tables": {"t": str(path)},
        "subjects": {"id": "id"},
        "visits": {"times": [4]},
        "outcomes": [outcome],
    }
    opened = []
    sys.addaudithook(
        lambda event, args: event == "open" and str(args[0]) == str(path) and opened.append(args)
    )
    app = upload(open_page("Data"), {"analysis.toml": Spec.from_dict(settings).to_toml().encode()})
    work = work_of(app)
    assert "still needs 't' (private.csv)" in page_text(app)
    upload(app, csv_files(other=subjects()))
    for name in ("Variables", "Impute", "Download"):
        open_page(name, work)
    assert list(work.tables) == ["other"] and not work.mapped and opened == []
    path.read_bytes()
    assert opened


def test_a_saved_project_opens_to_the_same_trial(simulated):
    work = Workspace()
    receive(work, csv_files(visits=VISITS))
    assert receive(work, {f"trial{SUFFIX}": save_project(simulated.spec, simulated.tables())}) == []
    assert_same_data(work.trial(), simulated.trial)


def test_an_example_is_labelled_as_simulated_and_gives_way_to_an_upload():
    app = press(open_page("Data"), "Load this example")
    assert "(simulated) is loaded" in page_text(app) and work_of(app).trial().size == 500
    upload(app, csv_files(mine=VISITS))
    assert list(work_of(app).tables) == ["mine"] and "simulated) is" not in page_text(app)
    assert work_of(app).trial().size == len(SCORES)


def test_a_zip_gives_all_its_tables_and_names_any_that_cannot_be_read():
    files = csv_files(**{f"a{n}": subjects() for n in range(uploads.MOST_SHEETS)}, visits=VISITS)
    work = Workspace()
    problems = receive(work, {"trial.zip": zipped(files | {"cut.xpt": b"no"})})
    assert [f"{name}.csv" for name in sorted(work.tables)] == sorted(files, key=lambda name: name[:-4])
    assert len(problems) == 1 and "'cut.xpt' is not a SAS transport file" in problems[0]
    assert work.settings["reading"]["visits"] == {"sheet": "visits"}
