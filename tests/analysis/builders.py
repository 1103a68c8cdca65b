"""Small trials built straight from arrays, and ways to read their estimates."""

import numpy as np
import pandas as pd

from mixedmi import Spec
from mixedmi.analysis import analyse
from mixedmi.trial import Covariate, Recurrent, TimeToEvent, Trial, VisitOutcome
from mixedmi.trial.datasets import DataSets, RecurrentData, TimeToEventData, VisitData


def trial_of(arm, outcomes, times=(1, 2, 3), covariates=(), **analysis):
    arm = np.asarray(arm)
    placeholder = {"name": "y", "type": "recurrent", "time": "time"}
    subjects = {"covariates": [each.name for each in covariates]}
    spec = Spec.from_dict(
        {
            "subjects": subjects,
            "visits": {"times": list(times)},
            "outcomes": [placeholder],
            "analysis": analysis,
        }
    )
    return Trial(
        spec,
        pd.DataFrame({"id": np.arange(len(arm))}),
        arm,
        tuple("ABCDE"[: arm.max() + 1]),
        tuple(covariates),
        np.array(times, dtype=float),
        ("Baseline", *(f"Visit {time:g}" for time in times)),
        tuple(outcomes),
    )


def measured(values, kind="continuous", levels=0, name="y"):
    """From (subjects, 1 + visits) values; a column with none is not scheduled."""
    values = np.array(values, dtype=float)
    return VisitOutcome(name, name, kind, values, ~np.isnan(values).all(axis=0), tuple("pqrstuv"[:levels]))


def timed(time, event, name="y", terminal=False):
    return TimeToEvent(name, name, np.array(time, dtype=float), np.array(event, dtype=bool), terminal)


def recurring(end, times, name="y"):
    """From each subject's end of follow-up and list of event times."""
    subject = np.repeat(np.arange(len(times)), [len(each) for each in times])
    time = np.array([time for each in times for time in sorted(each)], dtype=float)
    return Recurrent(name, name, np.array(end, dtype=float), subject, time)


def covariate(name, values, levels=0):
    return Covariate(name, np.array(values, dtype=float), tuple(map(str, range(levels))))


def rows(table, estimand, method="naive", **keys):
    """The rows of a table, or of a trial's analysis, that match."""
    table = analyse(table).estimates if isinstance(table, Trial) else table
    for column, value in {"estimand": estimand, "method": method, **keys}.items():
        table = table[table[column] == value]
    assert len(table), (estimand, method, keys)
    return table


def note_texts(results):
    return "\n".join(note.text for note in results.notes)


def random_trial(seed, subjects=60, arms=3, terminal=False, missing=0.2, **analysis):
    """Every type of outcome, with tied times, and a share of subjects leaving early."""
    rng = np.random.default_rng(seed)
    arm, last = np.arange(subjects) % arms, 3.0
    leaves = np.where(rng.random(subjects) < missing, rng.integers(0, 12, subjects) / 4, last)
    first = np.ceil(rng.exponential(12 + 4 * arm)) / 4
    death = np.ceil(rng.exponential(20, subjects)) / 4 if terminal else np.full(subjects, np.inf)
    end = np.minimum(leaves, death)
    counts = rng.poisson(rng.gamma(1, 1, subjects) * end)
    events = [np.ceil(rng.uniform(0, 4 * stop, count)) / 4 for stop, count in zip(end, counts, strict=True)]
    age, site = rng.normal(60, 10, subjects), rng.integers(0, 3, subjects)
    latent = rng.normal(size=(subjects, 1)) + rng.normal(size=(subjects, 4)) + 0.3 * arm[:, None]
    absent = (np.arange(4) > leaves[:, None]) | (np.arange(4) >= death[:, None])

    def blanked(values):
        return np.where(absent, np.nan, values)

    outcomes = [
        timed(np.minimum(first, end), first <= end, "first"),
        recurring(end, events, "repeats"),
        measured(blanked(latent + 0.05 * age[:, None]), name="score"),
        measured(blanked(latent > 0), "binary", 2, "response"),
        measured(blanked(np.digitize(latent, [-1, 0, 1.5])), "ordinal", 4, "grade"),
        measured(blanked(rng.integers(0, 3, latent.shape)), "nominal", 3, "kind"),
        *([timed(end, death <= leaves, "death", terminal=True)] if terminal else []),
    ]
    return trial_of(arm, outcomes, covariates=[covariate("age", age), covariate("site", site, 3)], **analysis)


def stacked(trials):
    """Trials with the same arms, as the sets of one stack. Every recurrent event counts as drawn."""
    each, first = [DataSets.observed(trial) for trial in trials], trials[0]
    outcomes, shells = {}, []
    for outcome in first.outcomes:
        held = [data.outcomes[outcome.name] for data in each]

        def joined(field, held=held):
            return np.concatenate([getattr(one, field) for one in held])

        if isinstance(outcome, Recurrent):
            events = [trial.outcome(outcome.name) for trial in trials]
            index = np.repeat(np.arange(len(trials)), [len(one.time) for one in events])
            drawn = [array[::-1] for array in (index, joined("subject", events), joined("time", events))]
            outcomes[outcome.name] = RecurrentData(joined("end"), joined("counts"), *drawn)
            outcome = recurring(outcome.end, [[]] * first.size, outcome.name)
        elif isinstance(outcome, TimeToEvent):
            outcomes[outcome.name] = TimeToEventData(joined("time"), joined("event"))
        else:
            outcomes[outcome.name] = VisitData(joined("values"))
        shells.append(outcome)
    covariates = tuple(map(np.concatenate, zip(*(data.covariates for data in each), strict=True)))
    trial = trial_of(first.arm, shells, first.times, first.covariates, **first.spec.analysis.model_dump())
    return DataSets(trial, covariates, outcomes, np.concatenate([data.death for data in each]))
