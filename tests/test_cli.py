import io
import os
import subprocess
import sys
import tomllib
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest

import mixedmi
from mixedmi import cli
from mixedmi.cli import run_folder, terminal
from mixedmi.cli.proposal_file import draft_analysis
from mixedmi.simulation import simulate
from tests.data.guess import layouts
from tests.data.small import zipped


class Ran(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `mixedmi` in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            cli.main(list(map(str, arguments)))
        return Ran(stopped.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def study(tmp_path):
    """Writes a small trial into study/, with changes to its settings, and returns its analysis file."""
    simulated = simulate(subjects=80)
    folder = tmp_path / "study"
    folder.mkdir()
    for name, frame in simulated.tables().items():
        frame.to_csv(folder / f"{name}.csv", index=False)

    def write(**changes):
        spec = simulated.spec.updated(imputation={"m": 3}).updated(**changes)
        (folder / "analysis.toml").write_text(spec.to_toml())
        return folder / "analysis.toml"

    return write


@pytest.fixture
def no_report(monkeypatch):
    monkeypatch.setattr(run_folder, "report", lambda *_, **__: "")


def names_in(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_version(command):
    assert command("--version")[:2] == (0, f"mixedmi {mixedmi.__version__}\n")


def test_run_writes_the_estimates_that_python_gives(command, study):
    ran = command("run", study(), "--out", "new/results")
    assert ran.status == 0
    written = {"estimates.csv", "model_log.csv", "report.html"}
    written |= {f"imputed_{name}.csv" for name in ("subjects", "visits", "events", "columns")}
    assert names_in("new/results") == written
    assert {Path(line).name for line in ran.out.splitlines()} == written
    results = mixedmi.run(mixedmi.Spec.load(study()))
    estimates = pd.read_csv("new/results/estimates.csv", float_precision="round_trip")
    estimates = estimates.fillna({"versus": "", "level": ""})
    pd.testing.assert_frame_equal(estimates, results.estimates, check_dtype=False, check_exact=True)
    assert results.notes
    assert all(note.text in ran.err for note in results.notes)


def test_a_table_is_replaced_by_a_file_in_the_working_folder(command, study):
    analysis = study(analysis={"methods": ["naive"]})
    visits = pd.read_csv(analysis.parent / "visits.csv")
    visits.assign(continuous=visits["continuous"] + 100).to_csv("a=b.csv", index=False)
    assert command("run", analysis, "--out", "out", "--table", "visits=a=b.csv").status == 0
    assert pd.read_csv("out/estimates.csv").query("estimand == 'mean'")["estimate"].between(98, 102).all()
    assert names_in("out") == {"estimates.csv", "report.html"}
    assert "a=b.csv" in Path("out/report.html").read_text()


def test_sensitivity_results_are_written_when_asked_for(command, study):
    worse = {"name": "Worse", "assumptions": [{"outcome": "continuous", "arms": ["Treatment"], "delta": 5}]}
    tipping = {"outcome": "continuous", "points": 3}
    ran = command(
        "run", study(sensitivity={"scenarios": [worse], "tipping_points": [tipping]}), "--out", "out"
    )
    assert ran.status == 0
    effects = pd.read_csv("out/sensitivity_scenarios.csv").query(
        "estimand == 'mean_difference' and time == 12"
    )
    by_scenario = effects.set_index("scenario")["estimate"]
    assert by_scenario["Worse"] > by_scenario["Missing at random"] + 0.5
    grid = pd.read_csv("out/sensitivity_tipping_points.csv")
    assert len(grid) == 3
    assert grid["sentence"][0] in ran.err
    assert "<h2>Sensitivity</h2>" in Path("out/report.html").read_text()


def test_a_part_that_is_refused_does_not_lose_the_rest(command, study, no_report):
    analysis = study(sensitivity={"tipping_points": [{"outcome": "continuous", "arm": "Nobody"}]})
    ran = command("run", analysis, "--out", "out", "--format", "xpt", "--tool", "mice")
    assert ran.status == 2
    assert "There are no sensitivity results" in ran.err
    assert "The imputed data was not written" in ran.err
    assert names_in("out") == {"estimates.csv", "model_log.csv", "report.html"}


def test_files_from_an_earlier_run_are_pointed_out(command, study, no_report):
    assert "Not from this run" not in command("run", study(), "--out", "out").err
    ran = command("run", study(), "--out", "out", "--layout", "wide")
    assert "Not from this run, but still in the folder: 'imputed_visits.csv'." in ran.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "out", "--table", "visits"], "--table needs NAME=FILE"),
        (["--out", "out", "--table", "visits=a", "--table", "visits=b"], "twice"),
        (["--out", "out", "--table", "vists=a.csv"], "no table 'vists'. Did you mean 'visits'?"),
        (["--out", "out", "--table", "visits=absent.csv"], "absent.csv"),
        (["--out", "study/visits.csv"], "Cannot write to the folder 'study/visits.csv': it is a file"),
        (["--out", "study/visits.csv/out"], "Cannot write to the folder"),
    ],
)
def test_a_mistake_gets_a_message_before_any_work(command, study, arguments, message, monkeypatch):
    monkeypatch.delattr(run_folder, "run_trial")
    ran = command("run", study(), *arguments)
    assert ran.status == 2
    assert message in ran.err
    assert not os.path.exists("out")


@pytest.mark.parametrize("name", ["absent.toml", "absent.mixedmi", "study", "study/visits.csv"])
def test_a_wrong_analysis_file_gets_a_message(command, study, name):
    ran = command("run", name, "--out", "out")
    assert ran.status == 2
    assert ran.err.startswith("Error: ")


def test_messages_keep_brackets_and_lose_terminal_codes(command, study):
    ran = command("run", study(subjects={"arm": "[bold]arm[/]\x1b[2J"}), "--out", "out")
    assert ran.status == 2
    assert "[bold]arm[/]" in ran.err
    assert "\x1b" not in ran.err


def test_a_fault_shows_its_traceback_only_on_request(command, study, monkeypatch):
    monkeypatch.setattr(run_folder, "run_trial", lambda *_, **__: 1 / 0)
    ran = command("run", study(), "--out", "out")
    assert ran.status == 1
    assert "MIXEDMI_DEBUG=1" in ran.err
    monkeypatch.setenv("MIXEDMI_DEBUG", "1")
    with pytest.raises(ZeroDivisionError):
        command("run", study(), "--out", "out")


def test_the_progress_bar_is_drawn_on_a_terminal_only(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for is_terminal in (True, False):
        screen = io.StringIO()
        screen.isatty = lambda is_terminal=is_terminal: is_terminal
        monkeypatch.setattr("sys.stderr", screen)
        with terminal.progress_bar() as progress:
            progress(0.4, "Imputing [/x]")
        assert ("40%" in screen.getvalue()) == ("Imputing [/x]" in screen.getvalue()) == is_terminal


def test_init_writes_a_file_that_runs_from_another_folder(command, trials, no_report):
    Path("plans").mkdir()
    assert command("init", trials / "cgd" / "cgd.csv", "--out", "plans/cgd.toml").status == 0
    comments = [line for line in Path("plans/cgd.toml").read_text().splitlines() if line.startswith("#")]
    assert any("status = 1 (76 " in line for line in comments)
    assert "# Read as: 128 subjects" in comments
    assert command("run", "plans/cgd.toml", "--out", "out", "--no-imputed").status == 0
    assert "rate_ratio" in set(pd.read_csv("out/estimates.csv")["estimand"])


def test_a_question_of_init_reaches_the_results_and_the_report_until_it_is_deleted(command):
    scores = {f"y{visit + 1}": values for visit, values in enumerate(layouts.SCORES.T)}
    layouts.subjects(height=layouts.AGES + 100, **scores).to_csv("wide.csv", index=False)
    assert command("init", "wide.csv").status == 0
    text, asked = Path("analysis.toml").read_text(), "Which is the main outcome?"
    assert 'columns = ["y1", "y2", "y3", "y4"]' in text.replace("\n#  ", "").split("format =")[0]
    assert "# Not used in 'wide': height." in text
    ran = command("run", "analysis.toml", "--out", "out", "--no-imputed")
    assert (
        ran.status == 0 and asked in ran.err and asked in Path("out/report.html").read_text(encoding="utf-8")
    )
    settled = mixedmi.Spec.load("analysis.toml").model_copy(update={"open_questions": ()})
    assert not any(asked in note.text for note in mixedmi.data.read_trial(settled).notes)


def test_init_never_overwrites_unasked(command, study):
    Path("analysis.toml").write_text("mine")
    ran = command("init", "study/visits.csv")
    assert (ran.status, Path("analysis.toml").read_text()) == (2, "mine")
    assert "--force" in ran.err
    assert command("init", "absent.csv", "--force").status == 2
    assert Path("analysis.toml").read_text() == "mine"
    assert command("init", "study/visits.csv", "--out", "study/visits.csv", "--force").status == 2
    assert command("init", "study/visits.csv", "--force").status == 0
    assert tomllib.loads(Path("analysis.toml").read_text())["tables"] == {"visits": "study/visits.csv"}


def test_init_says_what_it_could_not_guess(command):
    Path("odd.csv").write_text('"a\n[b]",c\nx,y\nz,w\n')
    ran = command("init", "odd.csv")
    assert ran.status == 0
    text = Path("analysis.toml").read_text()
    assert "# To fix: " in text
    assert "To fix: " in ran.err
    assert tomllib.loads(text)["tables"] == {"odd": "odd.csv"}


def test_init_takes_each_sheet_of_a_workbook(command):
    with pd.ExcelWriter("trial.xlsx", engine="xlsxwriter") as workbook:
        for name in ("subjects", "visits"):
            simulate(subjects=40).tables()[name].to_excel(workbook, sheet_name=name, index=False)
        pd.DataFrame({"Prepared by data management": []}).to_excel(workbook, sheet_name="cover", index=False)
    ran = command("init", "trial.xlsx")
    assert "Sheet 'cover' is left out" in ran.err
    assert "Read as: 40 subjects" in ran.err
    spec = mixedmi.Spec.load("analysis.toml")
    assert {name: reading.sheet for name, reading in spec.reading.items()} == {n: n for n in spec.tables}


def test_init_and_run_read_a_zip_as_they_read_its_files(command, study, no_report):
    files = sorted(study().parent.glob("*.csv"))
    Path("trial.zip").write_bytes(zipped({f"data/{file.name}": file.read_bytes() for file in files}))
    for name, given in {"loose": files, "packed": ["trial.zip"]}.items():
        assert command("init", *given, "--out", f"{name}.toml").status == 0
        assert command("run", f"{name}.toml", "--out", name, "--no-imputed").status == 0
    assert Path("packed/estimates.csv").read_bytes() == Path("loose/estimates.csv").read_bytes()


def test_windows_paths_and_code_pages(command, study, no_report, monkeypatch):
    analysis = study()
    (analysis.parent / "raw").mkdir()
    (analysis.parent / "visits.csv").rename(analysis.parent / "raw" / "table.csv")
    analysis.write_text(analysis.read_text().replace('"visits.csv"', r'".\raw\table.csv"'))
    screen = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    monkeypatch.setattr("sys.stdout", screen)
    assert command("run", analysis, "--out", "Łódź").status == 0
    assert b"estimates.csv" in screen.buffer.getvalue() and "estimates.csv" in names_in("Łódź")


def test_the_version_and_the_help_load_no_large_library():
    program = (
        "import sys, contextlib, mixedmi.cli\n"
        "for arguments in (['--version'], ['run', '--help'], ['study', '--help']):\n"
        "    with contextlib.suppress(SystemExit): mixedmi.cli.main(arguments)\n"
        "print(sorted({'numpy', 'pandas', 'rich'} & set(sys.modules)))\n"
        "print(mixedmi.analysis.pool.__name__, 'run' in dir(mixedmi), hasattr(mixedmi, 'absent'))"
    )
    root = Path(mixedmi.__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=root, capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-2:] == ["[]", "pool True False"]


@pytest.mark.parametrize("package", [mixedmi, mixedmi.data, mixedmi.output.exports, mixedmi.simulation])
def test_every_name_of_a_lazy_package_is_there(package):
    assert all(getattr(package, name) is not None for name in package.__all__)


def test_run_gives_the_sentences_that_python_gives_and_the_stress_test_if_asked(command, study):
    found = mixedmi.overview(mixedmi.run(mixedmi.Spec.load(study())), stress=True)
    ran = command("run", study(), "--out", "out", "--stress", "--no-imputed")
    assert ran.status == 0 and str(found) in ran.err and "copy reference" in str(found)
    assert "Tips at" in Path("out/report.html").read_text()
    refused = command("run", study(analysis={"methods": ["naive"]}), "--out", "naive", "--stress")
    assert (
        refused.status == 2
        and "There is no stress test" in refused.err
        and "Nothing was imputed" in refused.err
    )
    assert names_in("naive") == {"estimates.csv", "report.html"}


def test_init_offers_the_adjustment_that_the_app_proposes(tmp_path):
    for name, frame in simulate(subjects=100).tables().items():
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    text = draft_analysis(sorted(tmp_path.glob("*.csv")), tmp_path).text
    written, _, offered = text.partition("uncomment these lines.")
    assert "analysis" not in tomllib.loads(text)
    assert tomllib.loads(written + offered.replace("\n# ", "\n"))["analysis"] == {"adjust_for": ["x"]}
