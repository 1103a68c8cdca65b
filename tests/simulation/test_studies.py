import numpy as np
import pandas as pd
import pytest

from mixedmi import InputError, run
from mixedmi.messages import Cancelled
from mixedmi.simulation import SCENARIOS, replicate, simulate, study
from mixedmi.simulation.display import display_table, failure_lines
from mixedmi.simulation.truth import true_values

SMALL = {"replicates": 6, "subjects": 150, "imputation": {"m": 4}, "contrasts": False}


def test_the_true_values_are_the_known_ones_within_their_stated_error():
    truth = true_values(SCENARIOS["paper"], 200_000)
    last = {(row.estimand, row.arm): true for row, true in truth.items() if row.time == 12}
    known = {
        "survival": (0.383, 0.623),
        "mcf": (1.772, 0.817),
        "mean": (0, -0.499),
        "proportion": (0.500, 0.353),
    }
    for estimand, values in known.items():
        for arm, value in zip(("Control", "Treatment"), values, strict=True):
            true = last[estimand, arm]
            assert true.error < 0.006
            assert true.value == pytest.approx(value, abs=3.5 * true.error + 0.0005)
    difference = last["mean_difference", "Treatment"]
    assert difference.value == pytest.approx(-0.5 * (1 - np.exp(-6)), abs=3.5 * difference.error)


def test_the_result_is_the_same_on_any_number_of_workers():
    one, two = (study(workers=workers, **SMALL) for workers in (1, 2))
    pd.testing.assert_frame_equal(one.table, two.table, check_exact=True)
    pd.testing.assert_frame_equal(one.curves, two.curves, check_exact=True)
    assert not one.table.equals(study(workers=1, seed=2, **SMALL).table)


def test_a_replicate_gives_what_the_whole_analysis_gives():
    simulated = simulate("categorical", subjects=200)
    spec = simulated.spec.updated(imputation={"m": 5})
    table = run(spec, simulated.tables()).estimates
    table = table[(table["time"] == 12) & table["estimand"].isin(replicate.STUDIED)]
    ratios = table["estimand"].str.endswith("ratio")
    table.loc[ratios, ["estimate", "lower", "upper"]] = np.log(
        table.loc[ratios, ["estimate", "lower", "upper"]]
    )
    rows = tuple(true_values(SCENARIOS["categorical"], 1))
    found = replicate.answers(simulated, spec, ("naive", "mmrm", "mi"), rows)
    assert set(table["method"]) == set(found)
    for each in table.itertuples():
        column = rows.index((each.outcome, each.estimand, each.arm, each.versus, each.time, each.level))
        expected = [each.estimate, each.se, each.lower, each.upper, each.p_value]
        np.testing.assert_allclose(found[each.method][:, column], expected, rtol=1e-8)


def test_curves_run_from_baseline_to_the_tables_means():
    result = study(workers=1, **SMALL)
    curves = result.curves.set_index(["estimand", "method", "arm"]).sort_index()
    assert curves.loc["survival", "mi", "Control"]["time"].tolist() == list(range(13))
    assert curves.loc["mean", "truth", "Control"]["time"].tolist() == [0, 3, 6, 9, 12]
    for row in result.table[result.table["estimand"] != "rmst"].itertuples():
        assert curves.loc[row.estimand, row.method, row.arm]["estimate"].iloc[-1] == row.mean


@pytest.mark.parametrize("failing", [{1, 4}, set(range(6))])
def test_failed_replicates_are_counted_and_shown_with_their_messages(monkeypatch, failing):
    impute, seeds = replicate.impute, []

    def unreliable(trial, spec):
        seeds.append(spec.imputation.seed)
        if len(seeds) - 1 in failing:
            raise InputError("Nobody was observed.") if len(seeds) == 2 else ZeroDivisionError("oops")
        return impute(trial, spec)

    monkeypatch.setattr(replicate, "impute", unreliable)
    result = study(workers=1, **SMALL)
    assert result.failures["replicate"].tolist() == [number + 1 for number in sorted(failing)]
    assert result.failures["imputation_seed"].tolist() == [seeds[number] for number in sorted(failing)]
    assert dict(result.table.groupby("method")["missing"].min()) == {
        "complete": 0,
        "naive": 0,
        "mi": len(failing),
    }
    assert set(failure_lines(result)) == {
        f"MI failed on {len(failing)} of 6 trials.",
        "1 × Nobody was observed.",
        f"{len(failing) - 1} × ZeroDivisionError: oops",
    }
    assert str(len(failing)) in set(display_table(result)["No estimate"])


def test_progress_rises_to_one_and_cancelling_stops_the_work():
    shares = []
    study(workers=1, progress=lambda share, doing: shares.append(share), **SMALL)
    assert shares == sorted(shares) and shares[-1] == 1

    def cancel(share, doing):
        shares.append(share)
        if share > 0.13:
            raise Cancelled

    with pytest.raises(Cancelled):
        study(workers=1, progress=cancel, **SMALL | {"replicates": 100})
    assert shares[-1] < 0.3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicates": 1}, "from 2 to 20,000 replicates"),
        ({"methods": ["hot_deck"]}, "Choose the methods"),
        ({"imputation": {"m": 1}}, "m"),
        ({"workers": 0}, "workers"),
    ],
)
def test_bad_settings_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        study(**arguments)
