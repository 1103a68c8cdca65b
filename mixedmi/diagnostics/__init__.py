"""Why data is missing, and whether its imputation is believable."""

from mixedmi.diagnostics.calibration import SelfCheck, self_check
from mixedmi.diagnostics.dropout import dropout_summary
from mixedmi.diagnostics.prediction import DropoutModel, dropout_model, dropout_verdict

__all__ = ["DropoutModel", "SelfCheck", "dropout_model", "dropout_summary", "dropout_verdict", "self_check"]
