"""How the lessons' conclusions word a distance from the truth."""

CLOSE = 0.05  # points of HbA1c: an error that no clinician would mind, and that chance seldom reaches here


def against_truth(error: float) -> str:
    """An error in points of HbA1c, as in "0.31 too low"."""
    if abs(error) < CLOSE:
        return f"within {CLOSE} of the truth"
    return f"{abs(error):.2f} too {'high' if error > 0 else 'low'}"
