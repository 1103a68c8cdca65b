from dataclasses import replace

import numpy as np
import pytest

from mixedmi.output.figures.sensitivity import comparison_table, forest_figure, grid_table, tipping_figure
from tests.sensitivity.builders import assessed, small_results, tipping


def test_the_forest_plot_draws_the_tables_intervals_and_keeps_names_as_text():
    results, name = small_results("time_to_event"), "<b>Worse</b> $x$"
    scenario = {"name": name, "assumptions": [{"outcome": "time_to_event", "arms": ["Active"], "delta": 0.3}]}
    (comparison,) = assessed(results, scenarios=[scenario]).comparisons
    figure = forest_figure(results.trial, comparison, 0.95)
    drawn = [[t.x[0], t.x[0] - t.error_x.arrayminus[0], t.x[0] + t.error_x.array[0]] for t in figure.data]
    np.testing.assert_allclose(drawn, comparison.table[["estimate", "lower", "upper"]])
    assert (
        figure.layout.xaxis.type == "log" and figure.layout.xaxis.range[0] < 0 < figure.layout.xaxis.range[1]
    )
    assert figure.layout.yaxis.ticktext[-1].startswith("&lt;b&gt;Worse")
    assert comparison_table(comparison, 0.95)["Analysis"].tolist() == [
        "Naive",
        "Missing at random (main)",
        name,
    ]


def test_the_curve_is_labelled_in_multipliers_and_marks_the_tipping_point():
    results = small_results("time_to_event")
    found = tipping(results, outcome="time_to_event", points=3)
    layout = tipping_figure(results.trial, found).layout
    multipliers = [float(text.removeprefix("×")) for text in layout.xaxis.ticktext]
    assert len(multipliers) >= 3 and np.exp(layout.xaxis.tickvals) == pytest.approx(multipliers)
    assert found.deltas["arm"] in [shape.x0 for shape in layout.shapes]
    assert grid_table(found).iloc[0, 0] == "×1"


def test_each_cell_of_the_map_stands_at_its_own_deltas():
    results = small_results("continuous")
    ranges = {"arm_range": (0, 6), "reference_range": (-1, 1)}
    found = tipping(results, outcome="continuous", vary="both", points=7, **ranges)
    cells, *_, boundary = tipping_figure(results.trial, found).data
    for line in found.grid.itertuples():
        up, across = cells.y.index(line.reference_delta), cells.x.index(line.arm_delta)
        assert cells.z[up][across] == (0 if line.p_value >= 0.05 else 1 if line.estimate < 0 else 2)
        assert (boundary.z[up][across] > 0) == (line.p_value < 0.05)
    assert set(np.ravel(cells.z)) == {0, 1, 2}


def test_the_scenarios_share_their_decimals():
    scenario = {"name": "Worse", "assumptions": [{"outcome": "time_to_event", "delta": 0.3}]}
    (comparison,) = assessed(small_results("time_to_event"), scenarios=[scenario]).comparisons
    table = comparison.table.assign(estimate=0.5, lower=[0.45, 0.2, 0.2], upper=[0.55, 0.8, 0.8])
    cells = comparison_table(replace(comparison, table=table), 0.95)["Estimate (95% CI)"]
    assert [cell.split()[0] for cell in cells] == ["0.500"] * 3
