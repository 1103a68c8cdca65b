"""Every note is one line in the user's own words, in its rank, and its fix mends it."""

import re

import numpy as np
import pandas as pd
import pytest

import mixedmi
from mixedmi import Spec
from mixedmi.cli.terminal import note_lines
from mixedmi.data import read_table
from mixedmi.data.guess import guess_mapping
from mixedmi.messages import Fix, Note, Rank, concerning, ranked
from mixedmi.trial import titles
from tests.public_trials import SETTINGS

LONGEST = 150  # characters, besides the outcomes' labels
NOT_FOR_A_LINE = re.compile(r"\n|`|\bids? [\d']|\brows? \d|\band [\d,]+ more\b")
CASES = [
    "cdisc-pilot",
    "pbcseq",
    "bladder1",
    *(f"{name} as proposed" for name in ("cdisc-pilot", "pbcseq", "colorectal", "bladder1")),
]


@pytest.fixture(scope="module")
def analysed(trials):
    """A case's results and tables. Each outcome is given a label unlike its name."""
    kept = {}

    def analyse(case):
        if case not in kept:
            name, _, proposed = case.partition(" ")
            files = sorted(path for path in (trials / name).iterdir() if path.suffix != ".json")
            tables = {path.stem: read_table(path) for path in files}
            settings = guess_mapping(tables).settings if proposed else SETTINGS[name]
            outcomes = [each | {"label": f"Label {at}"} for at, each in enumerate(settings["outcomes"])]
            spec = Spec.from_dict(settings | {"outcomes": outcomes, "imputation": {"m": 5}})
            kept[case] = mixedmi.run(spec, tables), tables
        return kept[case]

    return analyse


def find(results, words):
    return next(note for note in results.notes if words in note.line)


def mended(spec, note):
    return Spec.from_dict(note.fix.applied(spec.to_dict()))


@pytest.mark.parametrize("case", CASES)
def test_each_note_is_one_line_under_its_outcomes_label(analysed, case):
    results, _ = analysed(case)
    labels = titles.outcomes(results.trial)
    assert len(results.notes) > 5 and results.notes == ranked(results.notes)
    for note in results.notes:
        assert len(re.sub(r"Label \d", "", note.line)) <= LONGEST and note.line.endswith("."), note.line
        assert not NOT_FOR_A_LINE.search(note.line), note.line
        assert all(labels[name] in note.line for name in note.outcomes), note.line
        assert note.outcomes or note.line.startswith(("Unanswered question: ", "Subjects: ", "Table ")), (
            note.line
        )
        assert not any(
            f"'{name}'" in re.sub(r"(olumn|table) '.*?'", "", note.line) for name in note.outcomes
        ), note.line
    assert [line.partition(": ")[2] for line in note_lines(results.notes)] == [n.text for n in results.notes]


@pytest.mark.parametrize("case", CASES)
def test_each_fix_removes_its_warning(analysed, case):
    results, tables = analysed(case)
    for note in results.notes:
        if note.fix and note.level == "warning":
            spec = mended(results.spec, note)
            after = (mixedmi.read_trial if note in results.trial.notes else mixedmi.run)(spec, tables)
            assert not any(n.level == note.level and _alike(n, note) for n in after.notes), note.line


def _alike(first, second):
    """Whether two notes differ at most in their numbers."""
    return re.sub(r"(?<!Label )[\d.]+", "", first.line) == re.sub(r"(?<!Label )[\d.]+", "", second.line)


def test_what_may_change_the_answer_comes_before_housekeeping(analysed):
    pilot, _ = analysed("cdisc-pilot as proposed")
    repeats, retrieved = find(pilot, "each was counted"), find(pilot, "after their end of follow-up")
    assert "489 of 1,126 events" in repeats.line and "rows 2, 5, 7" in repeats.details
    assert "01-701-1023" in retrieved.details
    order = [
        repeats,
        find(pilot, "mostly imputed"),
        find(pilot, "a handful"),
        retrieved,
        find(pilot, "no row in"),
    ]
    assert sorted(order, key=pilot.notes.index) == order
    pbc, _ = analysed("pbcseq as proposed")
    assert pbc.notes[0].line.startswith("Unanswered question")
    assert find(pbc, "at or after their terminal event").level == "info"  # they were measured in life
    assert next(note for note in pbc.notes if note.level == "info").rank == Rank.HIGH


def test_ending_earlier_is_offered_only_where_the_visits_are_the_analysts(analysed):
    assert find(analysed("bladder1")[0], "a handful").fix.label == "End the analysis at Month 36"
    assert find(analysed("cdisc-pilot")[0], "a handful").fix is None


def test_counting_later_events_leaves_the_measures_as_they_are(analysed):
    results, tables = analysed("colorectal as proposed")
    note = next(note for note in results.notes if "after the last visit" in note.line)
    after = mixedmi.run(mended(results.spec, note), tables)
    deaths = after.trial.outcome(*note.outcomes).event.sum()
    assert note.level == "warning" and 0.7 < deaths / 121 < 0.8
    before, now = (each.estimates.query("method == 'mmrm'")["estimate"] for each in (results, after))
    assert len(before) and now.tolist() == pytest.approx(before.tolist())


SUBJECTS = pd.DataFrame(
    {
        "id": range(1, 31),
        "arm": ["Placebo", "Drug"] * 15,
        "y": np.linspace(40, 60, 30),
        "time": np.linspace(1, 9, 30),
        "end": 10,
        "flag": [0, 1, 1] * 10,
    }
)
MEASURE = {"type": "continuous", "columns": ["y"]}
EVENT = {"type": "time_to_event", "time": "time", "status": "flag", "event": [1]}
RECURRENT = EVENT | {"type": "recurrent", "follow_up": "end"}
WITH_A_BLANK, WITH_A_CODE = (
    SUBJECTS["time"].mask(SUBJECTS["id"] == 2),
    SUBJECTS["y"].mask(SUBJECTS["id"] == 2, 999),
)


@pytest.mark.parametrize(
    ("label", "columns", "outcome", "subjects"),
    [
        ("Confirm the reference", {}, MEASURE, {"reference": None}),
        ("Take it as missing throughout this table", {"y": WITH_A_CODE}, MEASURE, {}),
        (
            "Take it as missing throughout this table",
            {"zone": ["EU", "NA", "AS"] * 10},
            MEASURE,
            {"covariates": ["zone"]},
        ),
        ("It is a change from baseline", {"start": SUBJECTS["y"] + 100}, MEASURE | {"baseline": "start"}, {}),
        ("Impute them instead", {"DTYPE": ["", "", "LOCF"] * 10}, MEASURE, {}),
        ("Confirm the response", {"y": [1, 2, 2] * 10}, MEASURE | {"type": "binary"}, {}),
        ("That is meant", {"flag": [0, 1, 2] * 10}, EVENT, {}),
        ("Swap them", {"CNSR": SUBJECTS["flag"]}, EVENT | {"status": "CNSR"}, {}),
        ("Use it as the start", {"entry": 0.5}, EVENT, {}),
        ("Count them at time 0", {"time": WITH_A_BLANK}, RECURRENT, {}),
    ],
)
def test_a_fix_to_the_mapping_settles_its_doubt(label, columns, outcome, subjects):
    tables = {"data": SUBJECTS.assign(**columns)}
    spec = Spec.from_dict(
        {
            "subjects": {"id": "id", "arm": "arm", "reference": "Placebo"} | subjects,
            "visits": {"times": [10]},
            "outcomes": [{"name": "z"} | outcome],
        }
    )
    (note,) = (note for note in mixedmi.read_trial(spec, tables).notes if note.fix)
    assert note.fix.label == label and not NOT_FOR_A_LINE.search(note.line)
    held = mixedmi.data.read_tables(spec, tables)  # as in the app, where they were read before the fix
    assert not any(n.fix and n.level == "warning" for n in mixedmi.read_trial(mended(spec, note), held).notes)


def test_the_text_says_everything_under_any_heading():
    note = Note("warning", "Two left out.", details="See ids 4 and 9.", outcomes=("y",)).under("MI")
    assert (note.line, note.text) == ("MI: Two left out.", "MI: Two left out. See ids 4 and 9.")
    general = Note("info", "Read as UTF-8.")
    assert general.line == general.text and ranked([general, note, note]) == (note, general)
    assert concerning([general, note], "y") == (note,) and concerning([general, note], None) == (general,)


def test_a_fix_changes_only_what_it_names():
    settings = {"outcomes": [{"name": "a", "log": True, "where": {"x": 1}}, {"name": "b", "log": True}]}
    fix = Fix("Mend", {"outcomes": {"a": {"log": None, "where": {"y": [""]}}}, "imputation": {"m": 9}})
    assert fix.applied(settings) == {
        "outcomes": [{"name": "a", "where": {"x": 1, "y": [""]}}, {"name": "b", "log": True}],
        "imputation": {"m": 9},
    }
    assert settings["outcomes"][0]["log"]
