"""Whatever is done to the tables, the mapper proposes something, which gives a trial or an InputError."""

import json

import numpy as np

from mixedmi import InputError, Spec
from mixedmi.data import build_trial
from mixedmi.data.guess import guess_mapping
from tests.data.guess.layouts import DIED, IDS, LAST_DAY, as_tables, subjects
from tests.data.guess.test_adam import adlb
from tests.data.guess.test_event_layouts import RECURRENT, TIMES_TO_EVENT
from tests.data.guess.test_visit_layouts import LAYOUTS
from tests.data.test_damage import assert_sound, damaged, pick

NAMES = [
    "",
    "id",
    "visit",
    "day",
    "date",
    "status",
    "CNSR",
    "start",
    "stop",
    "AVAL",
    "PARAMCD",
    "DTYPE",
    "w4",
    "٣",
]
SOURCES = [
    *(lambda make=make: {"data": make()} for make, _ in LAYOUTS.values()),
    *(lambda make=make: {"data": make()} for make in TIMES_TO_EVENT.values()),
    *RECURRENT.values(),
    lambda: {"adlb": adlb(), "adsl": subjects(USUBJID=IDS, time=LAST_DAY, status=DIED)},
]


def try_damage(seed):
    random = np.random.default_rng(seed)
    frames = pick(random, SOURCES)()
    for _ in range(random.integers(1, 4)):
        name = pick(random, list(frames))
        frame = frames[name].reset_index(drop=True)
        renamed = frame.rename(columns={pick(random, frame.columns): pick(random, NAMES)})
        options = [frame.head(random.integers(1, 4)), renamed if renamed.columns.is_unique else frame]
        frames[name] = pick(random, options) if random.random() < 0.3 else damaged(frame, random)
    try:
        tables = as_tables(**frames)
    except InputError:
        return "refused"
    guess = guess_mapping(tables)
    json.dumps(guess.choosing(guess.candidates).settings, allow_nan=False)
    try:
        assert_sound(build_trial(Spec.from_dict(guess.settings), tables))
    except InputError:
        return "refused"
    return "built"


def test_damage_gives_a_trial_or_an_input_error():
    assert {try_damage(seed) for seed in range(100)} == {"built", "refused"}


def test_no_tables_give_an_empty_proposal():
    assert guess_mapping({}).settings["outcomes"] == []
