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
        """Check settings that are given as plain values.

        Args:
            settings: The sections of an analysis file, by name.

        Returns:
            The checked settings, with a default for each key that was left out.

        Raises:
            InputError: It names each key at fault.

        Example:
            >>> from mixedmi import Spec
            >>> pain = {"name": "pain", "type": "continuous", "columns": ["pain_4", "pain_8"]}
            >>> Spec.from_dict({"visits": {"times": [4, 8]}, "outcomes": [pain]}).imputation.m
            50
        """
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
        """Check the text of an analysis file.

        Args:
            text: The file's content.

        Returns:
            The checked settings. The paths of the tables stay as they are written.

        Example:
            >>> from mixedmi import Spec
            >>> from mixedmi.simulation import simulate
            >>> spec = simulate().spec
            >>> Spec.from_toml(spec.to_toml()) == spec
            True
        """
        return cls.from_dict(parse_toml(text))

    @classmethod
    def load(cls, path: str | Path) -> "Spec":
        """Read an analysis file.

        Args:
            path: The TOML file. The paths of its tables count from its folder.

        Returns:
            The checked settings. The tables themselves are not opened yet.

        Example:
            >>> from pathlib import Path
            >>> from mixedmi import Spec
            >>> from mixedmi.simulation import simulate
            >>> _ = Path("analysis.toml").write_text(simulate().spec.to_toml())
            >>> Spec.load("analysis.toml").visits.times
            (3.0, 6.0, 9.0, 12.0)
        """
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
        """Give the settings as plain values.

        Args:
            minimal: Whether to leave out the keys that have their default values.

        Returns:
            The sections by name, as `from_dict` takes them.

        Example:
            >>> from mixedmi.simulation import simulate
            >>> simulate().spec.updated(imputation={"m": 100}).to_dict(minimal=True)["imputation"]
            {'m': 100}
        """
        return self.model_dump(mode="json", exclude_none=True, exclude_defaults=minimal)

    def to_toml(self) -> str:
        """Write the settings as an analysis file.

        Returns:
            The file's text. It leaves out the defaults, except for the number of imputations and the seed.

        Example:
            >>> from mixedmi.simulation import simulate
            >>> simulate().spec.to_toml().splitlines()[0]
            'format = 1'
        """
        settings: dict[str, Any] = {"format": self.format} | self.to_dict(minimal=True)
        settings["imputation"] = {"m": self.imputation.m, "seed": self.imputation.seed} | settings.get(
            "imputation", {}
        )
        for key in {"outcomes", "derived"} & set(settings):
            settings[key] = [{"name": one["name"], "type": one["type"]} | one for one in settings[key]]
        return write_toml({key: settings[key] for key in type(self).model_fields if key in settings})

    def updated(self, **sections: Mapping[str, Any]) -> "Spec":
        """Change some keys.

        Args:
            sections: For each section to change, its new keys. The section's other keys stay.

        Returns:
            A checked copy of the settings.

        Example:
            >>> from mixedmi.simulation import simulate
            >>> spec = simulate().spec.updated(imputation={"m": 100}, analysis={"confidence": 0.9})
            >>> spec.imputation.m, spec.analysis.confidence
            (100, 0.9)
        """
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
