"""Run an analysis from its files and write every result into a folder."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from mixedmi.data import Table, build_trial
from mixedmi.messages import InputError, Note, Progress, no_progress, stage
from mixedmi.messages.phrases import listed
from mixedmi.output.exports import Format, Layout, Tool, to_csv, write_export
from mixedmi.output.model_tables import coefficient_rows
from mixedmi.output.overview import overview
from mixedmi.output.report import report
from mixedmi.own_model import fit_models
from mixedmi.pipeline import run_trial
from mixedmi.second_opinion import second_opinion
from mixedmi.sensitivity import assess
from mixedmi.spec import Spec
from mixedmi.spec.settings import Sensitivity

_OPTIONAL_FILES = (
    "imputed[._]*",
    "model_log.csv",
    "own_models.csv",
    "second_opinion.csv",
    "sensitivity_*.csv",
    "subgroups.csv",
    "non_inferiority.csv",
)


class Export(NamedTuple):
    layout: Layout
    format: Format
    tool: Tool


@dataclass(frozen=True)
class Written:
    paths: list[Path]
    overview: str
    notes: list[Note]
    problems: list[str]  # why a part is absent; the rest is written all the same


def run_to_folder(
    spec: Spec,
    tables: Mapping[str, Table],
    folder: Path,
    export: Export | None,
    *,
    stress: bool = False,
    check: bool = False,
    progress: Progress = no_progress,
) -> Written:
    trial = build_trial(spec, tables)
    _prepare(folder)
    results = run_trial(trial, progress=stage(progress, 0.05, 0.6))
    problems, sensitivity = [], None
    try:
        found = overview(results, stress=stress, progress=stage(progress, 0.6, 0.7))
    except InputError as error:
        problems += [f"There is no stress test. {problem}" for problem in error.problems]
        found = overview(results)
    notes = list(found.notes)
    frames = {"estimates": results.estimates}
    further = {"subgroups": results.subgroups, "non_inferiority": results.non_inferiority}
    frames |= {name: frame for name, frame in further.items() if len(frame)}
    if results.imputed:
        frames["model_log"] = results.imputed.model_log
    if spec.sensitivity != Sensitivity():
        try:
            sensitivity = assess(results, progress=stage(progress, 0.7, 0.8))
        except InputError as error:
            problems += [f"There are no sensitivity results. {problem}" for problem in error.problems]
        else:
            frames["sensitivity_scenarios"] = sensitivity.scenarios
            if len(sensitivity.subgroups):
                frames["sensitivity_subgroups"] = sensitivity.subgroups
            if sensitivity.tipping_points:
                frames["sensitivity_tipping_points"] = sensitivity.tipping_table
            notes += sensitivity.notes
            for tipping in sensitivity.tipping_points:
                notes += [Note("info", f"{tipping.title}. {tipping.sentence}"), *tipping.notes]
    models = fit_models(results, spec.models, progress=stage(progress, 0.8, 0.85))
    for fitted in models.values():
        if isinstance(fitted, InputError):
            problems += fitted.problems
        else:
            frames["own_models"] = coefficient_rows(models)
            notes += [note.under(fitted.title) for note in fitted.fits.notes]
    opinion = None
    try:
        opinion = second_opinion(results, progress=stage(progress, 0.85, 0.88)) if check else None
    except InputError as error:
        problems += [f"There is no second opinion. {problem}" for problem in error.problems]
    if opinion:
        frames["second_opinion"] = opinion.table
        notes += opinion.notes or [Note("info", opinion.sentence)]
    progress(0.88, "Writing the report")
    contents = {folder / f"{name}.csv": to_csv(frame) for name, frame in frames.items()}
    for path, content in contents.items():
        path.write_bytes(content)
    page = folder / "report.html"
    paths = [*contents, page]
    with ThreadPoolExecutor(1) as beside:  # Arrow writes the imputed data without holding up Python
        reporting = beside.submit(
            lambda: page.write_bytes(
                report(found, tables, sensitivity, models=models, opinion=opinion).encode()
            )
        )
        if export and results.imputed:
            progress(0.9, "Writing the imputed data")
            try:
                paths += write_export(results.imputed, folder, *export)
            except InputError as error:
                problems += [f"The imputed data was not written. {problem}" for problem in error.problems]
        reporting.result()
    return Written(paths, str(found), notes + _left_over(folder, paths), problems)


def _prepare(folder: Path) -> None:
    """Find out now, and not after a long run, whether the folder can be written to."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        reason = "it is a file" if folder.is_file() else error.strerror
        raise InputError(
            f"Cannot write to the folder '{folder}': {reason}. Name another with --out."
        ) from None


def _left_over(folder: Path, written: list[Path]) -> list[Note]:
    found = {path for pattern in _OPTIONAL_FILES for path in folder.glob(pattern)}
    if not (others := sorted(path.name for path in found - set(written))):
        return []
    return [Note("warning", f"Not from this run, but still in the folder: {listed(others, shown=20)}.")]
