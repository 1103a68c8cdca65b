"""The second opinion, for reading."""

import pandas as pd

from mixedmi.second_opinion import SecondOpinion
from mixedmi.trial import titles

ABOUT_SECOND_OPINION = (
    "The libraries get the trial as mixedmi read it, with the same adjustment, strata, ties and time at "
    "risk. This checks the estimators, which MI applies to each completed data set too. It does not check "
    "the mapping, the imputation or any estimate that is not listed."
)


def opinion_table(opinion: SecondOpinion) -> pd.DataFrame:
    """A row for each outcome and analysis, with the pair of estimates that differ most."""
    labels, records = titles.outcomes(opinion.trial), []
    for (name, analysis, library), own in opinion.table.groupby(
        ["outcome", "analysis", "library"], sort=False
    ):
        worst = own.loc[own["difference"].idxmax()]
        ours, theirs = (
            f"{worst[f'{side}estimate']:.7g} ({worst[f'{side}se']:.7g})" for side in ("", "their_")
        )
        records.append(
            (labels[name], analysis, library, len(own), ours, theirs, f"{worst['difference']:.2g}")
        )
    columns = [
        "Outcome",
        "Analysis",
        "Library",
        "Estimates",
        "Ours (SE)",
        "Theirs (SE)",
        "Largest difference, in SE",
    ]
    return pd.DataFrame(records, columns=columns)
