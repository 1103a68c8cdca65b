"""One arm's estimates by one method over time, as a line with its bars or its band."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mixedmi.output.figures.frame import Trace
from mixedmi.output.figures.style import DASHES, MARKERS, NEUTRAL, colour, escape, translucent


@dataclass(frozen=True, eq=False)
class Series:
    arm: int
    method: str
    name: str
    time: np.ndarray
    estimate: np.ndarray
    lower: np.ndarray  # of the bars or the band; NaN where none is drawn
    upper: np.ndarray
    shape: str | None  # of a curve's line; None for estimates at visits
    start: float | None = None  # at baseline, where there is no estimate but the line's place is known

    @classmethod
    def of(cls, arm: int, method: str, name: str, rows: pd.DataFrame, bars: str, **more: Any) -> "Series":
        time, estimate, lower, upper = (rows[c].to_numpy() for c in ("time", "estimate", "lower", "upper"))
        if bars != "interval":
            se = rows["se"].to_numpy() if bars == "se" else np.nan
            lower, upper = estimate - se, estimate + se
        return cls(arm, method, name, time, estimate, lower, upper, **more)

    @property
    def has_limits(self) -> bool:
        return bool(np.isfinite(self.lower).any())

    @property
    def _line(self) -> dict[str, Any]:
        width = 2.4 if self.method == "mi" else 1.7
        line = {"color": colour(self.arm), "dash": DASHES[self.method], "width": width}
        return line | {"shape": self.shape or "linear"}

    def traces(self, shift: float = 0.0) -> list[Trace]:
        """`shift` moves estimates at visits sideways, so that their bars stay apart."""
        limits = " (%{customdata[1]:.3r}, %{customdata[2]:.3r})" if self.has_limits else ""
        hover = escape(self.name) + "<br>%{customdata[0]:.4~r}: %{y:.3r}" + limits + "<extra></extra>"
        line = {
            "type": "scatter",
            "name": escape(self.name),
            "x": self.time + shift,
            "y": self.estimate,
            "line": self._line,
            "customdata": np.column_stack([self.time, self.lower, self.upper]),
            "hovertemplate": hover,
        }
        if self.shape:
            return [*self._band(), line | {"mode": "lines"}]
        bars = {"array": self.upper - self.estimate, "arrayminus": self.estimate - self.lower}
        bars |= {"visible": self.has_limits, "color": colour(self.arm), "thickness": 1.2, "width": 3}
        marker = {"symbol": MARKERS[self.method], "size": 8 if self.method == "mi" else 7}
        return [*self._lead_in(shift), line | {"mode": "lines+markers", "marker": marker, "error_y": bars}]

    def shadow(self) -> Trace:
        """The line alone and in grey, for another arm's panel."""
        begins = [] if self.start is None else [(0, self.start)]
        x, y = np.transpose([*begins, *zip(self.time, self.estimate, strict=True)])
        return _silent("reference", x, y, self._line | {"color": translucent(NEUTRAL, 0.6), "width": 1.3})

    def _lead_in(self, shift: float) -> list[Trace]:
        if self.start is None:
            return []
        return [
            _silent("from baseline", [0, self.time[0] + shift], [self.start, self.estimate[0]], self._line)
        ]

    def _band(self) -> list[Trace]:
        if not self.has_limits:
            return []
        known, main = np.isfinite(self.lower + self.upper), self.method == "mi"
        edge = self._line | {"width": 0 if main else 0.8, "color": translucent(colour(self.arm), 0.55)}
        fill = {"fill": "tonexty", "fillcolor": translucent(colour(self.arm), 0.17 if main else 0.05)}
        return [
            _silent("lower", self.time[known], self.lower[known], edge),
            _silent("upper", self.time[known], self.upper[known], edge) | fill,
        ]


def _silent(name: str, x: Any, y: Any, line: dict[str, Any]) -> Trace:
    return {
        "type": "scatter",
        "name": name,
        "x": x,
        "y": y,
        "mode": "lines",
        "line": line,
        "hoverinfo": "skip",
    }
