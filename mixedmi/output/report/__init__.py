"""The report: one HTML file that needs no network and prints well."""

from mixedmi.output.report.document import report

__all__ = ["report"]
