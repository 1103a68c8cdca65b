import io
import zipfile

from mixedmi import InputError, Spec, read_trial
from mixedmi.simulation import SCENARIOS, replicate, simulate
from mixedmi.ui.simulation.trial import archive
from mixedmi.ui.state import Workspace
from tests.ui.pages import open_page, page_text, settle


def press(app, label):
    return next(button for button in app.button if button.label == label).click().run()


def test_a_study_runs_and_is_marked_once_the_settings_change():
    work = Workspace()
    store = work.slot("simulation")
    store.update(replicates=10, changes={"subjects": 100}, methods=["single", "mi"])
    app = settle(press(open_page("Simulation", work), "Run the study"))
    table = store["study"][1].table.pivot_table("mean_se", ["estimand", "arm"], "method")
    assert (table["single"] < table["mi"]).all()
    assert "10 trials of 100 subjects. No method failed" in page_text(app)
    for view in ("Treatment effects", "Average curves", "Table"):
        store["view"] = view
        assert "earlier settings" not in page_text(settle(app.run()))
    assert "earlier settings" in page_text(settle(press(app, "Another trial")))


def test_a_failing_method_is_named_and_the_page_stays(monkeypatch):
    def refuse(trial, spec):
        raise InputError("Nobody was observed.")

    monkeypatch.setattr(replicate, "impute", refuse)
    app = open_page("Simulation")
    assert "MI failed: Nobody was observed." in page_text(app)
    assert app.get("plotly_chart")


def test_a_loaded_trial_is_replaced_only_on_confirmation():
    work, earlier = Workspace(), simulate(subjects=60)
    work.load(earlier.tables(), earlier.spec)
    app = open_page("Simulation", work)
    assert "Analyse this trial" not in [button.label for button in app.button]
    assert work.trial().size == 60
    settle(press(app, "Replace it"))
    assert work.results.trial.size == SCENARIOS["paper"].subjects


def test_the_download_runs_as_it_is(tmp_path):
    simulated = simulate("terminal")
    zipfile.ZipFile(io.BytesIO(archive(simulated))).extractall(tmp_path)
    trial = read_trial(Spec.load(tmp_path / "analysis.toml"))
    assert trial.death.tolist() == simulated.trial.death.tolist()
