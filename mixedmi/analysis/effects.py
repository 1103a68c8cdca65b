"""Arm effects in models of ranks, where some may be infinite: Cox's and proportional odds."""

import numpy as np

from mixedmi.imputation.models.newton import Evaluation, Objective, maximise


def linked_to_reference(exceeds: np.ndarray) -> np.ndarray:
    """(..., arms) whether each arm's effect against the reference is finite in a model of ranks.

    `exceeds[..., a, b]` says that a subject of arm a outranks one of arm b. The likelihood has a maximum
    when a chain of such pairs leads from the arm to the reference, and another leads back (Ford 1957).
    """
    arms = exceeds.shape[-1]
    reaches = exceeds | np.eye(arms, dtype=bool)
    for via in range(arms):
        reaches = reaches | (reaches[..., :, via, None] & reaches[..., None, via, :])
    return reaches[..., 0, :] & reaches[..., :, 0]


def maximum_likelihood_effects(
    likelihood: Objective, start: np.ndarray, linked: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """(fits, effects) estimates and variances of the last parameters, NaN where they are not `linked`.

    The likelihood must not depend on those.
    """
    effects, size = linked.shape[1], start.shape[1]
    filler = np.pad(~linked, ((0, 0), (size - effects, 0)))[..., None] * np.eye(size)

    def invertible(point: np.ndarray) -> Evaluation:
        value, gradient, information = likelihood(point)
        return value, gradient, information + filler

    optimum = maximise(invertible, start, tolerance=1e-16)
    information = np.where(optimum.converged[:, None, None], optimum.information, np.eye(size))
    variances = np.einsum("fii->fi", np.linalg.inv(information))
    blank = np.where(linked & optimum.converged[:, None], 0, np.nan)
    return optimum.point[:, -effects:] + blank, variances[:, -effects:] + blank
