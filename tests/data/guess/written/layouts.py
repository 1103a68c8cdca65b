"""The ways to write a trial down. Each gives tables with columns named by role, and the outcomes held."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Measure(NamedTuple):
    values: np.ndarray  # (subjects, 1 + visits)
    counted: bool = False


class FirstEvent(NamedTuple):
    time: np.ndarray
    event: np.ndarray
    terminal: bool = False


class Repeats(NamedTuple):
    paused: bool = False


def _people(t, **columns):
    return pd.DataFrame({"id": t.ids, "arm": np.array(t.arms)[t.arm], **t.covariates, **columns})


def _rows(t, owner, **columns):
    return _people(t).iloc[owner].reset_index(drop=True).assign(**columns)


def _visits(t, values, first=0, **by_visit):
    owner, visit = np.nonzero(~np.isnan(values) & (np.arange(len(t.weeks)) >= first))
    columns = {name: np.asarray(held)[visit] for name, held in by_visit.items()}
    return _rows(t, owner, **columns, score=values[owner, visit]), owner


def _labels(t):
    return ["Baseline", *(f"Week {week}" for week in t.weeks[1:])]


def _death(t):
    return FirstEvent(t.end, t.died, terminal=True)


def _relapse(t):
    return FirstEvent(np.fmin(t.relapse, t.end), ~np.isnan(t.relapse))


def _dates(t, random):
    entry = pd.Timestamp("2019-03-01") + pd.to_timedelta(random.integers(0, 500, len(t.ids)), "D")
    return lambda days: (entry + pd.to_timedelta(days, "D")).strftime("%Y-%m-%d")


def _spans(t):
    """A row for each recurrent event, and one that closes follow-up."""
    owner, stop = np.append(t.owner, np.arange(len(t.ids))), np.append(t.days, t.end)
    order = np.lexsort((stop, owner))
    owner, stop = owner[order], stop[order]
    closing = np.append(np.diff(owner) > 0, True)
    return owner, np.where(np.append(True, closing[:-1]), 0, np.roll(stop, 1)), stop, closing


def long_with_labels(t, random):
    return [_visits(t, t.scores, visit=_labels(t))[0]], [Measure(t.scores)]


def long_with_numbered_visits(t, random):
    return [_visits(t, t.scores, visit=1 + np.arange(len(t.weeks)))[0]], [Measure(t.scores)]


def long_with_a_baseline_column(t, random):
    rows, owner = _visits(t, t.scores, first=1, week=t.weeks)
    seen = np.where(np.isnan(t.scores[:, 1:]).all(axis=1)[:, None], np.nan, t.scores)
    return [rows.assign(base=t.scores[owner, 0])], [Measure(seen)]


def long_with_actual_days(t, random):
    rows, _ = _visits(t, t.scores, day=7 * t.weeks)
    return [rows.assign(day=rows["day"] + random.integers(-3, 4, len(rows)) * (rows["day"] > 0))], [
        Measure(t.scores)
    ]


def stacked_measures(t, random):
    other = np.round(120 + t.scores[:, :1] + random.normal(0, 5, t.scores.shape), 1) + 0 * t.scores
    parts = [
        _visits(t, values, visit=_labels(t))[0].assign(test=name).rename(columns={"score": "result"})
        for name, values in (("ALB", t.scores), ("SODIUM", other))
    ]
    return [pd.concat(parts).sort_values("id", kind="stable")], [Measure(t.scores), Measure(other)]


def wide_by_week(t, random):
    columns = {f"score#_w{week}": t.scores[:, at] for at, week in enumerate(t.weeks)}
    return [_people(t, **columns)], [Measure(t.scores)]


def wide_and_numbered(t, random):
    return [_people(t, **{f"score#{at + 1}": column for at, column in enumerate(t.scores.T)})], [
        Measure(t.scores)
    ]


def time_and_status(t, random):
    codings = [("status", 1 * t.died), ("status", 1 + t.died), ("censored", 1 - t.died)]
    name, status = [*codings, ("status", np.where(t.died, "Dead", "Alive"))][random.integers(4)]
    return [_people(t, time=t.end, **{name: status})], [_death(t)]


def long_with_survival(t, random):
    rows, owner = _visits(t, t.scores, week=t.weeks)
    return [rows.assign(time=t.end[owner], death=1 * t.died[owner])], [Measure(t.scores), _death(t)]


def subjects_and_visits(t, random):
    rows = _visits(t, t.scores, visit=_labels(t))[0][["id", "visit", "score"]]
    return [_people(t, time=t.end, death=1 * t.died), rows], [Measure(t.scores), _death(t)]


def start_stop_with_a_measure(t, random):
    seen = np.where(7 * t.weeks < t.end[:, None], t.scores, np.nan)
    rows, owner = _visits(t, seen, start=7 * t.weeks)
    closing = np.append(np.diff(owner) > 0, True)
    rows["stop"] = np.where(closing, t.end[owner], np.roll(rows["start"], -1))
    seen = seen[:, : 1 + np.sum(np.mean(~np.isnan(seen[:, 1:]), axis=0) > 0)]
    return [rows.assign(death=1 * (closing & t.died[owner]))], [Measure(seen), _death(t)]


def a_row_for_each_endpoint(t, random):
    names, outcomes = [(1, 2), ("Relapse", "Death")][random.integers(2)], [_relapse(t), _death(t)]
    parts = [
        _people(t, endpoint=n, time=o.time, status=1 * o.event) for n, o in zip(names, outcomes, strict=True)
    ]
    return [pd.concat(parts).sort_values("id", kind="stable")], outcomes


def dates_alone(t, random):
    date = _dates(t, random)
    dates = {"entry": 0 * t.end, "last": t.end, "relapse_date": t.relapse}
    dates["death_date"] = np.where(t.died, t.end, np.nan)
    first = FirstEvent(np.fmin(t.relapse, t.end), t.died | ~np.isnan(t.relapse))
    return [_people(t, **{name: date(days) for name, days in dates.items()})], [first]


def event_rows_with_death(t, random):
    owner, _, stop, closing = _spans(t)
    event, death = [(1, 2), (2, 1)][random.integers(2)]
    return [_rows(t, owner, time=stop, status=np.where(closing, death * t.died[owner], event))], [
        Repeats(),
        _death(t),
    ]


def start_stop_with_a_death_column(t, random):
    owner, start, stop, closing = _spans(t)
    rows = _rows(t, owner, start=start, stop=stop, episode=1 * ~closing, death=1 * (closing & t.died[owner]))
    return [rows], [Repeats(), _death(t)]


def start_stop_with_time_not_at_risk(t, random):
    owner, start, stop, closing = _spans(t)
    start = np.where(start > 0, np.minimum(start + 6, stop - 1), 0)
    return [_rows(t, owner, start=start, stop=stop, status=1 * ~closing)], [Repeats(paused=True)]


def a_table_of_episodes(t, random):
    return [_people(t, follow_up=t.end), pd.DataFrame({"id": t.ids[t.owner], "day": t.days})], [Repeats()]


def counts_in_rows(t, random):
    rows, owner = _visits(t, t.counts, first=1, period=np.arange(len(t.weeks)))
    rows = rows.rename(columns={"score": "count"}).assign(base=t.counts[owner, 0])
    return [rows], [Measure(t.counts, counted=True)]


def counts_in_columns(t, random):
    columns = {f"count#{at}": column for at, column in enumerate(t.counts.T)}
    return [_people(t, **columns)], [Measure(t.counts, counted=True)]


def gap_times(t, random):
    owner, start, stop, closing = _spans(t)
    turn = pd.Series(owner).groupby(owner).cumcount() + 1
    return [_rows(t, owner, turn=turn, gap=stop - start, status=1 * ~closing)], [Repeats()]


def a_column_for_each_repeat(t, random):
    turn = pd.Series(t.owner).groupby(t.owner).cumcount().to_numpy()
    days = np.full((len(t.ids), turn.max() + 1), np.nan)
    days[t.owner, turn] = t.days
    columns = {f"onset#{at + 1}": column for at, column in enumerate(days.T)}
    return [_people(t, follow_up=t.end, **columns)], [Repeats()]


def moves_between_states(t, random):
    """Each stay, well (1) or relapsed (2), has a row for each state that it could lead to: 3 is death."""
    well, ill = np.arange(len(t.ids)), np.flatnonzero(~np.isnan(t.relapse))
    first, relapsed = np.fmin(t.relapse, t.end), ~np.isnan(t.relapse)
    parts = [
        _rows(t, well, source=1, target=2, start=0, stop=first, status=1 * relapsed),
        _rows(t, well, source=1, target=3, start=0, stop=first, status=1 * (t.died & ~relapsed)),
        _rows(t, ill, source=2, target=3, start=first[ill], stop=t.end[ill], status=1 * t.died[ill]),
    ]
    return [pd.concat(parts).sort_values("id", kind="stable")], [_death(t)]


LAYOUTS = {
    make.__name__: make
    for make in (
        long_with_labels,
        long_with_numbered_visits,
        long_with_a_baseline_column,
        long_with_actual_days,
        stacked_measures,
        wide_by_week,
        wide_and_numbered,
        time_and_status,
        long_with_survival,
        subjects_and_visits,
        start_stop_with_a_measure,
        a_row_for_each_endpoint,
        dates_alone,
        event_rows_with_death,
        start_stop_with_a_death_column,
        start_stop_with_time_not_at_risk,
        a_table_of_episodes,
        counts_in_rows,
        counts_in_columns,
        gap_times,
        a_column_for_each_repeat,
        moves_between_states,
    )
}
