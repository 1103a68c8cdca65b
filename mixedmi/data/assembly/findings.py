"""What the checks find, gathered so that the user sees every problem at once."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from mixedmi.messages import InputError, Note


@dataclass(frozen=True)
class Findings:
    errors: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    prefix: str = ""

    def about(self, topic: str) -> "Findings":
        """A view that adds to the same lists, and starts each text with the topic."""
        return replace(self, prefix=f"{topic}: ")

    def error(self, text: str) -> None:
        self.errors.append(self.prefix + text)

    def warn(self, text: str) -> None:
        self.notes.append(Note("warning", self.prefix + text))

    def inform(self, text: str) -> None:
        self.notes.append(Note("info", self.prefix + text))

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
