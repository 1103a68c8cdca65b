"""The naive results computed again by lifelines and statsmodels, which share no code with our estimators."""

from mixedmi.second_opinion.comparison import SecondOpinion, second_opinion

__all__ = ["SecondOpinion", "second_opinion"]
