"""The coefficients of the user's own models: for reading, and as numbers for a file."""

import numpy as np
import pandas as pd

from mixedmi.messages import formats
from mixedmi.own_model import FittedModel, FittedModels
from mixedmi.own_model.regression import INTERCEPT
from mixedmi.trial import titles


def coefficient_table(model: FittedModel) -> pd.DataFrame:
    """A row for each term, with MI beside naive. Coefficients on a log scale are shown as ratios."""
    rows, level = model.fits.coefficients, formats.confidence(model.confidence)
    table = pd.DataFrame({"Term": rows["term"].unique()})
    for method, own in rows.groupby("method"):
        numbers, name = own[["estimate", "lower", "upper"]].to_numpy(), titles.METHODS[str(method)]
        with np.errstate(over="ignore"):
            shown = np.exp(numbers) if model.family.ratio else numbers
        table[f"{name} ({level})"] = [formats.interval(*each) for each in shown.tolist()]
        table[f"{name} p"] = [formats.p_value(value) for value in own["p_value"]]
        if method == "mi":
            table["Missing information"] = [formats.percent(share) for share in own["fmi"]]
    return table[table["Term"] != INTERCEPT] if model.family.ratio and len(table) > 1 else table


def about_coefficients(model: FittedModel) -> str:
    """What the table's numbers are, and what they rest on."""
    fits = model.fits
    n = fits.coefficients.groupby("method")["n"].first()
    sentences = [f"Each estimate is {model.family.ratio or 'a coefficient'}.", model.description]
    if "mi" in n:
        sentences.append(
            f"MI pools {fits.imputations - fits.failed:,} fits of {n['mi']:,.0f} subjects by Rubin's rules; "
            f"{fits.failed or 'none'} failed."
        )
    if "naive" in n:
        sentences.append(f"Naive is the fit to the observed data, of {n['naive']:,.0f} subjects.")
    return " ".join(sentences)


def coefficient_rows(models: FittedModels) -> pd.DataFrame:
    """Every model's coefficients on their own scale, under the model's number and title."""
    tables = [
        pd.DataFrame({"model": number, "title": found.title, **found.fits.coefficients})
        for number, found in enumerate(models.values(), start=1)
        if isinstance(found, FittedModel)
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
