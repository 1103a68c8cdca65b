"""Answering the proposal's questions, without losing the edits that they do not concern."""

import copy

from mixedmi.data.guess import Guess
from mixedmi.data.guess.candidate import Candidate
from mixedmi.data.guess.questions import Question
from mixedmi.ui.forms.edited_mapping import MAPPING, Draft, Settings, follow_covariates, listed_labels


def unanswered(draft: Draft) -> dict[str, Question | None]:
    """By its text, each open question. One from a file has no answers unless the data raises it again."""
    if draft.proposed is None:
        held = draft.settings.get("open_questions") or ()
        raised = {question.text: question for question in draft.advice().questions} if held else {}
        return {text: raised.get(text) for text in ([held] if isinstance(held, str) else held)}
    advice = draft.advice()
    return {question.text: question for question in advice.questions if not _edited(draft, advice, question)}


def record(draft: Draft, texts: list[str]) -> None:
    """Keep the open questions in the settings, from where they reach the results and saved projects."""
    if texts:
        draft.settings["open_questions"] = texts
    elif draft.settings.get("open_questions"):
        del draft.settings["open_questions"]


def _edited(draft: Draft, advice: Guess, question: Question) -> bool:
    """Whether the user has answered it in the forms."""
    proposed = {outcome["name"]: outcome for outcome in advice.settings["outcomes"]}
    sections = {key: [(draft.settings.get(key, {}), advice.settings[key])] for key in ("subjects", "visits")}
    sections["outcome"] = [
        (outcome, proposed[found.settings["name"]])
        for outcome in draft.outcomes
        if (found := draft.candidate_for(outcome)) and _raises(found, question)
    ]
    return any(
        (now.get(key) or None) != (was.get(key) or None)
        for section, _, key in (setting.partition(".") for setting in question.settles)
        for now, was in sections[section]
    )


def _raises(candidate: Candidate, question: Question) -> bool:
    return question in (*candidate.notes, *(candidate.schedule.notes if candidate.schedule else ()))


def answer(draft: Draft, prompt: str, choice: str | None) -> None:
    """Change the mapping as the proposal changes with this answer. None takes an answer back."""
    untouched, still_open = draft.untouched, unanswered(draft)
    old, before = draft.guess, draft.advice()
    sources = [(outcome, draft.candidate_for(outcome)) for outcome in draft.outcomes]
    draft.answers = {
        key: held for key, held in (draft.answers | {prompt: choice}).items() if held is not None
    }
    new, covariates = draft.guess, listed_labels(draft.subjects.get("covariates"))
    if untouched:
        draft.settings.update(copy.deepcopy({key: new.settings[key] for key in MAPPING}))
    else:
        _carry_over(draft, sources, old, before)
    if listed_labels(draft.subjects.get("covariates")) != covariates:
        follow_covariates(draft.settings, covariates)
    if draft.proposed is not None:
        draft.proposed = {key: new.settings[key] for key in MAPPING}
        return record(draft, list(unanswered(draft)))
    now = [question.text for question in draft.advice().questions]
    kept = [text for text, question in still_open.items() if question is None or text in now]
    return record(draft, kept + [text for text in now if text not in {q.text for q in before.questions}])


def _carry_over(
    draft: Draft, sources: list[tuple[Settings, Candidate | None]], old: Guess, before: Guess
) -> None:
    new = draft.guess
    offered = {candidate.settings["name"]: candidate for candidate in new.candidates}
    dropped = old.outcome_notes.keys() - new.outcome_notes.keys()
    names = [source.settings["name"] if source else None for _, source in sources]
    kept = [
        (outcome, name)
        for (outcome, _), name in zip(sources, names, strict=True)
        if name is None or (name in offered and name not in dropped)
    ]
    added = [name for name in new.outcome_notes if name not in old.outcome_notes and name not in names]
    after = new.choosing([offered[name] for name in dict.fromkeys([*(n for _, n in kept if n), *added])])
    was, now = ({outcome["name"]: outcome for outcome in g.settings["outcomes"]} for g in (before, after))
    for outcome, name in kept:
        if name is not None:
            _follow(outcome, was[name], now[name])
    draft.outcomes[:] = [outcome for outcome, _ in kept]
    draft.outcomes.extend(now[name] | {"name": draft.free_name(name)} for name in added)
    _follow(draft.subjects, before.settings["subjects"], after.settings["subjects"])
    _follow(draft.visits, before.settings["visits"], after.settings["visits"], together=("times", "labels"))


def _follow(section: Settings, was: Settings, now: Settings, together: tuple[str, ...] = ()) -> None:
    """Take over the keys that the proposal has changed."""
    changed = {key for key in (*was, *now) if was.get(key) != now.get(key)}
    for key in changed | (set(together) if changed & set(together) else set()):
        section.pop(key, None)
        section.update({key: copy.deepcopy(now[key])} if key in now else {})
