"""What if dropouts did otherwise: scenarios, tipping points and the bootstrap."""

from mixedmi.ui import widgets
from mixedmi.ui.page import page, require_imputed
from mixedmi.ui.sensitivity.pickers import choose_row
from mixedmi.ui.sensitivity.resampling import show_bootstrap
from mixedmi.ui.sensitivity.scenarios import show_scenarios
from mixedmi.ui.sensitivity.tipping import show_tipping
from mixedmi.ui.steps import link

INTRO = "No data can show that dropouts went on like those who stayed. See how far the result depends on it."
PARTS = ("Scenarios", "Tipping point", "Bootstrap")

with page("Sensitivity", INTRO) as work:
    trial = require_imputed(work).trial
    assert work.run is not None
    choices = work.slot("sensitivity")
    part = widgets.segments("Show", choices, "part", PARTS, label_visibility="collapsed")
    if part == "Bootstrap":
        show_bootstrap(work, work.run)
    else:
        show = show_scenarios if part == "Scenarios" else show_tipping
        show(work, work.run.results, choose_row(trial, choices))
    link("Download", "Download the report and the data")
