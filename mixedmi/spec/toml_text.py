"""The analysis file as TOML text."""

import codecs
import tomllib
from collections.abc import Iterator, Mapping
from typing import Any

import tomli_w

from mixedmi.messages import InputError

MAX_BYTES = 2**20
_ON_ONE_LINE = {"where", "donors", "predictors", "margins", "worse", "failure"}


def parse_toml(content: str | bytes) -> dict[str, Any]:
    if len(content) > MAX_BYTES:
        raise InputError("This is too large to be an analysis file: the limit is 1 MB.")
    text = (content if isinstance(content, str) else _decoded(content)).removeprefix("\ufeff")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = "Text needs straight quotation marks, and a key may be given only once."
        if "\\" in text:
            hint += " Write a Windows path with forward slashes."
        raise InputError(f"The analysis file is not valid TOML: {error}. {hint}") from None


def _decoded(content: bytes) -> str:
    try:
        return content.decode(
            "utf-16" if content[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE) else "utf-8"
        )
    except UnicodeError:
        raise InputError("The analysis file is not UTF-8 text. Save it with that encoding.") from None


def write_toml(settings: Mapping[str, Any]) -> str:
    """One heading a section and one line a key, where tomli-w would spread each list over many lines."""
    return "\n".join(_lines(settings, ())) + "\n"


def _lines(section: Mapping[str, Any], path: tuple[str, ...]) -> Iterator[str]:
    nested = {key: value for key, value in section.items() if _has_heading(key, value, path)}
    yield from (_pair(key, value) for key, value in section.items() if key not in nested)
    for key, value in nested.items():
        inner = (*path, key)
        heading = ".".join(map(_key, inner))
        for entry in value if isinstance(value, list) else [value]:
            if isinstance(value, list):
                yield f"\n[[{heading}]]"
            elif not entry or not all(_has_heading(name, item, inner) for name, item in entry.items()):
                yield f"\n[{heading}]"
            yield from _lines(entry, inner)


def _has_heading(key: str, value: object, path: tuple[str, ...]) -> bool:
    if isinstance(value, list):
        return bool(value) and isinstance(value[0], dict) and key != "tiers"
    return isinstance(value, dict) and (key not in _ON_ONE_LINE or path == ("reading",))


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _pair(key: str, value: object) -> str:
    if key in ("where", "donors") and isinstance(value, dict):
        value = {column: held[0] if len(held) == 1 else held for column, held in value.items()}
    if key == "id" and isinstance(value, list) and len(value) == 1:
        value = value[0]
    if key == "open_questions" and isinstance(value, list):
        return f"{key} = [\n" + "".join(f"  {_value(question)},\n" for question in value) + "]"
    return f"{_key(key)} = {_value(value)}"


def _value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    return tomli_w.dumps({"v": value}).removeprefix("v = ").removesuffix("\n")
