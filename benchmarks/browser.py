"""The time from a click to a finished page, measured inside Chromium."""

import shutil
import statistics
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

from mixedmi.simulation import simulate
from mixedmi.ui.learn.catalogue import LESSONS
from tests.browser.driver import CHROMIUM_FLAGS, App, serve

PAGES = (
    "Data",
    "Variables",
    "Plan",
    "Missingness",
    "Impute",
    "Diagnostics",
    "Sensitivity",
    "Download",
    "Learn",
    "Simulation",
)

# The work ends with the frame that follows the last change to the page's content or to the script's state.
_STOPWATCH = """() => {
  document.addEventListener("click", event => { window.clicked = event.timeStamp; }, true);
  const counts = ({type, target}) => type === "attributes" || target.closest('[data-testid="stMain"]');
  new MutationObserver(changes => {
    if (changes.some(counts)) requestAnimationFrame(() => { window.finished = performance.now(); });
  }).observe(document.body, {subtree: true, childList: true, attributeFilter: ["data-test-script-state"]});
}"""
_SETTLED = """() => window.finished > window.clicked && performance.now() - window.finished > 600
  && [...document.querySelectorAll('[data-testid="stPlotlyChart"]')]
    .every(plot => plot.querySelector(".main-svg"))"""


def change_seconds(repeats: int) -> dict[str, tuple[float, float]]:
    """Each change's first time, which loads code and works out the page's content, and its later median."""
    times: dict[str, list[float]] = defaultdict(list)
    with _app() as app:
        app.open().click("Impute this example").plots()
        app.idle().page.evaluate(_STOPWATCH)
        labels = [outcome.label for outcome in simulate().trial.outcomes]
        for _ in range(1 + repeats):
            for label in [*labels, "Overview"]:
                times[f"Changing plot to {label}"].append(_elapsed(app.click(label)))
            for name in (*PAGES, "Results"):
                times[f"Changing page to {name}"].append(_elapsed(app.go(name)))
    return {change: (each[0], statistics.median(each[1:])) for change, each in times.items()}


def lesson_seconds(repeats: int) -> dict[str, float]:
    """The median time to draw another trial in each lesson, which works the whole lesson out again."""
    found = {}
    with _app() as app:
        for address, lesson in LESSONS.items():
            app.open(f"Learn?lesson={address}").click(lesson.answers[0]).plots()
            app.idle().page.evaluate(_STOPWATCH)
            found[lesson.name] = statistics.median(
                _elapsed(app.click("Draw another trial")) for _ in range(repeats)
            )
    return found


@contextmanager
def _app() -> Iterator[App]:
    with (
        tempfile.TemporaryDirectory() as folder,
        serve(Path(folder) / "log") as address,
        sync_playwright() as play,
    ):
        browser = play.chromium.launch(executable_path=shutil.which("chromium"), args=CHROMIUM_FLAGS)
        yield App(browser, address)


def _elapsed(app: App) -> float:
    app.page.wait_for_function(_SETTLED)
    return app.page.evaluate("(window.finished - window.clicked) / 1000")
