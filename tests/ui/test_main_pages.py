"""The home, Impute, Results and Download pages, and the workspace behind them."""

import copy
import threading
import tomllib
from dataclasses import replace

import numpy as np
import pytest

from mixedmi import InputError, Spec
from mixedmi.output.exports import files
from mixedmi.simulation import simulate
from mixedmi.spec.settings import Analysis, Imputation
from mixedmi.ui.forms.edited_mapping import propose
from mixedmi.ui.state import IMPUTE, Upload, Workspace
from mixedmi.ui.steps import statuses
from tests.data.guess.layouts import SCORES, WEEKS, long
from tests.ui.pages import ROOT, imputed_workspace, open_page, page_text, settle

SIMULATED = simulate(subjects=120, categorical=True)
SPEC = SIMULATED.spec.updated(imputation={"m": 3})


@pytest.fixture
def loaded():
    work = Workspace()
    work.load(SIMULATED.tables(), SPEC)
    return work


@pytest.fixture(scope="module")
def first_run():
    return imputed_workspace(SIMULATED.tables(), SPEC).run


@pytest.fixture
def work(first_run):
    run = replace(first_run, derived={})
    return Workspace(tables=dict(run.tables), settings=SPEC.to_dict(), run=run)


def button(app, label):
    return next(each for each in app.button if each.label == label)


def downloads(app):
    return [each.proto.label for each in app.get("download_button")]


def marked(work, mark):
    return [step for step, status in statuses(work).items() if status == mark]


def test_the_server_is_private_by_default():
    config = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
    assert config["server"]["address"] == "127.0.0.1"
    assert config["server"]["showEmailPrompt"] is config["browser"]["gatherUsageStats"] is False
    assert config["client"]["showErrorDetails"] == "none"


@pytest.mark.parametrize("name", ["Impute", "Results", "Download"])
def test_a_page_opened_too_early_says_what_to_do_first(name, loaded):
    assert "First upload a trial" in page_text(open_page(name))
    if name != "Impute":
        assert "First press Impute" in page_text(open_page(name, loaded))
    del loaded.settings["visits"]
    assert "Variables page" in page_text(open_page(name, loaded))


def test_the_steps_show_what_is_done_and_what_is_next(loaded, work):
    assert marked(Workspace(), "next") == ["Data"]
    assert marked(Workspace(tables=loaded.tables), "next") == ["Variables"]
    assert (marked(loaded, "done"), marked(loaded, "next")) == (["Data", "Variables"], ["Impute"])
    propose(loaded)
    assert marked(loaded, "next") == ["Variables"]
    assert "only a proposal" in page_text(open_page("Impute", loaded))
    assert marked(work, "next") == ["Results"]
    open_page("Results", work)
    assert marked(work, "next") == ["Download"]
    work.settings["imputation"]["seed"] = 2
    assert (marked(work, "next"), marked(work, "stale")) == (["Impute"], ["Results"])


def test_an_example_does_not_replace_an_upload_unasked(loaded):
    loaded.files["visits"] = Upload("visits.csv", b"")
    app = open_page("Home", loaded)
    assert button(app, "Impute this example").disabled
    app.checkbox[0].check().run()
    assert not button(app, "Impute this example").disabled


def test_every_setting_has_a_widget_with_help(loaded):
    loaded.settings["analysis"]["inference"] = "bootstrap"
    app = open_page("Impute", loaded)
    found = [*app.radio, *app.number_input, *app.checkbox, *app.selectbox, *app.multiselect]
    assert all(widget.help or all(widget.proto.captions) and widget.proto.captions for widget in found)
    settings = {*Imputation.model_fields, *Analysis.model_fields} - {"assumptions"}
    settings -= {"adjust_for", "strata", "subgroups", "ties", "rate_model", "margins", "worse"}  # the Plan's
    assert settings == {widget.key.partition("-")[0] for widget in found}


def test_settings_outlive_a_change_of_page_and_are_the_ones_used(loaded):
    app = open_page("Impute", loaded)
    app.radio("history").set_value("last")
    app.checkbox("methods-mmrm").uncheck()
    app.multiselect("predictors").select("binary").run()
    app.multiselect("predictors-binary").set_value(["continuous"]).run()
    app.switch_page("pages/5_Results.py").run().switch_page("pages/4_Impute.py").run()
    assert app.radio("history").value == "last"
    app.number_input("m").set_value(4)
    settle(button(app, "Impute").click().run())
    assert "4 data sets imputed" in page_text(app)
    log = loaded.results.imputed.model_log
    assert set(loaded.results.estimates["method"]) == {"mi", "naive"}
    assert set(log.loc[log["rows"] > 0, "history"]) == {"last"}
    predictors = " ".join(log.loc[log["outcome"] == "binary", "predictors"])
    assert "continuous" in predictors and "recurrent" not in predictors


def test_looking_at_pages_changes_nothing(work):
    before = copy.deepcopy(work.settings)
    for name in ("Home", "Impute", "Results", "Download"):
        assert "stale" not in page_text(open_page(name, work))
    assert work.settings == before


def test_results_are_stale_only_while_settings_or_tables_differ(work):
    work.settings["sensitivity"] = {"tipping_points": [{"outcome": "continuous"}]}
    assert not work.stale
    work.settings["imputation"]["m"] = 4
    for name in ("Impute", "Results", "Download"):
        assert "results are stale" in page_text(open_page(name, work))
    work.settings["imputation"]["m"] = 3
    assert not work.stale
    work.tables["visits"] = replace(work.tables["visits"], frame=work.tables["visits"].frame[1:])
    assert work.stale


def test_a_mistake_in_the_mapping_keeps_the_results(work):
    work.settings["subjects"]["arm"] = "No such column"
    with pytest.raises(InputError, match="No such column"):
        work.trial()
    app = open_page("Results", work)
    assert "stale" in page_text(app) and app.get("plotly_chart")
    assert "Imputed data" in downloads(open_page("Download", work))


def test_cancelling_keeps_the_earlier_results(work):
    earlier, release = work.results, threading.Event()
    app = open_page("Impute", work)
    work.start(IMPUTE, lambda progress: (progress(0.4, "Week *4*"), release.wait()), lambda _: pytest.fail())
    assert app.run().get("progress")
    button(app, "Cancel").click().run()
    release.set()
    assert "Cancelled" in page_text(settle(app)) and work.results is earlier


def test_assumptions_are_shown_and_a_bad_one_can_be_removed(work):
    assumptions = work.settings["imputation"]["assumptions"]
    assumptions.append({"outcome": "continuous", "arms": ["Treatment"], "strategy": "jump_to_reference"})
    app = open_page("Impute", work)
    assert "Assumptions in force" in page_text(app) and "Treatment" in page_text(app)
    assumptions.append({"outcome": "binary", "arms": ["renamed"], "delta": 1})
    settle(button(app, "Impute").click().run())
    assert "renamed" in app.error[-1].value
    button(app, "Remove the assumptions").click().run()
    assert not work.stale and not app.error


def test_every_outcome_has_a_figure_and_tables(work):
    app = open_page("Results", work)
    for outcome in work.trial().outcomes:
        settle(app.button_group("outcome").set_value(outcome.name).run())
        assert outcome.label.split()[0] in app.get("plotly_chart")[0].proto.spec
        assert "Estimates by arm" in page_text(app)
        assert ("Treatment effects" in page_text(app)) == (outcome.type != "nominal")


def test_without_mi_the_pages_show_what_there_is():
    work = imputed_workspace(SIMULATED.tables(), SPEC.updated(analysis={"methods": ["mmrm"]}))
    assert "MMRM is for continuous outcomes only" in page_text(open_page("Results", work))
    assert downloads(open_page("Download", work)) == ["Report", "Estimates", "Project", "Analysis file"]


def test_a_formats_limit_is_a_message_rather_than_a_download(work, monkeypatch):
    monkeypatch.setitem(files.MAX_ROWS, "xlsx", 100)
    app = open_page("Download", work)
    assert "Imputed data" in downloads(app)
    app.button_group("format").set_value("xlsx").run()
    assert "Excel holds 100" in page_text(app) and "Imputed data" not in downloads(app)


def test_a_large_file_is_prepared_first_and_again_for_other_choices(work, monkeypatch):
    monkeypatch.setattr("mixedmi.ui.downloads.LARGE", 100)
    app = open_page("Download", work)
    assert "Imputed data" not in downloads(app)
    settle(button(app, "Prepare the imputed data").click().run())
    assert "Imputed data" in downloads(app)
    app.selectbox("layout").select("wide").run()
    assert "Imputed data" not in downloads(app)


def test_the_report_holds_scenarios_that_have_not_been_run_yet(work):
    worse = {"name": "Much worse", "assumptions": [{"outcome": "continuous", "delta": 1}]}
    work.settings["sensitivity"] = {"scenarios": [worse]}
    app = open_page("Download", work)
    settle(button(app, "Prepare the report").click().run())
    assert "Report" in downloads(app) and "Much worse" in work.slot("download Report")["content"]


def test_a_warning_about_impossible_values_names_the_field_that_mends_it():
    skewed = np.exp(np.random.default_rng(1).normal(0, 2, SCORES.shape))
    skewed[::3, 2:] = np.nan
    spec = Spec.from_dict(
        {
            "subjects": {"id": "id"},
            "visits": {"times": WEEKS[1:].tolist()},
            "outcomes": [
                {"name": "score", "type": "continuous", "visit": "week", "value": "score", "model": "normal"}
            ],
            "imputation": {"m": 3},
        }
    )
    text = page_text(open_page("Results", imputed_workspace({"t": long(week=WEEKS, score=skewed)}, spec)))
    assert "are negative" in text and "“Lowest possible”" in text and "on the Variables page" in text
