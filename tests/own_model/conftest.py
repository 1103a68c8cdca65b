import numpy as np
import pandas as pd
import pytest

import mixedmi

# Were this name evaluated as a formula, it would raise.
AGE = "I(1 / 0) + `age`"


@pytest.fixture(scope="package")
def results():
    """Three arms with dropout, an outcome of each type, and a covariate with blanks."""
    random, n = np.random.default_rng(3), 180
    arm, age, site = np.arange(n) % 3, random.normal(60, 9, n), random.integers(0, 3, n)
    latent = random.normal(size=(n, 1)) + random.normal(size=(n, 3)) + np.outer(0.3 * arm, [0, 1, 1])
    seen = random.choice([0, 1, 2], n, p=[0.1, 0.15, 0.75])
    time, end = (
        random.weibull(1.3, n) * np.exp(0.6 + 0.2 * arm - 0.02 * (age - 60)),
        np.minimum(seen + 0.5, 2),
    )
    frame = pd.DataFrame(
        {
            "id": np.arange(n),
            "group": np.array(["A", "B", "C"])[arm],
            AGE: np.where(np.arange(n) < 4, np.nan, age),
            "site": np.array(["east", "north", "west"])[site],
            "region": np.array(["inland", "coast"])[(site == 2).astype(int)],
            "time": np.minimum(time, end),
            "status": (time <= end).astype(int),
        }
    )
    counts = random.poisson(random.gamma(1.5, 1, (n, 1)), (n, 3))
    noisy = latent + random.logistic(size=(n, 3))
    held = {
        "score": latent,
        "ok": noisy > 0,
        "grade": np.digitize(random.logistic(latent), [-1, 1]),
        "fits": counts,
    }
    for name, values in held.items():
        for visit in range(3):
            frame[f"{name}{visit}"] = np.where(visit <= seen, values[:, visit], np.nan)
    outcomes = [
        {"name": name, "type": kind, "columns": [f"{name}1", f"{name}2"], "baseline": f"{name}0"}
        for name, kind in (("score", "continuous"), ("ok", "binary"), ("grade", "ordinal"))
    ]
    outcomes.append({"name": "fits", "type": "recurrent", "counts": ["fits1", "fits2"]})
    outcomes.append(
        {"name": "relapse", "type": "time_to_event", "time": "time", "status": "status", "event": 1}
    )
    settings = {
        "subjects": {"id": "id", "arm": "group", "reference": "A", "covariates": [AGE, "site"]},
        "visits": {"times": [1, 2]},
        "outcomes": outcomes,
        "imputation": {"m": 3},
    }
    return mixedmi.run(mixedmi.Spec.from_dict(settings), {"trial": frame})
