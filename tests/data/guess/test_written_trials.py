"""Simulated trials in every layout and style of names. `python -m benchmarks.proposal` tries many more."""

import numpy as np
import pytest

import mixedmi
from mixedmi.data import build_trial
from mixedmi.data.guess import guess_mapping
from tests.data.guess.written.estimates import true_estimate
from tests.data.guess.written.judging import ASKED, RIGHT, WRONG, is_right, judged, rightly_answered, written
from tests.data.guess.written.layouts import LAYOUTS
from tests.data.guess.written.names import STYLES

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("style", STYLES)
def test_the_proposal_is_right_or_asks_and_is_never_wrong_in_silence(style):
    results = {layout: judged(written(layout, style, seed=0)) for layout in LAYOUTS}
    failed = {layout: verdict for layout, (verdict, _) in results.items() if verdict not in (RIGHT, ASKED)}
    assert WRONG not in failed.values() and len(failed) <= len(LAYOUTS) / 10, failed
    assert style != "ordinary" or sum(questions for _, questions in results.values()) <= len(LAYOUTS)


@pytest.mark.parametrize("layout", ["wide_and_numbered", "event_rows_with_death"])
def test_only_one_answer_to_a_question_is_judged_right(layout):
    case = written(layout, "ordinary", seed=0)
    answers = {}
    for question in guess_mapping(case.tables).questions[:-1]:
        answers[question.prompt] = case.truth.arms[0]
    question = guess_mapping(case.tables, answers=answers).questions[-1]
    guesses = [guess_mapping(case.tables, answers=answers | {question.prompt: a}) for a in question.answers]
    assert sum(bool(is_right(guess, case)) for guess in guesses) == 1


@pytest.mark.parametrize("layout", [layout for layout in LAYOUTS if "not_at_risk" not in layout])
def test_the_proposal_gives_the_estimates_of_the_simulated_data(layout):
    case = written(layout, "mixed", seed=1)
    trial = build_trial(mixedmi.Spec.from_dict(rightly_answered(case)[0].settings), case.tables)
    estimates = mixedmi.analyse(trial).estimates
    last = estimates[(estimates["method"] == "naive") & (estimates["time"] == trial.times[-1])]
    for wanted in case.outcomes:
        estimand, expected = true_estimate(case, wanted, trial)
        own = last[last["estimand"] == estimand].groupby("outcome")
        found = [rows.set_index("arm")["estimate"][list(case.truth.arms)] for _, rows in own]
        assert any(np.allclose(by_arm, expected) for by_arm in found), (estimand, found, expected)
