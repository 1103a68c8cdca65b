"""An R script that reads the export for mice, with the right levels, and pools a model for each outcome.

The user's text enters it only as escaped strings, and as names made of letters, digits, dots and underscores.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from mixedmi.analysis.covariates import Adjustment, covariate_named
from mixedmi.output.exports.columns import Column
from mixedmi.output.exports.names import r_names
from mixedmi.output.exports.safe_csv import inert
from mixedmi.output.exports.tables import ExportTable, are_plain_numbers
from mixedmi.trial import Outcome, Recurrent, TimeToEvent, Trial, VisitOutcome

_START = """\
# Reads the imputed data into mice, and pools a model for each outcome. Run it in the folder of the data.
library(mice)
library(survival)

# The first level is the reference: the reference arm, or the value that is no response.
as_factor <- function(cells, levels, labels = levels) {
  stopifnot(all(is.na(cells) | cells %in% levels))
  factor(cells, levels, labels)
}
"""
_MODELS = """
# Each outcome at its last visit. The logistic, Cox and count models give logarithms of ratios.
pooled <- list()
pool_and_show <- function(outcome, fits) {
  cat("\\n", outcome, "\\n", sep = "")
  try(print(pooled[[outcome]] <<- summary(pool(fits), conf.int = TRUE)))
}"""


def r_script(tables: Sequence[ExportTable]) -> str:
    """For the CSV files of these tables."""
    trial = tables[0].data.trial
    by_name = {table.name: table for table in tables if table.name in ("subjects", "visits")}
    lines = [_START]
    for table in by_name.values():
        lines += _reading(table)
    lines.append(_MODELS)
    for outcome in trial.outcomes:
        table = by_name.get("visits" if isinstance(outcome, VisitOutcome) else "subjects", tables[0])
        if model := _model(trial, outcome, table):
            lines += _unlike(trial, outcome)
            lines.append(f"pool_and_show({_string(outcome.name)}, with({table.name}, {model}))")
    return "\n".join(lines) + "\n"


def _reading(table: ExportTable) -> Iterator[str]:
    names = r_names([column.name for column in table.columns])
    is_text = [bool(column.levels) and not are_plain_numbers(column.levels) for column in table.columns]
    kinds = [f'{n} = "{"character" if text else "numeric"}"' for n, text in zip(names, is_text, strict=True)]
    listed = ",\n".join(f"  {', '.join(kinds[start : start + 3])}" for start in range(0, len(kinds), 3))
    yield f"columns <- unlist(list(\n{listed}\n))"  # c() would take a column named recursive for its option
    yield (
        f'data <- read.csv("imputed_{table.name}.csv", col.names = names(columns),\n'
        f'  colClasses = unname(columns), na.strings = "{table.missing_text or ""}", encoding = "UTF-8")'
    )
    for name, column in zip(names, table.columns, strict=True):
        if column.levels and column.role != ("id",):
            yield f"data${name} <- as_factor(data${name}, {_levels(column)})"
    yield f"{table.name} <- suppressWarnings(as.mids(data))  # it warns of constant columns\n"


def _levels(column: Column) -> str:
    if are_plain_numbers(column.levels):
        return _vector(column.levels)
    written, meant = (_vector(map(_string, texts)) for texts in (map(inert, column.levels), column.levels))
    return meant if written == meant else f"{written}, {meant}"


def _model(trial: Trial, outcome: Outcome, table: ExportTable) -> str | None:
    """The model behind mixedmi's own treatment effect for the outcome, if there is one."""
    names = r_names([column.name for column in table.columns])
    named = dict(zip((column.role for column in table.columns), names, strict=True))
    own = {role[2:]: name for role, name in named.items() if role[:2] == ("outcome", outcome.name)}
    arm, settings = named["arm",] if len(trial.arms) > 1 else "1", trial.spec.analysis
    terms, strata = _terms(trial, outcome, named)
    if isinstance(outcome, TimeToEvent):
        times = ", ".join(own[part,] for part in ("entry", "time", "event") if (part,) in own)
        right = " + ".join([arm, *terms, *([f"strata({', '.join(strata)})"] if strata else [])])
        ties = ', ties = "breslow"' if settings.ties == "breslow" else ""
        return None if arm == "1" else f"survival::coxph(survival::Surv({times}) ~ {right}{ties})"
    right = " + ".join([arm, *terms, *strata])
    if isinstance(outcome, Recurrent):
        count, time = own["count",], own["time",]
        return f"MASS::glm.nb({count} ~ {right} + offset(log({time})), subset = {time} > 0)"
    last = int(np.flatnonzero(outcome.course)[-1])
    if table.name == "visits":
        value, rows = own[()], f", subset = {named['visit',]} == {_string(trial.visit_labels[last])}"
    else:
        value, rows = own[last,], ""
    if outcome.type == "continuous":
        return f"lm({value} ~ {right}{rows})"
    if len(outcome.levels) == 2 and outcome.type != "nominal":
        return f"glm({value} ~ {right}, binomial{rows})"
    return f"MASS::polr({value} ~ {right}, Hess = TRUE{rows})" if outcome.type == "ordinal" else None


def _terms(trial: Trial, outcome: Outcome, named: Mapping[tuple, str]) -> tuple[list[str], list[str]]:
    """The columns that the effect is adjusted for, and its strata. R takes no factor of one level."""
    adjustment = Adjustment.of(trial, outcome, trial.spec.analysis)
    terms, strata = (
        [named["covariate", name] for name in names if len(covariate_named(trial, name).levels) != 1]
        for names in (adjustment.covariates, adjustment.strata)
    )
    if isinstance(scored := adjustment.baseline, VisitOutcome):
        column = named["outcome", scored.name, 0]
        terms.insert(0, f"as.integer({column})" if scored.levels else column)
    return terms, strata


def _unlike(trial: Trial, outcome: Outcome) -> list[str]:
    """A comment, where the script cannot fit the model that the analysis settings ask for."""
    adjustment = Adjustment.of(trial, outcome, trial.spec.analysis)
    differences = {
        "is Mantel-Haenszel's": outcome.type == "binary" and adjustment and not adjustment.has_terms,
        "is from the LWYY model": outcome.type == "recurrent" and trial.spec.analysis.rate_model == "lwyy",
        "also adjusts for the baseline count": isinstance(adjustment.baseline, Recurrent),
    }
    return [
        f"# Unlike this one, mixedmi's own effect {text}." for text, holds in differences.items() if holds
    ]


def _vector(items: Iterable[str]) -> str:
    return f"c({', '.join(items)})"


def _string(text: str) -> str:
    """An R string in plain ASCII."""
    safe = (c if " " <= c <= "~" and c not in '"\\' else f"\\U{{{ord(c):x}}}" for c in text.replace("\0", ""))
    return f'"{"".join(safe)}"'
