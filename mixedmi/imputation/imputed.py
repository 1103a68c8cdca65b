"""Impute a trial, and draw it again under other assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from mixedmi.imputation import accounts
from mixedmi.imputation.accounts import Account
from mixedmi.imputation.cautions import Caution, caution_notes, find_cautions, idle_delta_notes
from mixedmi.imputation.completion import Drawing
from mixedmi.imputation.estimand import departures_of
from mixedmi.imputation.groups import groups_of
from mixedmi.imputation.ranges import range_notes
from mixedmi.messages import Note, Progress, no_progress, stage
from mixedmi.parallel import one_thread
from mixedmi.spec import Spec
from mixedmi.spec.settings import Assumption
from mixedmi.trial import Trial
from mixedmi.trial.datasets import DataSets
from mixedmi.trial.endpoints import completed_endpoints
from mixedmi.trial.limits import check_memory
from mixedmi.trial.strategies import replanned


class _Imputer:
    """The fitted models of a trial, from which every assumption starts."""

    def __init__(self, trial: Trial) -> None:
        self._trial, self._groups = trial, groups_of(trial)

    def under(self, assumptions: Sequence[Assumption], progress: Progress = no_progress) -> "Imputed":
        trial, groups = self._trial, self._groups
        departures, deaths, completed, made = departures_of(trial, assumptions), dict[str, Drawing](), [], []
        for number, group in enumerate(groups):
            own = {name: departures[name] for name in group.names if name in departures}
            data, more = group.under(
                own, deaths, not number, stage(progress, number / len(groups), (number + 1) / len(groups))
            )
            completed.append(data)
            made += more
        held = {
            name: data.outcomes[name]
            for group, data in zip(groups, completed, strict=True)
            for name in group.names
        }
        if tuple(assumptions) != trial.spec.imputation.assumptions:
            settings = trial.spec.imputation.model_copy(update={"assumptions": tuple(assumptions)})
            trial = replace(trial, spec=trial.spec.model_copy(update={"imputation": settings}))
        return Imputed(completed_endpoints(trial, replace(completed[0], outcomes=held)), self, made)


@dataclass(frozen=True, eq=False)
class Imputed:
    """The completed data sets of a trial, and the record of how they were drawn."""

    data: DataSets
    _imputer: _Imputer = field(repr=False)
    _accounts: list[Account] = field(repr=False)

    @property
    def trial(self) -> Trial:
        return self.data.trial

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        return (
            *caution_notes(self.trial, self.cautions),
            *idle_delta_notes(self.trial),
            *range_notes(self.data),
            *dict.fromkeys(note for account in self._accounts for note in account.notes(self.trial)),
        )

    @cached_property
    def cautions(self) -> tuple[Caution, ...]:
        """Each outcome, arm and visit whose estimates are mostly imputed, rest on few, or pass the data."""
        return find_cautions(self.data)

    @cached_property
    def model_log(self) -> pd.DataFrame:
        """One row for each outcome, interval and group: what was fitted, dropped, imputed and capped."""
        return accounts.model_log(self._accounts)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """The slopes of the interval loop's models, with their standard errors."""
        return accounts.coefficients(self._accounts)

    @cached_property
    def gap_trace(self) -> pd.DataFrame:
        """The mean of the cells that come before later data, on the model's scale, by chain and sweep."""
        return accounts.gap_trace(self._accounts)

    def under(self, assumptions: Sequence[Assumption]) -> "Imputed":
        """Draw the missing data again under other assumptions, with the same models and random numbers.

        Args:
            assumptions: What happens to dropouts. These replace the assumptions in the settings, so with
                none, data is missing at random. The strategies for intercurrent events stay as they are.

        Returns:
            The new completed data sets. These ones do not change.

        Example:
            >>> import mixedmi
            >>> from mixedmi.simulation import simulate
            >>> from mixedmi.spec import Assumption
            >>> at_random = mixedmi.impute(simulate(subjects=200).trial)
            >>> worse = at_random.under([Assumption(outcome="continuous", delta=1)])
            >>> before, after = (each.data.outcomes["continuous"].values for each in (at_random, worse))
            >>> sorted(set((after - before).round(9).ravel().tolist()))  # observed, imputed
            [0.0, 1.0]
        """
        with one_thread():
            return self._imputer.under(assumptions)


def accounts_of(imputed: Imputed) -> list[Account]:
    """The runs behind the completed data, for retracing their draws."""
    return imputed._accounts


def impute(trial: Trial, spec: Spec | None = None, *, progress: Progress = no_progress) -> Imputed:
    """Impute all of a trial's outcomes jointly.

    Args:
        trial: What `read_trial` returned.
        spec: Settings to use in place of the trial's own. Its columns are not read again.
        progress: Called with the share of the work done, and what is under way.

    Returns:
        The completed data sets, with a `model_log` of what was fitted and `notes` on what is in doubt.

    Example:
        >>> import mixedmi
        >>> from mixedmi.simulation import simulate
        >>> trial = simulate(subjects=200).trial
        >>> imputed = mixedmi.impute(trial, trial.spec.updated(imputation={"m": 20}))
        >>> imputed.data.outcomes["continuous"].values.shape  # imputations, subjects, baseline and visits
        (20, 200, 5)
    """
    trial = trial if spec is None else replanned(trial, spec)
    settings = trial.spec.imputation
    check_memory(trial, settings.m)
    departures_of(trial, settings.assumptions)
    with one_thread():
        return _Imputer(trial).under(settings.assumptions, progress)
