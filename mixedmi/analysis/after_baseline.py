"""Comparisons among subjects who were chosen by what happened after randomisation."""

import re
from collections.abc import Iterator

import numpy as np

from mixedmi.messages import Note, Rank
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import all_of, quoted
from mixedmi.spec import Spec
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Trial, VisitOutcome, titles
from mixedmi.trial.populations import ended_by_strategy

_UNPROTECTED = "Such a comparison is not protected by randomisation."
_LATER_NAME = re.compile(  # ADaM's own names, and then plain words
    r"(dc[st]?reas|dcdecod|dsdecod|dsraefl|eo[st]stt|dth(fl|caus)|comp(\d+|l)fl|efffl|pprotfl|trt\d*an?)$"
    r"|(death|dead|died|complete[dr]?|rescued?)$|discon|withdr|drop.?out|off.?(trt|treat)",
    re.IGNORECASE,
)


def seems_later(spec: Spec, column: str) -> bool:
    """Whether a subject's column was probably recorded after baseline, by its use or by its name.

    A covariate never is, since the user has said that it was known at baseline.
    """
    if label_key(column) in map(label_key, spec.subjects.covariates):
        return False
    used = [name for event in spec.intercurrent_events for name in (event.time, event.first_visit)]
    for outcome in spec.outcomes:
        used += [getattr(outcome, key, None) for key in ("status", "value")]
        used += getattr(outcome, "columns", None) or ()
    return bool(_LATER_NAME.match(column)) or label_key(column) in map(label_key, filter(None, used))


def after_baseline_notes(trial: Trial, settings: Analysis) -> Iterator[Note]:
    if len(trial.arms) == 1:
        return
    for kind, columns in (("subgroups", settings.subgroups), ("strata", settings.strata)):
        for column in (each for each in columns if seems_later(trial.spec, each)):
            yield Note(
                "warning",
                f"The {kind} of {quoted(column)} seem to be decided after baseline. {_UNPROTECTED}",
                details="If the column was known at baseline, make it a covariate.",
                rank=Rank.HIGH,
            )
    for outcome in trial.outcomes:
        if isinstance(outcome, VisitOutcome) and (ended := ended_by_strategy(trial, outcome)).any():
            left = [
                f"{1 - np.mean(ended[trial.arm == position]):.0%} of {titles.arm(trial, arm)}"
                for position, arm in enumerate(trial.arms)
            ]
            yield Note(
                "warning",
                f"A visit's estimate leaves out those who had the intercurrent event. {_UNPROTECTED}",
                details=f"At the last visit it is among {all_of(left)}.",
                outcomes=(outcome.name,),
            ).under(titles.outcomes(trial)[outcome.name])
