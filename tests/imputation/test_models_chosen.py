"""Which predictors and models are used, what the log says of them, and what is refused."""

import numpy as np
import pytest
import statsmodels.api as sm

import mixedmi
from mixedmi import InputError
from mixedmi.simulation import simulate
from mixedmi.spec import Assumption
from mixedmi.trial import Covariate
from tests.imputation.building import (
    after_dropout,
    assert_sound,
    first_event,
    make_trial,
    measured,
    recurrent,
)

SIZE = 200
ARM = np.arange(SIZE) % 2


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def last():
    """Subjects 0 to 49 leave at baseline."""
    return np.where(np.arange(SIZE) < 50, 0, 1)


def predictors(outcome, **settings):
    trial = simulate("paper").trial
    log = mixedmi.impute(trial, trial.spec.updated(imputation={"m": 2, "by_arm": False} | settings)).model_log
    return log.set_index(["outcome", "time"]).predictors[outcome, 12].split("; ")


@pytest.mark.parametrize(
    ("history", "expected"),
    [
        ("full", [" at Month 9", " at Month 6", " at Month 3", " at baseline"]),
        ("compact", [" at baseline", " at Month 9", ", mean of Month 3 to Month 6"]),
        ("last", [" at Month 9"]),
    ],
)
def test_history_choices(history, expected):
    names = predictors("recurrent", history=history)
    assert [name.removeprefix("binary") for name in names if name.startswith("binary")] == expected


def test_the_published_tables_predictors():
    assert set(predictors("binary", method="published", history="last")) == {
        "arm = Treatment",
        "x",
        "event by Month 9",
        "recurrent from baseline to Month 3",
        "recurrent from Month 3 to Month 6",
        "recurrent from Month 6 to Month 9",
        "continuous at Month 9",
        "binary at Month 9",
    }


@pytest.mark.parametrize(
    ("settings", "of_event", "of_binary"),
    [
        ({}, {"recurrent", "continuous", "binary"}, {"event", "recurrent", "continuous", "binary"}),
        ({"dependence": "reduced"}, {"recurrent"}, {"continuous", "binary"}),
        ({"dependence": "biomarkers_first"}, {"recurrent", "continuous", "binary"}, {"continuous", "binary"}),
        ({"predictors": {"event": ["binary"], "binary": []}}, {"binary"}, {"binary"}),
    ],
)
def test_dependence_choices(settings, of_event, of_binary):
    for outcome, expected in (("event", of_event), ("binary", of_binary)):
        text = " ".join(predictors(outcome, **settings))
        assert {name for name in ("event", "recurrent", "continuous", "binary") if name in text} == expected


def test_same_visit_correlation_is_kept_unless_published(rng, last):
    first = rng.normal(size=(SIZE, 2))
    second = 0.8 * first + 0.6 * rng.normal(size=first.shape)
    outcomes = measured("a", after_dropout(first, last)), measured("b", after_dropout(second, last))
    for method, expected in (
        ("stabilised", np.corrcoef(first[50:, 1], second[50:, 1])[0, 1]),
        ("published", 0),
    ):
        data = mixedmi.impute(make_trial(ARM, [1], *outcomes, method=method)).data.outcomes
        drawn = [data[name].values[:, :50, 1].ravel() for name in "ab"]
        assert np.corrcoef(drawn)[0, 1] == pytest.approx(expected, abs=0.06)


def test_coefficients_are_on_the_users_scale(rng, last):
    age, values = rng.normal(60, 10, SIZE), rng.normal(size=(SIZE, 2))
    values[:, 1] += 0.1 * age + ARM
    trial = make_trial(
        ARM, [1], measured("y", after_dropout(values, last)), covariates={"age": age}, by_arm=False
    )
    table = mixedmi.impute(trial).coefficients
    expected = sm.OLS(values[50:, 1], sm.add_constant(np.c_[ARM, age, values[:, 0]][50:])).fit()
    assert table.term.tolist() == ["arm = B", "age", "y at baseline"]
    np.testing.assert_allclose(table[["estimate", "se"]].T, [expected.params[1:], expected.bse[1:]])


def test_by_arm_follows_each_arms_own_slope(rng, last):
    values = rng.normal(size=(SIZE, 2)) * [1, 0.1]
    values[:, 1] += np.where(ARM, 1, -1) * values[:, 0]
    imputed = mixedmi.impute(make_trial(ARM, [1], measured("y", after_dropout(values, last)), by_arm=True))
    assert np.abs(imputed.data.outcomes["y"].values.mean(axis=0) - values).max() < 0.4
    assert imputed.model_log[["group", "rows", "imputed"]].values.tolist() == [["A", 75, 25], ["B", 75, 25]]


def test_partial_exposure_enters_the_fit_and_only_the_rest_is_drawn(rng):
    until = np.where(np.arange(4000) % 4, rng.uniform(0, 10, 4000), 10)
    outcomes = first_event("first", rng.exponential(10, 4000), until), recurrent("all", 0.3, until, rng)
    data = mixedmi.impute(make_trial([0] * 4000, [10], *outcomes, m=10)).data.outcomes
    assert data["first"].event.mean() == pytest.approx(1 - np.exp(-1), abs=0.025)
    assert data["all"].counts.mean() == pytest.approx(3, abs=0.1)


def test_constant_and_collinear_predictors_are_dropped_and_logged(rng, last):
    age = rng.normal(size=SIZE)
    covariates = {"age": age, "months": 12 * age + 3, "same": np.full(SIZE, 0.1)}
    outcome = measured("y", after_dropout(rng.normal(size=(SIZE, 2)), last))
    imputed = mixedmi.impute(make_trial(ARM, [1], outcome, covariates=covariates))
    assert_sound(imputed)
    assert imputed.model_log.dropped[0] == "months (collinear); same (constant)"
    assert any("collinear" in note.text for note in imputed.notes)


def test_an_outcome_that_is_a_function_of_others_stays_so(rng):
    score = after_dropout(rng.normal(size=(SIZE, 4)), rng.integers(1, 4, SIZE))
    score[:20, 1] = np.nan
    change = measured("change", score - score[:, :1], scheduled=[False, True, True, True])
    data = mixedmi.impute(make_trial(ARM, [1, 2, 3], measured("score", score), change, m=5)).data.outcomes
    difference = data["score"].values - score[:, :1] - data["change"].values
    assert np.abs(difference[..., 1:]).max() < 1e-8


def test_separation_is_ordinary_when_stabilised_and_refused_when_published(rng, last):
    state = np.repeat(rng.integers(2, size=(SIZE, 1)), 2, axis=1)
    outcome = measured("y", after_dropout(state, last), "binary", "ny")
    imputed = mixedmi.impute(make_trial(ARM, [1], outcome))
    assert (imputed.data.outcomes["y"].values[:, :50, 1] == state[:50, 0]).mean() > 0.95
    assert "separation" in imputed.model_log.notes[0]
    with pytest.raises(InputError, match=r"'y' at Week 1 has no finite .* \"stabilised\""):
        mixedmi.impute(make_trial(ARM, [1], outcome, method="published"))


def test_a_group_without_events_gets_none_when_published(rng, last):
    outcome = first_event("first", np.where(ARM, 9.0, rng.exponential(2, SIZE)), last.astype(float))
    imputed = mixedmi.impute(make_trial(ARM, [1], outcome, method="published", m=200))
    drawn = imputed.data.outcomes["first"].event[:, :50]
    assert not drawn[:, 1::2].any() and "separation" in imputed.model_log.notes[0]
    assert drawn[:, ::2].mean() == pytest.approx(outcome.event[50::2].mean(), abs=0.03)


@pytest.mark.parametrize("method", ["stabilised", "published"])
def test_no_events_and_unseen_categories_give_a_finite_answer_and_a_log_line(rng, last, method):
    until = last.astype(float)
    outcomes = (
        first_event("first", np.full(SIZE, 9.0), until),
        recurrent("all", 0, until, rng),
        measured("never", after_dropout(np.zeros((SIZE, 2)), last), "binary", "ny"),
        measured("grade", after_dropout(rng.choice([0, 1, 3], (SIZE, 2)), last), "ordinal", "abcd"),
    )
    imputed = mixedmi.impute(make_trial(ARM, [1], *outcomes, method=method, m=200))
    assert_sound(imputed)
    data, notes = imputed.data.outcomes, imputed.model_log.groupby("outcome").notes.first()
    assert data["first"].event.mean() < 0.002 and data["all"].counts.mean() < 0.002
    assert set(data["grade"].values.ravel()) == {0, 1, 3} and not data["never"].values.any()
    assert "no events" in notes["first"] and "no events" in notes["all"] and "not drawn: c" in notes["grade"]


def test_frequent_events_explode_when_published_and_not_when_stabilised():
    simulated = simulate("frequent")
    truth = len(simulated.complete.outcome("recurrent").time) / simulated.trial.size
    counts = mixedmi.impute(simulated.trial).data.outcomes["recurrent"].counts
    assert counts.sum(axis=2).mean() == pytest.approx(truth, rel=0.1)
    with pytest.raises(InputError, match=r"'recurrent' in the interval .* \"stabilised\""):
        mixedmi.impute(simulated.trial, simulated.spec.updated(imputation={"method": "published"}))


def test_a_rate_far_beyond_those_fitted_is_capped_and_counted(rng, last):
    risk = np.r_[30, rng.uniform(0, 1, SIZE - 1)]
    outcome = recurrent("all", np.exp(2 * np.minimum(risk, 1)), last.astype(float), rng)
    imputed = mixedmi.impute(make_trial(ARM, [1], outcome, covariates={"risk": risk}))
    assert imputed.model_log.capped[0] == 50
    assert imputed.data.outcomes["all"].counts[:, 0].mean() == pytest.approx(5 * np.exp(2), rel=0.25)


def test_auto_steps_down_as_the_rows_run_out(rng):
    values = after_dropout(rng.normal(size=(SIZE, 9)), np.repeat([5, 6, 7, 8], [180, 8, 5, 7]))
    imputed = mixedmi.impute(make_trial(ARM, range(1, 9), measured("y", values)))
    log = imputed.model_log.set_index("time")
    assert log.history[[6, 7, 8]].tolist() == ["compact", "last", "last"]
    assert "does not support the full history" in log.notes[6]
    assert any(note.level == "warning" and "Fewer than 20" in note.text for note in imputed.notes)
    with pytest.raises(InputError, match=r"Only 7 observed for 'y' at Week 8.*\"auto\""):
        mixedmi.impute(make_trial(ARM, range(1, 9), measured("y", values), history="full"))


def test_an_interval_in_which_nobody_was_observed_is_refused(rng):
    outcome = recurrent("all", 1, np.ones(SIZE), rng)
    with pytest.raises(
        InputError, match=r"Nobody .* 'all' in the interval up to Week 2.* earlier last visit"
    ):
        mixedmi.impute(make_trial(ARM, [1, 2], outcome))


@pytest.mark.parametrize("by_arm", [False, True])
def test_an_arm_in_which_nobody_was_observed_is_refused(rng, by_arm):
    outcome = measured("y", after_dropout(rng.normal(size=(SIZE, 2)), 1 - ARM))
    with pytest.raises(InputError, match="Nobody was observed for 'y' at Week 1 in arm 'B'"):
        mixedmi.impute(make_trial(ARM, [1], outcome, by_arm=by_arm))


def test_an_outcome_predicts_only_from_its_own_visits(rng):
    last = rng.integers(0, 4, SIZE)
    often, seldom = (after_dropout(rng.normal(size=(SIZE, 4)), last) for _ in range(2))
    outcomes = measured("often", often), measured("seldom", seldom, scheduled=[False, True, False, True])
    log = mixedmi.impute(make_trial(ARM, [1, 2, 3], *outcomes, m=2, by_arm=False)).model_log.set_index(
        ["outcome", "time"]
    )
    assert log.loc["seldom"].index.tolist() == [1, 3]
    assert "seldom at Week 1" in log.predictors["often", 3] and "seldom at Week 2" not in str(
        log.predictors.tolist()
    )


def test_a_site_with_no_observed_subject_is_logged(rng, last):
    site = Covariate("site", np.where(np.arange(SIZE) < 10, 2.0, np.arange(SIZE) // 2 % 2), ("x", "y", "z"))
    outcome = measured("y", after_dropout(rng.normal(size=(SIZE, 2)), last))
    imputed = mixedmi.impute(make_trial(ARM, [1], outcome, covariates={"site": site}))
    assert imputed.model_log.dropped[0] == "site = z (constant)"


class TestRealMeasurements:
    @pytest.fixture
    def skewed(self, rng, last):
        """A measure that quadruples, and a dropout who starts with its largest value."""
        logs = rng.normal(size=(SIZE, 1)) + rng.normal(0, 0.5, (SIZE, 2)) + [0, np.log(4)]
        logs[0, 0] = logs.max()
        return measured("y", after_dropout(np.exp(logs), last))

    def drawn(self, outcome, **options):
        imputed = mixedmi.impute(make_trial(ARM, [1], outcome, options={"y": options}))
        assert_sound(imputed)
        return imputed.data.outcomes["y"].values[:, :50, 1], imputed

    def test_the_log_scale_is_the_linear_model_of_the_logs(self, skewed):
        logs, _ = self.drawn(measured("y", np.log(skewed.values)))
        np.testing.assert_allclose(self.drawn(skewed, log=True)[0], np.exp(logs))

    @pytest.mark.parametrize("log", [False, True])
    def test_bounds_hold_and_are_counted(self, skewed, log):
        low, high = np.nanmin(skewed.values), np.nanmax(skewed.values)
        free, _ = self.drawn(skewed, log=log, model="normal")
        held, imputed = self.drawn(skewed, log=log, model="normal", minimum=low, maximum=high)
        np.testing.assert_allclose(held, np.clip(free, low, high))
        assert low <= held.min() and held.max() <= high
        assert imputed.model_log.capped.sum() == ((free < low) | (free > high)).sum() > 0

    def test_matching_draws_observed_values(self, skewed):
        assert np.isin(self.drawn(skewed, model="matching")[0], skewed.values[50:, 1]).all()

    def test_wild_values_get_a_warning(self, skewed):
        assert "are negative" in str(self.drawn(skewed, model="normal")[1].notes)
        assert "times the largest observed" in str(self.drawn(skewed, log=True)[1].notes)

    def test_an_ordinal_outcome_can_be_drawn_as_normal(self, rng, last):
        grades = measured("y", after_dropout(rng.binomial(4, 0.5, (SIZE, 2)), last), "ordinal", "abcde")
        drawn, imputed = self.drawn(grades, model="normal")
        assert imputed.model_log.model[0] == "linear, then rounded"
        assert drawn.mean() == pytest.approx(grades.values[50:, 1].mean(), abs=0.1)


class TestAutomaticChoices:
    def groups(self, trial):
        log = mixedmi.impute(trial).model_log
        return log.groupby("outcome").group.agg(list).to_dict(), " ".join(log.notes)

    def test_each_model_is_by_arm_where_every_arm_supports_it(self, rng, last):
        measure = measured("y", after_dropout(rng.normal(size=(SIZE, 2)), last))
        rare = measured("rare", after_dropout(1.0 * (rng.random((SIZE, 2)) < 0.08), last), "binary", "ny")
        groups, notes = self.groups(make_trial(ARM, [1], measure, rare))
        assert groups == {"y": ["A", "B"], "rare": ["all"]} and "too little data to fit by arm" in notes
        assert self.groups(make_trial(1 * (np.arange(SIZE) > 185), [1], measure))[0] == {"y": ["all"]}
        assert self.groups(make_trial(ARM, [1], measure, method="published"))[0] == {"y": ["all"]}

    @pytest.mark.parametrize(
        ("shape", "options", "scale"),
        [
            (np.exp, {}, "on the log scale"),
            (lambda z: 100 - np.exp(z), {"maximum": 100}, "on the reflected log scale"),
            (lambda z: np.maximum(z, 0), {"minimum": 0}, "would pass its bounds"),
        ],
    )
    def test_a_skewed_or_bounded_measure_changes_its_model_and_says_so(self, rng, shape, options, scale):
        values = shape(rng.normal(0, 0.7, (2000, 1)) + rng.normal(0, 0.7, (2000, 2)))
        outcome = measured("y", after_dropout(values, 1 * (np.arange(2000) < 1400)))
        imputed = mixedmi.impute(make_trial([0] * 2000, [1], outcome, options={"y": options}))
        assert_sound(imputed)
        assert scale in " ".join(note.text for note in imputed.notes)
        drawn = imputed.data.outcomes["y"].values[:, 1400:, 1]
        for cut in np.quantile(values[:1400, 1], [0.1, 0.6, 0.9]):
            assert (drawn <= cut).mean() == pytest.approx((values[:1400, 1] <= cut).mean(), abs=0.04)
        moved = imputed.under([Assumption(outcome="y", delta=-2 if "maximum" in options else 2)])
        np.testing.assert_allclose(np.abs(moved.data.outcomes["y"].values[:, 1400:, 1] - drawn), 2)

    def test_many_sites_that_mean_nothing_leave_the_drawn_hazards_alike(self, rng):
        size, until = 600, np.where(np.arange(600) < 200, 0, 1.0)
        site = Covariate("site", rng.integers(60, size=size) * 1.0, tuple(map(str, range(60))))
        outcome = first_event("first", rng.exponential(2, size), until)
        trial = make_trial([0] * size, [1], outcome, covariates={"site": site}, m=400)
        chances = mixedmi.impute(trial).data.outcomes["first"].event[:, :200].mean(axis=0)
        assert chances.mean() == pytest.approx(outcome.event[200:].mean(), abs=0.015) and chances.std() < 0.08

    def test_a_normal_measure_far_from_its_bounds_keeps_the_normal_model(self, rng, last):
        outcome = measured("y", after_dropout(rng.normal(50, 5, (SIZE, 2)), last))
        imputed = mixedmi.impute(make_trial(ARM, [1], outcome, options={"y": {"minimum": 0, "maximum": 100}}))
        assert set(imputed.model_log.model) == {"linear"} and not imputed.notes
