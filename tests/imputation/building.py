"""Small trials made straight from arrays, and checks that every imputation must pass."""

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

from mixedmi import Spec, Trial
from mixedmi.trial import Covariate, Recurrent, TimeToEvent, VisitOutcome


def measured(name, values, kind="continuous", levels=(), scheduled=None):
    values = np.asarray(values, dtype=float)
    scheduled = np.ones(values.shape[1], dtype=bool) if scheduled is None else np.array(scheduled)
    return VisitOutcome(name, name, kind, np.where(scheduled, values, np.nan), scheduled, tuple(levels))


def first_event(name, time, until, terminal=False):
    return TimeToEvent(name, name, np.minimum(time, until), time <= until, terminal)


def recurrent(name, rates, end, rng):
    """A Poisson process with each subject's own rate, seen until `end`."""
    subject = np.repeat(np.arange(len(end)), rng.poisson(rates * end))
    time = rng.random(len(subject)) * end[subject]
    order = np.lexsort((time, subject))
    return Recurrent(name, name, np.asarray(end, dtype=float), subject[order], time[order])


def make_trial(arm, times, *outcomes, covariates=None, options=None, attributes=None, **imputation):
    arms = tuple("ABC"[: max(arm) + 1])
    columns = {
        VisitOutcome: {"visit": "visit", "value": "value"},
        TimeToEvent: {"time": "time", "status": "status", "event": [1]},
        Recurrent: {"time": "time"},
    }
    described = [
        {"name": each.name, "type": each.type} | columns[type(each)] | (options or {}).get(each.name, {})
        for each in outcomes
    ]
    settings = {"subjects": {"id": "id", "arm": "arm"}, "visits": {"times": list(times)}}
    return Trial(
        spec=Spec.from_dict(settings | {"outcomes": described, "imputation": imputation}),
        ids=pd.DataFrame({"id": range(len(arm))}),
        arm=np.asarray(arm),
        arms=arms,
        covariates=tuple(
            values if isinstance(values, Covariate) else Covariate(name, values)
            for name, values in (covariates or {}).items()
        ),
        times=np.array(times, dtype=float),
        visit_labels=("Baseline", *(f"Week {time}" for time in times)),
        outcomes=outcomes,
        attributes=pd.DataFrame(attributes or {}),
    )


def after_dropout(values, last):
    """`values` (subjects, 1 + visits) blank after each subject's `last` column."""
    return np.where(np.arange(values.shape[1]) <= last[:, None], values, np.nan)


def arrays(data):
    """Every array of a stack of data sets, by name."""
    held = {f"{name}.{key}": a for name, outcome in data.outcomes.items() for key, a in vars(outcome).items()}
    found = {name: array for name, array in held.items() if array is not None}
    return found | {"death": data.death} | dict(enumerate(data.covariates))


def assert_sound(imputed):
    """Observed data is unchanged, nothing is left missing, and nothing follows death or all follow-up."""
    trial, data = imputed.trial, imputed.data
    assert (data.death == trial.death)[:, np.isfinite(trial.death)].all()
    for covariate, values in zip(trial.covariates, data.covariates, strict=True):
        assert np.isfinite(values).all()
        assert (values == covariate.values)[:, ~np.isnan(covariate.values)].all()
    for outcome in trial.outcomes:
        done, followed = data.outcomes[outcome.name], trial.last_seen(outcome)
        latest = np.array([followed[trial.arm == arm].max() for arm in trial.arm])
        end = np.minimum(
            data.death, trial.times[-1] if trial.spec.imputation.method == "published" else latest
        )
        if isinstance(outcome, VisitOutcome):
            exists = outcome.scheduled & (np.r_[-1, trial.times] < data.death[..., None])
            assert (done.values == outcome.values)[exists & ~np.isnan(outcome.values)].all()
            assert_array_equal(np.isfinite(done.values), exists)
            assert not outcome.levels or np.isin(done.values[exists], range(len(outcome.levels))).all()
        elif isinstance(outcome, TimeToEvent):
            assert (done.event & (done.time == outcome.time))[:, outcome.event].all()
            assert (done.time > outcome.time)[done.event & ~outcome.event].all()
            assert (done.time <= end).all() and (done.time == end)[~done.event].all()
            assert not outcome.terminal or (done.time == data.death)[done.event].all()
        else:
            assert_array_equal(done.end, end)
            assert (outcome.end <= end).all()
            assert (done.drawn_time > outcome.end[done.drawn_subject]).all()
            assert (done.drawn_time <= end[done.drawn_set, done.drawn_subject]).all()
            counts = np.repeat(outcome.counts(trial.times)[None], data.sets, axis=0)
            cells = done.drawn_set, done.drawn_subject, np.searchsorted(trial.times, done.drawn_time)
            np.add.at(counts, cells, 1)
            assert_array_equal(done.counts, counts)
