"""Draws the home page's picture and retakes the README's screenshot: `python -m docs.pictures`."""

from pathlib import Path

import numpy as np

import mixedmi
from mixedmi.output.figures.style import NEUTRAL, colour
from mixedmi.simulation import simulate
from mixedmi.ui.pictures import FOLDER
from tests.browser.driver import running_app

WIDTH, HEIGHT, EDGE = 320, 150, 8
SUBJECTS, FOLLOWED, IMPUTATIONS = 30, 3, 8  # how many are drawn
STAYED, LEFT = colour(0), colour(1)


class Picture:
    """Lines over the visits, in colours that can be read on white and on dark."""

    def __init__(self, values: np.ndarray, margin: float = 0) -> None:
        self._x = np.linspace(EDGE, WIDTH - EDGE - margin, values.shape[-1])
        self._range = [np.nanmin(values), np.nanmax(values)]
        self._parts = [f'<path d="M{EDGE} {HEIGHT - 1}H{self._x[-1]}" stroke="{NEUTRAL}"/>']

    def _y(self, values: np.ndarray) -> np.ndarray:
        return np.interp(values, self._range, [HEIGHT - 2 * EDGE, 1.5 * EDGE])

    def line(
        self, values: np.ndarray, shade: str, width: float, opacity: float = 1, dashes: str = "none"
    ) -> None:
        points = " ".join(f"{x:.0f},{y:.1f}" for x, y in zip(self._x, self._y(values), strict=True) if y == y)
        look = f'stroke="{shade}" stroke-width="{width}" opacity="{opacity}" stroke-dasharray="{dashes}"'
        self._parts.append(f'<polyline points="{points}" fill="none" {look}/>')

    def mark_end(self, values: np.ndarray, text: str, shade: str, right: float, down: float = 6) -> None:
        last = np.flatnonzero(~np.isnan(values))[-1]
        place = f'x="{self._x[last] + right:.0f}" y="{self._y(values[last]) + down:.0f}"'
        self._parts.append(f'<text {place} fill="{shade}">{text}</text>')

    def save(self, name: str) -> None:
        size = f'viewBox="0 0 {WIDTH} {HEIGHT}" font-family="Arial, sans-serif" font-size="19"'
        lines = [f'<svg xmlns="http://www.w3.org/2000/svg" {size}>', *self._parts, "</svg>\n"]
        (FOLDER / f"{name}.svg").write_text("\n".join(lines), encoding="utf-8")


def draw_home_picture() -> None:
    """The continuous outcome in the control arm of the paper's trial."""
    simulated = simulate()
    control = simulated.trial.arm == 0
    seen, whole = (
        trial.outcome("continuous").values[control] for trial in (simulated.trial, simulated.complete)
    )
    drawn = mixedmi.impute(simulated.trial).data.outcomes["continuous"].values[:, control]
    left = np.isnan(seen[:SUBJECTS, -1])
    followed = np.flatnonzero(left & ~np.isnan(seen[:SUBJECTS, 1]))[:FOLLOWED]
    shown = np.vstack([seen[:SUBJECTS], *drawn[:IMPUTATIONS, followed]])

    leaving, imputing = Picture(shown), Picture(shown)
    for values in seen[:SUBJECTS][~left]:
        leaving.line(values, STAYED, 1, 0.55)
        imputing.line(values, STAYED, 1, 0.2)
    for values in seen[:SUBJECTS][left]:
        leaving.line(values, LEFT, 1.2, 0.8)
        leaving.mark_end(values, "×", LEFT, -5)
    for subject in followed:
        imputing.line(seen[subject], LEFT, 2.2)
        imputing.mark_end(seen[subject], "×", LEFT, -5)
        known_later = np.append(~np.isnan(seen[subject, 1:]), False)
        for values in drawn[:IMPUTATIONS, subject]:
            imputing.line(np.where(known_later, np.nan, values), LEFT, 1, 0.6, "3 2")

    means = np.array([whole.mean(axis=0), drawn.mean(axis=(0, 1)), np.nanmean(seen, axis=0)])
    estimating = Picture(np.vstack([means, means + 0.1]), margin=86)
    looks = [("Full data", NEUTRAL, "none"), ("MI", STAYED, "none"), ("Naive", LEFT, "3 4")]
    upper = means[:, -1].argmax()
    for position, (values, (name, shade, dashes)) in enumerate(zip(means, looks, strict=True)):
        estimating.line(values, shade, 2.5, dashes=dashes)
        estimating.mark_end(values, name, shade, 7, -1 if position == upper else 15)
    for name, picture in {"leaving": leaving, "imputing": imputing, "estimating": estimating}.items():
        picture.save(name)


def take_screenshot() -> None:
    """The overview of the paper's trial."""
    with running_app(height=880) as app:
        app.open().click("Impute this example").plots()
        app.idle().page.mouse.move(0, 0)
        app.idle().page.screenshot(path=Path(__file__).with_name("screenshot.png"))


if __name__ == "__main__":
    draw_home_picture()
    take_screenshot()
