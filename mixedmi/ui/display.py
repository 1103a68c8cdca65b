"""Figures and tables on a page."""

import html
import re
from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

from mixedmi.output.figures.style import PLOT_CONFIG
from mixedmi.output.markup import table_html

_TABLE_STYLE = """<style>
.display-table { overflow-x: auto; }
.display-table table { width: 100%; border-collapse: collapse; font-size: 0.9rem;
  font-variant-numeric: tabular-nums; }
.display-table th, .display-table td { text-align: left; padding: 0.2rem 0.4rem; vertical-align: top;
  border-bottom: 1px solid #8883; }
.display-table th { font-weight: 600; vertical-align: bottom; }
.display-table tbody th { background: #8882; }
.display-table .brief { white-space: nowrap; }
.display-table td:not(.brief) { min-width: 9rem; }
</style>"""

# The browser draws the file, on white whatever the theme, so the server needs no image library. Its size does
# not depend on the window: SVG is a journal's page wide, and PNG has the shape of a slide.
_SAVE = """
<style>
.js-plotly-plot .annotation-text, .js-plotly-plot .textpoint text { fill: currentColor !important;
  fill-opacity: 1 !important; }
@media (max-width: 960px) { .js-plotly-plot [class*="tracetight-"] { display: none; } }
.save-figure { text-align: right; font-size: 0.85rem; }
.save-figure span { opacity: 0.7; }
.save-figure button { background: none; color: inherit; border: 1px solid #8885; border-radius: 0.4rem;
  padding: 0 0.5rem; margin-left: 0.3rem; cursor: pointer; }
.save-figure button:hover { border-color: currentColor; }
</style>
<div class="save-figure" data-name="NAME"><span>Download as</span>
<button type="button" value="svg" title="For a paper">SVG</button
><button type="button" value="png" title="For a slide">PNG</button></div>
<script>
window.saveFigure ??= (event) => {
  const button = event.target.closest(".save-figure button");
  const plot = button?.closest('[data-testid="stVerticalBlock"]').querySelector(".js-plotly-plot");
  if (!plot) return;
  const {title, note = []} = plot.layout.meta ?? {}, drawn = plot._fullLayout._size;
  const slide = button.value === "png";
  const above = title ? 36 : 4, below = 14 * note.length + 12, height = plot.offsetHeight + above + below;
  const margin = {l: drawn.l + 14, r: drawn.r + 14, t: drawn.t + above, b: drawn.b + below};
  const edge = {xref: "paper", yref: "paper", x: 0, xshift: 14 - margin.l, xanchor: "left", showarrow: false};
  const captions = [
    {...edge, text: title, y: 1, yshift: margin.t - 8, yanchor: "top", font: {size: 17, weight: 700}},
    {...edge, text: note.join("<" + "br>"), y: 0, yshift: 8 - margin.b, yanchor: "bottom", align: "left",
     font: {size: 10.5, color: "#5b6775"}},
  ];
  const axis = {gridcolor: "#e5e8ec", zeroline: false, automargin: true};
  const layout = {
    ...plot.layout, paper_bgcolor: "white", plot_bgcolor: "white", margin,
    annotations: [...plot.layout.annotations ?? [], ...captions.filter(caption => caption.text)],
    font: {family: "Arial, sans-serif", color: "#1d2733"},
    template: {layout: {xaxis: {...axis, showgrid: false}, yaxis: axis}},
  };
  const width = slide ? Math.min(Math.max(Math.round(height * 16 / 9), 800), 1400) : 700;
  window.Plotly.downloadImage({data: plot.data, layout}, {
    format: button.value, filename: button.parentElement.dataset.name, width, height, scale: slide ? 3 : 1,
  });
};
document.addEventListener("click", window.saveFigure);
</script>
"""


def show_figure(figure: go.Figure, name: str) -> None:
    """A figure with SVG and PNG downloads. `name` names the files, and is unique on the page."""
    filename = re.sub(r"\W+", "-", name).strip("-").lower() or "figure"
    with st.container(gap="xxsmall"):
        st.plotly_chart(figure, key=f"figure-{name}", config=PLOT_CONFIG)
        st.html(_SAVE.replace("NAME", html.escape(filename)), unsafe_allow_javascript=True)


def show_table(table: pd.DataFrame, headings: Sequence[str] = ()) -> None:
    """A table of text in full, with wrapped cells. Long or wide data suits `st.dataframe` better.

    The `headings` columns are shown once, in a line over each run of rows that share them.
    """
    st.html(f'{_TABLE_STYLE}<div class="display-table">{table_html(table, headings)}</div>')
