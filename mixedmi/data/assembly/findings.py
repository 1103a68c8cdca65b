"""What the checks find, gathered so that the user sees every problem at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from mixedmi.messages import Fix, InputError, Note, Rank
from mixedmi.messages.phrases import quoted


@dataclass(frozen=True)
class Findings:
    errors: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    prefix: str = ""
    outcome: str | None = None

    def about(self, topic: str) -> "Findings":
        """A view that adds to the same lists, and starts each text with the topic."""
        return replace(self, prefix=f"{topic}: ")

    def of_outcome(self, name: str) -> "Findings":
        """A view for one outcome. Its notes get the outcome's label once the trial is built."""
        return replace(self, prefix=f"Outcome {quoted(name)}: ", outcome=name)

    def error(self, text: str) -> None:
        self.errors.append(self.prefix + text)

    def warn(self, line: str, details: str = "", *, rank: Rank = Rank.USUAL, fix: Fix | None = None) -> None:
        self.add(Note("warning", line, details=details, rank=rank, fix=fix))

    def inform(self, line: str, details: str = "", *, rank: Rank = Rank.LOW, fix: Fix | None = None) -> None:
        self.add(Note("info", line, details=details, rank=rank, fix=fix))

    def add(self, note: Note) -> None:
        if self.outcome:
            self.notes.append(replace(note, outcomes=(self.outcome,)))
        else:
            self.notes.append(replace(note, text=self.prefix + note.text))

    def fix(self, label: str, **keys: object) -> Fix:
        """A change to the keys of this view's outcome, or else to those of the subjects."""
        return Fix(label, {"outcomes": {self.outcome: keys}} if self.outcome else {"subjects": keys})

    @contextmanager
    def step(self) -> Iterator[None]:
        """Record an InputError raised inside, and carry on after the block."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.error(problem)

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError(*dict.fromkeys(self.errors))
