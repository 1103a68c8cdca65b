"""What released programs may rely on: paths, parameter names, flags and addresses."""

import inspect
import pickle
import re
from dataclasses import fields
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer

import mixedmi
from mixedmi import Imputed, InputError, Results, Spec, Trial
from mixedmi.analysis import estimate, events_per, pool
from mixedmi.cli import commands, main
from mixedmi.data import read_table
from mixedmi.data.guess import guess_mapping
from mixedmi.diagnostics import dropout_model, dropout_summary, dropout_verdict, self_check
from mixedmi.output.exports import export, imputed_tables
from mixedmi.output.project import open_project, save_project
from mixedmi.sensitivity import assess, bootstrap
from mixedmi.settings import Assumption
from mixedmi.simulation import EXAMPLES, SCENARIOS, Scenario, simulate, study

ROOT = Path(__file__).resolve().parents[1]

# The parameters that may be given by position, in order; after the star, those given by name only.
SIGNATURES = {
    "mixedmi:run": "spec tables * progress",
    "mixedmi:read_trial": "spec tables",
    "mixedmi:impute": "trial spec * progress",
    "mixedmi:analyse": "data spec * progress",
    "mixedmi:Spec.load": "path",
    "mixedmi:Spec.from_dict": "settings",
    "mixedmi:Spec.from_toml": "text",
    "mixedmi:Spec.to_dict": "self * minimal",
    "mixedmi:Imputed.under": "self assumptions",
    "mixedmi.analysis:estimate": "data * outcomes estimands times contrasts",
    "mixedmi.analysis:events_per": "table period",
    "mixedmi.analysis:pool": "estimates method confidence",
    "mixedmi.data:read_table": "source filename reading",
    "mixedmi.data.guess:guess_mapping": "tables id",
    "mixedmi.diagnostics:dropout_model": "trial outcome",
    "mixedmi.diagnostics:dropout_summary": "trial",
    "mixedmi.diagnostics:dropout_verdict": "trial model",
    "mixedmi.diagnostics:self_check": "trial * progress",
    "mixedmi.output.exports:export": "imputed layout format tool",
    "mixedmi.output.exports:imputed_tables": "imputed layout tool",
    "mixedmi.output.project:open_project": "content",
    "mixedmi.output.project:save_project": "spec tables",
    "mixedmi.sensitivity:assess": "results sensitivity * progress",
    "mixedmi.sensitivity:bootstrap": "results * samples workers progress",
    "mixedmi.simulation:simulate": "scenario * seed",
    "mixedmi.simulation:study": "scenario * replicates seed methods imputation contrasts workers progress",
}
FLAGS = {
    "app": "--port --browser --no-browser",
    "init": "--out --force",
    "run": "--out --table --imputed --no-imputed --layout --format --tool",
    "study": "--replicates --seed --compare --contrasts --no-contrasts --set --m --method --history "
    "--dependence --gaps --by-arm --no-by-arm --workers --out",
}
ADDRESSES = "Data Variables Missingness Impute Results Diagnostics Sensitivity Download Simulation"
ESTIMATE_COLUMNS = (
    "outcome estimand method arm versus time level n estimate se df lower upper p_value fmi mc_se"
)


@pytest.fixture(scope="module")
def simulated():
    return simulate(scenario="paper", seed=7, subjects=120)


@pytest.fixture(scope="module")
def results(simulated):
    worse = {"outcome": "continuous", "arms": [simulated.trial.arms[1]], "delta": 1}
    sensitivity = {
        "scenarios": [{"name": "Worse", "assumptions": [worse]}],
        "tipping_points": [{"outcome": "continuous", "points": 3}],
    }
    spec = simulated.spec.updated(imputation={"m": 4}, sensitivity=sensitivity)
    return mixedmi.run(spec=spec, tables=simulated.tables())


@pytest.mark.parametrize("path", SIGNATURES)
def test_a_function_keeps_its_parameters_and_any_new_one_is_optional(path):
    positional, _, named = (part.split() for part in SIGNATURES[path].partition("*"))
    parameters = inspect.signature(resolve_name(path)).parameters
    by_position = [name for name, p in parameters.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    assert by_position[: len(positional)] == positional
    assert set(named) <= set(parameters)
    added = [p for name, p in parameters.items() if name not in positional and p.kind is not p.VAR_KEYWORD]
    assert all(p.default is not p.empty for p in added)


def test_the_classes_keep_their_modules():
    assert resolve_name("mixedmi.spec:Spec") is Spec
    assert resolve_name("mixedmi.trial:Trial") is Trial
    assert resolve_name("mixedmi.messages:InputError") is InputError
    others = {
        "spec": "Reading Subjects Visits VisitOutcomeSpec TimeToEventSpec RecurrentSpec Imputation Analysis",
        "trial": "Covariate VisitOutcome TimeToEvent Recurrent",
        "messages": "Note Cancelled",
    }
    assert all(resolve_name(f"mixedmi.{m}:{name}") for m, names in others.items() for name in names.split())


def test_the_stages_give_what_run_gives(simulated, results):
    trial = mixedmi.read_trial(spec=results.spec, tables=simulated.tables())
    imputed = mixedmi.impute(trial=trial, spec=results.spec)
    again = mixedmi.analyse(data=imputed, spec=results.spec)
    assert isinstance(trial, Trial) and isinstance(imputed, Imputed) and isinstance(again, Results)
    assert again.estimates.equals(results.estimates)
    assert set(ESTIMATE_COLUMNS.split()) <= set(again.estimates)
    assert len(again.curves) and len(again.at_risk) and len(imputed.model_log)
    assert all(note.level in ("info", "warning") and note.text for note in again.notes)


def test_results_can_be_pickled_and_drawn_again(results):
    jump = [Assumption(outcome="continuous", strategy="jump_to_reference")]
    expected = results.imputed.under(jump).data.outcomes["continuous"].values
    copied = pickle.loads(pickle.dumps(results))
    assert copied.estimates.equals(results.estimates)
    assert (copied.imputed.under(jump).data.outcomes["continuous"].values == expected).all()


def test_the_analysis_file(results, tmp_path):
    spec = results.spec
    (tmp_path / "analysis.toml").write_text(spec.to_toml())
    assert Spec.load(path=tmp_path / "analysis.toml").outcomes == spec.outcomes
    assert Spec.from_dict(settings=spec.to_dict(minimal=True)) == spec
    assert spec.updated(imputation={"seed": 2}).imputation.seed == 2
    with pytest.raises(InputError):
        spec.updated(imputation={"sead": 2})


def test_estimating_and_pooling_by_hand(results):
    wanted = {"outcomes": ["continuous"], "estimands": ["mean_difference"], "times": [12]}
    each = estimate(data=results.imputed.data, **wanted)
    assert each.values.shape == each.variances.shape == (4, 1)
    rows = results.estimates.query("estimand == 'mean_difference' and method == 'mi' and time == 12")
    assert pool(estimates=each, method="mi")["estimate"].item() == pytest.approx(rows["estimate"].item())
    assert set(events_per(table=results.curves, period=12)["estimand"]) == {"mcf"}
    shifted = results.imputed.under(
        assumptions=[Assumption(outcome="continuous", arms=("Treatment",), delta=9)]
    )
    assert estimate(shifted.data, **wanted).values.mean() > each.values.mean() + 1


def test_reading_and_guessing(simulated, tmp_path):
    simulated.tables()["subjects"].to_csv(tmp_path / "subjects.csv", index=False)
    guess = guess_mapping(tables={"subjects": read_table(source=tmp_path / "subjects.csv")})
    assert guess.settings["subjects"]["arm"] == simulated.spec.subjects.arm
    assert all(note.text for note in guess.notes)


def test_diagnostics(results):
    trial = results.trial
    model = dropout_model(trial=trial, outcome="continuous")
    assert len(dropout_summary(trial=trial)) and len(model.terms)
    assert dropout_verdict(trial=trial, model=model).text
    check = self_check(trial=trial)
    assert check.passed in (True, False) and len(check.verdicts) and len(check.checks)


def test_exports_and_projects(simulated, results):
    assert set(imputed_tables(imputed=results.imputed, layout="long")) >= {"subjects", "visits", "events"}
    filename, content = export(imputed=results.imputed, layout="wide", format="csv", tool="mice")
    assert filename.startswith("imputed") and content
    spec, tables = open_project(content=save_project(spec=results.spec, tables=simulated.tables()))
    assert mixedmi.run(spec, tables).estimates.equals(results.estimates)


def test_sensitivity(results):
    found = assess(results=results)
    tipping = found.tipping_points[0]
    assert "Worse" in set(found.scenarios["scenario"]) and len(found.tipping_table)
    assert tipping.sentence and len(tipping.grid)
    assert hasattr(tipping, "deltas") and hasattr(tipping, "mc_se")
    resampled = bootstrap(results=results, samples=20, workers=1)
    assert resampled.estimates["estimate"].equals(results.estimates["estimate"])


def test_simulation(simulated):
    assert simulated.trial.size == simulated.complete.size == 120
    assert {"paper", "diabetes", "heart_failure"} <= set(EXAMPLES)
    assert EXAMPLES["paper"].make().trial.size == 500
    named = (
        "paper independent strong hidden null small frequent rare any_time terminal gaps categorical by_arm"
    )
    assert set(named.split()) <= set(SCENARIOS)
    assert {"subjects", "gaps", "dropout_dependence", "by_arm"} <= {field.name for field in fields(Scenario)}
    result = study(scenario="paper", replicates=2, imputation={"m": 2}, workers=1, subjects=100)
    assert len(result.table) and len(result.curves) and result.failures.empty


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_keeps_its_flags(name):
    options = typer.main.get_command(commands).commands[name].params
    assert set(FLAGS[name].split()) <= {flag for one in options for flag in one.opts + one.secondary_opts}


def test_the_version_flag(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"mixedmi {mixedmi.__version__}\n"


def test_the_pages_keep_their_addresses():
    """Streamlit serves pages/5_Results.py at /Results."""
    addresses = {re.sub(r"^\d+_", "", page.stem) for page in ROOT.glob("pages/*.py")}
    assert set(ADDRESSES.split()) <= addresses
    assert (ROOT / "app.py").exists()
