"""The logs and notes of the runs that a trial's outcomes were taken from, as one record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from mixedmi.imputation import log
from mixedmi.imputation.derived import Derivation
from mixedmi.imputation.log_notes import log_notes
from mixedmi.imputation.runs import Run
from mixedmi.imputation.scales import scale_notes
from mixedmi.imputation.worlds import Departures
from mixedmi.messages import Note
from mixedmi.trial import Trial, VisitOutcome, titles


@dataclass(frozen=True, eq=False)
class Account:
    """How one run drew some outcomes."""

    run: Run
    entries: list[log.Entry]
    derivation: Derivation
    names: frozenset[str]  # of the outcomes and covariates that were taken from it
    departures: Departures
    wanted: tuple[int, ...]  # the positions of the outcomes that it drew
    group: tuple[str, ...]  # the outcomes that share its view of the trial

    def notes(self, trial: Trial) -> Iterator[Note]:
        state, labels = self.run.state, titles.outcomes(trial)
        found = [*self.derivation.notes(trial.spec.imputation.assumptions, self.group)]
        for track in state.tracks[: state.arm_track]:
            at_visits = isinstance(trial.outcome(track.name), VisitOutcome)  # counts have no choice of model
            found += scale_notes(track.name, labels[track.name], track.scale, at_visits)
        found += log_notes(state, self.entries, labels)
        return (note for note in found if not note.outcomes or note.outcomes[0] in self.names)


def model_log(accounts: Sequence[Account]) -> pd.DataFrame:
    def of(account: Account) -> pd.DataFrame:
        derived = {
            name: text for name, text in account.derivation.descriptions.items() if name in account.names
        }
        return log.model_log(account.run.state, account.entries, derived)

    return _joined([of(account) for account in accounts])


def coefficients(accounts: Sequence[Account]) -> pd.DataFrame:
    return _joined([log.coefficients(account.run.state, account.entries) for account in accounts])


def gap_trace(accounts: Sequence[Account]) -> pd.DataFrame:
    traces = [log.gap_trace(account.run.state, account.run.gaps.trace) for account in accounts]
    own = (trace[trace["variable"].isin(a.names)] for trace, a in zip(traces, accounts, strict=True))
    return _joined(list(own))


def _joined(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)
