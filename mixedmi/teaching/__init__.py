"""What the Learn page's lessons compute and conclude: one file for each, on the trial of `trial.py`."""
