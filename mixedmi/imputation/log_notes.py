"""What in the model log a reader of the results should know."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from mixedmi.imputation.history import HISTORIES, covariates
from mixedmi.imputation.log import Entry
from mixedmi.imputation.regression import Place
from mixedmi.imputation.state import State
from mixedmi.imputation.support import FEW_ROWS
from mixedmi.messages import Note, Rank
from mixedmi.messages.phrases import counted, quoted, series
from mixedmi.trial import titles

_STEPS = {
    "shared slopes": ("the arms share the slopes of some models", Rank.LOW),
    "pooled arms": ("some dropouts follow the retrieved dropouts of all arms together", Rank.HIGH),
    "washout": ("some dropouts were imputed by washout instead", Rank.HIGH),
    "copy reference": ("some dropouts copy the reference arm instead", Rank.HIGH),
    "missing at random": ("some dropouts of the reference arm are missing at random instead", Rank.USUAL),
}


def log_notes(state: State, entries: Sequence[Entry], labels: Mapping[str, str]) -> Iterator[Note]:
    """One note for each variable and kind of concern. `labels` are the outcomes', by name."""

    def about(track: int, note: Note) -> Note:
        name = state.tracks[track].name
        if track >= state.arm_track:
            return note.under(f"Covariate {quoted(name)}")
        return replace(note, outcomes=(name,)).under(labels[name])

    for note, places in (*_steps_down(entries), *_concerns(entries), _diluted(state, entries)):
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


def _steps_down(entries: Sequence[Entry]) -> Iterator[tuple[Note, list[Place]]]:
    for step, (what, rank) in _STEPS.items():
        line = f"Too few subjects were seen off treatment, so {what}."
        yield Note("warning", line, rank=rank), [entry.place for entry in entries if entry.step == step]


def _concerns(entries: Sequence[Entry]) -> Iterator[tuple[Note, list[Place]]]:
    fitted = [entry.regression for entry in entries if entry.regression]
    few = [each.place for each in fitted if len(each.response.rows) < FEW_ROWS]
    line = (
        f"Fewer than {FEW_ROWS} retrieved dropouts carry some of its models, so those imputations are "
        "uncertain."
    )
    yield (
        Note("warning", line, details="Compare another way to impute them."),
        [place for place in few if place.off],
    )
    line = f"Fewer than {FEW_ROWS} subjects carry some of its models, so those imputations are uncertain."
    yield (
        Note("warning", line, details="Consider an earlier last visit."),
        [place for place in few if not place.off],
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
    return state.column_names[place.column] + arm + " among the donors" * bool(place.donors)
