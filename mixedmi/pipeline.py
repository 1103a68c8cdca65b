"""The whole path in one call: read, impute, analyse."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from mixedmi import analysis
from mixedmi.analysis import Results
from mixedmi.analysis.checks import check_analysis
from mixedmi.data import read_trial
from mixedmi.data.table import Table
from mixedmi.imputation import Imputed, impute
from mixedmi.inference import bootstrap
from mixedmi.messages import Progress, no_progress, stage
from mixedmi.spec import Spec
from mixedmi.trial import Trial


def run(
    spec: Spec,
    tables: Mapping[str, pd.DataFrame | Table | str | Path] | None = None,
    *,
    progress: Progress = no_progress,
) -> Results:
    """Read a trial, impute it and analyse it, as the settings say.

    Args:
        spec: The settings of an analysis file.
        tables: Data frames or paths by table name, in place of the files that `spec` names.
        progress: Called with the share of the work done, and what is under way.

    Returns:
        The results, whose `estimates` have a row for each outcome, estimand, method, arm and visit.

    Example:
        >>> import mixedmi
        >>> from mixedmi.simulation import simulate
        >>> simulated = simulate(subjects=200)
        >>> results = mixedmi.run(simulated.spec, simulated.tables())
        >>> results.estimates.query("estimand == 'hazard_ratio'")["method"].tolist()
        ['mi', 'naive']
    """
    progress(0, "Reading the data")
    return run_trial(read_trial(spec, tables), progress=progress)


def run_trial(trial: Trial, *, progress: Progress = no_progress) -> Results:
    """Run the analysis of a trial that has been read."""
    check_analysis(trial, trial.spec.analysis)
    if "mi" not in trial.spec.analysis.methods:
        return analyse(trial, progress=progress)
    share = 0.05 if trial.spec.analysis.inference == "bootstrap" else 0.7
    imputed = impute(trial, progress=stage(progress, 0, share))
    return analyse(imputed, progress=stage(progress, share, 1))


def analyse(data: Imputed | Trial, spec: Spec | None = None, *, progress: Progress = no_progress) -> Results:
    """Estimate each outcome in each arm, and the treatment effects, by each of the chosen methods.

    Args:
        data: What `impute` returned. A trial that is not imputed gets the naive and MMRM results only.
        spec: Settings whose `[analysis]` section is used in place of the trial's own.
        progress: Called with the share of the work done, and what is under way.

    Returns:
        The results. MI is pooled by Rubin's rules, or by the bootstrap if the settings ask for it.

    Example:
        >>> import mixedmi
        >>> from mixedmi.simulation import simulate
        >>> trial = simulate(subjects=200).trial
        >>> adjusted = trial.spec.updated(analysis={"adjust_for": ["x"]})
        >>> results = mixedmi.analyse(mixedmi.impute(trial), adjusted)
        >>> sorted(set(results.estimates["method"]))
        ['mi', 'mmrm', 'naive']
    """
    spec = spec or (data if isinstance(data, Trial) else data.trial).spec
    if isinstance(data, Trial) or "mi" not in spec.analysis.methods or spec.analysis.inference == "rubin":
        return analysis.analyse(data, spec, progress=progress)
    by_rubin = spec.updated(analysis={"inference": "rubin"})
    results = analysis.analyse(data, by_rubin, progress=stage(progress, 0, 0.05))
    return bootstrap(results, progress=stage(progress, 0.05, 1))
