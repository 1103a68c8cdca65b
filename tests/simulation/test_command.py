import pandas as pd
import pytest

from mixedmi.cli import main
from mixedmi.simulation import study


def exit_status(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["study", *arguments])
    return stop.value.code


def test_the_command_prints_and_saves_the_functions_study(tmp_path, capsys):
    options = "--replicates 3 --seed 4 --m 3 --history last --by-arm --compare naive,mi --no-contrasts"
    changes = "--set subjects=300 --set dropout=any_time --set clock_restarts=False"
    assert exit_status("paper", *options.split(), *changes.split(), "--workers=1", f"--out={tmp_path}") == 0
    expected = study(
        replicates=3,
        seed=4,
        methods=["naive", "mi"],
        imputation={"m": 3, "history": "last", "by_arm": True},
        contrasts=False,
        workers=1,
        subjects=300,
        dropout="any_time",
        clock_restarts=False,
    )
    assert pd.read_csv(tmp_path / "table.csv")["mean"].tolist() == pytest.approx(
        expected.table["mean"].tolist()
    )
    assert len(pd.read_csv(tmp_path / "curves.csv")) == len(expected.curves)
    assert '<script src="http' not in (tmp_path / "figures.html").read_text(encoding="utf-8")
    printed = capsys.readouterr().out
    assert f"{expected.table['mean'][0]:.3f} (" in printed and "No replicate failed." in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["papre"], "no scenario named 'papre'"),
        (["--set", "subjects"], "NAME=VALUE"),
        (["--set", "subjects=many"], "subjects must be a whole number"),
        (["--set", "scenario=null"], "no setting 'scenario'"),
        (["--history", "all"], "history"),
    ],
)
def test_mistakes_get_a_message_and_status_two(arguments, message, capsys):
    assert exit_status(*arguments) == 2
    assert message in capsys.readouterr().err
