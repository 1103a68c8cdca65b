"""How large a trial may be. Each limit is well above real trials, and checked before the memory is taken."""

from mixedmi.messages import InputError
from mixedmi.trial import Trial

MAX_SUBJECTS = 200_000
MAX_ARMS = 20
MAX_COVARIATE_LEVELS = 200
MAX_COUNTED_EVENTS = 5_000_000
MAX_COMPLETED_BYTES = 4 * 10**9


def check_memory(trial: Trial, m: int) -> None:
    """Refuse an imputation whose m completed data sets would not fit in the memory allowed."""
    each = 8 * trial.size * (len(trial.times) + 1) * len(trial.outcomes)
    if each * m > MAX_COMPLETED_BYTES:
        most = MAX_COMPLETED_BYTES // each
        remedy = f"Use at most {most:,} imputations, or" if most >= 2 else "Use"
        raise InputError(
            f"{m:,} imputations of this trial would take about {each * m / 1e9:.1f} GB of memory, and the "
            f"limit is {MAX_COMPLETED_BYTES / 1e9:.0f} GB. {remedy} fewer outcomes or visits."
        )
