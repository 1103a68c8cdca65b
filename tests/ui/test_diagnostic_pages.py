from dataclasses import replace

import pytest

from mixedmi import Spec
from mixedmi.data import read_tables
from mixedmi.simulation import simulate
from tests.public_trials import NAMES, spec_for
from tests.ui.pages import imputed_workspace, open_page, page_text, settle


def workspace_of(simulated, **imputation):
    return imputed_workspace(simulated.tables(), simulated.spec.updated(imputation=imputation))


def show(app, view):
    return settle(app.segmented_control(key="view").set_value(view).run())


def tour(work):
    """The text and number of plots of every view of both pages."""
    seen = {}
    for name in ("Missingness", "Diagnostics"):
        app = open_page(name, work)
        for view in app.segmented_control(key="view").options:
            view = view.replace("\\", "")
            show(app, view)
            assert not app.error
            seen[view] = page_text(app), len(app.get("plotly_chart"))
    return seen


@pytest.mark.parametrize("name", NAMES)
def test_every_view_works_on_a_public_trial(trials, name):
    spec = spec_for(name, trials).updated(
        imputation={"m": 5, "iterations": 2}, analysis={"methods": ["mi"], "contrasts": False}
    )
    seen = tour(imputed_workspace(read_tables(spec), spec))
    unplotted = {view for view, (_, plots) in seen.items() if not plots}
    no_gaps = {"Convergence"} if name in ("cgd", "bladder1") else set()
    assert unplotted == {"Number of imputations", "Self-check"} | no_gaps


def test_a_trial_with_nothing_missing_says_so():
    simulated = simulate(subjects=40)
    seen = tour(workspace_of(replace(simulated, trial=simulated.complete), m=3))
    assert "Nobody dropped out" in seen["Predictors of dropout"][0]
    assert "no subject has an imputed future" in seen["One subject"][0]
    assert "any m will do" in seen["Number of imputations"][0]


def test_a_single_arm_with_a_single_visit():
    tables = simulate("any_time", subjects=120).tables()
    spec = Spec.from_dict(
        {
            "subjects": {"id": "subject"},
            "visits": {"times": [3], "labels": ["Month 3"], "baseline_label": "Baseline"},
            "outcomes": [{"name": "y", "type": "continuous", "visit": "visit", "value": "continuous"}],
        }
    )
    visits = tables["visits"].query("visit in ['Baseline', 'Month 3']")
    seen = tour(imputed_workspace({"visits": visits}, spec))
    assert [view for view, (_, plots) in seen.items() if not plots] == [
        "Convergence",
        "Number of imputations",
        "Self-check",
    ]


def test_pages_opened_too_early_say_what_to_do():
    for name in ("Missingness", "Diagnostics"):
        assert "First upload a trial" in page_text(open_page(name))


def test_taking_the_recommended_m_imputes_again_and_forgets_the_old_self_check(monkeypatch):
    monkeypatch.setattr("mixedmi.diagnostics.held_out.MAX_PASSES", 1)
    work = workspace_of(simulate(subjects=60), m=3)
    app = show(open_page("Diagnostics", work), "Self-check")
    assert "hidden" in page_text(settle(app.button[0].click().run())) and not app.main.button
    button = show(app, "Number of imputations").button[0]
    settle(button.click().run())
    assert button.label == f"Impute again with {work.results.imputed.data.sets} imputations"
    assert [button.label for button in show(app, "Self-check").main.button] == ["Run the self-check"]
