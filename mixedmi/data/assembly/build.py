"""Build the trial: run every check, then report all the errors or return the arrays."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from mixedmi.data.assembly.adam import check_selection
from mixedmi.data.assembly.clock import Clock
from mixedmi.data.assembly.context import Context
from mixedmi.data.assembly.endings import ended
from mixedmi.data.assembly.events import read_recurrent
from mixedmi.data.assembly.findings import Findings
from mixedmi.data.assembly.first_events import censored, read_time_to_event
from mixedmi.data.assembly.periods import read_periods
from mixedmi.data.assembly.planning import with_plan
from mixedmi.data.assembly.roster import read_roster
from mixedmi.data.assembly.rows import Rows
from mixedmi.data.assembly.study_days import DayCount
from mixedmi.data.assembly.subjects import read_arms, read_attributes, read_covariate
from mixedmi.data.assembly.ties import with_times_tied
from mixedmi.data.assembly.visits import read_visit_outcome
from mixedmi.data.assembly.whole import check_whole, in_order_of_content
from mixedmi.data.files.frames import table_from_frame
from mixedmi.data.files.process import one_process
from mixedmi.data.files.reader import read_table
from mixedmi.data.table import Table
from mixedmi.messages import InputError, Rank, ranked
from mixedmi.messages.phrases import quoted, suggestion
from mixedmi.spec import OutcomeSpec, RecurrentSpec, Spec, TimeToEventSpec, VisitOutcomeSpec
from mixedmi.trial import Outcome, TimeToEvent, Trial, titles

Sources = Mapping[str, pd.DataFrame | Table | str | Path]


def read_trial(spec: Spec, tables: Sources | None = None) -> Trial:
    """Read the tables that the settings name, check them, and build the trial.

    Args:
        spec: The settings of an analysis file.
        tables: Data frames or paths by table name, in place of the files that `spec` names.

    Returns:
        The checked trial. Its `notes` say what was assumed or left out.

    Raises:
        InputError: For data that does not fit the settings. It names every column and row at fault.

    Example:
        >>> import mixedmi
        >>> from mixedmi.simulation import simulate
        >>> simulated = simulate(subjects=200)
        >>> trial = mixedmi.read_trial(simulated.spec, simulated.tables())
        >>> trial.size, trial.arms
        (200, ('Control', 'Treatment'))
    """
    return build_trial(spec, read_tables(spec, tables))


@one_process()
def read_tables(spec: Spec, tables: Sources | None = None) -> dict[str, Table]:
    """Every table by name. One given in `tables` replaces the file that the analysis file names."""
    if not isinstance(spec, Spec):
        raise InputError("Give the analysis as a Spec: Spec.load(path), or Spec.from_dict(settings).")
    if tables is not None and not isinstance(tables, Mapping):
        raise InputError('Give the tables by name, as in tables={"visits": frame}.')
    if tables and any(name not in tables for name in spec.tables):
        check_table_names(spec, tables)
    findings, read = Findings(), {}
    for name, source in {**spec.tables, **(tables or {})}.items():
        is_file = isinstance(source, str | Path)  # whose messages name the file
        with (findings if is_file else findings.about(f"Table {quoted(name)}")).step():
            if isinstance(source, Table):
                read[name] = source
            elif isinstance(source, pd.DataFrame):
                read[name] = table_from_frame(source, spec.reading.get(name))
            elif isinstance(source, str | Path):
                read[name] = read_table(source, reading=spec.reading.get(name))
            else:
                raise InputError(f"Give a pandas DataFrame or a file's path, not a {type(source).__name__}.")
    findings.raise_errors()
    return read


def check_table_names(spec: Spec, given: Iterable[str], held: Iterable[str] = ()) -> None:
    """Refuse a misspelt name, which would leave in use the table that it was meant to replace."""
    known = {*spec.tables, *held, *filter(None, (part.table for part in (spec.subjects, *spec.outcomes)))}
    if known and (unknown := [name for name in given if name not in known]):
        choices = sorted(known)
        raise InputError(
            *(
                f"The analysis has no table {quoted(name)}. {suggestion(str(name), choices)}"
                for name in unknown
            )
        )


def build_trial(spec: Spec, tables: Mapping[str, Table]) -> Trial:
    """The checked trial. Raises one InputError with every problem found, and never opens a file."""
    if not tables:
        raise InputError("There is no data. Add a table, or name its file under [tables].")
    tables = {name: _with_reading(table, spec, name) for name, table in tables.items()}
    findings = Findings()
    for question in spec.open_questions:
        findings.about("Unanswered question").warn(question, rank=Rank.HIGH)
    about_subjects = findings.about("Subjects")
    roster = None
    with about_subjects.step():
        roster = read_roster(Rows.of(tables, spec.subjects.table), spec.subjects, about_subjects)
    if roster is None:
        raise InputError(*findings.errors)
    with about_subjects.step():
        arm, arms = read_arms(roster, spec.subjects, about_subjects)
    covariates = []
    with_factors = spec.subjects.model_copy(update={"categorical": spec.subjects.categorical + spec.factors})
    for name in spec.subjects.covariates + spec.added_factors:
        with about_subjects.step():
            covariates.append(read_covariate(roster, name, with_factors, about_subjects))
    context = _context(Clock(spec, roster, DayCount.of(spec, tables)), about_subjects)
    outcomes = _read_outcomes(spec, tables, context, findings)
    findings.raise_errors()
    trial = Trial(
        spec,
        roster.ids,
        arm,
        arms,
        tuple(covariates),
        context.clock.visits,
        spec.visits.names,
        outcomes,
        read_attributes(roster),
    )
    trial = with_plan(trial, context.clock, findings)
    check_whole(trial.measured, findings)
    findings.raise_errors()
    from_files = [
        note.under(f"Table {quoted(name)}") for name in roster.located for note in tables[name].notes
    ]
    labels = titles.outcomes(trial)
    found = [note.under(labels[note.outcomes[0]]) if note.outcomes else note for note in findings.notes]
    trial = replace(trial, notes=ranked(from_files + found))
    return trial if spec.subjects.id else in_order_of_content(trial)


def _with_reading(table: Table, spec: Spec, name: str) -> Table:
    """The analysis file's choices apply even to a table that was read before they were made."""
    chosen = spec.reading[name].model_dump(exclude_defaults=True) if name in spec.reading else {}
    return replace(table, reading=table.reading.model_copy(update=chosen))


def _context(clock: Clock, findings: Findings) -> Context:
    spec, roster, never = clock.spec, clock.roster, np.full(clock.roster.size, np.inf)
    follow_up, discontinuation = None, never
    if spec.subjects.follow_up is not None:
        follow_up = np.full(roster.size, np.nan)  # if it cannot be read, outcomes need not ask for it too
        with findings.step():
            follow_up = clock.each_subject(spec.subjects.follow_up, findings)
    if spec.subjects.discontinuation is not None:
        with findings.step():
            discontinuation = np.fmin(clock.each_subject(spec.subjects.discontinuation, findings), never)
    return Context(roster, clock, follow_up, discontinuation, death=never)


def _read_outcomes(
    spec: Spec, tables: Mapping[str, Table], context: Context, findings: Findings
) -> tuple[Outcome, ...]:
    """Times to event go first, because the terminal ones end all the others."""

    def about(outcome: OutcomeSpec) -> Findings:
        return findings.of_outcome(outcome.name)

    def rows_of(outcome: OutcomeSpec) -> Rows:
        rows = Rows.of(tables, outcome.table).matching(outcome.where, about(outcome))
        rows = context.roster.locate(rows, about(outcome))
        check_selection(rows, outcome, about(outcome))
        return rows

    def censor(chosen: list[TimeToEventSpec]) -> None:
        for outcome in chosen:
            if outcome.name in timed:
                with about(outcome).step():
                    timed[outcome.name] = censored(timed.pop(outcome.name), outcome, context, about(outcome))

    timed: dict[str, TimeToEvent] = {}
    to_event = [outcome for outcome in spec.outcomes if isinstance(outcome, TimeToEventSpec)]
    for one in to_event:
        with about(one).step():
            timed[one.name] = read_time_to_event(rows_of(one), one, context, about(one))
    if terminal := [one for one in to_event if one.terminal]:
        deaths = [np.where(o.event, o.time, np.inf) for o in timed.values() if o.terminal]
        context = replace(context, death=np.min([context.death, *deaths], axis=0))
        censor(terminal)
        watched = np.max([np.zeros(context.roster.size), *(o.time for o in timed.values() if o.terminal)], 0)
        context = replace(context, last_alive=np.minimum(watched, context.death))
    censor([one for one in to_event if not one.terminal])
    outcomes: list[Outcome] = []
    for outcome in spec.outcomes:
        with about(outcome).step():
            if isinstance(outcome, VisitOutcomeSpec):
                outcomes.append(read_visit_outcome(rows_of(outcome), outcome, context, about(outcome)))
            elif isinstance(outcome, RecurrentSpec):
                read = read_periods if outcome.by_period else read_recurrent
                recurrent = read(rows_of(outcome), outcome, context, about(outcome))
                outcomes.append(ended(recurrent, context, about(outcome)))
            elif outcome.name in timed:
                outcomes.append(ended(timed[outcome.name], context, about(outcome)))
    return with_times_tied(tuple(outcomes), np.append(0.0, context.clock.visits), context.clock.tolerance)
