"""The words in a column's name or label."""

import re

CHANGE_WORDS = frozenset({"chg", "change", "pchg", "cfb"})

_WORD = re.compile(r"\d+|[A-Z]+(?=[A-Z][a-z]{2})|[A-Z]*[^\W\d_A-Z]+|[A-Z]+")


def words(name: str) -> tuple[str, ...]:
    """The lower-case words and numbers in a name: "scoreWk_12" holds "score", "wk" and "12"."""
    return tuple(word.casefold() for word in _WORD.findall(name))
