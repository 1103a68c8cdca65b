"""Wins, ties and losses by tier, for reading, and the sentences that go with them."""

import pandas as pd

from mixedmi.analysis import Results
from mixedmi.analysis.estimands import estimand_sentence
from mixedmi.analysis.wins.remarks import about_hierarchy
from mixedmi.messages import formats
from mixedmi.output.remarks import about_methods
from mixedmi.trial import Hierarchy, titles


def tiers_table(results: Results, name: str) -> pd.DataFrame:
    """Each share is of all pairs. The ties are those left after that tier."""
    trial, rows = results.trial, results.wins[results.wins["outcome"] == name]
    rows = rows.sort_values("arm", key=lambda arms: arms.map(trial.arms.index), kind="stable")
    reference = titles.arm(trial, trial.arms[0])
    shares = {"Wins": "wins", "Losses": "losses", "Still tied": "ties"}
    return pd.DataFrame(
        {
            "Comparison": [f"{titles.arm(trial, arm)} v {reference}" for arm in rows["arm"]],
            "Method": [titles.METHODS[method] for method in rows["method"]],
            "Tier": rows["tier"].tolist(),
            **{title: [formats.percent(share, 1) for share in rows[key]] for title, key in shares.items()},
        }
    )


def win_remarks(results: Results, hierarchy: Hierarchy) -> list[str]:
    """What a reader needs in order to take a hierarchy's figure and tables the right way."""
    trial, methods = results.trial, set(results.wins["method"])
    sentences = [
        f"Estimand: {estimand_sentence(trial, hierarchy.name)}",
        *about_hierarchy(trial, hierarchy, results.spec.analysis),
        *about_methods(results, methods),
    ]
    if len(methods) > 1:
        sentences.append("Dropout leaves naive pairs tied, or passes them to a lower tier.")
    return sentences
