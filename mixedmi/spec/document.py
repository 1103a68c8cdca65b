"""The analysis file as one validated object, read from and written to TOML."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError, model_validator

from mixedmi.messages import InputError
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import quoted, suggestion
from mixedmi.spec.checks import problems_in
from mixedmi.spec.errors import explain
from mixedmi.spec.plan_checks import problems_in_plan
from mixedmi.spec.sections import RecurrentSpec, Sections, TimeToEventSpec, VisitOutcomeSpec
from mixedmi.spec.time_zero import with_baseline_apart
from mixedmi.spec.toml_text import MAX_BYTES, parse_toml, write_toml

FORMAT = 1


class Spec(Sections):
    """One analysis: where the data is, what its columns mean, and how to impute and analyse it."""

    @model_validator(mode="before")
    @classmethod
    def _time_zero_is_baseline(cls, settings: Any) -> Any:
        return with_baseline_apart(settings)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if problems := [*problems_in(self), *problems_in_plan(self)]:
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
        for key in {"outcomes", "derived"} & set(settings):
            settings[key] = [{"name": one["name"], "type": one["type"]} | one for one in settings[key]]
        return write_toml({key: settings[key] for key in type(self).model_fields if key in settings})

    def updated(self, **sections: Mapping[str, Any]) -> "Spec":
        """A validated copy with some keys changed: `spec.updated(imputation={"m": 100})`."""
        settings = self.to_dict()
        return self.from_dict(
            settings | {name: {**settings.get(name, {}), **keys} for name, keys in sections.items()}
        )

    @property
    def factors(self) -> tuple[str, ...]:
        """The columns that form strata or subgroups, and so are read as categories."""
        return tuple(
            {label_key(name): name for name in self.analysis.strata + self.analysis.subgroups}.values()
        )

    @property
    def added_factors(self) -> tuple[str, ...]:
        """Those that are not among the covariates. They are read and imputed as if they were."""
        covariates = set(map(label_key, self.subjects.covariates))
        return tuple(name for name in self.factors if label_key(name) not in covariates)

    @property
    def intercurrent_times(self) -> list[str]:
        """The columns that hold the times of intercurrent events."""
        return [*filter(None, [self.subjects.discontinuation, *(e.time for e in self.intercurrent_events)])]

    def outcome(self, name: str) -> VisitOutcomeSpec | TimeToEventSpec | RecurrentSpec:
        outcomes = {outcome.name: outcome for outcome in self.outcomes}
        if name not in outcomes:
            raise InputError(f"There is no outcome named {quoted(name)}. {suggestion(name, outcomes)}")
        return outcomes[name]
