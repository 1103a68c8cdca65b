"""The self-check: tests of how well imputations of hidden data agree with it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from mixedmi.diagnostics.chance import LEVEL, holm
from mixedmi.diagnostics.held_out import held_out
from mixedmi.diagnostics.outcome_types import summary_of
from mixedmi.diagnostics.prediction import dropout_model
from mixedmi.diagnostics.risk_factors import design_factors, outcome_factors
from mixedmi.imputation.models.fit import sigmoid
from mixedmi.messages import Note, Progress, no_progress
from mixedmi.messages.phrases import counted, quoted
from mixedmi.trial import Trial, VisitOutcome

MIN_CELLS = 20
TRENDS = ("like_dropouts", "other_outcomes")
# In a large trial every model is detectably wrong. A check is flagged only if it is also off by this much:
COVERAGE_MARGIN = 0.02
SHAPE_MARGIN = 0.04  # in the share of values below some predicted percentile
MEAN_MARGIN = 0.05  # predictive SDs
EVENT_MARGIN = 0.05  # of the predicted events

COLUMNS = ["outcome", "level", "check", "n", "actual", "predicted", "p_value", "material"]


@dataclass(frozen=True, eq=False)
class SelfCheck:
    """`checks` has a row for each test of each outcome, with what was `actual` and `predicted`:

    - "coverage": the share of hidden values inside their 95% predictive intervals;
    - "shape": the share below their predicted medians; the test is of the whole spread of ranks;
    - "overall": the mean value, or the number of events;
    - "like_dropouts": the same in the third of subjects likeliest to drop out; the test is of a trend with
      that risk, which is what would bias the estimates;
    - "other_outcomes": likewise, for the part of that risk that only the other outcomes show.

    `p_value` is adjusted for the number of tests. A check is `flagged` if it is `significant` and off by
    enough to matter. `cells` has each hidden value, as `held_out` describes.
    """

    trial: Trial
    checks: pd.DataFrame
    cells: pd.DataFrame
    notes: tuple[Note, ...]

    @property
    def passed(self) -> bool:
        return not self.checks["flagged"].any()

    @property
    def verdicts(self) -> list[Note]:
        """A warning with a remedy for each kind of fault in each outcome, or word that all is well."""
        if self.checks.empty:
            return [Note("warning", "Too few values could be hidden to check the imputation on.")]
        if self.passed:
            return [
                Note(
                    "info",
                    "The imputation predicts the hidden data well: none of "
                    f"{counted(len(self.checks), 'check')} is off by more than chance and by enough to "
                    "matter. That supports the models, but says nothing on whether data is missing at "
                    "random.",
                )
            ]
        flagged = self.checks[self.checks["flagged"]].drop_duplicates(["outcome", "check"])
        return [Note("warning", _fault(self.trial, row)) for row in flagged.itertuples()]

    def by_risk(self, outcome: str, check: str, level: str = "") -> pd.DataFrame:
        """The `actual` and `predicted` mean or events, and chance's `margin`, by third of a risk."""
        cells = self.cells[(self.cells["outcome"] == outcome) & (self.cells["level"] == level)]
        rows = []
        for group, own in cells.groupby(_thirds(cells[check])):
            scale = _scale(self.trial, own)
            margin = special.ndtri(1 - LEVEL / 2) * np.sqrt(own["variance"].sum())
            rows.append((group, *(scale * np.array([own["actual"].sum(), own["predicted"].sum(), margin]))))
        return pd.DataFrame(rows, columns=["risk_group", "actual", "predicted", "margin"])


def self_check(trial: Trial, *, progress: Progress = no_progress) -> SelfCheck:
    """Hide observed data, impute it as missing at random with the trial's settings, and compare.

    Args:
        trial: What `read_trial` returned.
        progress: Called with the share of the work done, and what is under way.

    Returns:
        Whether the models `passed`, the `verdicts` in words, and a table of the `checks`.

    Example:
        >>> from mixedmi.diagnostics import self_check
        >>> from mixedmi.simulation import simulate
        >>> check = self_check(simulate(subjects=200).trial)
        >>> check.checks["outcome"].unique().tolist()
        ['event', 'recurrent', 'continuous', 'binary']
    """
    trial = trial.measured
    cells, notes = held_out(trial, progress)
    risk = dropout_model(trial).log_odds
    cells[list(TRENDS)] = 0.0
    if risk is None:
        notes.append(Note("info", "Dropout could not be modelled, so no check is on subjects like dropouts."))
    else:
        cells["like_dropouts"] = sigmoid(risk[cells["subject"], cells["column"] - 1])
        for _, own in cells.groupby(["outcome", "level"]):
            log_odds = risk[own["subject"], own["column"] - 1]
            cells.loc[own.index, "other_outcomes"] = _unexplained(trial, own, log_odds)
    rows = []
    for outcome in trial.outcomes:
        own = cells[cells["outcome"] == outcome.name]
        if len(own.drop_duplicates(["subject", "column"])) < MIN_CELLS:
            text = f"{quoted(outcome.label)} is not checked: fewer than {MIN_CELLS} values could be hidden."
            notes.append(Note("warning", text))
            continue
        for level, part in own.groupby("level", sort=False):
            rows += [(outcome.name, level, *row) for row in _checks(trial, part)]
    checks = pd.DataFrame(rows, columns=COLUMNS)
    checks["p_value"] = holm(checks["p_value"].to_numpy(float))
    checks["significant"] = checks["p_value"] < LEVEL
    checks["flagged"] = checks["significant"] & checks.pop("material").astype(bool)
    return SelfCheck(trial, checks, cells, tuple(notes))


Check = tuple[str, int, float, float, float, bool]


def _checks(trial: Trial, cells: pd.DataFrame) -> Iterator[Check]:
    if cells["held"].notna().all():
        yield _coverage(cells)
    if summary_of(trial.outcome(cells["outcome"].iloc[0])) == "value":
        yield _shape(cells["rank"].to_numpy())
    yield _agreement(trial, "overall", cells, np.ones(len(cells)), cells)
    for name in TRENDS:
        weights, thirds = _unexplained(trial, cells, cells[name].to_numpy()), _thirds(cells[name])
        if weights.any() and (thirds == 2).any():
            yield _agreement(trial, name, cells, weights, cells[thirds == 2])


def _thirds(risk: pd.Series) -> pd.Series:
    """0, 1 or 2; subjects at equal risk stay together."""
    return np.minimum((risk.rank() - 0.5) * 3 // len(risk), 2).astype(int)


def _coverage(cells: pd.DataFrame) -> Check:
    size, held, chance = len(cells), int(cells["held"].sum()), float(cells["chance"].mean())
    p_value = 2 * min(special.bdtr(held, size, chance), special.bdtr(size - held, size, 1 - chance), 0.5)
    return "coverage", size, held / size, chance, p_value, abs(held / size - chance) > COVERAGE_MARGIN


def _shape(ranks: np.ndarray) -> Check:
    """Ranks are uniform under a right model. Neyman's smooth test looks for skew and for wrong tails."""
    degrees = np.arange(1, 5)[:, None]
    components = special.eval_sh_legendre(degrees, ranks) * np.sqrt(2 * degrees + 1)
    p_value = special.chdtrc(len(degrees), (components.sum(axis=1) ** 2).sum() / len(ranks))
    distance = np.abs(np.sort(ranks) - (np.arange(len(ranks)) + 0.5) / len(ranks)).max()
    return "shape", len(ranks), float((ranks < 0.5).mean()), 0.5, p_value, distance > SHAPE_MARGIN


def _unexplained(trial: Trial, cells: pd.DataFrame, risk: np.ndarray) -> np.ndarray:
    """A risk of dropout, less what the visit, arm, covariates and the outcome's own history explain.

    Fitting balances the errors against those, so leaving them in would add to a test's variance but not to
    its signal. Any weights from the history give a valid test, even from a poor model of dropout. The
    prediction itself must not enter: its noise is also in the error.
    """
    outcome = trial.outcome(cells["outcome"].iloc[0])
    subject, known = cells["subject"].to_numpy(), cells["column"].to_numpy() - 1
    factors = [*design_factors(trial), *outcome_factors(trial, outcome)]
    history = pd.DataFrame({number: f.values[subject, known] for number, f in enumerate(factors)})
    history = (
        ((history - history.mean()) / history.std().replace(0, np.nan))
        .fillna(0)
        .assign(intercept=1.0)
        .to_numpy()
    )
    weights, root = risk.copy(), np.sqrt(cells["variance"].to_numpy())
    for rows in known == np.unique(known)[:, None]:
        slopes = np.linalg.lstsq(history[rows] * root[rows, None], (weights * root)[rows], rcond=1e-6)[0]
        weights[rows] -= history[rows] @ slopes
    return np.where(np.abs(weights) > 1e-9, weights, 0)


def _agreement(
    trial: Trial, name: str, cells: pd.DataFrame, weights: np.ndarray, shown: pd.DataFrame
) -> Check:
    """A test that the weighted errors sum to zero, with the larger of their predicted and actual variance."""
    errors = weights * (cells["actual"] - cells["predicted"]).to_numpy()
    variance = max((weights**2 * cells["variance"]).sum(), (errors**2).sum())
    p_value = special.chdtrc(1, errors.sum() ** 2 / variance) if variance > 0 else 1.0
    actual, predicted = shown[["actual", "predicted"]].sum()
    margin = MEAN_MARGIN * np.sqrt(shown["variance"].mean()) * len(shown)
    if not isinstance(trial.outcome(cells["outcome"].iloc[0]), VisitOutcome):
        margin = EVENT_MARGIN * predicted
    scale = _scale(trial, shown)
    material = (actual - predicted) * np.sign(errors.sum()) > margin
    return name, len(shown), actual * scale, predicted * scale, p_value, material


def _scale(trial: Trial, cells: pd.DataFrame) -> float:
    """Turns a total into what is shown: a mean for a visit outcome, a count for events."""
    return 1 / len(cells) if isinstance(trial.outcome(cells["outcome"].iloc[0]), VisitOutcome) else 1.0


def _fault(trial: Trial, row: Any) -> str:
    outcome = trial.outcome(row.outcome)
    label, continuous = quoted(outcome.label), summary_of(outcome) == "value"
    rescale = _other_models(trial, outcome) if isinstance(outcome, VisitOutcome) and continuous else ""
    if row.check == "coverage":
        return (
            f"The predictive intervals of {label} are too "
            f"{'narrow' if row.actual < row.predicted else 'wide'}: they hold {row.actual:.1%} of the "
            f"hidden values, against {row.predicted:.1%} expected. "
            + (rescale or "Try more history or covariates, or imputing always by arm.")
        )
    if row.check == "shape":
        return (
            f"The hidden values of {label} are skewed or have other tails than their imputations. That "
            f"matters little for means, and more for percentiles and responder rates. {rescale}"
        )
    direction = "high" if row.predicted > row.actual else "low"
    what = f"the chance of {quoted(row.level)} in {label}" if row.level else label
    who, remedy = {
        "overall": ("", "Look in the model log for caps, bounds and sparse models."),
        "like_dropouts": (
            " in subjects like those who dropped out",
            "Try more history or covariates, or imputing by arm. " + rescale,
        ),
        "other_outcomes": (
            " in subjects whose other outcomes point to dropout",
            "Let it depend on all the other outcomes, on the Impute page.",
        ),
    }[row.check]
    return (
        f"The imputation predicts {what} too {direction}{who}, so estimates may be biased. {remedy}".strip()
    )


def _other_models(trial: Trial, outcome: VisitOutcome) -> str:
    options = trial.options(outcome)
    untried = ["the log scale"] if not options.log and np.nanmin(outcome.values) > 0 else []
    untried += ["predictive mean matching"] if options.model != "matching" else []
    return f"Consider {' or '.join(untried)} for it, on the Variables page." if untried else ""
