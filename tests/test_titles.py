import math
import re
from dataclasses import replace
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mixedmi.analysis import BY_ARM, CONTRASTS
from mixedmi.messages import formats
from mixedmi.simulation import simulate
from mixedmi.spec.settings import Strategy
from mixedmi.trial import titles


def test_every_identifier_has_a_name():
    assert set(titles.ESTIMANDS) == {
        e for table in (BY_ARM, CONTRASTS) for row in table.values() for e in row
    }
    assert set(titles.STRATEGIES) == set(get_args(Strategy))
    assert set(titles.OUTCOME_TYPES) == set(BY_ARM) - {"hierarchy"}


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0, "0"),
        (-2.80449, "-2.80"),
        (0.99996, "1.00"),
        (0.00123456, "0.00123"),
        (12345.678, "12,346"),
        (3e12, "3.00e+12"),
        (math.nan, "–"),
        (math.inf, "∞"),
    ],
)
def test_numbers(value, text):
    assert formats.number(value) == text


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((-2.8018, -5.0021, -0.6014), "-2.80 (-5.00, -0.60)"),
        ((0.7231, 0.6733, 0.7658), "0.723 (0.673, 0.766)"),
        ((1262.43, 1201.1, 1323.7), "1262 (1201, 1324)"),
        ((-0.0001, -0.5, 0.4998), "0.00 (-0.50, 0.50)"),
        ((0.0, 0.0, 0.0412), "0.000 (0.000, 0.041)"),
        ((0.5, math.nan, math.nan), "0.500"),
        ((math.nan, math.nan, math.nan), "–"),
    ],
)
def test_intervals(values, text):
    assert formats.interval(*values) == text


@given(st.floats(-1e15, 1e15), st.floats(0, 1e15), st.floats(0, 1e15))
def test_an_interval_is_short_and_close_to_its_values(estimate, below, above):
    values = (estimate, estimate - below, estimate + above)
    texts = re.fullmatch(r"(\S+) \((\S+), (\S+)\)", formats.interval(*values)).groups()
    for text, value in zip(texts, values, strict=True):
        assert sum(character.isdigit() for character in text) < 12
        assert float(text.replace(",", "")) == pytest.approx(value, rel=0.01, abs=0.05 * (below + above))


def test_a_visit_is_named_by_its_label_unless_that_is_a_number():
    trial = replace(simulate(subjects=20).trial, visit_labels=("0", "3", "7", "Late", "12.0"))
    assert [titles.visit(trial, time) for time in (0, 3, 6, 9, 12)] == [
        "Baseline",
        "Month 3",
        "Visit 7 (month 6)",
        "Late",
        "Month 12",
    ]


def test_an_arm_that_is_a_number_is_given_its_column():
    trial = simulate(subjects=20).trial
    assert [titles.arm(trial, label) for label in ("1", "10 mg")] == [f"{trial.spec.subjects.arm} 1", "10 mg"]


def test_outcomes_with_one_label_are_told_apart():
    trial = simulate(subjects=20).trial
    trial = replace(trial, outcomes=tuple(replace(o, label="Analysis Value") for o in trial.outcomes))
    assert titles.outcomes(trial)["binary"] == "Analysis Value (binary)"
