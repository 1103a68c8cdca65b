import math

import pandas as pd
import pytest

from mixedmi import run
from mixedmi.sensitivity import assess
from mixedmi.simulation import simulate
from tests.ui.pages import imputed_workspace, open_page, page_text, settle


def workspace(*outcomes, arm="arm", **sections):
    simulated = simulate(subjects=200, categorical=True)
    tables, settings = (
        simulated.tables(),
        simulated.spec.updated(imputation={"m": 5}).updated(**sections).to_dict(),
    )
    tables["subjects"]["reason"] = ["AE", "", "Other", "Other"] * 50
    settings["outcomes"] = [outcome for outcome in settings["outcomes"] if outcome["name"] in outcomes]
    settings["subjects"] |= {"arm": arm, "reference": arm and "Control"}
    return imputed_workspace(tables, simulated.spec.from_dict(settings)), tables


def widget(elements, label, nth=0):
    return [element for element in elements if element.label.replace("\\", "") == label][nth]


def press(app, label, nth=0):
    return settle(widget(app.button, label, nth).click().run())


def enter(app, kind, label, value, nth=0):
    return settle(widget(getattr(app, kind), label, nth).set_value(value).run())


def open_part(work, part):
    work.slot("sensitivity")["part"] = part
    return open_page("Sensitivity", work)


def test_opened_too_early_it_says_what_to_do():
    assert "First upload a trial" in page_text(open_page("Sensitivity"))


def test_a_scenario_by_reason_reaches_the_analysis_file_only_when_saved():
    work, tables = workspace("event")
    app = press(open_page("Sensitivity", work), "Build your own")
    enter(app, "selectbox", "Only by dropout reason", "reason")
    assert widget(app.button, "Save the scenario").disabled
    enter(app, "multiselect", "Reasons", ["AE", ""])
    enter(app, "selectbox", "After dropout", "copy_reference")
    press(app, "Add an assumption")
    enter(app, "number_input", "Delta: hazard multiplied by", 1.8, nth=1)
    assert "with their hazard 1.8 times as high" in page_text(app) and not work.spec().sensitivity.scenarios

    press(app, "Save the scenario")
    (scenario,) = work.spec().sensitivity.scenarios
    first, second = scenario.assumptions
    assert (first.where, first.strategy, first.delta) == ({"reason": ("AE", "")}, "copy_reference", 0)
    assert (second.arms, second.where, second.delta) == (("Treatment",), {}, math.log(1.8))
    assert not work.stale
    pd.testing.assert_frame_equal(work.sensitivity.scenarios, assess(run(work.spec(), tables)).scenarios)
    press(press(app, "Edit"), "Save the scenario")
    assert work.spec().sensitivity.scenarios == (scenario,)


def test_a_combination_that_makes_no_sense_cannot_be_saved():
    app = press(open_page("Sensitivity", workspace("continuous")[0]), "Build your own")
    enter(app, "multiselect", "In arms", ["Control"])
    enter(app, "selectbox", "After dropout", "jump_to_reference")
    assert (
        "covers only the reference arm" in page_text(app) and widget(app.button, "Save the scenario").disabled
    )


def test_adopting_a_scenario_and_going_back():
    work, _ = workspace("continuous")
    at_random = work.results.estimates
    app = press(open_page("Sensitivity", work), "Jump to reference")
    promised = work.sensitivity.comparisons[0].table["estimate"].iloc[-1]
    press(app, "Use as the main analysis")
    assert not work.stale and promised in work.results.estimates["estimate"].tolist()
    assert work.sensitivity.comparisons[0].table["main"].tolist() == [False, False, False, True]
    press(app, "Make missing at random the main analysis again")
    pd.testing.assert_frame_equal(work.results.estimates, at_random)


def test_a_tipping_point_follows_its_scenario_through_renaming_and_removal():
    work, _ = workspace("continuous")
    press(open_page("Sensitivity", work), "Copy reference")
    app = enter(open_part(work, "Tipping point"), "selectbox", "Added to", "Copy reference")
    enter(app, "checkbox", "Set the range", True)
    press(enter(app, "number_input", "Treatment: shifted to", 3), "Find the tipping point")
    assert "Under 'Copy reference'" in page_text(app)
    assert work.spec().sensitivity.tipping_points[0].arm_range == (-1, 3) and not work.stale

    app = press(open_part(work, "Scenarios"), "Edit")
    press(enter(app, "text_input", "Scenario name", "CR"), "Save the scenario")
    assert work.sensitivity.tipping_points[0].base == "CR"
    press(app, "Remove")
    assert work.sensitivity is None and not work.spec().sensitivity.tipping_points


def test_the_reports_plots_are_chosen_on_the_page():
    work, _ = workspace("binary")
    app = press(open_page("Sensitivity", work), "Copy reference")
    enter(enter(app, "selectbox", "Estimate", "odds_ratio"), "checkbox", "Put this plot in the report", True)
    assert [effect.estimand for effect in work.spec().sensitivity.effects] == [
        "risk_difference",
        "odds_ratio",
    ]
    assert len(work.sensitivity.comparisons) == 2


def test_the_bootstrap_changes_settings_and_results_together():
    work, tables = workspace("continuous")
    rubin = work.results
    app = press(
        enter(open_part(work, "Bootstrap"), "number_input", "Bootstrap samples", 20), "Run the bootstrap"
    )
    assert work.spec().analysis.inference == "bootstrap" and not work.stale
    pd.testing.assert_frame_equal(work.results.estimates, run(work.spec(), tables).estimates)
    press(app, "Go back to Rubin's rules")
    assert work.results is rubin and work.spec().analysis.inference == "rubin" and not work.stale


@pytest.mark.parametrize(
    ("outcome", "arm", "reason"), [("nominal", "arm", "no order"), ("ordinal", None, "one arm")]
)
def test_without_a_treatment_effect_scenarios_work_and_a_tipping_point_is_refused(outcome, arm, reason):
    work, _ = workspace(outcome, arm=arm)
    settle(open_page("Sensitivity", work).button[0].click().run())
    assert work.sensitivity.comparisons[0].row.estimand == "proportion"
    assert reason in page_text(open_part(work, "Tipping point"))


def test_a_saved_scenario_that_no_longer_fits_is_explained_and_can_be_removed():
    gone = {"name": "Old", "assumptions": [{"outcome": "binary", "delta": 1}]}
    work, _ = workspace("continuous")
    work.settings["sensitivity"] = {"scenarios": [gone]}
    app = open_page("Sensitivity", work)
    assert "no outcome named 'binary'" in page_text(app)
    assert not press(app, "Remove").error
