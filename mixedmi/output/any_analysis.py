"""Pool any function of a completed data set, which it gets as the tables that an export would hold."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial

import pandas as pd

from mixedmi.analysis import Results
from mixedmi.imputation import Imputed
from mixedmi.messages import InputError, Progress, no_progress
from mixedmi.messages.phrases import quoted, suggestion
from mixedmi.output.exports.tables import ExportTable, export_tables
from mixedmi.own_model import PooledFits
from mixedmi.own_model.library_results import coefficients_of
from mixedmi.own_model.pooled_fits import Coefficients, attempts, pool_fits
from mixedmi.trial.datasets import DataSets


def pool_analysis(
    data: Results | Imputed,
    function: Callable[..., object],
    *,
    tables: str | Sequence[str] = "subjects",
    progress: Progress = no_progress,
) -> PooledFits:
    """Run a function on each completed data set, and pool what it returns by Rubin's rules.

    Args:
        data: What `run`, `analyse` or `impute` returned.
        function: Takes a data frame for each of `tables`. It returns a fitted statsmodels or lifelines model,
            a pair (estimate, standard error) of numbers or series, or a dict of such pairs by name. Return a
            ratio as its logarithm.
        tables: Any of "subjects" (in the wide layout), "visits", "events" and "pauses".
        progress: Called with the share of the work done, and what is under way.

    Returns:
        Fits whose `coefficients` have a row for each term and method: "mi", and "naive" for the observed
        data. `failed` counts the imputations whose fit raised a numerical error or did not converge. They are
        left out, with a warning, and if every one fails the error is raised. `notes` says what else happened.

    Example:
        >>> import mixedmi
        >>> import statsmodels.formula.api as smf
        >>> from mixedmi.simulation import simulate
        >>> imputed = mixedmi.impute(simulate("paper", seed=1).trial)
        >>> def ancova(subjects):
        ...     return smf.ols("continuous_Month_12 ~ arm + continuous_Baseline", subjects).fit()
        >>> pooled = mixedmi.pool_analysis(imputed, ancova)
        >>> pooled.failed, pooled.coefficients.query("method == 'mi'")["term"].tolist()
        (0, ['Intercept', 'arm[T.Treatment]', 'continuous_Baseline'])
    """
    imputed = data if isinstance(data, Imputed) else data.imputed
    if imputed is None:
        raise InputError("There are no completed data sets to pool over. Add 'mi' to the methods.")
    names = [tables] if isinstance(tables, str) else list(tables)

    def fit(chosen: list[ExportTable], number: int) -> Coefficients:
        return coefficients_of(function(*(_plain(table.one(number)) for table in chosen)))

    each = attempts(partial(fit, _tables(imputed.data, names)), imputed.data.sets, progress)
    if isinstance(each[0], Exception) and all(isinstance(found, Exception) for found in each):
        raise each[0]
    naive: Coefficients | Exception
    try:
        (naive,) = attempts(partial(fit, _tables(DataSets.observed(imputed.trial), names)), 1, no_progress)
    except Exception as error:  # a function that is written for complete data may fail in any way
        naive = error
    spec = data.spec if isinstance(data, Results) else imputed.trial.spec
    pooled = pool_fits(each, naive, spec.analysis.confidence)
    if pooled.failed:
        warnings.warn(pooled.notes[0].text, RuntimeWarning, stacklevel=2)
    return pooled


def _tables(data: DataSets, names: list[str]) -> list[ExportTable]:
    offered = {
        table.name: table for layout in ("long", "wide") for table in export_tables(data, layout, "any")
    }
    for name in names:
        if name not in offered:
            raise InputError(f"This trial has no table {quoted(name)}. {suggestion(name, offered)}")
    return [offered[name] for name in names]


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers that may be blank, as floats: the formula libraries cannot read pandas's own type."""
    return frame.astype({name: float for name, kind in frame.dtypes.items() if kind == "Int64"})
