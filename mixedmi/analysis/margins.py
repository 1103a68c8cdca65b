"""Non-inferiority margins, and the side on which each takes harm to lie."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from mixedmi.analysis.estimates import RATIOS
from mixedmi.analysis.estimators import CONTRASTS
from mixedmi.imputation.assumptions import REFERENCE_BASED
from mixedmi.messages import Fix, InputError, Note, Rank, formats
from mixedmi.messages.phrases import quoted
from mixedmi.spec.coverage import covered, with_parts
from mixedmi.spec.settings import Analysis
from mixedmi.trial import Endpoint, Trial, VisitOutcome, titles

_MORE = {  # what a higher effect means, and a lower one
    "time_to_event": ("a higher hazard", "a lower hazard"),
    "recurrent": ("more events", "fewer events"),
    "continuous": ("higher values", "lower values"),
    "binary": ("more of {}", "less of {}"),
    "ordinal": ("higher categories", "lower categories"),
    "hierarchy": ("more wins", "more losses"),
}


@dataclass(frozen=True)
class Margin:
    """The worst value of an outcome's usual treatment effect that would still be acceptable."""

    outcome: str
    estimand: str
    limit: float  # as in the table of estimates
    harm: str  # "higher values"

    @property
    def shift(self) -> float:
        """The limit on the pooling scale, where no effect is 0."""
        return math.log(self.limit) if self.estimand in RATIOS else self.limit

    @property
    def worse(self) -> int:
        """1 if higher effects are worse, and -1 if lower ones are."""
        return 1 if self.shift > 0 else -1

    @property
    def text(self) -> str:
        """ "a margin of +0.3, with higher values taken as worse"."""
        return f"a margin of {self.number}, with {self.harm} taken as worse"

    @property
    def number(self) -> str:
        return format(self.limit, "g" if self.estimand in RATIOS else "+g")

    def evidence(self, lower: float, upper: float) -> str:
        """ "upper limit 0.21", with as many digits as it takes to tell that from the margin."""
        name, limit = ("upper", upper) if self.worse > 0 else ("lower", lower)
        texts = (
            (formats.number(limit, digits), formats.number(self.limit, digits)) for digits in (3, 4, 5, 6)
        )
        return f"{name} limit {next((own for own, other in texts if own != other), formats.number(limit))}"

    def room(self, lower: float, upper: float) -> float:
        """How far an interval stays from the margin, on the pooling scale. Non-inferiority needs over 0."""
        limit = upper if self.worse > 0 else lower
        with np.errstate(divide="ignore"):
            return self.worse * (self.shift - (float(np.log(limit)) if self.estimand in RATIOS else limit))


def margin_of(trial: Trial, settings: Analysis, name: str, estimand: str | None = None) -> Margin | None:
    """The margin of the outcome with this name, if it has one and it is for this estimand."""
    if name not in settings.margins or len(trial.arms) == 1:
        return None
    outcome = trial.endpoint(name)
    if not CONTRASTS[outcome.type]:
        raise InputError(f"{quoted(name)} has no treatment effect, so it can have no margin. Remove it.")
    usual = CONTRASTS[outcome.type][0]
    limit = _limit(outcome, usual, settings.margins[name], settings.worse.get(name))
    harm = harms(outcome)[limit < (usual in RATIOS)]
    return Margin(name, usual, limit, harm) if estimand in (None, usual) else None


def harms(outcome: Endpoint) -> tuple[str, str]:
    """What is worse if a higher treatment effect is, and if a lower one is."""
    response = quoted(outcome.levels[-1]) if isinstance(outcome, VisitOutcome) and outcome.levels else ""
    higher, lower = (words.format(response) for words in _MORE[outcome.type])
    return higher, lower


def _limit(outcome: Endpoint, estimand: str, given: float, worse: str | None) -> float:
    """Only a positive difference can be a bare size. Any other margin lies on the side of harm."""
    opening = f"The margin of {quoted(outcome.name)} is for its {titles.ESTIMANDS[estimand].lower()}"
    null = float(estimand in RATIOS)
    if given == null or (null and given <= 0):
        example = "1.3 if a higher ratio is worse, or 0.8" if null else "0.1 if higher is worse, or -0.1"
        raise InputError(f"{opening}, so it cannot be {given:g}. Give one such as {example} if lower is.")
    if estimand == "risk_difference" and abs(given) >= 1:
        raise InputError(f"{opening}, which is a share. Give {given:g} percentage points as {given / 100:g}.")
    if estimand == "win_ratio" and given > 1:
        raise InputError(
            f"{opening}, which is worse when it is lower. Give one below 1, such as {1 / given:.3g}."
        )
    if not null and given > 0:
        return -given if worse == "lower" else given
    side = "higher" if given > null else "lower"
    if worse not in (None, side):
        raise InputError(
            f"{opening}, and {given:g} means that {side} is worse, not {worse}. "
            f"If {worse} is worse, give {1 / given if null else -given:.3g}."
        )
    return given


def margins(trial: Trial, settings: Analysis) -> list[Margin]:
    return [margin for name in settings.margins if (margin := margin_of(trial, settings, name))]


def margin_notes(trial: Trial, settings: Analysis) -> Iterator[Note]:
    """A positive margin may be a size whose sign was left out, so its side is a warning until it is given."""
    for margin in margins(trial, settings):
        name = margin.outcome
        line = f"{titles.endpoints(trial)[name]}: non-inferiority is judged against {margin.text}."
        is_stated = name in settings.worse or margin.estimand == "win_ratio"
        if is_stated or margin.limit < 0 or margin.limit > 1 and margin.estimand in RATIOS:
            yield Note("info", line, outcomes=(name,), rank=Rank.HIGH)
            continue
        is_ratio, other = margin.estimand in RATIOS, harms(trial.endpoint(name))[margin.worse > 0]
        opposite = float(f"{1 / margin.limit:.4g}") if is_ratio else margin.limit
        changes = {"margins": {name: opposite}, "worse": {name: "higher" if is_ratio else "lower"}}
        yield Note(
            "warning",
            line,
            details="That side was read from the margin alone, and the verdict is wrong if the harm is "
            f"{other}. Say which is worse on the Plan page, or with `worse` under [analysis].",
            outcomes=(name,),
            rank=Rank.HIGH,
            fix=Fix(f"Take {other} as worse", {"analysis": changes}),
        )


def drawn_together_notes(trial: Trial, settings: Analysis) -> Iterator[Note]:
    """On the outcomes with a margin whose dropouts are made to follow the reference arm."""
    toward = {each.outcome for each in trial.spec.imputation.assumptions if each.strategy in REFERENCE_BASED}
    for event in (each for each in trial.spec.intercurrent_events if each.then in REFERENCE_BASED):
        toward |= set(covered(trial.spec, event))
    for name in (margin.outcome for margin in margins(trial, settings)):
        if toward & with_parts(trial.spec, [name]):
            yield Note(
                "warning",
                f"{titles.endpoints(trial)[name]}: reference-based imputation draws the arms together, which "
                "can favour non-inferiority.",
                details="A tipping point is the stricter test.",
                outcomes=(name,),
            )


def non_inferiority_table(trial: Trial, settings: Analysis, estimates: pd.DataFrame) -> pd.DataFrame:
    """The rows of `estimates` that have a margin, with its one-sided test in place of `p_value`."""
    own = {(margin.outcome, margin.estimand): margin for margin in margins(trial, settings)}
    found = [own.get(key) for key in zip(estimates["outcome"], estimates["estimand"], strict=True)]
    rows, each = estimates.loc[[m is not None for m in found]], [m for m in found if m]
    value = [math.log(x) if m.estimand in RATIOS else x for m, x in zip(each, rows["estimate"], strict=True)]
    distance = np.array([m.worse * (x - m.shift) for m, x in zip(each, value, strict=True)])
    room = np.array([m.room(*ends) for m, *ends in zip(each, rows["lower"], rows["upper"], strict=True)])
    p_value = special.stdtr(rows["df"].clip(upper=1e15), distance / rows["se"].where(rows["se"] > 0))
    return (
        rows.drop(columns=["level", "p_value"])
        .assign(
            margin=[m.limit for m in each],
            worse=["higher" if m.worse > 0 else "lower" for m in each],
            p_one_sided=p_value,
            non_inferior=pd.Series(room > 0, rows.index, dtype="boolean").mask(np.isnan(room)),
        )
        .reset_index(drop=True)
    )
