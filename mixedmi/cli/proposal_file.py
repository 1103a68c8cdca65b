"""A first analysis file for a trial's files: the proposed mapping, with its reasons as comments."""

import os
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mixedmi.cli.terminal import note_lines, plain
from mixedmi.data import Table, build_trial, describe, read_table, sheets
from mixedmi.data.files.limits import MAX_FILE_BYTES
from mixedmi.data.guess import Guess, guess_mapping
from mixedmi.data.guess.account import NOT_USED, column_uses
from mixedmi.data.guess.questions import Question
from mixedmi.data.guess.unique_names import table_name
from mixedmi.messages import InputError, Note
from mixedmi.messages.phrases import listed, quoted
from mixedmi.spec import FORMAT, Reading, Spec
from mixedmi.spec.settings import Imputation
from mixedmi.spec.toml_text import write_toml

_HEADING = "A guess at what the columns mean. Check it, above all which status values count as an event."


@dataclass(frozen=True)
class Draft:
    text: str
    remarks: list[str]  # as in the file's comments


@dataclass(frozen=True)
class _Source:
    file: Path
    sheet: str | None
    table: Table


def draft_analysis(files: Sequence[Path], folder: Path) -> Draft:
    """The analysis file that is to stand in `folder`. What it still lacks is said, not raised."""
    sources, notes = _read(files)
    tables = {name: source.table for name, source in sources.items()}
    guess, defaults = guess_mapping(tables), Imputation()
    notes += [note for note in guess.notes if not isinstance(note, Question)]
    settings = {
        "format": FORMAT,
        "tables": {name: _seen_from(folder, source.file) for name, source in sources.items()},
        "reading": {name: {"sheet": source.sheet} for name, source in sources.items() if source.sheet},
        **guess.settings,
        "imputation": {"m": defaults.m, "seed": defaults.seed},
    }
    settings = {section: keys for section, keys in settings.items() if keys}
    try:
        trial = build_trial(Spec.from_dict(settings), tables)
        understood = [f"Read as: {line}" for line in describe(trial)]
        found = [note for note in trial.notes if not note.text.endswith(trial.spec.open_questions)]
        remarks = note_lines([*notes, *found]) + understood
    except InputError as error:
        remarks = note_lines(notes) + [f"To fix: {problem}" for problem in error.problems]
    remarks += _questions(guess, tables)
    comments = "\n".join(map(_comment, [_HEADING, *remarks, *_account(settings, tables)]))
    return Draft(f"{comments}\n\n{write_toml(settings)}{_offer_to_adjust(guess)}", remarks)


def _offer_to_adjust(guess: Guess) -> str:
    """The section that the app's proposal adds, as comments."""
    if not (covariates := guess.settings.get("subjects", {}).get("covariates")):
        return ""
    section = write_toml({"analysis": {"adjust_for": covariates}}).splitlines()
    advice = "To adjust every effect for the covariates, as the app does, uncomment these lines."
    return "\n" + "".join(f"# {line}\n" for line in [advice, *section])


def _questions(guess: Guess, tables: Mapping[str, Table]) -> Iterator[str]:
    """Each open question, and the edits that each other answer calls for."""
    assumed = {question.prompt: question.taken for question in guess.questions}
    for question in guess.questions:
        yield f"Question: {question.text}"
        for answer in (answer for answer in question.likeliest if answer != question.taken):
            other = guess_mapping(tables, answers=assumed | {question.prompt: answer})
            yield f"  For {quoted(answer)}: {'; '.join(_edits(guess.settings, other.settings)) or 'no edit'}."
        if question.further:
            yield f"  Less likely: {listed(question.further, shown=20)}."
    if assumed:
        yield "Once a question is settled, delete it from open_questions. Until then the results carry it."


def _edits(old: Mapping[str, Any], new: Mapping[str, Any]) -> Iterator[str]:
    before, after = (
        {f"[{name}]": settings[name] for name in ("subjects", "visits")}
        | {f"outcome {quoted(outcome['name'])}": outcome for outcome in settings["outcomes"]}
        for settings in (old, new)
    )
    for title in before | after:
        was, now = before.get(title, {}), after.get(title)
        if now is None:
            yield f"remove {title}"
            continue
        changed = {key: value for key, value in now.items() if was.get(key) != value}
        edits = [*write_toml(changed).splitlines(), *(f"no {key}" for key in was if key not in now)]
        if any(edits):
            yield f"{'in' if title in before else 'add'} {title}, {', '.join(filter(None, edits))}"


def _account(settings: Mapping[str, Any], tables: Mapping[str, Table]) -> Iterator[str]:
    for name, uses in column_uses(settings, tables).items():
        used = [f"{column} ({use})" for column, use in uses.items() if use != NOT_USED]
        unused = [column for column, use in uses.items() if use == NOT_USED]
        yield from (
            f"{what} in {quoted(name)}: {', '.join(columns)}."
            for what, columns in (("Used", used), ("Not used", unused))
            if columns
        )


def _read(files: Sequence[Path]) -> tuple[dict[str, _Source], list[Note]]:
    """A table for each file or sheet, and notes on the sheets that hold none."""
    sources: dict[str, _Source] = {}
    notes = []
    problems: list[str] = []
    for file in dict.fromkeys(files):
        parts = _sheets_of(file)
        errors = {}
        for sheet in parts:
            try:
                table = read_table(file, reading=Reading(sheet=sheet))
                sources[table_name(file.name, sheet, sources)] = _Source(file, sheet, table)
            except InputError as error:
                errors[sheet] = error
        if len(errors) == len(parts):
            problems += errors[parts[0]].problems
        notes += [
            Note("info", f"Sheet {quoted(sheet)} is left out. {error}") for sheet, error in errors.items()
        ]
    if problems:
        raise InputError(*problems)
    return sources, notes


def _sheets_of(file: Path) -> Sequence[str | None]:
    """None stands for the whole file. If that cannot be read, `read_table` is left to say why."""
    with suppress(InputError, OSError):
        if (
            0 < file.stat().st_size <= MAX_FILE_BYTES
            and len(found := sheets(file.read_bytes(), file.name)) > 1
        ):
            return found
    return [None]


def _seen_from(folder: Path, file: Path) -> str:
    file = file.parent.resolve() / file.name
    on_one_drive = file.drive == folder.resolve().drive
    return Path(os.path.relpath(file, folder.resolve()) if on_one_drive else file).as_posix()


def _comment(text: str) -> str:
    return textwrap.fill(
        plain(text), 110, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False
    )
