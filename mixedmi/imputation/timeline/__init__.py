"""Event outcomes on one grid of times: what was observed, its segments, and the walk that draws the rest."""
