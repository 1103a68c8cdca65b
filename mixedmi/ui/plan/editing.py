"""What the Plan page's forms know of the trial.

They edit the settings in place, whether or not those are valid.
"""

from dataclasses import dataclass
from functools import cached_property

from mixedmi.data.guess.profile import Profile
from mixedmi.spec.coverage import DERIVED_TYPES, suited_outcomes
from mixedmi.trial import Trial, titles
from mixedmi.ui.forms.edited_mapping import Draft, Settings
from mixedmi.ui.forms.misfits import drop_misfits

EVENTS, DERIVED = "intercurrent_events", "derived"


@dataclass(frozen=True, eq=False)
class Editing:
    draft: Draft
    trial: Trial  # with the plan if that is valid, and else of the mapping alone

    @property
    def events(self) -> list[Settings]:
        return list(self.draft.settings.get(EVENTS, ()))

    @property
    def derived(self) -> list[Settings]:
        return list(self.draft.settings.get(DERIVED, ()))

    @property
    def rows(self) -> Profile | None:
        return self.draft.rows(self.draft.subjects)

    @property
    def types(self) -> dict[str, str]:
        """Of the outcomes and the derived endpoints, by name."""
        mapped = {outcome.name: str(outcome.type) for outcome in self.trial.measured.outcomes}
        return mapped | {each["name"]: DERIVED_TYPES[each["type"]] for each in self.derived}

    @cached_property
    def labels(self) -> dict[str, str]:
        known = titles.endpoints(self.trial)
        return {name: known.get(name, name) for name in self.types}

    def suited(self, event: Settings) -> list[str]:
        """The outcomes that an event's strategy is offered for; none where that is all of them."""
        terminal = [outcome.name for outcome in self.trial.terminal]
        derived = [each["name"] for each in self.derived]
        return suited_outcomes(event["strategy"], event.get("then", "mar"), self.types, derived, terminal)

    def add(self, key: str, section: Settings) -> None:
        """An event that is for the outcomes that suit it stays so, as the endpoints change."""
        following = [event for event in self.events if event.get("outcomes", []) == self.suited(event)]
        sections = [*self.draft.settings.get(key, ()), section]  # a hierarchy can name only what is above it
        self.draft.settings[key] = sorted(sections, key=lambda each: each.get("type") == "hierarchy")
        for event in following:
            event["outcomes"] = self.suited(event)

    def remove(self, key: str, section: Settings) -> None:
        """With whatever else in the settings names it."""
        settings, name = self.draft.settings, section["name"]
        with self.draft.work.undoable(f"Removed “{name}”"):
            settings[key] = [each for each in settings[key] if each is not section]
            for event in self.events if key == DERIVED else ():
                if name in event.get("outcomes", ()) and len(event["outcomes"]) > 1:
                    event["outcomes"] = [each for each in event["outcomes"] if each != name]
            if self.trial.plan and not self.draft.work.mapped:
                drop_misfits(self.draft)
