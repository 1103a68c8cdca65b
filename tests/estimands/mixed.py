"""A small trial with every type of outcome, in which some stop treatment and some are followed on."""

import numpy as np
import pandas as pd

import mixedmi

TIMES = np.array([4.0, 8.0, 12.0])
COLUMNS = np.append(0, TIMES)
AT_VISITS = {"y": "continuous", "b": "binary", "o": "ordinal", "n": "nominal"}


def tables(seed=0, size=240, gaps=0.1):
    rng = np.random.default_rng(seed)
    arm = np.arange(size) % 3
    y = 20 + rng.normal(size=(size, 1)) * 2 + rng.normal(size=(size, 4)) - 0.1 * np.outer(arm > 0, COLUMNS)
    stop = np.where(rng.random(size) < 0.45, rng.uniform(0.5, 11.5, size).round(1), np.inf)
    left = np.minimum(np.where(rng.random(size) < 0.4, stop, (rng.exponential(60, size) + 0.1).round(1)), 12)
    death, relapse = ((rng.exponential(mean, size) + 0.01).round(2) for mean in (120, 25))
    end = np.minimum(left, death)
    unseen = (left[:, None] < COLUMNS) | (death[:, None] <= COLUMNS)
    unseen |= (rng.random(y.shape) < gaps) & (COLUMNS > 0)
    values = {
        "y": y.round(1),
        "b": y + 2 * rng.normal(size=y.shape) < 20,
        "o": np.digitize(y + 2 * rng.normal(size=y.shape), [18, 20, 22]) + 1,
        "n": rng.integers(3, size=y.shape),
    }
    subjects = pd.DataFrame(
        {"id": range(size), "arm": np.array(["C", "L", "H"])[arm], "age": rng.normal(size=size)}
    )
    for name, each in values.items():
        subjects[[f"{name}{column}" for column in range(4)]] = np.where(unseen, np.nan, each)
    subjects = subjects.assign(
        stop=np.where(stop < np.inf, stop, np.nan),
        reason=np.where(stop < np.inf, rng.choice(["AE", "Other"], size), ""),
        never=np.nan,
        end=end,
        left=left,
        died=(death <= left).astype(int),
        relapse_time=np.minimum(relapse, end),
        relapsed=(relapse <= end).astype(int),
    )
    who = np.repeat(np.arange(size), rng.poisson(0.15 * end * rng.gamma(2, 0.5, size)))
    return {"s": subjects, "e": pd.DataFrame({"id": who, "time": (rng.random(len(who)) * end[who]).round(3)})}


def _outcome(name):
    if name in AT_VISITS:
        columns = {"columns": [f"{name}{column}" for column in (1, 2, 3)], "baseline": f"{name}0"}
        return {"name": name, "type": AT_VISITS[name], "table": "s", **columns}
    timed = {"name": name, "type": "time_to_event", "table": "s", "event": [1]}
    return {
        "death": timed | {"time": "end", "status": "died", "terminal": True},
        "relapse": timed | {"time": "relapse_time", "status": "relapsed"},
        "falls": {"name": name, "type": "recurrent", "table": "e", "time": "time", "follow_up": "end"},
    }[name]


EVERY = ("y", "b", "o", "n", "death", "relapse", "falls")


def spec(outcomes=EVERY, events=(), subjects=None, imputation=None, **sections):
    return mixedmi.Spec.from_dict(
        {
            "subjects": {"table": "s", "id": "id", "arm": "arm", "reference": "C", "covariates": ["age"]}
            | (subjects or {}),
            "visits": {"times": TIMES.tolist()},
            "outcomes": [_outcome(name) for name in outcomes],
            "intercurrent_events": list(events),
            "imputation": {"m": 4, "iterations": 3} | (imputation or {}),
            **sections,
        }
    )


def read(outcomes=EVERY, events=(), data=None, **keys):
    return mixedmi.read_trial(spec(outcomes, events, **keys), data or tables())


def impute(outcomes=EVERY, events=(), data=None, **keys):
    return mixedmi.impute(read(outcomes, events, data, **keys))


def stopped(strategy, **keys):
    return {"name": "Stopped", "time": "stop", "strategy": strategy} | keys


def policy(then, *outcomes, **keys):
    return stopped("treatment_policy", then=then, outcomes=list(outcomes), **keys)


def stop_times(data=None):
    return (data or tables())["s"]["stop"].fillna(np.inf).to_numpy()


def assert_same(first, second, names=None):
    for name in names or first.outcomes:
        for one, other in zip(
            vars(first.outcomes[name]).values(), vars(second.outcomes[name]).values(), strict=True
        ):
            np.testing.assert_array_equal(one, other, err_msg=name)
