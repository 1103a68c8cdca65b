"""Bootstrap then impute: standard errors that do not rest on Rubin's variance."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from mixedmi.analysis import Estimates, Results, Row, estimate, estimate_curves, tabulate
from mixedmi.analysis.arrays import arm_members
from mixedmi.analysis.results import imputed_of
from mixedmi.analysis.row_titles import title
from mixedmi.analysis.subgroups import Split, splits
from mixedmi.imputation import impute
from mixedmi.imputation.assumptions import REFERENCE_BASED
from mixedmi.inference.anova import IMPUTATIONS, SMALLEST_USABLE_SHARE, Spread, bootstrap_spread, with_spread
from mixedmi.inference.subgroups import bootstrap_subgroups
from mixedmi.messages import Fix, InputError, Note, Progress, Rank, no_progress, ranked
from mixedmi.messages.phrases import counted, series
from mixedmi.parallel import in_parallel
from mixedmi.spec.settings import MAX_BOOTSTRAP_SAMPLES, Analysis
from mixedmi.trial import Trial
from mixedmi.trial.datasets import DataSets

WHY_SMALLER = (
    "Under reference-based imputation the bootstrap's standard error is smaller than Rubin's. Dropouts "
    "borrow the reference arm's course, so that much of its sampling error is in both arms and cancels in "
    "the treatment effect. The bootstrap sees this and gives the estimate's repeated-sampling variance, "
    "which falls as more subjects drop out. Rubin's rules do not, and keep about the loss of information "
    "that missing at random has. Say in advance which you will report."
)
_STREAM = 100  # apart from the imputation's own purposes
_SECONDS_WORTH_WORKERS = 4.0
_SECONDS_A_BATCH = 0.3
_TRIAL_SAMPLES = 2


@dataclass(frozen=True, eq=False)
class Bootstrapped(Results):
    """Results whose MI intervals, those of the curves included, are the bootstrap's."""

    rubin: Results  # the same estimates, by Rubin's rules
    failed: int  # samples that could not be imputed
    _mi_curves: pd.DataFrame

    @cached_property
    def curves(self) -> pd.DataFrame:
        curves = self.rubin.curves.copy()
        own = curves["method"] == "mi"
        closed = (curves["lower"] == curves["upper"])[own].to_numpy()[:, None]
        limits = self._mi_curves.dropna(subset="estimate")[["lower", "upper"]].to_numpy()
        curves.loc[own, ["lower", "upper"]] = np.where(closed, curves.loc[own, ["lower", "upper"]], limits)
        return curves


@dataclass(frozen=True, eq=False)
class _Sampler:
    trial: Trial
    analysis: Analysis
    grid: np.ndarray  # the times of all the curves
    on_curves: np.ndarray  # where the trial's curve rows stand among those of the grid

    def __call__(self, number: int) -> np.ndarray | str:
        """(2, rows) one sample's estimates, curves and subgroup effects, or why it could not be imputed."""
        trial, settings = self.trial, self.trial.spec.imputation
        random = np.random.default_rng(np.random.SeedSequence(settings.seed, spawn_key=(_STREAM, number)))
        arms = [np.arange(trial.size)[members] for members in arm_members(trial)]
        subjects = np.sort(np.concatenate([random.choice(members, len(members)) for members in arms]))
        own = settings.model_copy(update={"m": IMPUTATIONS, "seed": int(random.integers(2**62))})
        try:
            data = impute(trial.take(subjects), trial.spec.model_copy(update={"imputation": own})).data
        except InputError as error:
            return error.problems[0]
        data = replace(data, source=trial)
        estimates, within = _estimates(data, self.analysis)
        curves = estimate_curves(data, self.grid).values[:, self.on_curves]
        return np.hstack([estimates.values, curves, *(split.estimates.values for split in within)])


def _estimates(data: DataSets, settings: Analysis) -> tuple[Estimates, list[Split]]:
    within = [split for outcome in data.trial.outcomes for split in splits(data, outcome, settings)]
    return estimate(data, contrasts=settings.contrasts, settings=settings), within


def bootstrap(
    results: Results,
    *,
    samples: int | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Bootstrapped:
    """Take MI's standard errors, intervals and p-values from resampling the subjects and imputing again.

    Args:
        results: What `run` or `analyse` returned, with "mi" among its methods.
        samples: The number of bootstrap samples; by default, that of the settings.
        workers: The number of processes, which does not change the result. By default a long run takes
            every core.
        progress: Called with the share of the work done, and what is under way.

    Returns:
        Results with the same estimates and the new inference. `rubin` holds the earlier results.

    Example:
        >>> import mixedmi
        >>> from mixedmi.sensitivity import bootstrap
        >>> from mixedmi.simulation import simulate
        >>> results = mixedmi.analyse(mixedmi.impute(simulate(subjects=100).trial))
        >>> resampled = bootstrap(results, samples=20, workers=1)
        >>> resampled.estimates["estimate"].equals(results.estimates["estimate"])
        True
    """
    results = results.rubin if isinstance(results, Bootstrapped) else results
    samples = results.spec.analysis.bootstrap_samples if samples is None else samples
    spec = results.spec.updated(analysis={"inference": "bootstrap", "bootstrap_samples": samples})
    data, settings = imputed_of(results).data, spec.analysis
    (estimates, within), curves = _estimates(data, settings), estimate_curves(data)
    sampler = _sampler(results.trial, settings, curves.rows)
    drawn = _draw(sampler, samples, workers, progress)
    failures = Counter(sample for sample in drawn if isinstance(sample, str))
    if samples - failures.total() < SMALLEST_USABLE_SHARE * samples:
        raise InputError(
            f"{_failure(failures, samples)} That is too many for the rest to stand for the trial. "
            "Follow that advice, or use Rubin's rules."
        )
    together = Estimates.joined([estimates, curves], data.sets)
    ends = np.cumsum([len(together.rows), *(len(split.estimates.rows) for split in within)])
    blank = np.full((IMPUTATIONS, ends[-1]), np.nan)
    values, *of_splits = np.split(
        np.stack([blank if isinstance(s, str) else s for s in drawn]), ends[:-1], axis=2
    )
    spread = bootstrap_spread(values, data.sets)
    lines = tabulate(together, with_spread(together, spread), "mi", settings.confidence)

    table, count = results.estimates.copy(), len(estimates.rows)
    changed = ["se", "df", "lower", "upper", "p_value"]
    table.loc[table["method"] == "mi", changed] = lines[changed].to_numpy()[:count]
    exists = np.isfinite(estimates.values).all(axis=0)
    subgroups, on_subgroups = bootstrap_subgroups(results, within, of_splits)
    notes = ranked(
        [
            *results.notes,
            *on_subgroups,
            *_notes(results.trial, estimates.rows, exists, spread, failures, samples),
        ]
    )
    return Bootstrapped(
        results.trial,
        results.imputed,
        spec,
        table,
        notes,
        results,
        failures.total(),
        lines[count:],
        subgroups=subgroups,
    )


def _sampler(trial: Trial, settings: Analysis, curve_rows: tuple[Row, ...]) -> _Sampler:
    grid = np.unique([row.time for row in curve_rows])
    keys = [(row.outcome, row.estimand, row.arm) for row in curve_rows]
    which = np.array(list(map(list(dict.fromkeys(keys)).index, keys)), dtype=int)
    on_curves = which * len(grid) + np.searchsorted(grid, [row.time for row in curve_rows])
    return _Sampler(trial, settings, grid, on_curves)


def _draw(sampler: _Sampler, samples: int, workers: int | None, progress: Progress) -> list[np.ndarray | str]:
    """The first samples are timed, since starting workers takes longer than a small trial's whole run."""
    progress(0, "Bootstrap samples")
    started = time.thread_time()
    first = in_parallel(sampler, range(_TRIAL_SAMPLES), workers=1, batch=1, progress=no_progress, doing="")
    each = max((time.thread_time() - started) / _TRIAL_SAMPLES, 1e-3)
    if workers is None:
        workers = -1 if each * samples > _SECONDS_WORTH_WORKERS else 1
    return first + in_parallel(
        sampler,
        range(_TRIAL_SAMPLES, samples),
        workers=workers,
        batch=max(1, int(_SECONDS_A_BATCH / each)),
        progress=lambda share, _: progress(
            share, f"Bootstrap samples: {share * samples:,.0f} of {samples:,}"
        ),
        doing="",
    )


def _failure(failures: Counter[str], samples: int) -> str:
    return (
        f"{failures.total():,} of the {samples:,} bootstrap samples could not be imputed. "
        f"The commonest reason: {failures.most_common(1)[0][0]}"
    )


def _notes(
    trial: Trial,
    rows: tuple[Row, ...],
    exists: np.ndarray,
    spread: Spread,
    failures: Counter[str],
    samples: int,
) -> Iterator[Note]:
    def warning(flags: np.ndarray, line: str, details: str, fix: Fix | None = None) -> Note:
        """`line` takes the number of the estimates that are flagged, and the details name them."""
        chosen = [rows[index] for index in np.flatnonzero(flags)]
        named = series([f"[{title(trial, row)}]" for row in chosen], shown=3)
        return Note(
            "warning",
            line.format(counted(len(chosen), "estimate")),
            details=f"{details} This holds for {named}.",
            outcomes=tuple(dict.fromkeys(row.outcome for row in chosen)),
            fix=fix,
        )

    yield Note(
        "info",
        f"MI standard errors, intervals and curve bands are from {samples:,} bootstrap samples within arm, "
        f"each imputed twice; {failures.total() or 'none'} failed.",
        details=f"The estimates are from the trial's own {trial.spec.imputation.m:,} imputations.",
        rank=Rank.HIGH,
    )
    strategies = {a.strategy for a in trial.spec.imputation.assumptions} | {
        e.then for e in trial.spec.intercurrent_events
    }
    if not strategies.isdisjoint(REFERENCE_BASED):
        line, _, reasons = WHY_SMALLER.partition(". ")
        yield Note("info", f"{line}.", details=reasons, rank=Rank.HIGH)
    if failures:
        line, _, reason = _failure(failures, samples).partition(". ")
        yield Note("warning", f"{line}, and are left out of the standard errors.", details=reason)
    usable, blank = spread.usable[: len(rows)], np.isnan(spread.variance[: len(rows)]) & exists
    if (fewer := exists & ~blank & (usable < samples - failures.total())).any():
        yield warning(
            fewer,
            "The bootstrap's standard error may be too small for {}.",
            f"Up to {samples - usable[fewer].min():,} of the {samples:,} bootstrap samples gave no estimate, "
            "and are left out.",
        )
    if blank.any():
        yield warning(
            blank,
            "There is no bootstrap interval for {}.",
            f"Over {1 - SMALLEST_USABLE_SHARE:.0%} of the samples gave no estimate. "
            "Rubin's rules may give one.",
            Fix("Use Rubin's rules", {"analysis": {"inference": "rubin"}}),
        )
    if (unresolved := spread.unresolved[: len(rows)] & exists).any():
        more = min(4 * samples, MAX_BOOTSTRAP_SAMPLES)
        yield warning(
            unresolved,
            "The bootstrap's standard error is only an upper bound for {}.",
            "There, imputation noise hides the variation between bootstrap samples. Use more samples.",
            Fix(f"Use {more:,} samples", {"analysis": {"bootstrap_samples": more}}),
        )
