"""The overview must say what the estimates say, for every design and choice of methods."""

import re
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mixedmi
from mixedmi import InputError
from mixedmi.analysis import Row
from mixedmi.messages import Cancelled
from mixedmi.output.figures.forest_scales import span_of, x_axis_of
from mixedmi.output.overview.verdicts import p_text
from mixedmi.pipeline import run_trial
from mixedmi.simulation import simulate
from mixedmi.spec.settings import Assumption
from tests.public_trials import spec_for

TRIAL = simulate(subjects=200, categorical=True).trial


def analysed(trial=TRIAL, m=4, **analysis):
    return run_trial(replace(trial, spec=trial.spec.updated(imputation={"m": m}, analysis=analysis)))


def with_arms(count):
    return replace(TRIAL, arm=np.arange(TRIAL.size) % count, arms=tuple("ABCDEF"[:count]))


@pytest.fixture(scope="module")
def results():
    return analysed()


def restated(results, **by_method):
    """The results with each method's last mean difference set to (estimate, p), at a standard error of 1."""
    table = results.estimates.copy()
    for method, (estimate, p_value) in by_method.items():
        chosen = table.eval("estimand == 'mean_difference' and time == 12") & (table["method"] == method)
        columns = ["estimate", "lower", "upper", "se", "p_value", "mc_se"]
        table.loc[chosen, columns] = [
            estimate,
            estimate - 1.96,
            estimate + 1.96,
            1,
            p_value,
            0.05 * (method == "mi"),
        ]
    return mixedmi.overview(replace(results, estimates=table))


def test_each_outcome_has_its_main_effect_by_each_method_with_the_shares_missing(results):
    table = mixedmi.overview(results).table
    main = table.groupby("outcome", sort=False)["estimand"].first().to_dict()
    assert main == {
        "event": "hazard_ratio",
        "recurrent": "rate_ratio",
        "continuous": "mean_difference",
        "binary": "risk_difference",
        "ordinal": "odds_ratio",
        "nominal": "proportion",
    }
    both = table.merge(results.estimates, on=[*Row._fields, "method"], suffixes=("", "_given"))
    assert len(both) == len(table) and set(table["time"]) == {12}
    for column in ("estimate", "lower", "upper", "p_value"):
        np.testing.assert_array_equal(both[column], both[f"{column}_given"])
    event = TRIAL.outcome("event")
    lacking = {
        "continuous": np.isnan(TRIAL.outcome("continuous").values[:, -1]),
        "event": ~event.event & (event.time < 12),
    }
    for name, absent in lacking.items():
        shares = table.loc[table["outcome"] == name, ["missing_versus", "missing"]].iloc[0]
        assert list(shares) == pytest.approx([absent[TRIAL.arm == arm].mean() for arm in (0, 1)])


def test_a_death_is_not_missing_data():
    complete = simulate(subjects=100, terminal=True).complete
    found = mixedmi.overview(analysed(complete), stress=True)
    assert np.isfinite(complete.death).any() and not found.table["missing"].any()
    assert (
        found.conclusion.startswith("Nothing is missing") and not found.advice and not found.can_be_stressed
    )
    assert all(
        text.startswith("Nothing is missing, so imputation does not move")
        for text in found.sentences.values()
    )


@pytest.mark.parametrize(
    ("mi", "naive", "mmrm", "words"),
    [
        (
            (1.5, 0.134),
            (2.5, 0.012),
            (1.4, 0.162),
            "changes: significantly above 0 by naive (p = 0.012), but not significant by MMRM",
        ),
        (
            (-3, 0.003),
            (3, 0.003),
            (-3, 0.003),
            "above 0 by naive (p = 0.003), but significantly below 0 by MMRM",
        ),
        (
            (3, 0.003),
            (3.5, 0.0004),
            (1, 0.317),
            "by naive (p < 0.001) and MI (p = 0.003), but not significant by MMRM",
        ),
        (
            (0.5, 0.617),
            (-0.5, 0.617),
            (0.4, 0.689),
            "from -0.50 to 0.50 (1.0 SE). The conclusion does not change: not significant.",
        ),
        (
            (2.0, 0.0455),
            (3, 0.003),
            (3, 0.003),
            "does not change: significantly above 0. Another seed could change",
        ),
        ((np.nan, np.nan), (3, 0.003), (3, 0.003), "There is no mean difference at Month 12 by MI."),
    ],
)
def test_the_sentence_follows_the_numbers(results, mi, naive, mmrm, words):
    found = restated(results, mi=mi, naive=naive, mmrm=mmrm)
    assert words in found.sentences["continuous"]
    changed = re.search(r"depends on the method for (.*?)\. ", found.conclusion)
    assert bool(changed and "Continuous" in changed[1]) == ("but" in words)


def test_the_conclusion_says_when_an_effect_is_only_just_shown(results):
    assert "only just holds for Continuous" in restated(results, mi=(2.0, 0.0455)).conclusion
    assert "only just holds for Continuous" not in restated(results, mi=(5.0, 1e-6)).conclusion


def test_the_conclusion_says_which_way_an_effect_goes_and_in_which_arms(results):
    assert "a higher mean for Continuous" in restated(results, mi=(5.0, 1e-6)).conclusion
    assert "a lower mean for Continuous" in restated(results, mi=(-5.0, 1e-6)).conclusion
    three = restated(analysed(with_arms(3)), mi=(-5.0, 1e-6))
    assert "a lower mean for Continuous outcome (Y3) in both arms" in three.conclusion


def test_a_p_value_is_never_rounded_onto_the_level():
    assert [p_text(p, 1 - 0.95) for p in (0.0496, 0.05004, 0.0512)] == ["0.0496", "0.05004", "0.051"]


def test_more_imputations_are_asked_for_until_there_are_enough(results):
    few = mixedmi.overview(results)
    assert f"use {few.imputations_needed} rather than 4" in few.advice and few.advice in str(few)
    assert restated(results, mi=(2.0, 0.0455)).imputations_needed == 200
    assert not mixedmi.overview(analysed(simulate(subjects=100).trial, m=200, methods=["mi"])).advice


@pytest.mark.parametrize(
    ("trial", "analysis", "conclusion", "sentence"),
    [
        (
            with_arms(1),
            {},
            "With one arm there is no treatment effect",
            "moves the adjusted mean at Month 12 from",
        ),
        (with_arms(3), {}, "By MI", " for B and from "),
        (with_arms(6), {}, "By MI", "moves the mean difference at Month 12 most from"),
        (TRIAL, {"contrasts": False}, "No treatment effect was estimated", " in Control and from "),
        (TRIAL, {"methods": ["naive", "mmrm"]}, "Nothing was imputed", "by naive, and "),
        (TRIAL, {"methods": ["mmrm"], "mmrm_model": "visit_only"}, "MMRM shows", "by unadjusted MMRM"),
        (TRIAL, {"methods": ["mi"], "confidence": 0.9}, "at the 10% level", "by MI. It is significantly"),
    ],
)
def test_every_design_has_its_words_and_its_figure(trial, analysis, conclusion, sentence):
    found = mixedmi.overview(analysed(trial, **analysis))
    assert conclusion in found.conclusion and sentence in found.sentences["continuous"]
    assert not re.search(r"\bnan\b|_|  | \.", str(found))
    figure = go.Figure(found.figure().to_dict())  # which checks every property
    np.testing.assert_allclose([line.x[1] for line in figure.data], found.table["estimate"].dropna())


def test_an_arm_with_no_events_is_said_to_have_no_ratio():
    trial, event = with_arms(3), TRIAL.outcome("event")
    found = mixedmi.overview(
        analysed(
            replace(trial, outcomes=(replace(event, event=event.event & (trial.arm != 2)),)),
            methods=["naive"],
        )
    )
    assert "There is no hazard ratio for C by naive." in found.sentences["event"]
    assert [line.name for line in found.figure().data] == ["B, Naive"]


def test_a_nominal_outcome_is_told_by_the_category_that_moves_most(results):
    shares = results.estimates.query("outcome == 'nominal' and time == 12").pivot(
        index=["level", "arm"], columns="method", values="estimate"
    )
    level, _ = (shares["mi"] - shares["naive"]).abs().idxmax()
    sentence = mixedmi.overview(results).sentences["nominal"]
    assert f"proportion with '{level}' " in sentence and "conclusion" not in sentence


@given(
    st.lists(st.tuples(st.floats(-12, 12), st.floats(1e-6, 50)), min_size=1, max_size=6),
    st.sampled_from([0, 1]),
)
def test_an_axis_is_centred_on_no_effect_and_holds_every_estimate(effects, null):
    scale = np.exp if null else np.asarray
    low, high = span_of([scale([at, at - reach, at + reach]) for at, reach in effects], null)
    assert low == -high and all(abs(at) < high for at, _ in effects)
    axis = x_axis_of(null, low, high)
    assert scale(low) <= axis["tickvals"][0] * (1 - 1e-12) + 1e-12 and axis["tickvals"][1] == null
    shown = [float(text.replace(",", "")) for text in axis["ticktext"]]
    assert shown == pytest.approx(axis["tickvals"], rel=0.01) and len(set(shown)) == 3


def test_the_stress_test_is_copy_reference_and_a_delta_that_just_changes_significance(results):
    shares = []
    found = mixedmi.overview(results, stress=True, progress=lambda share, _: shares.append(share))
    assert shares == sorted(shares) and 0.9 < shares[-1] <= 1

    def under(*assumptions):
        return mixedmi.analyse(results.imputed.under(assumptions)).estimates.query("method == 'mi'")

    copied = found.table.query("method == 'copy_reference'")
    expected = under(
        *(Assumption(outcome=o.name, arms="Treatment", strategy="copy_reference") for o in TRIAL.outcomes)
    )
    both = copied.merge(expected, on=list(Row._fields))
    assert len(both) == len(found.stress.tips) == 5
    np.testing.assert_allclose(both["estimate_x"], both["estimate_y"])

    size, way = re.search(
        r"stops being significant with dropouts' values (\S+) (\w+)", found.sentences["continuous"]
    ).groups()
    tipped = under(
        Assumption(outcome="continuous", arms="Treatment", delta=float(size) * (1 if way == "higher" else -1))
    )
    (p_value,) = tipped.query("estimand == 'mean_difference' and time == 12")["p_value"]
    assert p_value == pytest.approx(0.05, abs=0.003)


def test_the_stress_test_can_be_cancelled_and_says_when_it_cannot_run(results):
    def cancel(share, doing):
        if doing.startswith("Tipping point"):
            raise Cancelled

    with pytest.raises(Cancelled):
        mixedmi.overview(results, stress=True, progress=cancel)
    with pytest.raises(InputError, match="Add 'mi' to the methods"):
        mixedmi.overview(analysed(methods=["naive"]), stress=True)
    with pytest.raises(InputError, match="needs a treatment effect"):
        mixedmi.overview(analysed(with_arms(1)), stress=True)


def test_the_pilots_cibic_conclusion_changes_and_its_gap_in_adverse_events_is_the_rate_models(trials):
    spec = spec_for("cdisc-pilot", trials).to_dict()
    spec["outcomes"][-1].pop("same_time")
    found = mixedmi.overview(mixedmi.run(mixedmi.Spec.from_dict(spec).updated(imputation={"m": 200})))
    assert found.conclusion.startswith("The conclusion depends on the method for CIBIC Score.")
    assert "High Dose: significantly above 1 by naive (p = 0.024), but not" in found.sentences["cibic"]
    assert [bool(finding.headlines[0].adjusted_for) for finding in found.findings] == [True] + [False] * 3
    assert "Most of that gap comes from the rate model" in found.sentences["adverse_events"]
    axes = found.figure().layout
    assert axes["xaxis4"]["range"] == axes["xaxis5"]["range"]  # the two ratios share a scale


def test_a_share_missing_is_of_those_due_and_counts_values_taken_as_no_response():
    simulated = simulate(subjects=120, terminal=True)
    response = {
        "name": "response",
        "type": "responder",
        "of": "continuous",
        "at_most": 0,
        "missing": "non_responder",
    }
    spec = mixedmi.Spec.from_dict(simulated.spec.to_dict() | {"derived": [response]})
    found = mixedmi.overview(mixedmi.run(spec.updated(imputation={"m": 2}), simulated.tables()))
    trial = simulated.trial
    blank = np.isnan(trial.outcome("continuous").values[(trial.arm == 1) & (trial.death > 12), -1])
    shares = found.table.groupby("outcome")["missing"].first()
    assert shares["continuous"] == shares["response"] == pytest.approx(blank.mean())
    assert found.sentences["response"].startswith("Imputation does not move")


def test_an_outcome_with_no_estimate_keeps_its_axis_and_is_left_out_of_the_stress_test():
    event = TRIAL.outcome("event")
    outcomes = (replace(event, event=np.zeros_like(event.event)), TRIAL.outcome("continuous"))
    found = mixedmi.overview(analysed(replace(TRIAL, outcomes=outcomes)), stress=True)
    assert found.sentences["event"] == "There is no hazard ratio by MI or naive."
    assert "wherever they can be compared" in found.conclusion
    assert {line.xaxis for line in found.figure().data} == {"x1", "x2"}
