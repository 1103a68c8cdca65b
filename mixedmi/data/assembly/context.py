"""What reading any outcome needs to know of the trial."""

from dataclasses import dataclass

import numpy as np

from mixedmi.data.assembly.clock import Clock
from mixedmi.data.assembly.roster import Roster


@dataclass(frozen=True, eq=False)
class Context:
    roster: Roster
    clock: Clock
    follow_up: np.ndarray | None  # (subjects,) NaN where blank; None if no column gives it
    discontinuation: np.ndarray  # (subjects,) infinite for those who never discontinued
    death: np.ndarray  # (subjects,) infinite where none was seen, or until the terminal events are read
    last_alive: np.ndarray | None = None  # (subjects,) how long terminal events were watched for
