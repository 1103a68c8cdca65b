"""Proposing what the columns of a trial's tables mean, for the user to confirm or edit."""

from mixedmi.data.guess.mapping import Guess, guess_mapping

__all__ = ["Guess", "guess_mapping"]
