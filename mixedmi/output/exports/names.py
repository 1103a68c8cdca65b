"""Column names as SAS and R allow them."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import chain, count

SHORT_NAME = 8  # characters in version 5 of SAS's transport format
_SHORT_NUMBER_COLUMN = {"_Imputation_": "_IMPUTE_"}
_R_RESERVED = re.compile(
    r"if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN|NA(_[a-z]+_)?|[\d_].*|\.[\d.].*"
)


def sas_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]|^(?=[0-9])", "_", _unaccented(name))


def short_names(names: Sequence[str]) -> list[str]:
    """Distinct SAS names of at most 8 characters. Those that fit stay; pain_Week_4_flag becomes PAINW4F."""
    taken = {name.upper() for name in names if len(name) <= SHORT_NAME}
    short = []
    for name in names:
        if len(name) > SHORT_NAME:
            wanted = _SHORT_NUMBER_COLUMN.get(name) or _abbreviated(name)
            numbered = (wanted[: SHORT_NAME - len(f"_{number}")] + f"_{number}" for number in count(2))
            name = next(option for option in chain([wanted], numbered) if option not in taken)
            taken.add(name)
        short.append(name)
    return short


def r_names(names: Sequence[str]) -> list[str]:
    """Distinct names that stand in an R formula without backticks, in any locale, as mice needs."""
    plain = [re.sub(r"[^A-Za-z0-9_.]", "_", _unaccented(name)) for name in names]
    plain = [f"X{name}" if _R_RESERVED.fullmatch(name) else name for name in plain]
    taken = {name for name, own in zip(names, plain, strict=True) if name == own}
    for position, name in enumerate(plain):
        if name != names[position]:
            numbered = (f"{name}_{number}" for number in count(2))
            plain[position] = next(option for option in chain([name], numbered) if option not in taken)
            taken.add(plain[position])
    return plain


def _abbreviated(name: str) -> str:
    """The start of its first word, and of the later words their initials and numbers."""
    first, *later = re.findall(r"[A-Z0-9]+", name.upper()) or ["COLUMN"]
    tail = "".join(word if word.isdigit() else word[0] + re.sub(r"\D", "", word) for word in later)[-5:]
    return sas_name(first)[: SHORT_NAME - len(tail)] + tail


def _unaccented(name: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
