"""The record of an imputation: the model log, the coefficients and the trace of the sweeps."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from mixedmi.imputation.hazards.hazard import Hazard
from mixedmi.imputation.regression import Place, Regression
from mixedmi.imputation.state import State
from mixedmi.imputation.support import FEW_ROWS
from mixedmi.messages.phrases import counted, series

PRIOR_SHARE = 0.15  # of a slope's posterior precision, above which the log says that the prior mattered

LEFT_OUT = {
    "compact": "earlier visits enter as their mean",
    "last": "only the nearest visit enters",
    "own": "the other outcomes are left out",
    "minimal": "the other outcomes and the covariates are left out",
    "none": "the history and the covariates are left out",
}


@dataclass(frozen=True, eq=False)
class Entry:
    place: Place
    stage: Literal["dropout", "gaps"]
    regression: Regression | None = None
    imputed: int = 0  # subjects drawn for, in each imputation
    capped: int = 0  # draws held at a cap or bound, over all imputations
    informed: int = 0  # those of the subjects whose draws later data informed
    assumption: str | None = None
    step: str = ""  # what stood in for retrieved dropouts who were too few


def model_log(state: State, entries: Sequence[Entry], derived: Mapping[str, str]) -> pd.DataFrame:
    """`derived` says, by name, what each derived outcome is."""
    rows = []
    for entry in entries:
        fitted = entry.regression
        rows.append(
            _location(state, entry.place)
            | {
                "stage": entry.stage,
                "model": fitted.model.name if fitted else "interpolation" if entry.imputed else "none",
                "history": fitted.choice.history if fitted else "",
                "rows": len(fitted.response.rows) if fitted else 0,
                "events": _events(state, fitted) if fitted else None,
                "predictors": "; ".join(name for name, _ in fitted.scales) if fitted else "",
                "dropped": "; ".join(fitted.predictors.dropped) if fitted else "",
                "imputed": entry.imputed,
                "capped": entry.capped,
                "notes": "; ".join(_remarks(state, entry)),
            }
        )
    for name, description in derived.items():
        blank = {key: "" if isinstance(value, str) else 0 for key, value in rows[0].items()}
        where = {"outcome": name, "time": float(state.trial.times[-1]), "group": "all", "stage": "derived"}
        rows.append(blank | where | {"model": "derived", "events": None, "notes": description})
    log = pd.DataFrame(rows).astype({"events": "Int64"})
    log.insert(2, "stage", log.pop("stage"))
    return log


def coefficients(state: State, entries: Sequence[Entry]) -> pd.DataFrame:
    """The slopes of the interval loop's models, for a unit of each predictor, on the model's scale."""
    rows = []
    for fitted in dict.fromkeys(entry.regression for entry in entries if entry.stage == "dropout"):
        if fitted is None or fitted.model.fit is None or not fitted.scales:
            continue
        fit, terms, track = fitted.model.fit, fitted.scales, state.tracks[fitted.place.track]
        variance = fit.covariance.diagonal(axis1=1, axis2=2).mean(axis=0) + fit.estimate.var(axis=0)
        estimate, se = (
            values[fit.slopes].reshape(len(terms), -1) / np.array([[scale] for _, scale in terms])
            for values in (fit.estimate.mean(axis=0), np.sqrt(variance))
        )
        levels = [""]
        if track.type == "nominal" and fitted.response.categories is not None:
            levels = [track.levels[int(category)] for category in fitted.response.categories[1:]]
        rows += [
            (
                *_location(state, fitted.place).values(),
                level,
                term,
                estimate[row, column],
                se[row, column],
            )
            for column, level in enumerate(levels)
            for row, (term, _) in enumerate(terms)
        ]
    return pd.DataFrame(rows, columns=["outcome", "time", "group", "level", "term", "estimate", "se"])


def gap_trace(state: State, trace: dict[Place, np.ndarray]) -> pd.DataFrame:
    frames = []
    for place, means in trace.items():
        variable, time, _ = _location(state, place).values()
        iteration, imputation = np.indices(means.shape).reshape(2, -1) + 1
        columns = {"iteration": iteration, "imputation": imputation, "mean": means.ravel()}
        frames.append(pd.DataFrame({"variable": variable, "time": time} | columns))
    if not frames:
        return pd.DataFrame(columns=["variable", "time", "iteration", "imputation", "mean"])
    return pd.concat(frames, ignore_index=True)


def _location(state: State, place: Place) -> dict[str, Any]:
    time = state.trial.interval(place.column)[1] if place.column else 0.0
    return {"outcome": state.tracks[place.track].name, "time": time, "group": place.group(state)}


def _events(state: State, fitted: Regression) -> int | None:
    """Events fitted on, or the responders of a binary outcome."""
    response = fitted.response
    if state.tracks[fitted.place.track].type == "binary" and response.categories is not None:
        return int(response.categories[response.values[0]].sum())
    return None if response.exposure is None else response.events


def _is_shared_for_want_of_data(state: State, fitted: Regression) -> bool:
    settings, place = state.trial.spec.imputation, fitted.place
    automatic = settings.by_arm == "auto" and settings.method == "stabilised" and len(state.trial.arms) > 1
    return automatic and place.arm is None and place.column > 0 and not place.donors and not place.off


def _remarks(state: State, entry: Entry) -> Iterator[str]:
    fitted, track = entry.regression, state.tracks[entry.place.track]
    if fitted is None:
        yield from [] if entry.imputed else ["nothing to impute"]
        return
    fit, response = fitted.model.fit, fitted.response
    if entry.assumption:
        yield f"assumption: {entry.assumption}"
    if entry.step:
        yield f"too few retrieved dropouts, so {entry.step}"
    if fitted.place.from_baseline:
        yield "given baseline alone"
    if _is_shared_for_want_of_data(state, fitted):
        yield "too little data to fit by arm" + (
            ", but each arm has its own baseline hazard" if isinstance(fitted, Hazard) else ""
        )
    if entry.informed:
        yield f"later data informs the draws of {counted(entry.informed, 'subject')}"
    if track.scale.name:
        yield f"on the {track.scale.name} scale"
    if response.events == 0:
        yield f"{'no events' if response.categories is None else 'no variation'}, so no predictors"
    elif fitted.choice.stepped_down:
        yield f"the data does not support the full history: {LEFT_OUT[fitted.choice.history]}"
    if len(response.rows) < FEW_ROWS:
        yield "few subjects"
    if response.categories is not None and len(response.categories) < len(track.levels):
        unseen = [label for level, label in enumerate(track.levels) if level not in response.categories]
        yield f"not seen, so not drawn: {', '.join(unseen)}"
    if entry.capped:
        yield "rates capped" if track.type == "recurrent" else "values held at a bound"
    if fit is None:
        return
    if track.type == "recurrent" and not state.timeline and fit.estimate.shape[1] == 1 + len(fitted.scales):
        yield "no overdispersion, so Poisson"
    if fitted.model.separated:
        yield "separation: subjects like those without any event get none"
    if fitted.model.slope_sd and fitted.scales:
        variance = fit.covariance[0].diagonal()[fit.slopes].reshape(len(fitted.scales), -1)
        held = variance.max(axis=1) > PRIOR_SHARE * fitted.model.slope_sd**2
        if names := [term for (term, _), weak in zip(fitted.scales, held, strict=True) if weak]:
            yield f"separation or sparse data, so the prior steadies: {series(names)}"
    if 1 < len(fit.estimate) < state.imputations:
        yield f"{len(fit.estimate)} fits shared among the imputations"
