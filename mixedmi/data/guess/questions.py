"""Questions for the user, where more than one reading fits the data."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeVar

from mixedmi.messages import Note

Value = TypeVar("Value")
MOST_ANSWERS = 8


@dataclass(frozen=True)
class Question(Note):
    """A note that can be answered. It is a warning until it is."""

    prompt: str
    answers: tuple[str, ...]
    taken: str  # the answer given, or else the one assumed
    settles: tuple[str, ...]  # keys such as "subjects.arm" or "outcome.event": editing one answers it
    further: tuple[str, ...] = ()  # the answers that are too unlikely, or too many, to show at once

    @property
    def likeliest(self) -> tuple[str, ...]:
        return tuple(answer for answer in self.answers if answer not in self.further)

    @property
    def open(self) -> bool:
        return self.level == "warning"


@dataclass(frozen=True, eq=False)
class Answers:
    """By the question's prompt."""

    given: Mapping[str, str] = field(default_factory=dict)
    assumed: Mapping[str, str] = field(default_factory=dict)  # in place of the first answer

    def ask(
        self, prompt: str, options: Mapping[str, Value], settles: str, likely: int = MOST_ANSWERS
    ) -> tuple[Value, Question]:
        """The value of the answer, and the question.

        The likeliest option comes first. Only the first `likely` are shown at once, and the last.
        """
        wanted = (self.given.get(prompt), self.assumed.get(prompt), *options)
        taken = next(answer for answer in wanted if answer in options)
        assert taken is not None
        answered = self.given.get(prompt) == taken
        text = f"{prompt} {'Answered' if answered else 'Assumed'}: {taken}."
        further = tuple(answer for answer in list(options)[min(likely, MOST_ANSWERS) : -1] if answer != taken)
        level: Literal["info", "warning"] = "info" if answered else "warning"
        question = Question(level, text, prompt, tuple(options), taken, tuple(settles.split()), further)
        return options[taken], question

    def confirm(self, prompt: str, settles: str, likely: bool = True) -> tuple[bool, Question]:
        """A question whose answer is yes or no."""
        options = {"Yes": True, "No": False} if likely else {"No": False, "Yes": True}
        return self.ask(prompt, options, settles)


def open_questions(notes: Iterable[Note]) -> tuple[Question, ...]:
    """The unanswered questions among some notes, each once."""
    asked: dict[str, Question] = {}
    for note in notes:
        if isinstance(note, Question) and note.open:
            asked.setdefault(note.prompt, note)
    return tuple(asked.values())
