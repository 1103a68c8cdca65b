"""What a reader of the estimates must be told: why some are blank, and what death does to their meaning."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from mixedmi.analysis.covariates import Adjustment
from mixedmi.analysis.cumulative_incidence import competes_with_death
from mixedmi.analysis.estimates import Estimates, Row
from mixedmi.analysis.estimators import MMRM_TYPES
from mixedmi.messages import Note, Rank
from mixedmi.messages.phrases import all_of, capital_first
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Outcome, Recurrent, Trial, VisitOutcome, titles
from mixedmi.trial.populations import Among, among

_NOBODY_MEASURED = "nobody in the arm has a value"
_NOBODY_FOLLOWED = "nobody in the arm is followed that long"
_NOT_DETERMINED = (
    "an arm has nobody to analyse, or the covariates determine the arm and one of them should be removed"
)
_NAMES_AND_REASONS = {
    "mean": ("mean", _NOBODY_MEASURED),
    "adjusted_mean": ("adjusted mean", _NOT_DETERMINED),
    "mean_change": ("mean change", f"{_NOBODY_MEASURED} and a baseline"),
    "adjusted_change": ("adjusted mean change", _NOT_DETERMINED),
    "proportion": ("proportion", _NOBODY_MEASURED),
    "survival": ("event-free probability", _NOBODY_FOLLOWED),
    "cumulative_incidence": ("cumulative incidence", _NOBODY_FOLLOWED),
    "adjusted_proportion": ("adjusted proportion", _NOT_DETERMINED),
    "mcf": ("mean count", _NOBODY_FOLLOWED),
    "rmst": ("restricted mean time", f"{_NOBODY_FOLLOWED}; an earlier last visit would give it"),
    "rmst_difference": (
        "difference in restricted mean time",
        "an arm has nobody followed that long; an earlier last visit would give it",
    ),
    "mean_difference": ("mean difference", _NOT_DETERMINED),
    "risk_difference": ("risk difference", "an arm has nobody with a value"),
    "odds_ratio": ("odds ratio", "an arm has no values, or the arms share too few categories"),
    "hazard_ratio": ("hazard ratio", "an arm has no event while the other is at risk"),
    "rate_ratio": ("rate ratio", "an arm has no events"),
    "mcf_ratio": ("ratio of mean counts", "an arm has no events by then, or nobody followed that long"),
    "win_ratio": ("win ratio", "an arm wins no pair"),
    "win_odds": ("win odds", "an arm wins every pair, or no stratum has both arms"),
    "net_benefit": ("net benefit", "no stratum has both arms"),
}
# A blank in one of these goes unsaid where the estimand beside it is blank, and so has said why.
_FOLLOWS = {
    "adjusted_mean": ("mean", "mean_difference"),
    "mean_change": ("mean",),
    "adjusted_proportion": ("proportion", "risk_difference"),
    "cumulative_incidence": ("survival",),
    "adjusted_change": ("adjusted_mean",),
    "mcf_ratio": ("mcf", "rate_ratio"),
}
_FROM_MODELS = ("risk_difference", "odds_ratio", "hazard_ratio", "rate_ratio")
_METHOD_NAMES = {"mi": "MI", "naive": "naive", "mmrm": "MMRM"}
_MOST_NAMED_VISITS = 6


def method_notes(found: Iterable[tuple[str, Estimates]]) -> list[Note]:
    """The notes on each method's estimates, under its name. One that holds for several is given once."""
    methods: dict[Note, list[str]] = defaultdict(list)
    for method, estimates in found:
        outcomes = tuple(dict.fromkeys(row.outcome for row in estimates.rows))
        for note in estimates.notes:
            methods[replace(note, outcomes=note.outcomes or outcomes)].append(_METHOD_NAMES[method])
    named = {note: " and ".join(names) for note, names in methods.items()}
    return [note.under(capital_first(names)) for note, names in named.items()]


def with_blanks_explained(trial: Trial, settings: Analysis, method: str, estimates: Estimates) -> Estimates:
    return replace(estimates, notes=(*estimates.notes, *_blank_notes(trial, settings, method, estimates)))


def _blank_notes(trial: Trial, settings: Analysis, method: str, estimates: Estimates) -> list[Note]:
    """One warning for each estimand of an outcome that lacks an estimate, or an interval, somewhere."""
    lacking = np.isnan(estimates.values).sum(axis=0)
    if method == "mmrm" and lacking.all():
        return []  # the model has already said why it was not fitted
    is_contrast = np.array([row.versus != "" for row in estimates.rows], dtype=bool)
    constant = (estimates.variances == 0).all(axis=0) & (estimates.values == estimates.values[0]).all(axis=0)
    no_interval = np.isnan(estimates.variances).any(axis=0) | (constant & is_contrast)
    faulty = {estimates.rows[index]: index for index in np.flatnonzero((lacking > 0) | no_interval)}
    places = {(row.outcome, row.estimand, row.time, arm) for row in faulty for arm in (row.arm, row.versus)}
    groups = defaultdict(list)
    for row, index in faulty.items():
        if not any(
            (row.outcome, other, row.time, row.arm) in places for other in _FOLLOWS.get(row.estimand, ())
        ):
            groups[row.outcome, row.estimand, bool(lacking[index])].append(index)

    notes, sets = [], len(estimates.values)
    for (outcome, estimand, is_blank), indices in groups.items():
        name, reason = _NAMES_AND_REASONS[estimand]
        if method == "mmrm":
            reason = "the values observed do not determine it"
        elif estimand in _FROM_MODELS and Adjustment.of(trial, trial.outcome(outcome), settings):
            reason += (
                ", or the covariates or strata determine the arm or the outcome and fewer should be used"
            )
        rows, most = [estimates.rows[index] for index in indices], lacking[indices].max()
        if not is_blank:
            fault, reason = "has no interval", "too few subjects remain, or their values do not vary"
        else:
            fault = "is blank"
            reason = reason if most == sets else f"in up to {most} of the {sets} imputations {reason}"
        is_main = bool(rows[0].versus) and any(row.time == trial.times[-1] for row in rows)
        times = sorted({row.time for row in rows})
        when = titles.visit(trial, times[0]) if len(times) == 1 else f"{len(times)} visits"
        notes.append(
            Note(
                "warning",
                f"The {name} for {titles.endpoints(trial)[outcome]} {fault} at {when}.",
                details=f"This holds for {_places(trial, rows)}: {reason}.",
                outcomes=(outcome,),
                rank=Rank.USUAL if is_main else Rank.LOW,
            )
        )
    return notes


def _places(trial: Trial, rows: list[Row]) -> str:
    labels = dict(zip([0.0, *trial.times.tolist()], trial.visit_labels, strict=True))
    visits: dict[str, dict[str, None]] = defaultdict(dict)
    for row in rows:
        visits[f"{row.arm} against {row.versus}" if row.versus else row.arm][labels[row.time]] = None
    return "; ".join(
        f"{arm} at {', '.join(names) if len(names) <= _MOST_NAMED_VISITS else f'{len(names)} visits'}"
        for arm, names in visits.items()
    )


def death_notes(trial: Trial, methods: Collection[str]) -> list[Note]:
    """What each kind of estimate means when a terminal event ends some subjects' data."""
    if not trial.terminal:
        return []
    labels = titles.outcomes(trial)
    death = f"a terminal event ({' or '.join(labels[outcome.name] for outcome in trial.terminal)})"
    visits = [outcome for outcome in trial.outcomes if isinstance(outcome, VisitOutcome)]
    continuous = [outcome for outcome in visits if outcome.type in MMRM_TYPES and "mmrm" in methods]
    recurrent = [outcome for outcome in trial.outcomes if isinstance(outcome, Recurrent)]
    timed = [o for o in trial.outcomes if competes_with_death(trial, o)]
    texts: list[tuple[Sequence[Outcome], str, str]] = [
        (
            [outcome for outcome in visits if among(trial, outcome) is Among.SURVIVORS_AND_FAILURES],
            "MI and naive estimates at a visit are among survivors and earlier failures.",
            f"Those who have had {death} are left out, unless a composite event came first. To count every "
            "death as a failure, add death as an intercurrent event with the composite strategy.",
        ),
        (
            [outcome for outcome in visits if among(trial, outcome) is Among.SURVIVORS],
            "MI and naive estimates at a visit are among survivors.",
            f"They leave out those who have had {death} by then. "
            "A comparison of survivors is not protected by randomisation.",
        ),
        (
            continuous,
            "MMRM's means are not those among survivors.",
            f"MMRM implicitly imputes values after {death}.",
        ),
        (
            recurrent,
            "The mean count is the Ghosh-Lin mean, and the rate ratio compares rates while alive.",
            f"No events are counted after {death}.",
        ),
        (
            timed,
            "The cumulative incidence is the share with the event; one minus Kaplan-Meier overstates it.",
            f"The cumulative incidence allows for {death} coming first. Kaplan-Meier, the restricted mean "
            "and the hazard ratio, which is cause-specific, treat that as censoring.",
        ),
    ]
    return [
        Note("info", line, details=details, outcomes=tuple(o.name for o in outcomes), rank=Rank.HIGH).under(
            all_of(labels[outcome.name] for outcome in outcomes)
        )
        for outcomes, line, details in texts
        if outcomes
    ]
