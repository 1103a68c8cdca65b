"""Regressions on the arm and any covariates, each fitted to many data sets at once."""
