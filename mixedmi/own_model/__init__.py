"""Models from statsmodels and lifelines, fitted to each completed data set and pooled.

Both libraries are slow to import, so only the functions that call them do so.
"""

from mixedmi.own_model.fitting import FittedModel, FittedModels, fit_model, fit_models
from mixedmi.own_model.pooled_fits import PooledFits

__all__ = ["FittedModel", "FittedModels", "PooledFits", "fit_model", "fit_models"]
