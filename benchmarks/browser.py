"""The time from a click to a finished page, measured inside Chromium, on the paper's example."""

import shutil
import statistics
import tempfile
from collections import defaultdict
from pathlib import Path

from playwright.sync_api import sync_playwright

from mixedmi.simulation import simulate
from tests.browser.driver import CHROMIUM_FLAGS, App, serve

PAGES = ("Data", "Variables", "Missingness", "Impute", "Diagnostics", "Sensitivity", "Download", "Simulation")

# After each click, note the last frame in which a script ran, or something was stale, loading or undrawn.
_STOPWATCH = """() => {
  document.addEventListener("click", event => { window.clicked = window.finished = event.timeStamp; }, true);
  let wasBusy = false;
  const look = () => {
    const busy = !document.querySelector('[data-test-script-state="notRunning"] h1')
      || !!document.querySelector('[data-testid="stSkeleton"], [data-stale="true"]')
      || [...document.querySelectorAll('[data-testid="stPlotlyChart"]')]
        .some(plot => !plot.querySelector(".main-svg"));
    if (busy || wasBusy) window.finished = performance.now();
    wasBusy = busy;
    requestAnimationFrame(look);
  };
  look();
}"""


def change_seconds(repeats: int) -> dict[str, tuple[float, float]]:
    """Each change's first time, which loads code and works out the page's content, and its later median."""
    times: dict[str, list[float]] = defaultdict(list)
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(Path(folder) / "log") as address,
        sync_playwright() as play,
    ):
        app = App(
            play.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS), address
        )
        app.open().click("Impute this example").plots()
        app.idle().page.evaluate(_STOPWATCH)
        labels = [outcome.label for outcome in simulate().trial.outcomes]
        for _ in range(1 + repeats):
            for label in [*labels[1:], labels[0]]:
                times[f"Changing plot to {label}"].append(_elapsed(app.click(label)))
            for name in (*PAGES, "Results"):
                times[f"Changing page to {name}"].append(_elapsed(app.go(name)))
    return {change: (each[0], statistics.median(each[1:])) for change, each in times.items()}


def _elapsed(app: App) -> float:
    return app.page.evaluate("(window.finished - window.clicked) / 1000")
