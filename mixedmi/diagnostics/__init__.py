"""Why data is missing, and whether its imputation is believable."""

from mixedmi.diagnostics.dropout import dropout_summary

__all__ = ["dropout_summary"]
