"""The observed figures of each public trial, as far as the built trial alone shows them."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

from mixedmi.data import describe, read_tables, read_trial
from mixedmi.spec import Spec
from tests.public_trials import NAMES, OBSERVED, reference, spec_for


@pytest.fixture(scope="module")
def load(trials):
    tables = cache(lambda name: read_tables(spec_for(name, trials)))

    def load(name, outcome=None, outcomes=None, **sections):
        settings = spec_for(name, trials).updated(**sections).to_dict()
        if outcomes is not None:
            settings["outcomes"] = outcomes
        if outcome is not None:
            settings["outcomes"] = [settings["outcomes"][0] | outcome]
        return read_trial(Spec.from_dict(settings), tables(name)), reference(name, trials)

    return load


def in_arm(trial, row):
    return trial.arm == trial.arm_position(row["arm"])


def observed(trial, outcome, row):
    visit = 0 if row["visit"] == "baseline" else trial.visit_labels.index(str(row["visit"]))
    values = outcome.values[in_arm(trial, row), visit]
    return values[~np.isnan(values)]


@pytest.mark.parametrize("name", NAMES)
def test_subjects_by_arm(load, name):
    trial, answers = load(name)
    rows = answers["subjects"]["values"]
    assert [in_arm(trial, row).sum() for row in rows] == [row["n"] for row in rows]
    assert len(trial.arms) == len(rows)


@pytest.mark.parametrize("flag", ["EFFFL", "COMP24FL"])
def test_population_flags(load, flag):
    trial, answers = load("cdisc-pilot", subjects={"where": {flag: "Y"}})
    rows = answers["subjects"]["values"]
    assert [in_arm(trial, row).sum() for row in rows] == [row[flag] for row in rows]


@pytest.mark.parametrize("name", ["antidepressant", "fev", "toenail", "cdisc-pilot"])
def test_missing_patterns(load, name):
    trial, answers = load(name)
    block = next(block for key, block in answers.items() if key.startswith("missing_patterns"))
    seen = ~np.isnan(trial.outcomes[0].values[:, -len(block["visits"]) :])
    patterns = Counter("".join(map(str, row)) for row in seen.astype(int))
    assert patterns == {row["pattern"]: row["subjects"] for row in block["values"]}


@pytest.mark.parametrize(
    ("name", "block", "keys"),
    [
        ("antidepressant", "observed_CHANGE", {}),
        ("antidepressant", "observed_BASVAL", {}),
        ("antidepressant", "observed_HAMDTL17", {"value": "HAMDTL17"}),
        ("antidepressant", "observed_PGIIMP", {"value": "PGIIMP"}),
        ("fev", "observed_FEV1", {}),
        ("cdisc-pilot", "observed_ACTOT_AVAL", {}),
        ("cdisc-pilot", "observed_ACTOT_CHG", {"value": "CHG", "baseline": "BASE"}),
        ("cdisc-pilot", "locf_included_ACTOT_AVAL", {"where": {"PARAMCD": "ACTOT", "ANL01FL": "Y"}}),
    ],
)
def test_means(load, name, block, keys):
    trial, answers = load(name, keys)
    for row in answers[block]["values"]:
        values = observed(trial, trial.outcomes[0], row)
        assert [len(values), values.mean(), values.std(ddof=1)] == pytest.approx(
            [row["n"], row["mean"], row["sd"]], rel=1e-12
        )


@pytest.mark.parametrize(
    ("name", "block", "keys"),
    [
        ("antidepressant", "observed_PGIIMP_categories", {"value": "PGIIMP", "baseline": None}),
        ("cdisc-pilot", "observed_CIBIC_categories", {"table": "adcibc", "where": OBSERVED}),
    ],
)
def test_categories(load, name, block, keys):
    trial, answers = load(name, keys | {"type": "ordinal", "levels": list(range(1, 8))})
    for row in answers[block]["values"]:
        values = observed(trial, trial.outcomes[0], row)
        assert (len(values), (values == row["category"] - 1).sum()) == (row["n"], row["count"])


def test_responses(load):
    trial, answers = load("toenail")
    for row in answers["observed_outcome"]["values"]:
        values = observed(trial, trial.outcomes[0], row)
        assert (len(values), values.sum()) == (row["n"], row["events"])


@pytest.mark.parametrize(("name", "outcome"), [("pbcseq", "death"), ("cdisc-pilot", "dermatologic")])
def test_numbers_at_risk_and_events(load, name, outcome):
    trial, answers = load(name)
    for row in answers["kaplan_meier"]["values"]:
        time, event = (
            array[in_arm(trial, row)] for array in (trial.outcome(outcome).time, trial.outcome(outcome).event)
        )
        assert ((time >= row["time"]).sum(), event[time <= row["time"]].sum()) == (
            row["n_risk"],
            row["cum_events"],
        )


@pytest.mark.parametrize("name", ["cgd", "bladder1"])
def test_recurrences_and_follow_up(load, name):
    trial, answers = load(name, visits={"times": [1000]})
    outcome = trial.outcomes[0]
    for row in answers["mcf"]["values"]:
        end, times = outcome.end[in_arm(trial, row)], outcome.time[in_arm(trial, row)[outcome.subject]]
        assert ((end >= row["time"]).sum(), (times <= row["time"]).sum()) == (
            row["n_risk"],
            row["cum_events"],
        )
    for row in answers["negative_binomial"]["totals"]:
        end, events = outcome.end[in_arm(trial, row)], in_arm(trial, row)[outcome.subject].sum()
        assert ((end > 0).sum(), events, end.sum()) == (row["subjects"], row["events"], row["follow_up"])


def test_what_is_echoed_for_pbcseq(load):
    lines = describe(load("pbcseq")[0])
    assert (lines[0], lines[2]) == ("312 subjects", "death: 75 events; 12 censored early")


def test_the_oddities_of_the_pilots_adverse_events_are_counted(load):
    events = {"name": "ae", "type": "recurrent", "table": "adae", "time": "ASTDY"}
    trial, _ = load("cdisc-pilot", outcomes=[events])
    text = "\n".join(note.text for note in trial.notes)
    for expected in ("29 subjects", "11 rows", "54 rows"):
        assert expected in text
