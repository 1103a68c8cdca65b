"""Settings from other pages that name an outcome, arm or column which the mapping no longer has."""

import copy
from typing import Any

from mixedmi.data.guess.trying import built
from mixedmi.ui.forms.edited_mapping import MAPPING, Draft, Settings

_OF_THE_DATA = (*MAPPING, "format", "tables", "reading", "open_questions")
_NAMED_BY_OTHERS = ("derived", "intercurrent_events")


def mends_by_dropping(draft: Draft) -> bool:
    """Whether the mapping gives a trial on its own."""
    mapping = _mapping(draft)
    return mapping != draft.settings and built(mapping, draft.work.tables) is not None


def drop_misfits_undoably(draft: Draft) -> None:
    with draft.work.undoable("Dropped what did not fit"):
        drop_misfits(draft)


def drop_misfits(draft: Draft) -> None:
    """Put the other settings back one by one, and leave out each with which there is no trial."""
    kept = _mapping(draft)

    def fits() -> bool:
        return built(kept, draft.work.tables) is not None

    def restore(section: Settings, key: str, value: Any) -> None:
        section[key] = copy.deepcopy(value)
        if fits():
            return
        if isinstance(value, dict):
            section[key] = {}
            for inner, part in value.items():
                restore(section[key], inner, part)
        elif isinstance(value, list | tuple):
            section[key] = []
            for item in value:
                section[key].append(item)
                if not fits():
                    section[key].pop()
        if not fits():
            del section[key]

    for key in dict.fromkeys([*_NAMED_BY_OTHERS, *draft.settings]):
        if key in draft.settings and key not in kept:
            restore(kept, key, draft.settings.pop(key))
    draft.settings.update(kept)


def _mapping(draft: Draft) -> Settings:
    return {key: section for key, section in draft.settings.items() if key in _OF_THE_DATA}
