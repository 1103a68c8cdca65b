"""The `mixedmi study` command."""

import tomllib
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mixedmi.cli.cluster import on_cluster
from mixedmi.cli.terminal import progress_bar
from mixedmi.messages import InputError
from mixedmi.simulation.scenarios import SCENARIOS, resolve

if TYPE_CHECKING:
    from mixedmi.simulation.studies import Study

_COMPARE_HELP = (
    "Any of complete (no censoring), naive, complete_cases, locf, mean_imputation, mmrm, mi, reduced and "
    "single, with commas between."
)


def study(
    scenario: Annotated[str, typer.Argument(help=f"One of: {', '.join(SCENARIOS)}.")] = "paper",
    replicates: Annotated[int, typer.Option(help="The number of simulated trials.")] = 1000,
    seed: Annotated[int, typer.Option(help="One seed gives one result, on any number of workers.")] = 1,
    compare: Annotated[str, typer.Option(metavar="METHODS", help=_COMPARE_HELP)] = "complete,naive,mi",
    contrasts: Annotated[bool, typer.Option(help="Study the treatment effects too.")] = True,
    change: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Change the scenario: subjects=200. Repeatable."),
    ] = None,
    m: Annotated[int | None, typer.Option("--m", help="The number of imputations. Default: 50.")] = None,
    method: Annotated[str | None, typer.Option(help="stabilised (default) or published.")] = None,
    history: Annotated[str | None, typer.Option(help="auto (default), full, compact or last.")] = None,
    dependence: Annotated[
        str | None, typer.Option(help="full (default), reduced or biomarkers_first.")
    ] = None,
    gaps: Annotated[str | None, typer.Option(help="chained (default), past_only or interpolate.")] = None,
    by_arm: Annotated[
        bool | None, typer.Option(help="Impute each arm apart. Default: the scenario's.")
    ] = None,
    workers: Annotated[int, typer.Option(help="The number of processes; -1 is one for each core.")] = -1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on all the workers of this Dask cluster.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the table, curves, failures and figures here.")
    ] = None,
) -> None:
    """Measure bias and coverage on simulated trials."""
    from mixedmi.simulation import studies

    chosen = resolve(scenario, **dict(map(_setting, change or [])))
    options = {"m": m, "method": method, "history": history, "dependence": dependence}
    options |= {"gaps": gaps, "by_arm": by_arm}
    if out:
        out.mkdir(parents=True, exist_ok=True)
    with on_cluster(scheduler) if scheduler else nullcontext(), progress_bar() as progress:
        result = studies.study(
            chosen,
            replicates=replicates,
            seed=seed,
            methods=[name.strip() for name in compare.split(",")],
            imputation={name: value for name, value in options.items() if value is not None},
            contrasts=contrasts,
            workers=workers,
            progress=progress,
        )
    _print(result)
    if out:
        _save(result, out)


def _setting(option: str) -> tuple[str, Any]:
    name, _, text = (part.strip() for part in option.partition("="))
    if not name or not text:
        raise InputError(f"--set needs NAME=VALUE, such as subjects=200, and was given '{option}'.")
    try:
        return name, tomllib.loads(f"value = {text.lower()}")["value"]
    except tomllib.TOMLDecodeError:
        return name, text


def _print(result: "Study") -> None:
    from mixedmi.simulation.display import display_table, failure_lines, heading

    settings = result.spec.imputation
    print(heading(result))
    print(
        f"Imputation: {settings.method}, m = {settings.m}, {settings.history} history, {settings.dependence} "
        f"dependence{', by arm' if settings.by_arm is True else ''}."
    )
    print("Estimands are at 12 months. Monte Carlo standard errors are in brackets.")
    for outcome, rows in display_table(result).groupby("Outcome", sort=False):
        print(f"\n{outcome}\n{rows.drop(columns='Outcome').to_string(index=False)}")
    print("", *(failure_lines(result) or ["No replicate failed."]), sep="\n")


def _save(result: "Study", folder: Path) -> None:
    from mixedmi.output.exports import to_csv
    from mixedmi.output.figures.simulation import figures_page

    files = {
        "table.csv": to_csv(result.table),
        "curves.csv": to_csv(result.curves),
        "failures.csv": to_csv(result.failures),
        "figures.html": figures_page(result).encode(),
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)
        print(f"Wrote {folder / name}")
