"""What predicts dropout: a discrete-time logistic model, with an intercept for each interval."""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from mixedmi.analysis.adjustment import Spectrum
from mixedmi.analysis.arrays import ratio
from mixedmi.diagnostics.chance import LEVEL, holm
from mixedmi.diagnostics.dropout import FollowUp, Status, follow_up
from mixedmi.diagnostics.risk_factors import Factor, design_factors, outcome_factors
from mixedmi.imputation.design import CONSTANT
from mixedmi.imputation.families import LOGIT_PRIOR_SD
from mixedmi.imputation.models import logistic
from mixedmi.imputation.models.fit import Fit, NoOptimum
from mixedmi.messages import Note
from mixedmi.messages.phrases import counted, listed, quoted, series
from mixedmi.trial import TimeToEvent, Trial

MIN_DROPOUTS = 10
DROPOUTS_PER_TERM = 3
SEPARATED_SE = 10.0
GOLDEN_RATIO = (1 + 5**0.5) / 2
TERM_COLUMNS = ["kind", "variable", "term", "odds_ratio", "lower", "upper", "se", "p_value", "variable_p"]

UNTESTABLE = (
    "The observed data cannot show whether dropout also depends on the values that went unseen (missing not "
    "at random). Imputation assumes that it does not (missing at random); a sensitivity analysis shows how "
    "much that matters."
)


@dataclass(frozen=True, eq=False)
class DropoutModel:
    """`terms` has odds ratios with 95% limits, and Holm's adjustment of each variable's Wald test."""

    dropouts: int
    terms: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=TERM_COLUMNS))
    p_value: float = np.nan  # of the likelihood ratio test that no earlier outcome predicts dropout
    log_odds: np.ndarray | None = None  # (subjects, visits) of leaving, with one intercept for all
    notes: tuple[Note, ...] = ()

    def predictors(self, kind: str) -> list[str]:
        """The variables of this kind that predict dropout beyond chance."""
        terms = self.terms
        return list(terms.loc[(terms["kind"] == kind) & (terms["variable_p"] < LEVEL), "variable"].unique())


@dataclass(frozen=True, eq=False)
class _RiskSet:
    """Each subject and interval in which dropout was possible, less intervals that none or all left."""

    subject: np.ndarray  # (rows,)
    known: np.ndarray  # (rows,) the column whose history predicts: the scheduled one before the interval
    stratum: np.ndarray  # (rows,) from 0
    left: np.ndarray  # (rows,) bool


def dropout_model(trial: Trial, outcome: str | None = None) -> DropoutModel:
    """Fit a logistic model of leaving in each interval, on the arm, the covariates and the outcomes so far.

    Args:
        trial: What `read_trial` returned.
        outcome: The outcome whose ending counts as dropout; by default, any.

    Returns:
        A model whose `terms` hold the odds ratios, and whose `p_value` tests that no earlier outcome
        predicts dropout. With fewer than ten `dropouts` it has no terms.

    Example:
        >>> from mixedmi.diagnostics import dropout_model
        >>> from mixedmi.simulation import simulate
        >>> dropout_model(simulate("paper").trial).p_value < 0.001
        True
    """
    followed, trial = follow_up(trial, outcome), trial.measured
    notes: list[Note] = []
    dropouts, rows = int(followed.dropped_out.sum()), _risk_set(trial, followed, notes)
    if min(dropouts, rows.left.sum()) < MIN_DROPOUTS:
        return DropoutModel(dropouts)
    factors = _affordable(_candidates(trial, outcome, notes), int(rows.left.sum()), notes)
    factors, values = _usable(factors, rows, notes)
    if not factors:
        return DropoutModel(dropouts, notes=tuple(notes))
    strata = rows.stratum.max() + 1
    design = np.column_stack([np.eye(strata)[rows.stratum], values[:, rows.subject, rows.known].T])
    fit, prior = _fit(design, rows.left, strata, notes)
    p_value = np.nan
    if tested := sum(factor.kind == "outcome" for factor in factors):
        reduced = design[:, :-tested]
        without = logistic.fit(reduced[None], rows.left[None], prior)
        gain = _log_likelihood(design, fit, rows.left) - _log_likelihood(reduced, without, rows.left)
        p_value = float(special.chdtrc(tested, max(2 * gain, 0)))
    slopes, covariance = fit.estimate[0, strata:], fit.covariance[0, strata:, strata:]
    log_odds = special.logit(rows.left.mean()) + np.tensordot(slopes, values[..., :-1], axes=1)
    return DropoutModel(dropouts, _terms(factors, slopes, covariance), p_value, log_odds, tuple(notes))


def dropout_verdict(trial: Trial, model: DropoutModel) -> Note:
    """Say what a model of dropout means for the naive estimates.

    Args:
        trial: The trial that the model was fitted to.
        model: What `dropout_model` returned.

    Returns:
        A note with the verdict as its `text`. Its `level` is "warning" if naive estimates may be biased.

    Example:
        >>> from mixedmi.diagnostics import dropout_model, dropout_verdict
        >>> from mixedmi.simulation import simulate
        >>> trial = simulate("paper").trial
        >>> dropout_verdict(trial, dropout_model(trial)).text[:32]
        'Earlier outcomes predict dropout'
    """
    if not model.dropouts:
        return Note("info", "Nobody dropped out, so dropout cannot bias the naive estimates.")
    if model.terms.empty:
        few = model.dropouts < MIN_DROPOUTS
        why = f"With only {counted(model.dropouts, 'dropout')}" if few else "With nothing to compare them on"
        return Note("info", f"{why}, the data cannot show how those who left differ from those who stayed.")
    p_value = "p < 0.001" if model.p_value < 0.001 else f"p = {model.p_value:.3f}"
    if model.p_value < LEVEL:
        labels = [quoted(trial.outcome(name).label) for name in model.predictors("outcome")]
        which = f"most clearly {series(labels)}" if labels else "though no single one stands out"
        return Note(
            "warning",
            f"Earlier outcomes predict dropout ({p_value}), {which}. Those who stayed are therefore not "
            "typical of their arm, and naive estimates, which rest on them, are likely to be biased. "
            "Imputation corrects for what was observed before dropout.",
        )
    opening = f"There is no clear sign that earlier outcomes predict dropout ({p_value})"
    if np.isnan(model.p_value):
        opening = "No outcome varied before dropout, so none can be tested as a predictor"
    if covariates := model.predictors("covariate"):
        return Note(
            "warning",
            f"{opening}, but dropout depends on {listed(covariates)}. Naive estimates that are not adjusted "
            "are biased if the outcomes depend on that too. Imputation corrects for it.",
        )
    by_arm = " Dropout differs by arm, which alone biases nothing." if model.predictors("arm") else ""
    return Note(
        "info",
        f"{opening}. Nothing here suggests that naive estimates are biased, though a modest dependence "
        f"could go unnoticed among {counted(model.dropouts, 'dropout')}.{by_arm}",
    )


def _risk_set(trial: Trial, followed: FollowUp, notes: list[Note]) -> _RiskSet:
    """Two precautions keep predictors of death from passing for predictors of dropout.

    A subject who dies in an interval had only part of the chance to leave, so deaths are thinned to the share
    of that interval's leavers whom they outlived. And a missed visit is a gap in a survivor but dropout in
    one who then dies, so where both occur, any first missed visit counts as leaving.
    """
    ambiguous = followed.has_gap.any() and np.isfinite(trial.death[followed.dropped_out]).any()
    if ambiguous:
        text = "Gaps count as dropout in this model, since before a death the two cannot be told apart."
        notes.append(Note("info", text))
    last_contact = trial.last_contact()
    left_at = np.minimum(followed.dropout_time, last_contact)
    evenly_spread = np.arange(trial.size) * GOLDEN_RATIO % 1
    parts = [np.empty((4, 0), dtype=int)]
    for known, column in pairwise(np.flatnonzero(np.append(True, followed.scheduled[1:]))):
        in_gap = (followed.status[:, known] == Status.GAP) & (known > 0)
        left = followed.dropout_column == column
        if ambiguous:
            left = (left | (followed.status[:, column] == Status.GAP)) & ~in_gap
        outlived = np.searchsorted(
            np.sort(np.minimum(left_at[left], trial.times[column - 1])), followed.closed
        )
        stayed = (followed.dropout_column > column) & ~left & (outlived > evenly_spread * left.sum())
        # A subject in a gap is bound to return, so has an intercept apart.
        for members in (~in_gap, in_gap):
            if (members & left).any() and (members & stayed).any():
                subject = np.flatnonzero(members & (left | stayed))
                parts.append(np.stack(np.broadcast_arrays(subject, known, len(parts) - 1, left[subject])))
    subject, known, stratum, left = np.hstack(parts)
    return _RiskSet(subject, known, stratum, left.astype(bool))


def _candidates(trial: Trial, name: str | None, notes: list[Note]) -> list[Factor]:
    """The outcomes stand last. An event cannot predict dropout from its own follow-up, which it ends."""
    factors = list(design_factors(trial))
    for outcome in trial.outcomes:
        if isinstance(outcome, TimeToEvent):
            if outcome.terminal or outcome.name == name or len(trial.outcomes) == 1:
                continue
            if name is None and _ends_alone(trial, outcome):
                text = (
                    f"{quoted(outcome.label)} is not a predictor here: some subjects dropped out of it "
                    "alone, which those who had had the event could not. Choose another outcome to see its "
                    "effect."
                )
                notes.append(Note("info", text))
                continue
        factors += outcome_factors(trial, outcome)
    return factors


def _ends_alone(trial: Trial, outcome: TimeToEvent) -> bool:
    others = [follow_up(trial, other.name).dropout_column for other in trial.outcomes if other is not outcome]
    return bool((follow_up(trial, outcome.name).dropout_column < np.min(others, axis=0)).any())


def _affordable(factors: list[Factor], dropouts: int, notes: list[Note]) -> list[Factor]:
    if dropouts >= DROPOUTS_PER_TERM * len(factors):
        return factors
    kept = [factor for factor in factors if factor.kind != "covariate"]
    if len(kept) < len(factors):
        notes.append(Note("info", f"The covariates are left out: {dropouts} dropouts are too few for them."))
    if dropouts < DROPOUTS_PER_TERM * len(kept):
        text = f"{dropouts} dropouts are few for {len(kept)} predictors, so the p-values are rough."
        notes.append(Note("warning", text))
    return kept


def _usable(factors: list[Factor], rows: _RiskSet, notes: list[Note]) -> tuple[list[Factor], np.ndarray]:
    """Those that add something, and their (factors, subjects, 1 + visits) values about each visit's mean."""
    if not factors:
        return [], np.empty(0)
    values = np.stack([factor.values for factor in factors])
    size, unknown = np.abs(np.nan_to_num(values)).max(axis=(1, 2)), np.isnan(values)
    counted_in = ~unknown
    for column in np.unique(rows.known):
        counted_in[:, :, column] &= np.isin(np.arange(values.shape[1]), rows.subject[rows.known == column])
    values -= ratio(np.where(counted_in, values, 0).sum(axis=1), counted_in.sum(axis=1))[:, None]
    measured = counted_in.any(axis=1)[:, rows.known]
    seen = ~unknown[:, rows.subject, rows.known]
    values = np.nan_to_num(values)
    sd = np.sqrt(ratio((values[:, rows.subject, rows.known] ** 2).sum(axis=1), seen.sum(axis=1), otherwise=0))
    varies = sd > CONSTANT * size
    values /= np.where([factor.per_sd for factor in factors] & varies, sd, 1)[:, None, None]
    strata = rows.stratum.max() + 1
    design = np.vstack(
        [np.eye(strata)[:, rows.stratum], values[:, rows.subject, rows.known] * varies[:, None]]
    )
    gram = design @ design.T
    kept = np.diff([Spectrum.of(gram[:end, :end]).kept.sum() for end in range(strata, len(gram) + 1)]) > 0
    if dropped := [f"{f.variable} ({f.term})" for f, keep in zip(factors, kept, strict=True) if not keep]:
        notes.append(Note("info", f"Left out as constant or collinear before dropout: {series(dropped)}."))
    partial = (measured & ~seen).any(axis=1) & kept
    if names := [factor.variable for factor, flag in zip(factors, partial, strict=True) if flag]:
        notes.append(Note("info", f"Where {listed(names)} was unknown, that visit's average stands in."))
    return [factor for factor, keep in zip(factors, kept, strict=True) if keep], values[kept]


def _fit(design: np.ndarray, left: np.ndarray, strata: int, notes: list[Note]) -> tuple[Fit, float | None]:
    """Maximum likelihood where it exists, else under a weak prior, whose SD is returned too."""
    try:
        fit = logistic.fit(design[None], left[None])
        if (fit.covariance[0].diagonal()[strata:] < SEPARATED_SE**2).all():
            return fit, None
    except (NoOptimum, np.linalg.LinAlgError):
        pass
    text = "In some group nobody or everybody left, so a weak prior keeps the odds ratios finite."
    notes.append(Note("info", text))
    return logistic.fit(design[None], left[None], LOGIT_PRIOR_SD), LOGIT_PRIOR_SD


def _log_likelihood(design: np.ndarray, fit: Fit, left: np.ndarray) -> float:
    return float(special.log_expit((2 * left - 1) * (design @ fit.estimate[0])).sum())


def _terms(factors: list[Factor], slopes: np.ndarray, covariance: np.ndarray) -> pd.DataFrame:
    terms = pd.DataFrame([(f.kind, f.variable, f.term) for f in factors], columns=TERM_COLUMNS[:3])
    se = np.sqrt(covariance.diagonal())
    margin = special.ndtri(1 - LEVEL / 2) * se
    terms[["odds_ratio", "lower", "upper"]] = np.exp([slopes, slopes - margin, slopes + margin]).T
    terms["se"], terms["p_value"] = se, special.chdtrc(1, (slopes / se) ** 2)
    variable = terms.groupby(["kind", "variable"], sort=False).ngroup().to_numpy()
    tests = []
    for own in variable == np.unique(variable)[:, None]:
        wald = slopes[own] @ np.linalg.solve(covariance[np.ix_(own, own)], slopes[own])
        tests.append(special.chdtrc(own.sum(), wald))
    return terms.assign(variable_p=holm(np.array(tests))[variable])
