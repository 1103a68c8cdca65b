"""A hierarchy in the file, under MI, with intercurrent events, and in every later analysis."""

import numpy as np
import pandas as pd
import pytest

import mixedmi
from benchmarks import win_studies
from mixedmi import InputError, Spec
from mixedmi.data import table_from_frame
from mixedmi.output.figures.wins import wins_figure
from mixedmi.output.report import report
from mixedmi.sensitivity import assess, bootstrap
from mixedmi.simulation import EXAMPLES, simulate
from mixedmi.spec.settings import Assumption, Scenario, Sensitivity, TippingPoint

SCORE = {"outcome": "continuous", "better": "lower", "margin": 0.25}
TIERS = [{"outcome": "event"}, {"outcome": "recurrent"}, SCORE]


def with_tiers(spec, tiers, *derived, **sections):
    hierarchy = {"name": "benefit", "label": "<b>Benefit", "type": "hierarchy", "tiers": tiers}
    return Spec.from_dict(
        spec.to_dict() | {"derived": [*derived, hierarchy], "imputation": {"m": 5}} | sections
    )


def rows(table, estimand="win_ratio"):
    return table.query(f"outcome == 'benefit' and estimand == '{estimand}'")


@pytest.fixture(scope="module")
def simulated():
    return simulate("terminal", subjects=400, seed=2)


@pytest.fixture(scope="module")
def results(simulated):
    return mixedmi.run(with_tiers(simulated.spec, TIERS), simulated.tables())


def test_imputation_removes_the_bias_that_dropout_leaves():
    found = pd.concat(win_studies.replicate(win_studies.heart_failure, seed, 3000) for seed in range(3))
    means = found.loc["win_ratio"].groupby("method")["estimate"].mean()
    assert abs(means["MI"] - means["No dropout"]) < 0.03 < 0.08 < abs(means["Naive"] - means["No dropout"])


def test_with_nothing_missing_mi_is_naive(simulated):
    whole = mixedmi.analyse(mixedmi.impute(simulated.complete, with_tiers(simulated.spec, TIERS)))
    both = whole.estimates.query("outcome == 'benefit'").set_index(["method", "estimand"])
    columns = ["estimate", "se", "lower", "upper", "p_value"]
    np.testing.assert_allclose(both.loc["mi", columns], both.loc["naive", columns])


def test_the_figure_and_the_tiers_add_up_to_the_net_benefit(results):
    shares = results.wins.query("method == 'mi'")
    net = rows(results.estimates, "net_benefit")["estimate"].iloc[0]
    assert (shares["wins"] - shares["losses"]).sum() == pytest.approx(net)
    wins, ties, losses = wins_figure(results, "benefit").data
    assert wins.x[3] - losses.x[3] == pytest.approx(net)
    np.testing.assert_allclose(np.add(wins.base, wins.x), ties.base)
    assert losses.base[3] + losses.x[3] == pytest.approx(1) and losses.base[1] + losses.x[1] == pytest.approx(
        losses.base[0]
    )


def test_it_is_in_the_overview_with_its_stress_test_and_in_the_report(results, simulated):
    found = mixedmi.overview(results, stress=True)
    assert found.sentences["benefit"].startswith("Imputation moves the win ratio from")
    assert rows(found.table)["method"].tolist() == ["mi", "naive", "copy_reference"]
    assert "hazard" in found.sentences["benefit"] and rows(found.table)["missing"].min() > 0.2
    page = report(found, {name: table_from_frame(table) for name, table in simulated.tables().items()})
    assert (
        "a lower value wins, by at least 0.25" in page and "Still tied" in page and "<b>Benefit" not in page
    )


@pytest.mark.parametrize("tier", [None, "recurrent", "continuous"])
def test_a_tipping_point_shifts_the_tier_against_the_arm(results, tier):
    (found,) = assess(
        results, Sensitivity(tipping_points=[TippingPoint(outcome="benefit", tier=tier, points=3)])
    ).tipping_points
    grid = found.grid.sort_values("arm_delta")
    assert found.significant and grid["arm_delta"].min() == 0 and grid["estimate"].is_monotonic_decreasing
    worst = Assumption(outcome=tier or "event", arms=["Treatment"], delta=grid["arm_delta"].iloc[-1])
    scenarios = assess(results, Sensitivity(scenarios=[Scenario(name="Worst", assumptions=[worst])]))
    assert rows(scenarios.scenarios)["estimate"].iloc[-1] == pytest.approx(grid["estimate"].iloc[-1])
    assert "benefit" in [comparison.row.outcome for comparison in scenarios.comparisons]
    assert results.trial.outcome(tier or "event").label in found.sentence


def test_the_bootstrap_gives_its_own_standard_error(results):
    ours, rubin = (
        rows(each.estimates).iloc[0] for each in (bootstrap(results, samples=30, workers=1), results)
    )
    assert ours["estimate"] == rubin["estimate"] and ours["se"] != rubin["se"]
    assert ours["se"] == pytest.approx(rubin["se"], rel=0.4)


def test_a_derived_endpoint_is_a_tier_like_any_other(simulated):
    responder = {"name": "response", "type": "responder", "of": "continuous", "below": -0.3}
    spec = with_tiers(simulated.spec, [{"outcome": "response", "time": 6}], responder)
    spec = Spec.from_dict(spec.to_dict() | {"outcomes": spec.to_dict()["outcomes"][1:]})
    table = mixedmi.run(spec, simulated.tables()).estimates.query("method == 'mi'")
    difference = table.query("outcome == 'response' and estimand == 'risk_difference' and time == 6")
    np.testing.assert_allclose(rows(table, "net_benefit")[["estimate", "se"]], difference[["estimate", "se"]])


@pytest.mark.parametrize(
    ("strategy", "pairs"),
    [("composite", [[0, 2], [2, 0], [2, 0]]), ("while_on_treatment", [[2, 0], [2, 0]])],
)
def test_an_intercurrent_event_is_the_worst_tier_or_ends_the_comparison(strategy, pairs):
    frame = pd.DataFrame(
        {
            "arm": list("AABBB"),
            "end": [2, 10, 10, 10, 10],
            "died": [1, 0, 0, 0, 0],
            "stopped": [None, None, 1, None, None],
            "score": [None, 1, 9, 5, 5],
        }
    )
    event = {"name": "Stopped", "time": "stopped", "strategy": strategy, "outcomes": ["benefit"]}
    settings = {
        "subjects": {"arm": "arm", "reference": "A"},
        "visits": {"times": [10]},
        "outcomes": [
            {
                "name": "death",
                "type": "time_to_event",
                "time": "end",
                "status": "died",
                "event": 1,
                "terminal": True,
            },
            {"name": "score", "type": "continuous", "columns": ["score"]},
        ],
        "analysis": {"methods": ["naive"]},
    }
    tiers = [{"outcome": "death"}, {"outcome": "score", "better": "higher"}]
    spec = with_tiers(Spec.from_dict(settings), tiers, intercurrent_events=[event])
    shares = mixedmi.run(spec, {"trial": frame}).wins
    assert (6 * shares[["wins", "losses"]]).round(9).to_numpy().tolist() == pairs


@pytest.mark.parametrize(
    ("tiers", "sections", "message"),
    [
        ([], {}, "at least one tier"),
        ([{"outcome": "continuous"}], {}, "Tier 1, 'continuous': Say which way wins"),
        ([{"outcome": "event", "time": 6}], {}, "Remove its `time`"),
        ([SCORE | {"time": 5}], {}, "not measured at `time` 5"),
        ([SCORE | {"margin": -1}], {}, "'benefit', tier 1: `margin` must be at least 0"),
        ([SCORE | {"outcome": "binary"}], {}, "no `margin`"),
        ([SCORE, SCORE], {}, "repeats an earlier tier"),
        ([{"outcome": "benefit"}], {}, "no outcome named 'benefit' above it"),
        (
            TIERS,
            {"imputation": {"assumptions": [{"outcome": "benefit", "delta": 1}]}},
            "Name its tiers instead",
        ),
        (TIERS, {"analysis": {"margins": {"benefit": 1.2}}}, "Give one below 1"),
        (
            TIERS,
            {"sensitivity": {"tipping_points": [{"outcome": "benefit", "tier": "binary"}]}},
            "no `tier` 'binary'",
        ),
    ],
)
def test_a_hierarchy_that_makes_no_sense_is_refused(simulated, tiers, sections, message):
    with pytest.raises(InputError, match=message):
        with_tiers(simulated.spec, tiers, **sections)


def test_a_margin_is_on_the_win_ratio_and_no_contrasts_mean_no_rows(results):
    judged = mixedmi.analyse(results.imputed, results.spec.updated(analysis={"margins": {"benefit": 0.8}}))
    assert judged.non_inferiority[["estimand", "worse", "non_inferior"]].iloc[0].tolist() == [
        "win_ratio",
        "lower",
        True,
    ]
    blind = mixedmi.analyse(results.imputed, results.spec.updated(analysis={"contrasts": False}))
    assert rows(blind.estimates).empty and blind.wins.empty
    assert "no arms are compared" in mixedmi.overview(blind).sentences["benefit"]


def test_the_heart_failure_example_has_one_that_survives_the_file():
    spec = EXAMPLES["heart_failure"].make().spec
    assert Spec.from_toml(spec.to_toml()).derived[0].parts == ("DEATH", "ADMISSION", "NYHA")


def test_the_delta_goes_to_a_tier_that_has_dropouts_in_the_arm():
    """Only the reference arm loses anybody's survival, and the active arm loses some scores."""
    rng, size = np.random.default_rng(0), 200
    arm, score = np.arange(size) % 2, rng.normal(size=size)
    time = np.where((arm == 0) & (rng.random(size) < 0.2), 0.5, np.minimum(rng.exponential(5, size), 1))
    seen = (time == 1) & (rng.random(size) < 0.7)
    table = pd.DataFrame({"id": range(size), "arm": arm, "time": time, "died": 1 * ~np.isin(time, [0.5, 1])})
    death = {"name": "death", "type": "time_to_event", "time": "time", "status": "died", "event": [1]}
    spec = Spec.from_dict(
        {
            "subjects": {"id": "id", "arm": "arm", "reference": 0},
            "visits": {"times": [1]},
            "outcomes": [
                death | {"terminal": True},
                {"name": "continuous", "type": "continuous", "columns": ["y"]},
            ],
        }
    )
    table["y"] = np.where(seen, score, np.nan)
    results = mixedmi.run(with_tiers(spec, [{"outcome": "death"}, SCORE]), {"t": table})
    assert "dropouts' continuous values" in mixedmi.overview(results, stress=True).sentences["benefit"]
