"""The home page."""

from mixedmi.ui.page import page
from mixedmi.ui.steps import link

with page("mixedmi", "Joint multiple imputation of mixed outcome types in clinical trials."):
    link("Data")
