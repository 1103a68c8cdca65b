"""Whether the sweeps that draw what is missing before later data have settled.

The sweeps run in several chains, and only the last sweep is used. So the test runs across the chains:
their mean should no longer drift from the middle sweep to the last, and they should have forgotten where
they stood at the middle one.
"""

import numpy as np
import pandas as pd
from scipy import special

from mixedmi.diagnostics.chance import LEVEL, holm
from mixedmi.messages import Fix, Note
from mixedmi.messages.phrases import counted, listed
from mixedmi.spec.settings import MAX_SWEEPS

MIN_CHAINS = 10
DRIFT_MARGIN = 0.25  # SDs between chains
MEMORY_MARGIN = 0.5


def convergence(trace: pd.DataFrame) -> pd.DataFrame:
    """For each `variable` and `time` of `Imputed.gap_trace`, its `drift`, `memory` and whether it `settled`.

    Drift is in SDs between chains, and memory is the correlation between the two sweeps.
    """
    rows = []
    for (variable, time), own in trace.groupby(["variable", "time"], sort=False):
        means = own.pivot(index="iteration", columns="imputation", values="mean").to_numpy()
        rows.append((variable, time, *_compare(means[len(means) // 2 - 1], means[-1])))
    table = pd.DataFrame(rows, columns=["variable", "time", "drift", "memory", "drift_p", "memory_p"])
    drift_p, memory_p = holm(table[["drift_p", "memory_p"]].to_numpy(float).ravel()).reshape(-1, 2).T
    unsettled = ((drift_p < LEVEL) & (table["drift"].abs() > DRIFT_MARGIN)) | (memory_p < LEVEL)
    return table.drop(columns=["drift_p", "memory_p"]).assign(settled=~unsettled)


def convergence_verdict(trace: pd.DataFrame, table: pd.DataFrame) -> Note:
    if trace.empty:
        return Note("info", "No value is missing before later data, so there is nothing to converge.")
    sweeps, chains = trace[["iteration", "imputation"]].max()
    if chains < MIN_CHAINS:
        return Note(
            "warning",
            f"{chains} imputations are too few to judge convergence. Use {MIN_CHAINS} or more.",
            fix=Fix(f"Use {MIN_CHAINS} imputations", {"imputation": {"m": MIN_CHAINS}}),
        )
    if table["settled"].all():
        return Note(
            "info",
            f"The gap filling has settled: over the second half of its {sweeps} sweeps, the {chains:,} "
            "chains show no drift beyond chance, and mix well.",
        )
    more = min(2 * int(sweeps), MAX_SWEEPS)
    return Note(
        "warning",
        f"The gap filling has not settled after {counted(sweeps, 'sweep')} for "
        f"{listed(table.loc[~table['settled'], 'variable'])}.",
        details="The chains still drift, or move slowly. Impute again with at least twice as many sweeps.",
        fix=Fix(f"Use {more} sweeps", {"imputation": {"iterations": more}}),
    )


def _compare(middle: np.ndarray, last: np.ndarray) -> tuple[float, float, float, float]:
    """Drift and memory, with a paired t test of drift and Fisher's test that memory passes its margin."""
    chains, change = len(last), last - middle
    spread = np.sqrt((middle.var(ddof=1) + last.var(ddof=1)) / 2)
    if chains < MIN_CHAINS or spread <= 1e-12 * np.abs(last).max():
        return np.nan, np.nan, np.nan, np.nan
    memory = np.clip(np.cov(middle, last)[0, 1] / spread**2, -0.999, 0.999)
    t = change.mean() * np.sqrt(chains) / max(change.std(ddof=1), 1e-9 * spread)
    excess = (np.arctanh(memory) - np.arctanh(MEMORY_MARGIN)) * np.sqrt(chains - 3)
    # A rare category is mostly filled alike, and one chain that keeps it would pass for memory.
    memory_p = special.ndtr(-excess) if len(np.unique(last)) > 3 else np.nan
    return change.mean() / spread, memory, 2 * special.stdtr(chains - 1, -abs(t)), memory_p
