"""A simulated trial whose design varies with the seed. Times are in days."""

from dataclasses import dataclass

import numpy as np

SCHEDULES = [(4, 8, 12), (2, 4, 8, 16), (12, 24, 52), (6, 12, 18, 24, 30), (13, 26)]
ARMS = [
    ("Placebo", "Drug"),
    ("Control", "High dose", "Low dose"),
    ("0", "1"),
    ("P", "A"),
    ("Obs", "Lev", "Lev+5FU"),
    ("2", "1"),
    ("Warfarin", "Apixaban"),
]


@dataclass
class Truth:
    ids: np.ndarray
    arms: tuple  # the reference first
    arm: np.ndarray
    weeks: np.ndarray  # of the visits, from 0
    end: np.ndarray  # of follow-up
    died: np.ndarray
    relapse: np.ndarray  # NaN if there was none
    scores: np.ndarray  # (subjects, visits)
    counts: np.ndarray  # (subjects, visits)
    owner: np.ndarray  # (events,) of the recurrent events
    days: np.ndarray  # (events,)
    covariates: dict


def simulated(random):
    size = int(random.integers(60, 260))
    arms = ARMS[random.integers(len(ARMS))]
    arm = random.permutation(np.arange(size) % len(arms))
    weeks = np.array([0, *SCHEDULES[random.integers(len(SCHEDULES))]])
    last, frailty, effect = 7 * weeks[-1], random.normal(size=size), random.uniform(0, 0.6) * (arm > 0)
    closing = np.full(size, last) if random.random() < 0.5 else random.uniform(last, 1.5 * last, size)
    leaving = np.minimum(closing, 3 + random.exponential(last * random.uniform(3, 8), size))
    death = 3 + random.exponential(last * random.uniform(1.5, 4) * np.exp(effect - 0.4 * frailty))
    end = np.ceil(np.minimum(leaving, death))
    relapse = np.ceil(1 + random.exponential(last * 1.2 * np.exp(effect - 0.4 * frailty)))
    latent = (
        frailty[:, None] + random.normal(0, 0.7, (size, len(weeks))) - np.outer(effect, weeks / weeks[-1])
    )
    scores = [50 + 8 * latent, np.exp(1 + 0.6 * latent), np.round(24 + 4 * latent)][random.integers(3)].round(
        2
    )
    counts = random.poisson(random.uniform(1.5, 6) * np.exp(0.6 * latent)).astype(float)
    gone = (7 * weeks > end[:, None]) | ((7 * weeks == end[:, None]) & (death < leaving)[:, None])
    gone |= (random.random(gone.shape) < 0.04) & (weeks > 0)
    scores[gone] = counts[gone] = np.nan
    each = np.minimum(random.poisson(1.8 * np.exp(0.4 * frailty - effect) * end / last), end - 3).astype(int)
    days = [np.sort(random.choice(np.arange(2, e), n, replace=False)) for e, n in zip(end, each, strict=True)]
    covariates = {
        "age": random.integers(35, 85, size),
        "sex": random.choice([["F", "M"], [0, 1], [1, 2]][random.integers(3)], size),
        "crp": np.round(random.lognormal(1, 0.8, size), 1),
        "diabetes": 1 * (random.random(size) < 0.25),
    }
    return Truth(
        np.sort(random.choice(np.arange(1000, 1000 + size * random.choice([1, 8])), size, replace=False)),
        arms,
        arm,
        weeks,
        end,
        death < leaving,
        np.where(relapse < end, relapse, np.nan),
        scores,
        counts,
        np.repeat(np.arange(size), each),
        np.concatenate(days),
        {name: values for name, values in covariates.items() if random.random() < 0.7},
    )
