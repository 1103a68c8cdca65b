"""mixedmi as a user gets it: installed into a clean environment, and run from outside the checkout.

MIXEDMI_INSTALL names what pip installs, such as git+file:///path/to/checkout. The default is a new wheel.
"""

import os
import subprocess
import sys
import tomllib
import venv

import pandas as pd
import pytest
from playwright.sync_api import expect

import mixedmi
from mixedmi.simulation import EXAMPLES, simulate
from tests.browser.conftest import app, chromium, new_app  # noqa: F401
from tests.browser.driver import ROOT, serve

SETTINGS = tomllib.loads((ROOT / ".streamlit" / "config.toml").read_text())
PAGES = [path.stem.partition("_")[2] for path in sorted((ROOT / "pages").glob("*.py"))]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """The installed `mixedmi` command."""
    folder = tmp_path_factory.mktemp("installed")
    if not (source := os.environ.get("MIXEDMI_INSTALL")):
        subprocess.run([sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT], check=True)
        [source] = folder.glob("*.whl")
    venv.create(folder / "venv", with_pip=True)
    with pytest.MonkeyPatch.context() as environment:
        environment.delenv("PYTHONPATH", raising=False)
        subprocess.run([folder / "venv/bin/pip", "install", "--no-compile", source], cwd=folder, check=True)
        yield folder / "venv/bin/mixedmi"


@pytest.fixture(scope="module")
def server(program, tmp_path_factory):
    """Started in a folder whose own Streamlit settings would undo ours if they applied."""
    folder = tmp_path_factory.mktemp("elsewhere")
    (folder / ".streamlit").mkdir()
    (folder / ".streamlit" / "config.toml").write_text(
        "[server]\naddress = 'localhost'\n[theme.light]\ntextColor = '#ff0000'\n"
    )
    with serve(folder / "server.log", program) as address:
        yield address, folder / "server.log"


def test_init_and_run(program, tmp_path):
    simulated = simulate(subjects=100)
    spec = simulated.spec.updated(imputation={"m": 3})
    (tmp_path / "own.toml").write_text(spec.to_toml())
    for name, frame in simulated.tables().items():
        frame.to_csv(tmp_path / spec.tables[name], index=False)

    def command(*arguments):
        subprocess.run([program, *arguments], cwd=tmp_path, check=True)

    for format in ("xlsx", "xpt", "parquet"):
        command("run", "own.toml", "--out", format, "--format", format)
    command("init", "xlsx/imputed.xlsx", "xpt/imputed_visits.xpt", "parquet/imputed_visits.parquet")
    expected = mixedmi.run(mixedmi.Spec.load(tmp_path / "own.toml")).estimates
    written = pd.read_csv(tmp_path / "xlsx" / "estimates.csv")
    assert written["estimate"].tolist() == pytest.approx(expected["estimate"].tolist())
    assert "<h2>Methods</h2>" in (tmp_path / "xlsx" / "report.html").read_text()
    assert len(tomllib.loads((tmp_path / "analysis.toml").read_text())["tables"]) == 6


def test_the_theme_and_privacy_settings_apply(app, server):  # noqa: F811
    address, log = server
    app.open()
    red, green, blue = bytes.fromhex(SETTINGS["theme"]["light"]["textColor"][1:])
    expect(app.main.locator("h1")).to_have_css("color", f"rgb({red}, {green}, {blue})")
    expect(app.page.get_by_test_id("stAppDeployButton")).to_have_count(0)
    assert f"URL: {address}" in log.read_text()
    assert "usage statistics" not in log.read_text()


@pytest.mark.parametrize("position", range(len(EXAMPLES)))
def test_each_example_gives_results(app, position):  # noqa: F811
    app.open().click("Impute this example", nth=position)
    assert app.plots()


def test_every_page_opens(app):  # noqa: F811
    app.open().click("Impute this example")
    for name in PAGES:
        app.go(name)
        expect(app.main.get_by_test_id("stAlertContentError")).to_have_count(0)
    assert b"<h2>Methods</h2>" in app.go("Download").download("Report")[1]
