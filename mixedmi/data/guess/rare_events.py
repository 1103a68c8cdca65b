"""Times to event with too few events to be ticked, in a trial that shows no other outcome."""

from collections.abc import Iterable
from dataclasses import replace

from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.cohort import Cohort
from mixedmi.data.guess.offers import FAIR, Offer, time_until
from mixedmi.data.guess.time_to_event import is_rare, without_time
from mixedmi.messages import Note
from mixedmi.messages.phrases import counted


def rare_events(cohort: Cohort, found: Iterable[Candidate]) -> list[Candidate]:
    """Those that have a status, and that only their rarity keeps from being ticked."""
    return [
        one
        for one in found
        if one.settings["type"] == "time_to_event" and "status" in one.settings
        if one.clock and is_rare(one.clock.events, cohort) and not without_time(one, cohort)
    ]


def ticked(found: Candidate) -> Candidate:
    """The outcome as a main one, with a word of caution."""
    assert found.clock is not None
    text = f"It has only {counted(found.clock.events, 'event')}, so its estimates will be imprecise."
    return replace(found, priority=1, notes=(*found.notes, Note("warning", text)))


def rare_offer(found: Candidate) -> Offer:
    """The outcome as an answer to the question of which is the main one."""
    time, status, event = (found.settings[key] for key in ("time", "status", "event"))
    return Offer({time_until(time, status, event): [ticked(found)]}, FAIR)
