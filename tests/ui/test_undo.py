"""Whatever replaces a trial or its mapping can be taken back."""

import copy

import pytest

from mixedmi.messages import Fix
from mixedmi.output.project import save_project
from mixedmi.simulation import simulate
from mixedmi.ui.forms import uploads
from mixedmi.ui.forms.edited_mapping import draft_of, propose
from mixedmi.ui.state import UNDO_STEPS, Upload, Workspace
from tests.ui.pages import imputed_workspace, open_page, page_text, settle

FIRST, SECOND = simulate(subjects=40), simulate(subjects=50, seed=2)
SPEC = FIRST.spec.updated(imputation={"m": 2}, analysis={"methods": ["naive"]})
FILES = [Upload(f"{name}.csv", frame.to_csv(index=False).encode()) for name, frame in FIRST.tables().items()]


def upload(work, *files):
    with work.undoable("Uploaded"):
        return uploads.receive(work, files)


def state(work):
    return dict(work.files), dict(work.tables), copy.deepcopy(work.settings), work.title, work.run


@pytest.fixture
def edited():
    """Uploaded files, with a proposal that the user has changed."""
    work = Workspace()
    upload(work, *FILES)
    draft = draft_of(work)
    draft.untick(draft.outcomes[0])
    draft.outcomes[0]["label"] = "Mine"
    draft.scratch(draft.outcomes[0])["open"] = True
    return work


@pytest.mark.parametrize(
    "change",
    [
        lambda work: work.load(SECOND.tables(), SECOND.spec, "An example"),
        lambda work: upload(work, Upload("other.mixedmi", save_project(SECOND.spec, SECOND.tables()))),
        lambda work: upload(work, Upload("analysis.toml", SPEC.to_toml().encode())),
        lambda work: upload(work, Upload("subjects.csv", b"id,arm\n1,a\n2,b\n")),
        lambda work: uploads.remove(work, "events"),
        lambda work: uploads.read_again(work, "visits", {"missing": ["0"]}),
        lambda work: work.apply(Fix("More", {"imputation": {"m": 7}})),
        propose,
    ],
    ids=["example", "project", "analysis file", "table", "removal", "reading", "fix", "proposal"],
)
def test_one_undo_puts_everything_back_and_redo_brings_the_change_again(edited, change):
    before = state(edited)
    assert not edited.done
    change(edited)
    after = state(edited)
    assert after != before and len(edited.done) == 1
    edited.undo()
    draft = draft_of(edited)
    assert state(edited) == before and len(draft.unticked) == 1 and draft.scratch(draft.outcomes[0])["open"]
    edited.redo()
    assert state(edited) == after
    edited.undo()
    assert upload(edited, FILES[0]) == [] and edited.mapped and not edited.undone


def test_a_file_that_is_refused_is_no_step(edited):
    assert upload(edited, Upload("broken.mixedmi", b"no zip")) and not edited.done


def test_results_come_back_without_imputing_again_and_only_the_last_steps_are_kept():
    work = imputed_workspace(FIRST.tables(), SPEC)
    run = work.run
    work.load(SECOND.tables(), SECOND.spec)
    work.impute()
    work.undo()
    assert work.run is run and not work.stale and not work.jobs
    for m in range(3, 5 + UNDO_STEPS):
        work.load(FIRST.tables(), SPEC.updated(imputation={"m": m}))
    for _ in range(UNDO_STEPS + 2):
        work.undo()
    assert work.spec().imputation.m == 4


def test_a_fix_that_makes_no_trial_changes_nothing_and_says_why(edited):
    before = state(edited)
    edited.apply(Fix("Use it", {"subjects": {"arm": "absent"}}))
    assert state(edited) == before and not edited.done and "no column 'absent'" in edited.notice


def test_starting_again_leaves_nothing_to_undo(edited):
    propose(edited)
    app = open_page("Impute", edited)
    next(button for button in app.sidebar.button if button.label.startswith("Remove all")).click()
    assert "First upload a trial" in page_text(settle(app.run())) and not app.sidebar.button
    assert state(edited) == ({}, {}, {}, "", None) and not edited.done


def test_another_trials_file_can_take_the_place_of_the_kept_one(edited):
    before = state(edited)
    rows = "".join(f"{id},{'AB'[id % 2]},{id * 1.5},{id % 3 // 2}\n" for id in range(1, 31))
    app = open_page("Data", edited)
    assert "Keep only the new files" not in [button.label for button in app.button]
    app.file_uploader[0].upload("other.csv", f"id,arm,time,status\n{rows}".encode()).run()
    next(button for button in app.button if button.label == "Keep only the new files").click().run()
    assert list(edited.tables) == ["other"] and edited.trial().size == 30
    edited.undo()
    edited.undo()
    assert state(edited) == before
