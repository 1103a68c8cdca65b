"""Every outcome's main effect at a glance, as the app, the report, the command line and Python give it."""

from mixedmi.output.overview.summary import Overview, overview

__all__ = ["Overview", "overview"]
