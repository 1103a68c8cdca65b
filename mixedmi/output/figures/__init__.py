"""Plotly figures, as plain functions that the app and the report both call."""
