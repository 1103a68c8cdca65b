"""Other software on the same data. Neither imputer handles event times, so they get only visit outcomes."""

import subprocess
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measuring import median_seconds
from mixedmi.trial import Trial, VisitOutcome


def r_seconds(peer: str, data: pd.DataFrame, repeats: int) -> float:
    """The median time of "mice", "mice_sweeps" or "gls", as measured inside R."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.csv"
        data.to_csv(path, index=False)
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), peer, str(path), str(repeats)]
        return float(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout)


def statsmodels_seconds(data: pd.DataFrame, repeats: int) -> float:
    """One sweep of MICEData for each of 50 imputations, with no burn-in."""
    from statsmodels.imputation.mice import MICEData

    return median_seconds(lambda: MICEData(data).update_all(50), repeats)


def visit_columns(trial: Trial) -> pd.DataFrame:
    """One row a subject: arm, covariates, then the visit outcomes in time order."""
    outcomes = [outcome for outcome in trial.outcomes if isinstance(outcome, VisitOutcome)]
    visits = {
        f"{outcome.type}_{number}_{visit}": outcome.values[:, visit]
        for visit in range(len(trial.visit_labels))
        for number, outcome in enumerate(outcomes)
    }
    return pd.DataFrame({"arm": trial.arm} | {c.name: c.values for c in trial.covariates} | visits)
