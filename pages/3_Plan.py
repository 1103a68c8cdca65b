"""Saying what is estimated, and by which analysis."""

from mixedmi.ui.page import page, require_trial

with page("Plan", "Optional: say what is being estimated.") as work:
    trial = require_trial(work)
