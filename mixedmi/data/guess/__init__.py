"""Proposing what the columns of a trial's tables mean, for the user to confirm or edit."""

from mixedmi.data.guess.mapping import Guess, guess_mapping
from mixedmi.data.guess.questions import Question

__all__ = ["Guess", "Question", "guess_mapping"]
