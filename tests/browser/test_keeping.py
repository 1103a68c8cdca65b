"""A browser's work outlasts a reload and a lost connection, is nobody else's, and can be put back."""

import json

import pytest
from playwright.sync_api import expect

from mixedmi import Spec
from mixedmi.output.project import save_project
from mixedmi.simulation import simulate
from tests.browser.driver import SESSION_SECONDS

EMPTY = "First upload a trial"
REMEMBER_SOCKETS = """window.WebSocket = class extends WebSocket {
  constructor(...given) { super(...given); window.socket = this; }
};"""
REFUSE_STORAGE = """Object.defineProperty(window, "localStorage", {
  get() { throw new DOMException("Access is denied", "SecurityError"); },
});"""


@pytest.fixture
def project(tmp_path):
    """A small trial in which every recurrent event is listed twice."""
    simulated = simulate(subjects=60)
    tables, settings = simulated.tables(), simulated.spec.updated(imputation={"m": 3}).to_dict()
    tables["events"] = tables["events"].loc[tables["events"].index.repeat(2)].reset_index(drop=True)
    settings["outcomes"] = [each for each in settings["outcomes"] if each["type"] == "recurrent"]
    settings["outcomes"][0]["label"] = "Falls"
    path = tmp_path / "falls.mixedmi"
    path.write_bytes(save_project(Spec.from_dict(settings), tables))
    return path


def record(app):
    return json.loads(app.page.evaluate("localStorage.getItem('mixedmi')"))


def set_record(app, **changes):
    app.page.evaluate("text => localStorage.setItem('mixedmi', text)", json.dumps(record(app) | changes))


def sleep_and_wake(app):
    """Lose the connection for longer than Streamlit keeps a session."""
    app.page.evaluate("delete window.mixedmiAnswer")
    app.page.route("**/_stcore/**", lambda route: route.abort())
    app.page.evaluate("window.socket.close()")
    app.page.wait_for_timeout(1000 * (SESSION_SECONDS + 1))
    app.page.unroute_all()
    app.page.wait_for_function("window.mixedmiAnswer", timeout=20000)  # only a new session asks for the key
    return app.idle()


def test_a_fix_a_reload_a_second_tab_and_a_second_browser(new_app, project):
    app = new_app()
    app.open("Data").upload(project).go("Impute").click("Impute").go("Results")
    before = app.text()
    assert "Falls: " in before and "each was counted" in before and "See rows" not in before
    app.main.locator('[class*="st-key-warning-"]').filter(has_text="each was").get_by_text("Details").click()
    expect(app.page.get_by_text("See rows 2, 4")).to_be_visible()
    app.page.keyboard.press("Escape")

    after = app.click("Count them as one").text()
    assert "each was counted" not in after and "stale" not in after
    assert app.reload().text() == after
    assert app.press_in_sidebar("Undo").text() == before
    assert app.press_in_sidebar("Redo").text() == after

    key, other = record(app)["key"], new_app()
    assert key not in app.page.url + str(app.context.cookies())
    other.page.goto(app.page.url)
    assert EMPTY in other.idle().text() and record(other)["key"] != key
    set_record(other, key="chosen", holds=True)
    assert "not opened for 24 hours" in other.reload().text() and record(other)["key"] not in ("chosen", key)
    assert "earlier work" not in other.click("Dismiss").text()

    tab = new_app(beside=app)
    assert tab.open("Results").text() == after
    assert EMPTY in tab.start_again().text() and "Undo" not in tab.sidebar.inner_text()
    app.page.evaluate("window.dispatchEvent(new Event('focus'))")
    expect(app.main).to_contain_text(EMPTY)


def test_a_browser_that_refuses_storage_is_warned_and_still_outlasts_a_sleep(app, project):
    app.context.add_init_script(REFUSE_STORAGE + REMEMBER_SOCKETS)
    app.open("Data").upload(project).go("Impute")
    assert "a reload clears your work" in app.sidebar.inner_text()
    assert "60 subjects" in sleep_and_wake(app).text()
    app.page.evaluate("window.mixedmiRecord.server = 'an earlier one'")
    assert "has been restarted" in sleep_and_wake(app).text() and EMPTY in app.text()
