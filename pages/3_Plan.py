"""Saying what is estimated, and by which analysis."""

from mixedmi.ui.page import page, require_trial
from mixedmi.ui.plan import analysis

with page("Plan", "Optional: say what is being estimated.") as work:
    trial = require_trial(work)
    analysis.show(work, trial)
