"""Each arm's risk as the mean prediction of a logistic model, with the variance of Ye and others (2023)."""

import numpy as np
from scipy import special

from mixedmi.analysis.arrays import arm_indicators, ratio
from mixedmi.analysis.design import Design
from mixedmi.analysis.models.fit import Fit, predicted, products, with_intercept
from mixedmi.analysis.regression import Fitted


def standardised_risks(design: Design, fit: Fitted, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(sets, arms) risks and their (sets, arms, arms) covariance, from (sets, subjects) zeros and ones."""
    parts = []
    for batch in design.batches(len(values), design.trial.size * design.effects):
        point, response = fit.point[batch.sets], values[batch.sets]
        members = arm_indicators(design.trial).T * (batch.complete & ~np.isnan(response))[:, None]
        response = np.nan_to_num(response)[:, None]
        terms = with_intercept(batch.matrix[..., design.effects :])
        linear = predicted(terms, point[:, design.effects :])[:, None]
        risks = special.expit(linear + np.pad(point[:, : design.effects], ((0, 0), (1, 0)))[..., None])
        shares = ratio((members * response).sum(axis=2), members.sum(axis=2))
        varied = (shares > 0) & (shares < 1)
        # Where both arms have both outcomes, an effect is open only if the covariates leave no comparison.
        lost = fit.open[batch.sets, : design.effects] & varied[:, 1:] & varied[:, :1]
        lost = np.column_stack([lost.all(axis=1), lost]) | np.isnan(shares)
        if fit.open[batch.sets].any():
            separated = (np.abs(response - risks) * members).max(axis=(1, 2)) < 1e-3
            lost |= varied & (separated[:, None] | _undetermined(batch.matrix, point, risks, members))
        blank, risks = (
            np.where(lost, np.nan, 0),
            np.where(varied[..., None], risks, np.nan_to_num(shares)[..., None]),
        )
        risk, covariance = _ye(risks, response, members)
        parts.append((risk + blank, covariance + blank[:, None] + blank[..., None]))
    risk, covariance = map(np.concatenate, zip(*parts, strict=True))
    return risk, covariance


def _undetermined(
    matrix: np.ndarray, point: np.ndarray, risks: np.ndarray, members: np.ndarray
) -> np.ndarray:
    """(sets, arms) whether a risk rests on coefficients that are open, so that its variance passes 1."""
    matrix, slopes, arms = with_intercept(matrix), risks * (1 - risks), risks.shape[1]
    covariance = Fit.of(point, products(matrix, (slopes * members).sum(axis=1))).covariance
    used = members.sum(axis=1, keepdims=True)
    gradient = (slopes * used) @ matrix / np.maximum(used.sum(axis=2, keepdims=True), 1)
    gradient[..., : arms - 1] = gradient[..., -1:] * np.eye(arms)[:, 1:]
    return (gradient @ covariance * gradient).sum(axis=2) > 1


def _ye(risks: np.ndarray, response: np.ndarray, members: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From (sets, arms, subjects) predictions and membership, and the (sets, 1, subjects) response."""
    used, sizes = members.sum(axis=1, keepdims=True), members.sum(axis=2, keepdims=True)
    total = sizes.sum(axis=1, keepdims=True)
    mean = ratio((risks * used).sum(axis=2, keepdims=True), total, otherwise=0)
    centred = (risks - mean) * used
    residuals = (
        response - ratio((members * response).sum(axis=2, keepdims=True), sizes, otherwise=0)
    ) * members
    overall = ratio(centred @ centred.transpose(0, 2, 1), total - 1)
    with_response = ratio(residuals @ centred.transpose(0, 2, 1), sizes - 1)
    spread = ratio((residuals**2).sum(axis=2, keepdims=True), sizes - 1)
    unexplained = ratio((spread + overall - 2 * with_response) * total, sizes)
    covariance = with_response + with_response.transpose(0, 2, 1) - overall
    arms = np.arange(risks.shape[1])
    covariance[:, arms, arms] += unexplained[:, arms, arms]
    return mean[..., 0], ratio(covariance, total)
