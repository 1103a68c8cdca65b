"""One function for each row of the speed table."""

import statistics
import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import pandas as pd
from joblib.externals.loky import get_reusable_executor

import mixedmi
from benchmarks import missed_visits, peers, starting, win_speed
from benchmarks.large_trial import large_trial
from benchmarks.measuring import (
    Line,
    duration,
    faster,
    in_fresh_process,
    median_seconds,
    peak_bytes,
    seconds,
    timed,
)
from mixedmi import sensitivity
from mixedmi.analysis import Results, analyse
from mixedmi.data import read_trial
from mixedmi.imputation import impute
from mixedmi.pipeline import run_trial
from mixedmi.simulation import EXAMPLES, simulate, study
from mixedmi.spec.settings import Sensitivity, TippingPoint

GIGABYTE = 1e9


@dataclass(frozen=True)
class Options:
    repeats: int  # of work that takes seconds or less
    slow_repeats: int  # of the study and the large trials
    fev: Path


def imputation(options: Options) -> Iterator[Line]:
    trial = simulate().trial
    ours = median_seconds(lambda: impute(trial), 3 * options.repeats)
    yield timed("Impute the paper's trial, m = 50", ours, 0.1)
    columns = peers.visit_columns(trial)
    yield faster(
        "mice, on its two visit outcomes", peers.r_seconds("mice", columns, options.repeats), ours, 15
    )
    yield faster(
        "statsmodels MICEData, on the same", peers.statsmodels_seconds(columns, options.repeats), ours
    )


def everything(options: Options) -> Iterator[Line]:
    trial = simulate().trial
    taken = median_seconds(lambda: _with_curves(run_trial(trial)), options.repeats)
    yield timed("The paper's trial, with all estimates, contrasts, curves and MMRM", taken, 1)


def adjusted(options: Options) -> Iterator[Line]:
    trial = simulate().trial
    trial = replace(trial, spec=trial.spec.updated(analysis={"adjust_for": ["x"]}))
    taken = median_seconds(lambda: _with_curves(run_trial(trial)), options.repeats)
    yield timed("The same, with every effect adjusted", taken, 0.5)


def mmrm(options: Options) -> Iterator[Line]:
    if not options.fev.is_file():
        yield Line("MMRM on fev", f"not measured: there is no file {options.fev}")
        return
    spec = mixedmi.Spec.from_dict(
        {
            "tables": {"fev": str(options.fev)},
            "subjects": {"id": "USUBJID", "arm": "ARMCD", "reference": "PBO", "covariates": ["RACE", "SEX"]},
            "visits": {"times": [1, 2, 3, 4], "labels": ["VIS1", "VIS2", "VIS3", "VIS4"]},
            "outcomes": [{"name": "FEV1", "type": "continuous", "visit": "AVISIT", "value": "FEV1"}],
            "analysis": {"methods": ["mmrm"]},
        }
    )
    trial = read_trial(spec)
    ours = median_seconds(lambda: analyse(trial), 3 * options.repeats)
    yield timed("MMRM on fev, with Kenward-Roger", ours)
    theirs = peers.r_seconds("gls", pd.read_csv(options.fev), options.repeats)
    yield faster("nlme::gls, the same model without Kenward-Roger", theirs, ours, 3)


def table(options: Options) -> Iterator[Line]:
    taken = statistics.median(in_fresh_process(_table_seconds) for _ in range(options.slow_repeats))
    yield timed("One table of the paper, 2000 replicates, with its true values and contrasts", taken, 180)


def _table_seconds() -> float:
    published = {"method": "published", "history": "last"}
    return _with_new_workers(lambda: study(replicates=2000, imputation=published))


def _with_new_workers(work: Callable[[], object]) -> float:
    """Seconds, those that the workers take to start included."""
    taken = seconds(work)
    get_reusable_executor(reuse=True).shutdown()
    return taken


def diabetes(options: Options) -> Iterator[Line]:
    example = EXAMPLES["diabetes"].make()
    tables = example.tables()
    taken = median_seconds(lambda: _with_curves(mixedmi.run(example.spec, tables)), options.repeats)
    yield timed("The diabetes example, from its tables to all results", taken, 3)


def large(options: Options) -> Iterator[Line]:
    yield from _large("10,000 subjects, 10 visits, 6 outcomes, m = 100", 0.0, 20, options)


def large_gaps(options: Options) -> Iterator[Line]:
    yield from _large("The large trial with 2% gaps", 0.02, 12, options)


def gaps(options: Options) -> Iterator[Line]:
    yield from missed_visits.lines(options.repeats)


def _large(work: str, gaps: float, target: float, options: Options) -> Iterator[Line]:
    runs = [in_fresh_process(_large_run, gaps) for _ in range(options.slow_repeats)]
    imputing, in_all, peak = (statistics.median(each) for each in zip(*runs, strict=True))
    yield timed(f"{work}: imputing", imputing, target)
    yield timed(f"{work}: imputing and all results", in_all, target)
    yield Line(f"{work}: peak memory", f"{peak / GIGABYTE:.2f} GB", "2 GB", peak <= 2 * GIGABYTE)


def _large_run(gaps: float) -> tuple[float, float, int]:
    trial, imputed = large_trial(10_000, gaps), []
    imputing = seconds(lambda: imputed.append(impute(trial)))
    return imputing, imputing + seconds(lambda: _with_curves(analyse(imputed[0]))), peak_bytes()


def scaling(options: Options) -> Iterator[Line]:
    fewer, more = (in_fresh_process(_cost, subjects, options.slow_repeats) for subjects in (1_000, 10_000))
    for name, small, big in zip(("time", "memory allocated"), fewer, more, strict=True):
        work = f"10,000 subjects against 1,000, all results: {name}"
        yield Line(work, f"{big / small:.1f} times", "12 times", big <= 12 * small)


def _cost(subjects: int, repeats: int) -> tuple[float, int]:
    """Seconds, and the peak of allocated bytes: the libraries' fixed size would flatter the ratio."""
    trial = large_trial(subjects)
    taken = median_seconds(lambda: _with_curves(run_trial(trial)), repeats)
    tracemalloc.start()
    _with_curves(run_trial(trial))
    return taken, tracemalloc.get_traced_memory()[1]


def pages(options: Options) -> Iterator[Line]:
    from benchmarks.browser import change_seconds

    for change, (first, later) in change_seconds(options.repeats).items():
        yield Line(change, f"{duration(later)}; the first time, {duration(first)}", "500 ms", later <= 0.5)


def lessons(options: Options) -> Iterator[Line]:
    from benchmarks.browser import lesson_seconds

    for name, taken in lesson_seconds(options.repeats).items():
        yield timed(f"A control in the lesson on {name}", taken, 1)


def tipping(options: Options) -> Iterator[Line]:
    results = run_trial(simulate().trial)
    for outcome in results.trial.outcomes:
        grid = Sensitivity(tipping_points=(TippingPoint(outcome=outcome.name, vary="both", points=11),))
        taken = median_seconds(partial(sensitivity.assess, results, grid), options.slow_repeats)
        yield timed(f"An 11 × 11 tipping grid, m = 50: {outcome.label}", taken, 10)


def bootstrap(options: Options) -> Iterator[Line]:
    results = run_trial(simulate().trial)
    work = partial(sensitivity.bootstrap, results)
    taken = statistics.median(_with_new_workers(work) for _ in range(options.slow_repeats))
    yield timed("A 200 × 2 bootstrap of the paper's trial", taken, 10)


def wins(options: Options) -> Iterator[Line]:
    yield from win_speed.lines()


def _with_curves(results: Results) -> object:
    return results.curves, results.at_risk


ROWS: dict[str, Callable[[Options], Iterator[Line]]] = {
    row.__name__: row
    for row in (
        imputation,
        everything,
        adjusted,
        mmrm,
        table,
        diabetes,
        large,
        large_gaps,
        gaps,
        scaling,
        pages,
        lessons,
        tipping,
        bootstrap,
        wins,
        starting.commands,
    )
}
