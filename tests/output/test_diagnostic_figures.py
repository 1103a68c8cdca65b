from dataclasses import replace

import numpy as np
import pytest

from mixedmi import impute
from mixedmi.diagnostics import dropout_model
from mixedmi.diagnostics.comparison import imputed_subjects
from mixedmi.output.figures import diagnostics, missingness
from mixedmi.output.figures.timeline import subject_figure
from mixedmi.simulation import simulate

MARKUP = "<a href='x'>%{y}"


@pytest.fixture(scope="module")
def imputed():
    """Every outcome type, with markup in every label."""
    trial = simulate("terminal", subjects=150, categorical=True, dropout="any_time").trial
    outcomes = [replace(outcome, label=MARKUP + outcome.name) for outcome in trial.outcomes]
    outcomes[3:] = [replace(o, levels=tuple(MARKUP + level for level in o.levels)) for o in outcomes[3:]]
    labels = {"arms": (MARKUP, "B"), "visit_labels": tuple(MARKUP + v for v in trial.visit_labels)}
    return impute(replace(trial, outcomes=tuple(outcomes), **labels), trial.spec.updated(imputation={"m": 5}))


def test_labels_stay_text_in_every_figure(imputed):
    trial = imputed.trial
    figures = [
        missingness.visit_map(trial),
        missingness.dropout_figure(trial),
        missingness.predictor_figure(trial, dropout_model(trial)),
        subject_figure(imputed.data, 0),
        diagnostics.coefficient_figure(
            imputed.coefficients.query("outcome == 'binary' and time == 3"), "Odds"
        ),
        *(missingness.trajectory_figure(trial, outcome.name) for outcome in trial.outcomes[1:]),
        *(diagnostics.comparison_figure(imputed.data, outcome.name) for outcome in trial.outcomes),
    ]
    for text in (str(figure.to_dict()) for figure in figures):
        assert "&lt;a" in text and "<a href" not in text and "'>%{y}" not in text


def test_the_map_does_not_grow_with_the_trial():
    trial = simulate("gaps", subjects=10_000).trial
    bands = [trace for trace in missingness.visit_map(trial).data if trace.type == "heatmap"]
    assert [band.y[-1] for band in bands] == np.bincount(trial.arm).tolist()
    assert all(len(band.z) < 20 for band in bands)


def test_a_timeline_shows_each_imputation_of_that_subject(imputed):
    data, subject = imputed.data, imputed_subjects(imputed.trial)[0]
    traces = subject_figure(data, subject).data
    for future in range(5):
        death, events, values, *_ = (trace for trace in traces if trace.name == f"Imputation {future + 1}")
        assert death.x[-1] == data.outcomes["event"].time[future, subject]
        assert round(events.y[-1]) == data.outcomes["recurrent"].counts[future, subject].sum()
        np.testing.assert_array_equal(values.y[1:], data.outcomes["continuous"].values[future, subject, 1:])


def test_event_rates_are_per_year_and_show_how_many_events_they_rest_on(imputed):
    trial = imputed.trial
    death, first = trial.outcomes[0], trial.arm == 0
    bars = diagnostics.comparison_figure(imputed.data, death.name).data[0]
    events = np.sum(death.event[first] & (death.time[first] <= 3))
    years = np.minimum(death.time[first], 3).sum() / 12
    assert (bars.name, bars.text[0]) == ("Observed", str(events))
    assert bars.y[0] == pytest.approx(events / years)
