"""Non-inferiority margins: their side, their verdicts, and their tipping points."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mixedmi
from mixedmi import InputError, Spec
from mixedmi.analysis import analyse
from mixedmi.analysis.margins import margin_of
from mixedmi.output.figures.sensitivity import comparison_table, tipping_figure
from mixedmi.sensitivity import assess
from mixedmi.spec.settings import Assumption
from tests.analysis.builders import note_texts, random_trial, rows

TRIAL = random_trial(1)


def margin(name, size, worse=None):
    settings = TRIAL.spec.analysis.model_copy(
        update={"margins": {name: size}, "worse": {name: worse} if worse else {}}
    )
    return margin_of(TRIAL, settings, name)


@pytest.mark.parametrize(
    "name, size, worse, limit, harm",
    [
        ("score", 0.3, None, 0.3, "higher values"),
        ("score", -0.3, None, -0.3, "lower values"),
        ("score", 0.3, "lower", -0.3, "lower values"),
        ("response", 0.1, "lower", -0.1, "less of 'q'"),
        ("first", 1.3, None, 1.3, "a higher hazard"),
        ("grade", 0.8, "lower", 0.8, "lower categories"),
    ],
)
def test_the_side_of_harm(name, size, worse, limit, harm):
    assert (margin(name, size, worse).limit, margin(name, size, worse).harm) == (limit, harm)


@pytest.mark.parametrize(
    "name, size, worse, problem",
    [
        ("score", 0, None, "cannot be 0"),
        ("first", 1, None, "cannot be 1"),
        ("repeats", -0.2, None, "cannot be -0.2"),
        ("response", 10, None, "10 percentage points as 0.1"),
        ("score", -0.3, "higher", "means that lower is worse"),
        ("first", 1.25, "lower", "give 0.8"),
        ("kind", 0.1, None, "no treatment effect"),
    ],
)
def test_a_margin_that_makes_no_sense_is_refused(name, size, worse, problem):
    with pytest.raises(InputError, match=problem):
        margin(name, size, worse)


def trial_with(sign=1, sensitivity=None, **analysis):
    """The new arm is 0.1 higher, and a fifth of the values are missing. `sign` turns the scale round."""
    rng = np.random.default_rng(3)
    arm = np.arange(400) % 2
    frame = pd.DataFrame(
        {"arm": arm, "y": np.where(rng.random(400) < 0.2, np.nan, sign * rng.normal(0.1 * arm))}
    )
    settings = {
        "subjects": {"arm": "arm", "reference": 0},
        "visits": {"times": [1]},
        "outcomes": [{"name": "y", "type": "continuous", "columns": ["y"]}],
        "analysis": analysis,
        "sensitivity": sensitivity or {},
    }
    return mixedmi.run(Spec.from_dict(settings), {"data": frame})


def test_the_one_sided_test_is_the_shifted_t_test():
    results = trial_with(margins={"y": 0.5})
    values, arm = results.trial.outcome("y").values[:, 1], results.trial.arm
    test = stats.ttest_ind(values[arm == 1] - 0.5, values[arm == 0], nan_policy="omit", alternative="less")
    found = rows(results.non_inferiority, "mean_difference")
    assert found["p_one_sided"].item() == pytest.approx(test.pvalue)
    assert found[["non_inferior", "worse"]].to_numpy().tolist() == [[True, "higher"]]


def test_each_verdict_agrees_with_its_p_value_on_either_side_and_scale():
    sizes = {"first": 1.6, "repeats": 0.4, "score": -0.1, "response": 0.4, "grade": 5}
    settings = TRIAL.spec.analysis.model_copy(update={"margins": sizes})
    table = analyse(TRIAL, TRIAL.spec.model_copy(update={"analysis": settings})).non_inferiority
    assert set(table["outcome"]) == set(sizes) and table["non_inferior"].nunique() == 2
    assert (table["non_inferior"] == (table["p_one_sided"] < 0.025)).all()
    assert analyse(TRIAL).non_inferiority.empty


def test_a_side_that_was_not_given_is_a_warning_whose_fix_turns_it_round():
    results = trial_with(margins={"y": 0.3})
    (note,) = (note for note in results.notes if "higher values taken as worse" in note.text)
    assert note.level == "warning"
    fixed = mixedmi.analyse(results.imputed, Spec.from_dict(note.fix.applied(results.spec.to_dict())))
    assert (fixed.non_inferiority["margin"] == -0.3).all()
    assert [note.level for note in fixed.notes if "lower values taken as worse" in note.text] == ["info"]


@pytest.mark.parametrize(
    "sign, size, holds", [(1, 0.5, True), (-1, -0.5, True), (1, 0.1, False), (-1, -0.1, False)]
)
def test_at_the_tipping_point_the_interval_touches_the_margin(sign, size, holds):
    results = trial_with(sign, {"tipping_points": [{"outcome": "y", "points": 5}]}, margins={"y": size})
    (found,) = assess(results).tipping_points
    delta = found.deltas["arm"]
    assert found.significant == holds and np.sign(delta) == (sign if holds else -sign)
    assert ("stops being non-inferior" if holds else "would become non-inferior") in found.sentence
    assert "signific" not in found.sentence
    shifted = mixedmi.analyse(results.imputed.under([Assumption(outcome="y", arms=("1",), delta=delta)]))
    limit = rows(shifted.estimates, "mean_difference", "mi")["upper" if sign > 0 else "lower"].item()
    assert limit == pytest.approx(size, abs=1e-3)
    assert ((found.grid["margin"] > 0) == (found.grid["p_value"] < 0.025)).all()
    assert size in [shape.y0 for shape in tipping_figure(results.trial, found).layout.shapes]


def test_scenarios_are_judged_against_the_margin_and_copy_reference_is_said_to_favour_it():
    scenarios = [
        {"name": "Worse", "assumptions": [{"outcome": "y", "arms": [1], "delta": 3}]},
        {"name": "Copy", "assumptions": [{"outcome": "y", "strategy": "copy_reference"}]},
    ]
    results = trial_with(sensitivity={"scenarios": scenarios}, margins={"y": 0.5})
    found = assess(results)
    table = comparison_table(found.comparisons[0], 0.95).set_index("Analysis")["Non-inferior at +0.5"]
    assert table[["Naive", "Worse", "Copy"]].tolist() == ["Yes", "No", "Yes"]
    assert "Copy: y: reference-based imputation draws the arms together" in note_texts(found)
    assert "draws the arms" not in note_texts(results)


def test_the_overview_judges_non_inferiority_and_not_significance():
    met, missed, turned = (
        mixedmi.overview(trial_with(margins={"y": size}, worse={"y": side}), stress=True)
        for size, side in ((0.5, "higher"), (0.1, "higher"), (0.3, "lower"))
    )
    assert "does not change: non-inferior" in met.sentences["y"] and "higher values" in met.sentences["y"]
    assert "stops being non-inferior with dropouts' values" in met.sentences["y"]
    assert "non-inferiority is shown for y" in met.conclusion
    assert "not shown to be non-inferior" in missed.sentences["y"]
    assert "non-inferiority is not shown for y" in missed.conclusion
    assert "lower values" in turned.sentences["y"] and " lower" in turned.sentences["y"].rpartition("with")[2]
    assert all("signific" not in str(each) for each in (met, missed, turned))
    assert 0.5 in [shape.x0 for shape in met.figure().layout.shapes]
