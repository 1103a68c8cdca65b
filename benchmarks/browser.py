"""The time from a click to a finished page, measured inside Chromium."""

import statistics
from collections import defaultdict

from mixedmi.simulation import simulate
from mixedmi.ui.learn.catalogue import LESSONS
from tests.browser.driver import App, running_app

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
    with running_app() as app:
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
    with running_app() as app:
        for address, lesson in LESSONS.items():
            app.open(f"Learn?lesson={address}").click(lesson.answers[0]).plots()
            app.idle().page.evaluate(_STOPWATCH)
            found[lesson.name] = statistics.median(
                _elapsed(app.click("Draw another trial")) for _ in range(repeats)
            )
    return found


def _elapsed(app: App) -> float:
    app.page.wait_for_function(_SETTLED)
    return app.page.evaluate("(window.finished - window.clicked) / 1000")
