"""What is drawn and tabulated must be the estimates themselves, under the right names."""

import re
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go
import pytest

import mixedmi
from mixedmi.analysis.descriptions import WEIGHTING
from mixedmi.output.figures.outcomes import outcome_figure
from mixedmi.output.remarks import remarks
from mixedmi.output.tables import effects_table, estimates_table, methods_across, model_log_table
from mixedmi.output.view import View, plots
from mixedmi.pipeline import run_trial
from mixedmi.simulation import simulate
from mixedmi.trial import titles
from mixedmi.trial.limits import MAX_ARMS
from tests.public_trials import spec_for

ARMS = ("Control", "Treatment")


def analysed(trial, **sections):
    return run_trial(replace(trial, spec=trial.spec.updated(imputation={"m": 4}, **sections)))


@pytest.fixture(scope="module")
def results():
    return analysed(simulate(subjects=200, categorical=True).trial)


@pytest.fixture(scope="module")
def with_deaths():
    return analysed(simulate(subjects=200, terminal=True, categorical=True).trial)


def rows(table, **keys):
    return table[(table[list(keys)] == list(keys.values())).all(axis=1)]


def trace(figure, name):
    (found,) = figure.select_traces({"name": name})
    return found


@pytest.mark.parametrize("outcome", ["event", "recurrent"])
def test_curves_and_their_bands_are_the_pooled_ones(results, outcome):
    figure = outcome_figure(results, outcome, View(every_interval=True))
    bands = zip(figure.select_traces({"name": "lower"}), figure.select_traces({"name": "upper"}), strict=True)
    for arm in ARMS:
        for method in ("mi", "naive"):
            expected = rows(results.curves, outcome=outcome, arm=arm, method=method)
            line, (lower, upper) = trace(figure, f"{arm}, {titles.METHODS[method]}"), next(bands)
            assert line.line.shape == "hv"
            drawn = np.column_stack([line.x, line.y, lower.y, upper.y])
            np.testing.assert_array_equal(drawn, expected[["time", "estimate", "lower", "upper"]])


def test_numbers_at_risk_are_counted_at_each_time(results):
    trial, figure = results.trial, outcome_figure(results, "event")
    for position, arm in enumerate(ARMS):
        times = trial.outcome("event").time[trial.arm == position]
        row = trace(figure, f"At risk, {arm}")
        assert row.x == (0, 3, 6, 9, 12)
        assert [int(text) for text in row.text] == [(times >= time).sum() for time in row.x]


def test_a_rate_is_the_count_over_the_time_so_far(results):
    counts = rows(results.estimates, estimand="mcf", arm="Control", method="mi").set_index("time")["estimate"]
    line = trace(outcome_figure(results, "recurrent", View(per="year")), "Control, MI")
    assert line.y[np.searchsorted(line.x, [3, 12])] == pytest.approx([4 * counts[3], counts[12]])
    first = estimates_table(results, "recurrent", View(per="year"), time=3).iloc[0]
    assert first["Quantity"] == "Events per subject per year, so far"
    assert float(first["Estimate (95% CI)"].split()[0]) == pytest.approx(4 * counts[3], abs=0.005)


def test_colour_is_for_arm_and_line_style_for_method(results):
    figure = outcome_figure(results, "continuous")
    lines = np.array([[trace(figure, f"{a}, {m}").line for m in ("MI", "Naive", "MMRM")] for a in ARMS])
    assert [len({line.color for line in arm}) for arm in lines] == [1, 1]
    assert [len({line.dash for line in method}) for method in lines.T] == [1, 1, 1]
    assert len({(line.color, line.dash) for line in lines.flat}) == 6


@pytest.mark.parametrize(
    ("outcome", "estimand", "method"),
    [("continuous", "adjusted_mean", "mmrm"), ("binary", "proportion", "mi")],
)
def test_bars_are_intervals_or_standard_errors(results, outcome, estimand, method):
    expected = rows(results.estimates, outcome=outcome, estimand=estimand, arm="Treatment", method=method)
    name = f"Treatment, {titles.METHODS[method]}"
    line = trace(outcome_figure(results, outcome, View(every_interval=True)), name)
    np.testing.assert_allclose(line.x, expected["time"], atol=0.5)
    np.testing.assert_allclose(line.y + line.error_y.array, expected["upper"])
    np.testing.assert_allclose(line.y - line.error_y.arrayminus, expected["lower"])
    bars = trace(outcome_figure(results, outcome, View(bars="se", every_interval=True)), name).error_y
    np.testing.assert_allclose([bars.array, bars.arrayminus], [expected["se"]] * 2, rtol=1e-12)


@pytest.mark.parametrize("outcome", ["ordinal", "nominal"])
def test_categories_are_stacked_in_order_or_followed_alone(results, outcome):
    levels = results.trial.outcome(outcome).levels
    figure = outcome_figure(results, outcome)
    stack = [bar for bar in figure.data if bar.name.startswith("Treatment, Naive")]
    assert [bar.legendgroup for bar in stack] == list(levels)
    np.testing.assert_allclose(sum(bar.y for bar in stack), 1)
    alone = trace(outcome_figure(results, outcome, View(level=levels[1])), "Treatment, Naive")
    last = results.trial.outcome(outcome).values[results.trial.arm == 1, -1]
    assert stack[1].y[-1] == alone.y[-1] == pytest.approx(np.mean(last[~np.isnan(last)] == 1))


def test_a_change_is_not_joined_to_its_baseline(trials):
    spec = spec_for("antidepressant", trials).updated(analysis={"methods": ["naive"]})
    results = mixedmi.run(spec)
    line = trace(outcome_figure(results, "CHANGE"), "DRUG, Naive")
    assert len(line.y) == 4 and all(line.y < 0)
    assert "Baseline is not plotted" in " ".join(remarks(results, "CHANGE"))


def test_a_method_can_be_hidden(results):
    view = View(methods=("naive",))
    names = {line.name for line in outcome_figure(results, "continuous", view).data if line.hovertemplate}
    assert names == {f"{arm}, Naive" for arm in ARMS}
    assert set(effects_table(results, "continuous", view)["Method"]) == {"Naive"}


def test_tables_hold_every_estimate_once_and_no_identifier(results):
    outcomes = results.trial.outcomes
    tables = [
        make(results, outcome.name) for outcome in outcomes for make in (estimates_table, effects_table)
    ]
    twice = rows(results.estimates, method="mmrm", estimand="mean")  # they are its adjusted means
    assert sum(map(len, tables)) == len(results.estimates) - len(twice)
    assert not any("_" in cell or "nan" in cell for table in tables for cell in table.to_numpy().flat)


def test_whole_study_effects_stand_beside_any_visit(results):
    (ratio,) = rows(results.estimates, estimand="hazard_ratio", method="mi").itertuples()
    first = effects_table(results, "event", time=3).iloc[0]
    assert list(first[:4]) == ["Hazard ratio", "Up to Month 12", "Treatment v Control", "MI"]
    assert first["Estimate (95% CI)"] == f"{ratio.estimate:.2f} ({ratio.lower:.2f}, {ratio.upper:.2f})"
    assert first["SE"].endswith("(log)")


def test_rows_that_are_compared_have_the_same_decimals(results):
    for outcome in results.trial.outcomes:
        table = estimates_table(results, outcome.name, time=12)
        decimals = table["Estimate (95% CI)"].str.extract(r"\.(\d+)")[0].str.len()
        assert set(decimals.groupby(table["Quantity"]).nunique()) == {1}


def test_methods_across_keeps_each_cell_with_its_row(results):
    long = estimates_table(results, "ordinal", time=12)
    wide = methods_across(long).set_index(["Arm", "Category"])
    assert 2 * len(wide) == len(long)
    for _, row in long.iterrows():
        assert (
            wide.loc[(row["Arm"], row["Category"]), f"{row['Method']} (95% CI)"] == row["Estimate (95% CI)"]
        )


@pytest.mark.parametrize("outcome", ["continuous", "binary", "ordinal"])
def test_visit_estimates_say_when_they_are_among_survivors(results, with_deaths, outcome):
    for shown, expected in ((with_deaths, True), (results, False)):
        texts = (
            outcome_figure(shown, outcome).layout.yaxis.title.text,
            estimates_table(shown, outcome)["Quantity"][0],
            effects_table(shown, outcome)["Quantity"][0],
            " ".join(remarks(shown, outcome)),
        )
        assert ["survivors" in text for text in texts] == [expected] * 4


def test_mmrm_is_not_passed_off_as_among_survivors(with_deaths):
    assert set(estimates_table(with_deaths, "continuous")["Method"]) == {"MI", "Naive", "MMRM (as if alive)"}


def test_one_arm_and_one_method_at_another_confidence():
    trial = simulate(subjects=60, categorical=True).trial
    trial = replace(trial, arm=np.zeros_like(trial.arm), arms=("All",))
    results = analysed(trial, analysis={"methods": ["naive"], "confidence": 0.9})
    for outcome in trial.outcomes:
        assert any(line.name.startswith("All, Naive") for line in outcome_figure(results, outcome.name).data)
        assert effects_table(results, outcome.name).empty
        assert not any(
            word in " ".join(remarks(results, outcome.name)) for word in ("ratio", "effect", "ANCOVA")
        )
        assert "Estimate (90% CI)" in estimates_table(results, outcome.name)


def test_the_model_log_is_given_in_words(results):
    log, table = results.imputed.model_log, model_log_table(results.imputed)
    assert sorted(table["Rows"]) == sorted(str(count) for count in log["rows"])
    assert list(table["Outcome"].unique()) == [outcome.label for outcome in results.trial.outcomes]
    assert "Group" not in table
    assert not any("<NA>" in cell for cell in table.to_numpy().flat)


def test_every_arm_has_a_colour_of_its_own():
    trial = simulate(subjects=200).trial
    arms = tuple(f"Dose {dose}" for dose in range(MAX_ARMS))
    trial = replace(trial, arm=np.arange(trial.size) % MAX_ARMS, arms=arms)
    figure = outcome_figure(analysed(trial, analysis={"methods": ["naive"], "contrasts": False}), "event")
    assert len({trace(figure, f"{arm}, Naive").line.color for arm in arms}) == MAX_ARMS


def test_an_unadjusted_mmrm_effect_is_not_passed_off_as_like_the_ancova(results):
    unadjusted = analysed(simulate(subjects=80).trial, analysis={"mmrm_model": "visit_only"})
    for shown, method in ((results, "MMRM"), (unadjusted, "MMRM, unadjusted")):
        assert effects_table(shown, "continuous", time=12)["Method"].tolist() == ["MI", "Naive", method]
        assert ("no adjustment" in " ".join(remarks(shown, "continuous"))) == (shown is unadjusted)


@pytest.fixture(scope="module")
def three_arms():
    trial = simulate(subjects=150, categorical=True, gaps=0.1).trial
    return analysed(replace(trial, arm=np.arange(trial.size) % 3, arms=("Placebo", "Low", "High")))


@pytest.mark.parametrize("estimand", [None, "adjusted_change"])
def test_the_gap_between_the_drawn_means_is_the_drawn_effect(results, estimand):
    means = outcome_figure(results, "continuous", View(estimand=estimand))
    effects = outcome_figure(results, "continuous", View(estimand="mean_difference"))
    for method in titles.METHODS.values():
        gap = trace(means, f"Treatment, {method}").y - trace(means, f"Control, {method}").y
        np.testing.assert_allclose(gap, trace(effects, f"Treatment, {method}").y, atol=1e-9)
    assert WEIGHTING in remarks(results, "continuous")


def test_mmrm_is_drawn_only_beside_its_like(results):
    unadjusted = analysed(simulate(subjects=80).trial, analysis={"mmrm_model": "visit_only"})
    assert not list(
        outcome_figure(results, "continuous", View(estimand="mean")).select_traces({"name": "Control, MMRM"})
    )
    figure = outcome_figure(unadjusted, "continuous")
    assert trace(figure, "Control, MMRM") and "Adjusted" not in figure.layout.yaxis.title.text
    assert "MMRM* is not adjusted" in mixedmi.overview(unadjusted).key


def test_only_mi_has_intervals_until_more_are_asked_for(results):
    barred = [line.name for line in outcome_figure(results, "continuous").data if line.error_y.visible]
    assert barred == [f"{arm}, MI" for arm in ARMS]
    assert len(list(outcome_figure(results, "event").select_traces({"name": "upper"}))) == len(ARMS)


def test_three_arms_have_a_panel_each_on_shared_axes_over_their_numbers_observed(three_arms):
    trial, figure = three_arms.trial, outcome_figure(three_arms, "continuous")
    for position, (arm, number) in enumerate(zip(trial.arms, ("", "2", "3"), strict=True)):
        assert trace(figure, f"{arm}, MI").yaxis == trace(figure, f"{arm}, Naive").yaxis == f"y{number}"
        assert figure.layout[f"yaxis{number}"]["range"] == figure.layout.yaxis.range
        counts, values = (
            trace(figure, f"Observed, {arm}"),
            trial.outcome("continuous").values[trial.arm == position],
        )
        assert counts.xaxis == f"x{number}"
        assert [int(text) for text in counts.text] == list(np.isfinite(values).sum(axis=0))
    overlaid = outcome_figure(three_arms, "continuous", View(methods=("mi",)))
    assert {trace(overlaid, f"{arm}, MI").yaxis for arm in trial.arms} == {"y"}


def test_every_view_is_a_valid_figure_whose_lines_are_labelled_apart_and_in_order(three_arms):
    for outcome in three_arms.trial.outcomes:
        for plot in plots(three_arms, outcome.name):
            drawn = outcome_figure(
                three_arms, outcome.name, View(estimand=plot.adjusted or plot.estimand, panels=False)
            )
            figure = go.Figure(drawn.to_dict())  # which checks every property
            ends = {
                line.name: line.y[-1]
                for line in drawn.select_traces({"type": "scatter"})
                if line.hovertemplate
            }
            labels = {re.sub("<.*?>", "", a.text): a.y for a in figure.layout.annotations if a.yref == "y"}
            assert set(labels) == set(ends)
            if ends:
                low, high = figure.layout.yaxis.range
                order = sorted(labels, key=labels.get)
                assert np.all(np.diff([ends[name] for name in order]) >= 0)
                assert np.diff([low, *sorted(labels.values()), high]).min() > (high - low) / 50


def test_proportions_are_drawn_adjusted_where_the_effect_is():
    adjusted = analysed(simulate(subjects=150).trial, analysis={"adjust_for": ["x"]})
    figure = outcome_figure(adjusted, "binary")
    effect = rows(adjusted.estimates, estimand="risk_difference", method="mi")["estimate"]
    np.testing.assert_allclose(trace(figure, "Treatment, MI").y - trace(figure, "Control, MI").y, effect)
