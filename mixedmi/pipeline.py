"""The whole path in one call: read, impute, analyse."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from mixedmi.analysis import Results, analyse
from mixedmi.data import read_trial
from mixedmi.data.table import Table
from mixedmi.imputation import impute
from mixedmi.messages import Progress, no_progress, stage
from mixedmi.spec import Spec
from mixedmi.trial import Trial


def run(
    spec: Spec,
    tables: Mapping[str, pd.DataFrame | Table | str | Path] | None = None,
    *,
    progress: Progress = no_progress,
) -> Results:
    """Run an analysis. `tables` gives data frames or files by name, in place of those that `spec` names."""
    progress(0, "Reading the data")
    return run_trial(read_trial(spec, tables), progress=progress)


def run_trial(trial: Trial, *, progress: Progress = no_progress) -> Results:
    """Run the analysis of a trial that has been read."""
    if "mi" not in trial.spec.analysis.methods:
        return analyse(trial, progress=progress)
    imputed = impute(trial, progress=stage(progress, 0, 0.7))
    return analyse(imputed, progress=stage(progress, 0.7, 1))
