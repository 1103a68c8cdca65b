"""Choosing covariates, strata, subgroups and margins in the app, and finding them in what it gives."""

import numpy as np
import pytest

from mixedmi.data import table_from_frame
from mixedmi.output.report import report
from mixedmi.sensitivity import assess
from mixedmi.simulation import simulate
from mixedmi.ui.forms.edited_mapping import follow_covariates, propose
from mixedmi.ui.state import Workspace
from tests.ui.pages import imputed_workspace, open_page, page_text

SEX = "<b>sex</b> *"


def trial(**analysis):
    simulated = simulate(subjects=160)
    tables = simulated.tables()
    tables["subjects"] = tables["subjects"].assign(**{SEX: np.arange(160) % 2, "site": np.arange(160) % 5})
    tables["subjects"]["code"] = tables["subjects"]["arm"].str[0]
    return tables, simulated.spec.updated(imputation={"m": 4}, analysis=analysis)


def plan_page(work, fold):
    app = open_page("Plan", work)

    def run():
        app.session_state[fold] = True
        assert not app.run().exception
        return app

    return run(), run


@pytest.fixture
def work():
    work = Workspace()
    work.load(*trial())
    return work


def test_adjustment_and_strata_reach_the_analysis_file(work):
    app, run = plan_page(work, "plan-adjustment")
    assert "Only continuous outcomes are adjusted" in page_text(app)
    app.checkbox("adjusts").check()
    offered = run().multiselect("strata").options
    assert {SEX, "site"} <= set(offered) and not {"arm", "code", "subject", "x"} & set(offered)
    app.multiselect("strata").select("site")
    run()
    assert (work.spec().analysis.adjust_for, work.spec().analysis.strata) == (("x",), ("site",))
    assert "Cox model on arm and x, stratified by site" in page_text(app)
    assert work.trial().covariates[-1].levels == tuple("01234")
    app.multiselect("adjust_for").set_value([])
    run()
    assert work.spec().analysis.adjust_for == ()
    app.checkbox("adjusts").uncheck()
    run()
    assert work.spec().analysis.adjust_for is None


def test_a_margin_counts_only_once_its_side_is_chosen_and_makes_sense(work):
    app, run = plan_page(work, "plan-margins")
    app.number_input("margin-binary").set_value(10.0)
    assert "Choose which is worse" in page_text(run()) and not work.spec().analysis.margins
    app.selectbox("worse-binary").set_value("lower")
    assert "10 percentage points as 0.1" in page_text(run()) and not work.spec().analysis.margins
    app.number_input("margin-binary").set_value(0.1)
    assert "Non-inferior if the lower limit is above -0.1" in page_text(run())
    assert (work.spec().analysis.margins, work.spec().analysis.worse) == (
        {"binary": 0.1},
        {"binary": "lower"},
    )
    app.number_input("margin-binary").set_value(None)
    run()
    assert not work.spec().analysis.margins and not work.spec().analysis.worse


def test_a_proposal_adjusts_for_its_covariates_and_a_loaded_file_keeps_its_meaning(work):
    assert work.spec().analysis.adjust_for is None
    uploaded = Workspace(tables={name: table_from_frame(frame) for name, frame in trial()[0].items()})
    propose(uploaded)
    assert uploaded.settings["analysis"]["adjust_for"] == uploaded.settings["subjects"]["covariates"] != []


@pytest.mark.parametrize(
    "before, chosen, now, expected",
    [("ab", "a", "bc", "c"), ("ab", None, "abc", None), ("", None, "a", "a"), ("a", "a", "", None)],
)
def test_the_adjustment_follows_the_covariates(before, chosen, now, expected):
    settings = {"subjects": {"covariates": list(now)}, "analysis": {"adjust_for": chosen and list(chosen)}}
    follow_covariates(settings, list(before))
    assert settings["analysis"].get("adjust_for") == (expected and list(expected))


def test_the_results_and_the_report_show_the_plan():
    plan = {"adjust_for": ["x"], "strata": ["site"], "subgroups": [SEX], "rate_model": "lwyy"}
    tables, spec = trial(margins={"event": 1.3}, **plan)
    scenario = {"name": "Worse", "assumptions": [{"outcome": "event", "delta": 1}]}
    work = imputed_workspace(tables, spec.updated(sensitivity={"scenarios": [scenario]}))
    work.slot("results")["outcome"] = "event"
    app = open_page("Results", work)
    assert len(app.get("plotly_chart")) == 2 and "D1 rule" in page_text(app)
    assert "non-inferior" in page_text(app) and SEX in page_text(app)
    page = report(work.results, work.tables, assess(work.results))
    for text in (
        "the LWYY model",
        "Ye&#39;s variance",
        "against a margin of 1.3",
        "Interaction p",
        "arm by &lt;b&gt;sex",
        "All subjects",
    ):
        assert text in page
    assert SEX not in page
