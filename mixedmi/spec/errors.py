"""Pydantic's findings about an analysis file, put in plain words."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from mixedmi.messages import InputError
from mixedmi.messages.phrases import listed, quoted, suggestion

_ENTRIES = {
    "outcomes": "Outcome",
    "intercurrent_events": "Intercurrent event",
    "derived": "Derived endpoint",
    "assumptions": "Assumption",
    "scenarios": "Scenario",
    "effects": "Effect",
    "tipping_points": "Tipping point",
    "models": "Model",
    "tiers": "Tier",
}
_NEEDED = {
    "visits": "the times of the visits after baseline",
    "times": "the times of the visits after baseline, such as [4, 12, 26]",
    "outcomes": "at least one outcome",
    "time": "the column of event times",
    "strategy": "one of treatment_policy, hypothetical, composite and while_on_treatment",
    "of": "what it is derived from",
    "tiers": "at least one tier",
    "methods": "at least one method",
    "outcome": "the name of an outcome",
}
_EXPECTED = {
    "string": "text, in quotation marks",
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "tuple": "a list",
    "dict": "a table of keys and values",
    "model": "a section of keys and values",
}
_BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def explain(error: ValidationError, settings: Mapping[str, Any], root: type[BaseModel]) -> Iterator[str]:
    found = error.errors()
    for item in found:
        path, cause = item["loc"], item.get("ctx", {}).get("error")
        if isinstance(cause, InputError):
            yield from cause.problems
        elif not (
            item["type"] == "too_short" and any(other["loc"][:-1][: len(path)] == path for other in found)
        ):
            place, key, model = _locate(
                path, settings, root
            )  # a list is also "too short" once its items fail
            yield f"{place}{': ' if place else ''}{_sentence(item, key, model, root)}"


def _sections(annotation: object) -> list[type[BaseModel]]:
    """The kinds of section that a field can hold."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [section for part in get_args(annotation) for section in _sections(part)]


def _types(section: type[BaseModel]) -> tuple[str, ...]:
    return get_args(section.model_fields["type"].annotation) if "type" in section.model_fields else ()


def _locate(
    path: tuple[int | str, ...], settings: Any, model: type[BaseModel]
) -> tuple[str, str, type[BaseModel]]:
    """The section in the user's terms, the key within it, and the section's class."""
    place, steps = "", list(path)
    while len(steps) > 1 and (field := model.model_fields.get(str(steps[0]))) and _sections(field.annotation):
        name, options = str(steps.pop(0)), _sections(field.annotation)
        settings = settings.get(name) if isinstance(settings, Mapping) else None
        if name in _ENTRIES:
            position = int(steps.pop(0))
            settings = settings[position] if isinstance(settings, list | tuple) else None
            own_name = settings.get("name") if isinstance(settings, Mapping) else None
            entry = f"{_ENTRIES[name]} {quoted(own_name) if isinstance(own_name, str) else position + 1}"
            place = f"{place}, {entry.lower()}" if place.startswith(("Scenario", "Derived")) else entry
        else:
            place = f"[reading.{steps.pop(0)}]" if name == "reading" else f"[{name}]"
        tag = steps.pop(0) if len(options) > 1 and steps else None
        model = next((option for option in options if tag in _types(option)), options[0])
    return place, ".".join(step for step in steps if isinstance(step, str)), model


def _sentence(item: Mapping[str, Any], key: str, model: type[BaseModel], root: type[BaseModel]) -> str:
    kind, context, given = item["type"], item.get("ctx", {}), item["input"]
    subject = f"`{key}`" if key else "It"
    if kind in ("extra_forbidden", "invalid_key"):
        return _unknown_key(key, model, root)
    if kind.startswith("union_tag"):
        sections = _sections(root.model_fields[str(item["loc"][0])].annotation)
        types = [name for section in sections for name in _types(section)]
        if "tag" not in context:
            return f"`type` is missing. Choose one of {listed(types)}."
        return f"`type` cannot be {quoted(context['tag'])}. {suggestion(str(context['tag']), types)}"
    if kind in ("missing", "too_short"):
        if isinstance(item["loc"][-1], int):
            return f"{subject} needs two numbers."
        return (
            f"{subject} is {'missing' if kind == 'missing' else 'empty'}. "
            f"Give {_NEEDED.get(key, 'it a value')}."
        )
    if kind == "too_long":
        return f"{subject} has more than the limit of {context['max_length']:,} entries. Keep fewer."
    if kind == "literal_error":
        if choices := re.findall(r"'([^']*)'", context["expected"]):
            return f"{subject} cannot be {quoted(given)}. {suggestion(str(given), choices)}"
        return f"{subject} must be the number {context['expected']}."
    if kind == "value_error":
        return f"{subject} cannot be {quoted(given)}. {context['error']}"
    for bound, words in _BOUNDS.items():
        if bound in context:
            return f"{subject} must be {words} {context[bound]:,g}, not {quoted(given)}."
    if key in _ENTRIES and kind == "tuple_type":
        return f"{subject} is a list: write each entry's heading in double brackets, as in [[outcomes]]."
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        return f"{subject} must be {expected}, not {quoted(given)}."
    return f"{subject} is not valid: {item['msg']}."


def _home(name: str, section: type[BaseModel]) -> str:
    if not _types(section):
        return f"[[{name}]]" if name in _ENTRIES else f"[{name}]"
    entry = "an outcome" if name == "outcomes" else "a derived endpoint"
    return f"{entry} of type {' or '.join(_types(section))}"


def _unknown_key(key: str, model: type[BaseModel], root: type[BaseModel]) -> str:
    homes = [
        _home(name, section)
        for name, field in root.model_fields.items()
        for section in _sections(field.annotation)
        if key in section.model_fields
    ]
    if homes:
        return f"The key `{key}` does not belong here. It is for {', or '.join(homes)}."
    if key in root.model_fields:
        return f"The key `{key}` does not belong here. It goes at the top of the file, above every heading."
    return f"There is no key {quoted(key)}. {suggestion(key, model.model_fields)}"
