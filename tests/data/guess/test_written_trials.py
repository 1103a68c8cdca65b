"""Simulated trials in every layout and style of names. `python -m benchmarks.proposal` tries many more."""

import pytest

from mixedmi.data.guess import guess_mapping
from tests.data.guess.written.judging import ASKED, RIGHT, WRONG, is_right, judged, written
from tests.data.guess.written.layouts import LAYOUTS
from tests.data.guess.written.names import STYLES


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
