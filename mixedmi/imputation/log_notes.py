"""What in the model log a reader of the results should know."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mixedmi.imputation.history import HISTORIES, covariates
from mixedmi.imputation.log import Entry
from mixedmi.imputation.off_treatment import donor_count
from mixedmi.imputation.regression import Place
from mixedmi.imputation.state import State
from mixedmi.imputation.support import FEW_ROWS
from mixedmi.messages import Note, Rank
from mixedmi.messages.phrases import counted, quoted, series
from mixedmi.trial import titles

_TOO_FEW = "There are too few retrieved dropouts, so"
_STAND_INS = {  # what dropouts do when they have no model of their own
    "copy reference": "copy the reference arm",
    "washout": "are imputed by washout",
    "pooled arms": "follow those of all arms together",
    "missing at random": "are missing at random",
}


def log_notes(state: State, entries: Sequence[Entry], labels: Mapping[str, str]) -> Iterator[Note]:
    """One note for each variable and kind of concern. `labels` are the outcomes', by name."""

    def about(track: int, note: Note) -> Note:
        name = state.tracks[track].name
        if track >= state.arm_track:
            return note.under(f"Covariate {quoted(name)}")
        return replace(note, outcomes=(name,)).under(labels[name])

    for note, places in (
        *_on_retrieved_dropouts(state, entries),
        *_concerns(entries),
        _diluted(state, entries),
    ):
        for track in dict.fromkeys(place.track for place in places):
            own = sorted((place for place in places if place.track == track), key=lambda place: place.column)
            where = series(list(dict.fromkeys(_when(state, place) for place in own)))
            details = f"This is at {where}. {note.details}".strip()
            yield about(track, replace(note, text=note.line, details=details))
    for track, cells in state.filled.items():
        if count := int(cells[0].sum()):
            what = "Its baseline" if track < state.arm_track else "It"
            line = f"{what} is missing for {counted(count, 'subject')}, and was imputed."
            yield about(track, Note("info", line, rank=Rank.LOW))


def _on_retrieved_dropouts(state: State, entries: Sequence[Entry]) -> Iterator[tuple[Note, list[Place]]]:
    """Few have stopped by an early visit. A thin model there moves few values, so it is only noted."""
    few = [
        e.place
        for e in entries
        if e.regression and e.place.off and donor_count(e.regression.response) < FEW_ROWS
    ]
    found = [
        (
            f"Fewer than {FEW_ROWS} retrieved dropouts carry some of its models, which are uncertain.",
            Rank.LOW,
            few,
        )
    ]
    shared = [entry.place for entry in entries if entry.step == "shared slopes"]
    found.append((f"{_TOO_FEW} the arms share the slopes of some models.", Rank.LOW, shared))
    for track in dict.fromkeys(entry.place.track for entry in entries):
        own = [entry for entry in entries if entry.place.track == track and entry.step in _STAND_INS]
        steps = [step for step in _STAND_INS if any(entry.step == step for entry in own)]
        line = f"{_TOO_FEW} some dropouts {', or '.join(_STAND_INS[step] for step in steps)}."
        rank = Rank.USUAL if steps == ["missing at random"] else Rank.HIGH
        found.append((line, rank, [entry.place for entry in own]))
    for line, rank, places in found:
        at_the_end = {
            place.track for place in places if place.column == state.tracks[place.track].columns[-1]
        }
        yield Note("warning", line, rank=rank), [place for place in places if place.track in at_the_end]
        earlier = Note("info", line, rank=rank) if rank == Rank.LOW else Note("warning", line)
        yield earlier, [place for place in places if place.track not in at_the_end]


def _concerns(entries: Sequence[Entry]) -> Iterator[tuple[Note, list[Place]]]:
    fitted = [entry.regression for entry in entries if entry.regression]
    line = f"Fewer than {FEW_ROWS} subjects carry some of its models, so those imputations are uncertain."
    yield (
        Note("warning", line, details="Consider an earlier last visit."),
        [each.place for each in fitted if len(each.response.rows) < FEW_ROWS and not each.place.off],
    )
    yield (
        Note(
            "warning", "Too few subjects were observed for the other outcomes to predict it at some visits."
        ),
        [each.place for each in fitted if each.choice.history in HISTORIES[3:] and not each.place.off],
    )
    yield (
        Note("info", "The history was shortened to what the data supports.", rank=Rank.LOW),
        [
            each.place
            for each in fitted
            if each.choice.stepped_down and (each.choice.history in HISTORIES[:3] or each.place.off)
        ],
    )
    line = "Constant or collinear predictors were dropped."
    yield (
        Note("info", line, details="The model log names them.", rank=Rank.LOW),
        [each.place for each in fitted if each.predictors.dropped],
    )
    line = "Some draws were held at a cap or bound."
    yield (
        Note("info", line, details="The model log counts them.", rank=Rank.LOW),
        [entry.place for entry in entries if entry.capped],
    )


def _diluted(state: State, entries: Sequence[Entry]) -> tuple[Note, list[Place]]:
    """The models that hold neither a subgroup's interaction with arm nor, within one arm, the subgroup."""
    products = set(state.interaction_tracks)
    places = [
        each.place
        for each in (entry.regression for entry in entries if entry.imputed and products)
        if each and each.place.column and each.response.events != 0 and not each.place.off
        if not covariates(state, each.choice.history)
        or (each.place.arm is None and products.isdisjoint(term.track for term in each.predictors.terms))
    ]
    line = "Too few subjects were observed to keep the subgroups' interactions in some imputation models."
    return Note("warning", line, details="Differences between subgroups may be understated."), places


def _when(state: State, place: Place) -> str:
    arm = (
        ""
        if place.arm is None or place.from_baseline
        else f" in {titles.arm(state.trial, state.trial.arms[place.arm])}"
    )
    return state.column_names[place.column] + arm + (" among the donors" if place.donors else "")
