"""The analysis file as typed, validated objects."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from mixedmi.labels import as_label
from mixedmi.messages import InputError
from mixedmi.settings import Analysis, Imputation, Label, Labels, Section, Sensitivity, Where
from mixedmi.spec_checks import problems_in
from mixedmi.spec_errors import explain
from mixedmi.spec_text import MAX_BYTES, parse_toml, write_toml
from mixedmi.wording import quoted, suggestion

FORMAT = 1
MAX_VISITS = 100
MAX_OUTCOMES = 50
MAX_COVARIATES = 100
MAX_LEVELS = 50

Unit = Literal["days", "weeks", "months", "years"]
DAYS_IN: dict[str, float] = {"days": 1.0, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
FileName = Annotated[str, BeforeValidator(lambda name: str(name) if isinstance(name, os.PathLike) else name)]


class Reading(Section):
    """Overrides for what is otherwise detected when one file is read."""

    sheet: Label | None = None  # a workbook's sheet, or an RData file's object
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header_row: int | None = Field(None, ge=1)
    date_order: Literal["day_first", "month_first"] | None = None
    missing: Labels = ()  # further spellings of a missing number
    beyond_limit: Literal["missing", "limit", "half_limit"] | None = None  # values such as "<5"

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, ValueError):
            raise ValueError("Give the name of a text encoding, such as utf-8, utf-16 or cp1252.") from None
        return name

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, text: str | None) -> str | None:
        text = "\t" if text in ("tab", "\\t") else text
        if text is not None and (len(text) != 1 or not text.isascii() or text in '"\r\n\0'):
            raise ValueError(
                "Give the one character between cells, such as a comma or a semicolon, or 'tab'."
            )
        return text


class Subjects(Section):
    table: str | None = None
    where: Where = {}
    id: Labels = ()
    arm: str | None = None
    reference: Label | None = None
    covariates: Labels = Field((), max_length=MAX_COVARIATES)
    categorical: Labels = ()
    follow_up: str | None = None
    discontinuation: str | None = None  # the hypothetical strategy: later data is set aside and imputed
    origin: str | None = None
    unit: Unit | None = None  # of follow_up and discontinuation; default: the visits' unit


class Visits(Section):
    times: tuple[float, ...] = Field(min_length=1, max_length=MAX_VISITS)
    labels: Labels = ()
    baseline_label: Label = "0"
    unit: Unit | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The label of baseline and of each visit."""
        return (self.baseline_label, *(self.labels or map(as_label, self.times)))


class OutcomeSpec(Section):
    name: str
    label: str | None = None  # shown in plots; default: the file's variable label, else the name
    table: str | None = None
    where: Where = {}
    unit: Unit | None = None


class VisitOutcomeSpec(OutcomeSpec):
    type: Literal["continuous", "binary", "ordinal", "nominal"]
    visit: str | None = None
    time: str | None = None
    value: str | None = None
    columns: Labels = ()
    baseline: str | None = None
    change: bool | None = None  # continuous: the values are changes from baseline; default: judged
    times: tuple[float, ...] = ()  # the visits at which it is measured; default: all
    levels: Labels = Field((), max_length=MAX_LEVELS)
    log: bool = False  # continuous: impute on the log scale
    minimum: float | None = None  # continuous: imputed values stay within the bounds
    maximum: float | None = None
    model: Literal["default", "matching", "normal"] = "default"  # matching: continuous; normal: ordinal


class TimeToEventSpec(OutcomeSpec):
    type: Literal["time_to_event"]
    time: str
    status: str
    event: Labels = Field(min_length=1)
    censored: Labels = ()  # the other status values; if given, any further value is an error
    terminal: bool = False


class RecurrentSpec(OutcomeSpec):
    type: Literal["recurrent"]
    time: str
    status: str | None = None
    event: Labels = ()
    censored: Labels = ()
    follow_up: str | None = None  # a column of the subject table, in place of the subjects' own
    same_time: Literal["count_each", "count_once"] = "count_each"
    before_start: Literal["leave_out", "at_start"] = "leave_out"
    undated: Literal["leave_out", "at_start"] = "leave_out"


AnyOutcomeSpec = Annotated[VisitOutcomeSpec | TimeToEventSpec | RecurrentSpec, Field(discriminator="type")]


class Spec(Section):
    """One analysis: where the data is, what its columns mean, and how to impute and analyse it."""

    format: Literal[1] = 1
    tables: dict[str, FileName] = {}
    reading: dict[str, Reading] = {}
    subjects: Subjects = Subjects()
    visits: Visits
    outcomes: tuple[AnyOutcomeSpec, ...] = Field(min_length=1, max_length=MAX_OUTCOMES)
    imputation: Imputation = Imputation()
    analysis: Analysis = Analysis()
    sensitivity: Sensitivity = Sensitivity()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := list(problems_in(self)):
            raise InputError(*problems)
        return self

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> "Spec":
        """Validate the settings. Raises an InputError that names each key at fault."""
        written = settings.get("format") if isinstance(settings, Mapping) else None
        if isinstance(written, int) and written > FORMAT:
            raise InputError(
                f"This analysis file has format {written}, and this version reads format {FORMAT}. "
                "Update mixedmi to use it."
            )
        try:
            return cls.model_validate(settings)
        except ValidationError as error:
            raise InputError(*dict.fromkeys(explain(error, settings, cls))) from None

    @classmethod
    def from_toml(cls, text: str | bytes) -> "Spec":
        return cls.from_dict(parse_toml(text))

    @classmethod
    def load(cls, path: str | Path) -> "Spec":
        """Read an analysis file. The paths of its tables count from its folder."""
        try:
            with open(path, "rb") as file:
                content = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise InputError(
                f"The analysis file '{path}' cannot be opened: {error.strerror}. Check its path."
            ) from None
        spec, folder = cls.from_toml(content), Path(path).resolve().parent
        return spec.model_copy(
            update={"tables": {name: str(folder / file) for name, file in spec.tables.items()}}
        )

    def to_dict(self, *, minimal: bool = False) -> dict[str, Any]:
        """The settings as plain values; if `minimal`, only those that differ from their defaults."""
        return self.model_dump(mode="json", exclude_none=True, exclude_defaults=minimal)

    def to_toml(self) -> str:
        """The analysis file. Defaults are left out, but for the number of imputations and the seed."""
        settings: dict[str, Any] = {"format": self.format} | self.to_dict(minimal=True)
        settings["imputation"] = {"m": self.imputation.m, "seed": self.imputation.seed} | settings.get(
            "imputation", {}
        )
        settings["outcomes"] = [
            {"name": one["name"], "type": one["type"]} | one for one in settings["outcomes"]
        ]
        return write_toml({key: settings[key] for key in type(self).model_fields if key in settings})

    def updated(self, **sections: Mapping[str, Any]) -> "Spec":
        """A validated copy with some keys changed: `spec.updated(imputation={"m": 100})`."""
        settings = self.to_dict()
        return self.from_dict(
            settings | {name: {**settings.get(name, {}), **keys} for name, keys in sections.items()}
        )

    def outcome(self, name: str) -> VisitOutcomeSpec | TimeToEventSpec | RecurrentSpec:
        outcomes = {outcome.name: outcome for outcome in self.outcomes}
        if name not in outcomes:
            raise InputError(f"There is no outcome named {quoted(name)}. {suggestion(name, outcomes)}")
        return outcomes[name]
