"""The analysis file as typed, validated objects."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import Field, ValidationError

from mixedmi.labels import as_label
from mixedmi.messages import InputError
from mixedmi.settings import Analysis, Imputation, Label, Labels, Section, Sensitivity, Where

Unit = Literal["days", "weeks", "months", "years"]

MAX_LEVELS = 50


class Reading(Section):
    """Overrides for what is otherwise detected when one file is read."""

    sheet: str | None = None  # a workbook's sheet, or an RData file's object
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header_row: int | None = Field(None, ge=1)
    date_order: Literal["day_first", "month_first"] | None = None
    missing: Labels = ()  # further spellings of a missing number
    beyond_limit: Literal["missing", "limit", "half_limit"] | None = None  # values such as "<5"


class Subjects(Section):
    table: str | None = None
    where: Where = {}
    id: Labels = ()
    arm: str | None = None
    reference: Label | None = None
    covariates: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    follow_up: str | None = None
    discontinuation: str | None = None  # the hypothetical strategy: later data is set aside and imputed
    origin: str | None = None
    unit: Unit | None = None  # of follow_up and discontinuation; default: the visits' unit


class Visits(Section):
    times: tuple[float, ...] = Field(min_length=1)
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
    columns: tuple[str, ...] = ()
    baseline: str | None = None
    times: tuple[float, ...] = ()  # the visits at which it is measured; default: all
    levels: Labels = ()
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
    tables: dict[str, str] = {}
    reading: dict[str, Reading] = {}
    subjects: Subjects = Subjects()
    visits: Visits
    outcomes: tuple[AnyOutcomeSpec, ...] = Field(min_length=1)
    imputation: Imputation = Imputation()
    analysis: Analysis = Analysis()
    sensitivity: Sensitivity = Sensitivity()

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> "Spec":
        try:
            return cls.model_validate(settings)
        except ValidationError as error:
            raise InputError(
                *(f"{'.'.join(map(str, item['loc']))}: {item['msg']}" for item in error.errors())
            ) from None

    @classmethod
    def from_toml(cls, text: str) -> "Spec":
        return cls.from_dict(tomllib.loads(text))

    @classmethod
    def load(cls, path: str | Path) -> "Spec":
        spec = cls.from_toml(Path(path).read_text(encoding="utf-8-sig"))
        folder = Path(path).resolve().parent
        return spec.model_copy(update={"tables": {k: str(folder / v) for k, v in spec.tables.items()}})

    def to_dict(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict())

    def updated(self, **sections: Mapping[str, Any]) -> "Spec":
        """A validated copy with some keys changed: `spec.updated(imputation={"m": 100})`."""
        settings = self.to_dict()
        return self.from_dict(
            settings | {name: {**settings[name], **keys} for name, keys in sections.items()}
        )

    def outcome(self, name: str) -> VisitOutcomeSpec | TimeToEventSpec | RecurrentSpec:
        return {outcome.name: outcome for outcome in self.outcomes}[name]
