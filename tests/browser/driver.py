"""The app in a real browser, used as a person would use it."""

import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from playwright.sync_api import expect, sync_playwright

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 90  # seconds
SESSION_SECONDS = 1  # for which Streamlit itself keeps a session that has lost its connection
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]

# Idle means that no script runs, no job shows progress and nothing is still loading, for a moment on end.
_IDLE = """() => {
  const busy = !document.querySelector('[data-test-script-state="notRunning"] h1') || document.querySelector(
    '[data-testid="stSkeleton"], [data-testid="stProgress"], [data-stale="true"]');
  if (busy || !window.idleSince) window.idleSince = performance.now();
  return performance.now() - window.idleSince > 350;
}"""

expect.set_options(timeout=PATIENCE * 1000 / 3)


@contextmanager
def serve(log, program=None):
    """Run the app on a free port, from the log's folder, and yield its address.

    `program` is an installed mixedmi command to run in place of this checkout.
    """
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    options = [
        f"--server.port={port}",
        "--server.headless=true",
        f"--server.disconnectedSessionTTL={SESSION_SECONDS}",
    ]
    checkout = [sys.executable, "-m", "streamlit", "run", str(ROOT / "app.py"), *options]
    with open(log, "w") as output:
        server = subprocess.Popen(
            [program, "app", f"--port={port}", "--no-browser"] if program else checkout,
            cwd=Path(log).parent,
            env=os.environ | {"PYTHONPATH": "" if program else str(ROOT)},
            stdout=output,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + PATIENCE
        while not _listening(port):
            assert server.poll() is None and time.monotonic() < deadline, Path(log).read_text()
            time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        if hasattr(os, "killpg") and server.poll() is None:
            os.killpg(server.pid, signal.SIGKILL)  # its joblib workers too
        server.kill()
        server.wait()


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class App:
    """One tab of a browser. `page` is Playwright's; every action waits until the app is idle again."""

    def __init__(self, browser, address, theme="light", height=900, beside=None):
        """`beside` is another App, in whose browser this one is a second tab."""
        self.address = address
        self.foreign_requests = []
        if beside:
            self.context = beside.context
        else:
            self.context = browser.new_context(viewport={"width": 1366, "height": height}, color_scheme=theme)
            self.context.set_default_timeout(PATIENCE * 1000)
            self.context.route(re.compile(f"^(?!{re.escape(address)}/)"), self._refuse)
        self.page = self.context.new_page()
        self.main = self.page.get_by_test_id("stMain")
        self.sidebar = self.page.get_by_test_id("stSidebar")

    def _refuse(self, route):
        if urlsplit(route.request.url).scheme in ("blob", "data"):
            route.continue_()
        else:
            self.foreign_requests.append(route.request.url)
            route.abort()

    def idle(self):
        self.page.evaluate("window.idleSince = 0")
        self.page.wait_for_function(_IDLE, polling=50)
        return self

    def open(self, name=""):
        """A cold link, which starts a new session."""
        self.page.goto(f"{self.address}/{name}")
        return self.idle()

    def reload(self):
        self.page.reload()
        return self.idle()

    def press_in_sidebar(self, label):
        self.sidebar.get_by_role("button", name=label).click()
        return self.idle()

    def start_again(self):
        self.press_in_sidebar("Start again")
        self.page.get_by_role("button", name="Remove all tables, settings and results").click()
        return self.idle()

    def go(self, name):
        """Change page by the list of steps, which keeps the session."""
        self.sidebar.get_by_role("link").filter(has_text=name).click()
        expect(self.main.locator("h1")).to_have_text(name)
        return self.idle()

    def click(self, label, nth=0):
        """Press the button or segment with this text."""
        text = self.page.get_by_text(label, exact=True)
        self.main.locator("button:visible").filter(has=text).nth(nth).click()
        return self.idle()

    def unfold(self, label):
        self.main.locator("summary").filter(has_text=label).first.click()
        return self.idle()

    def tick(self, label, nth=0):
        """Click the checkbox or radio button with this text."""
        text = self.page.get_by_text(label, exact=True)
        self.main.locator("label:visible").filter(has=text).nth(nth).click()
        return self.idle()

    def field(self, label, nth=0):
        text = self.page.get_by_test_id("stWidgetLabel").get_by_text(label, exact=True)
        widgets = self.main.get_by_test_id("stElementContainer").filter(has=text)
        return widgets.locator("input:visible").nth(nth)

    def fill(self, label, value, nth=0):
        self.field(label, nth).fill(str(value))
        self.field(label, nth).press("Enter")
        return self.idle()

    def choose(self, label, option, nth=0):
        """Pick from a drop-down list, single or multiple, the first option that holds this text."""
        self.field(label, nth).click()
        self.field(label, nth).fill(option)
        options = self.page.get_by_role("option").filter(has_text=option)
        options.first.wait_for()
        exact = options.filter(has=self.page.get_by_text(option, exact=True))
        (exact if exact.count() else options).first.click()
        # Leaving the field closes a multiple choice's list. Escape would also clear an optional choice.
        self.page.evaluate("document.activeElement.blur()")
        return self.idle()

    def upload(self, *paths, nth=0):
        self.main.locator("input[type=file]").nth(nth).set_input_files(paths)
        self.idle()
        expect(self.main.get_by_role("progressbar")).to_have_count(0)
        return self.idle()

    def download(self, label, nth=0):
        """Press a download button; return the file's name and bytes."""
        with self.page.expect_download() as download:
            self.click(label, nth)
        return download.value.suggested_filename, Path(download.value.path()).read_bytes()

    def text(self):
        return self.main.inner_text().replace("\u2060", "")

    def plots(self):
        """The traces of each figure on the page."""
        self.main.locator(".js-plotly-plot .main-svg").first.wait_for()
        return self.main.locator(".js-plotly-plot").evaluate_all(
            "plots => plots.map(plot => plot._fullData.map(t => "
            "({name: t.name, type: t.type, x: Array.from(t.x ?? []), y: Array.from(t.y ?? [])})))"
        )


@contextmanager
def running_app(**options):
    """An App on a server and in a browser of its own, for benchmarks and pictures."""
    with TemporaryDirectory() as folder, serve(Path(folder) / "log") as address, sync_playwright() as play:
        browser = play.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        yield App(browser, address, **options)
