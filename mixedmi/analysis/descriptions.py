"""How the estimates were made, in sentences for the pages and the report."""

WEIGHTING = (
    "Adjusted means average the model's predictions over the subjects whom that method analyses, all arms "
    "together: baseline and covariates stand at their means, and categories count by their observed shares."
)
