"""The `mixedmi` command. Each command imports what only it needs, so that the others start sooner."""

import os
import runpy
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, NoReturn

import typer

import mixedmi
from mixedmi.cli.starting import loading_libraries
from mixedmi.cli.study import study
from mixedmi.cli.terminal import allow_any_letter, note_lines, plain, progress_bar, tell
from mixedmi.messages import InputError
from mixedmi.output.exports import Format, Layout, Tool

commands = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit with 2 for a problem in the user's input, and with 1 for any other failure."""
    allow_any_letter()
    try:
        commands(arguments, prog_name="mixedmi")
    except InputError as error:
        _stop(2, *error.problems)
    except OSError as error:
        _stop(2, f"Cannot use '{error.filename}': {error.strerror}." if error.filename else str(error))
    except MemoryError:
        _stop(1, "This machine ran out of memory. Ask for fewer imputations.")
    except Exception as error:
        if os.environ.get("MIXEDMI_DEBUG"):
            raise
        _stop(1, f"mixedmi has a fault ({error!r}). To see where, set MIXEDMI_DEBUG=1 and run it again.")


def _stop(status: int, *problems: str) -> NoReturn:
    for problem in problems:
        tell(f"Error: {problem}")
    sys.exit(status)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mixedmi {mixedmi.__version__}")
        raise typer.Exit


@commands.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Joint multiple imputation of mixed outcome types in clinical trials."""


@commands.command()
def app(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="Default: 8501, or the next free.")
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the app in a browser.")] = True,
) -> None:
    """Start the web app, for this machine only."""
    package = Path(mixedmi.__file__).parent
    in_wheel = package / "web" / "app.py"
    script = in_wheel if in_wheel.exists() else package.parent / "app.py"
    # Streamlit lets the settings beside the script override those of the user's home and working folders.
    sys.argv = ["streamlit", "run", str(script)]
    sys.argv += [f"--server.port={port}"] if port else []
    sys.argv += [] if browser else ["--server.headless=true"]
    runpy.run_module("streamlit", run_name="__main__")


@commands.command()
def run(
    analysis: Annotated[Path, typer.Argument(help="An analysis file (.toml) or a saved project (.mixedmi).")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    table: Annotated[
        list[str] | None, typer.Option(metavar="NAME=FILE", help="Read a table from this file. Repeatable.")
    ] = None,
    imputed: Annotated[bool, typer.Option(help="Write the imputed data.")] = True,
    layout: Annotated[Layout, typer.Option(help="A row for each visit, or for each subject.")] = "long",
    format: Annotated[
        Format, typer.Option(help="Of the imputed data. xpt is XPT version 8, and xpt5 version 5.")
    ] = "csv",
    tool: Annotated[Tool, typer.Option(help="The tool that will read the imputed data.")] = "any",
    second_opinion: Annotated[
        bool, typer.Option("--second-opinion", help="Check the naive results with lifelines and statsmodels.")
    ] = False,
    stress: Annotated[
        bool, typer.Option("--stress", help="Add copy reference and the tipping point to the overview.")
    ] = False,
) -> None:
    """Impute and analyse a trial, and write the results."""
    with progress_bar() as progress:
        progress(0, "Reading the data")
        with loading_libraries():
            from mixedmi.cli.inputs import read_inputs

            spec, tables = read_inputs(analysis, _named_files(table or []))
            from mixedmi.cli.run_folder import Export, run_to_folder
        export = Export(layout, format, tool) if imputed else None
        written = run_to_folder(
            spec, tables, out, export, stress=stress, check=second_opinion, progress=progress
        )
    for line in note_lines(written.notes):
        tell(line)
    tell(f"\n{written.overview}\n")
    for path in written.paths:
        print(plain(f"Wrote {path}"))
    if written.problems:
        raise InputError(*written.problems)


@commands.command()
def init(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="The trial's data files.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The analysis file to write.")] = Path(
        "analysis.toml"
    ),
    force: Annotated[bool, typer.Option("--force", help="Replace that file if it exists.")] = False,
) -> None:
    """Guess what the columns mean, and write an analysis file."""
    from mixedmi.cli.proposal_file import draft_analysis
    from mixedmi.data import one_process
    from mixedmi.output.reproduce import command

    if out.resolve() in {file.resolve() for file in files}:
        raise InputError(f"'{out}' is one of the data files. Name another file with --out.")
    if out.exists() and not force:
        raise InputError(f"'{out}' already exists. Name another file with --out, or replace it with --force.")
    with one_process():
        draft = draft_analysis(files, out.parent)
    out.write_text(draft.text, encoding="utf-8")
    for line in draft.remarks:
        tell(line)
    print(plain(f"Wrote {out}. It is a guess, so check it. Then: {command(str(out))}"))


commands.command()(study)


def _named_files(options: Sequence[str]) -> dict[str, Path]:
    files = {}
    for option in options:
        name, _, path = option.partition("=")
        if not name or not path:
            raise InputError(f"--table needs NAME=FILE, such as visits=visits.csv, and was given '{option}'.")
        if name in files:
            raise InputError(f"--table names '{name}' twice. Give one file for each table.")
        files[name] = Path(path).expanduser()
    return files
