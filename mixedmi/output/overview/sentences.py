"""The overview in words: how far imputation moves each effect, and whether the conclusion changes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from mixedmi.analysis import Results
from mixedmi.messages.phrases import all_of, capital_first, lower_first
from mixedmi.output.overview.headlines import Headline, Line
from mixedmi.output.overview.stress import Stress
from mixedmi.output.overview.verdicts import Verdict, differ, verdict, verdicts
from mixedmi.trial import titles

_MOST_QUOTED = 3  # arms whose numbers a sentence gives
_NOTABLE = 0.5  # standard errors
_SAME = 1e-9  # on the pooling scale


def outcome_sentence(results: Results, headlines: Sequence[Headline], complete: bool) -> str:
    """`complete` says that nothing of the outcome is missing at its last visit."""
    if not headlines:
        if set(results.estimates["method"]) != {"mmrm"}:
            return "There are no estimates, since no arms are compared."
        return "There are no estimates, since MMRM is for continuous outcomes only."
    main, *further = headlines
    parts = [*_size(results, main, complete)]
    for counts in further:
        parts.append(_about_rate_model(results, main, counts))
    return " ".join([*parts, *_blanks(main), *_conclusions(results, main)])


def _about_rate_model(results: Results, rates: Headline, counts: Headline) -> str:
    """Where the ratio of mean counts hardly moves, a move in the rate ratio is not the imputation's doing."""
    moves = [(rate.move, count.move) for rate, count in zip(rates.lines, counts.lines, strict=True)]
    if all(count < rate / 2 for rate, count in moves) and max(map(_move_in_ses, rates.lines)) > _NOTABLE:
        most = max(counts.lines, key=lambda line: line.move)
        ends = "from {} to {}".format(*_ends(counts, most))
        reach = "only" if len(moves) == 1 else "at most"
        return f"Most of that gap comes from the rate model: the ratio of mean counts moves {reach} {ends}."
    return f"The rate model is at odds with the mean counts, whose ratio is {_stated(results, counts)}."


def _size(results: Results, main: Headline, complete: bool) -> Iterator[str]:
    name = f"the {lower_first(main.name)}"
    paired = [line for line in main.lines if math.isfinite(line.move)]
    if not paired:
        if stated := _stated(results, main):
            yield f"{capital_first(name)} is {stated}."
    elif all(len(set(_ends(main, line))) == 1 for line in paired):
        values = all_of(_ends(main, line)[0] + _for(main, [line]) for line in paired)
        values = f": it stays at {values}" if len(paired) <= _MOST_QUOTED else ""
        if max(line.move for line in paired) > _SAME:
            yield f"Imputation hardly moves {name}{values}{_in_standard_errors(paired)}."
        else:
            start = "Nothing is missing, so imputation" if complete else "Imputation"
            yield f"{start} does not move {name}{values}."
    else:
        quoted = paired if len(paired) <= _MOST_QUOTED else [max(paired, key=_move_in_ses)]
        moves = all_of("from {} to {}".format(*_ends(main, line)) + _for(main, [line]) for line in quoted)
        most = "" if quoted == paired else " most"
        yield f"Imputation moves {name}{most} {moves}{_in_standard_errors(quoted)}."


def _ends(headline: Headline, line: Line) -> list[str]:
    return [headline.number(line.readings[method].estimate) for method in ("naive", "mi")]


def _move_in_ses(line: Line) -> float:
    se = line.readings["mi"].se
    return line.move / se if se > 0 else 0.0


def _in_standard_errors(lines: Sequence[Line]) -> str:
    if not all(line.readings["mi"].se > 0 for line in lines):
        return ""
    most = max(map(_move_in_ses, lines))
    size = "under 0.1" if most < 0.095 else f"{'up to ' if len(lines) > 1 else ''}{most:.1f}"
    return f" ({size} SE)"


def _stated(results: Results, main: Headline) -> str:
    """The estimates themselves, where there is no pair of MI and naive to compare."""
    parts = []
    for method in main.lines[0].readings:
        lines = [line for line in main.lines if math.isfinite(line.readings[method].estimate)]
        values = [line.readings[method].estimate for line in lines]
        if len(lines) > _MOST_QUOTED:
            texts = [f"between {main.number(min(values))} and {main.number(max(values))}"]
        else:
            texts = [main.number(v) + _for(main, [line]) for v, line in zip(values, lines, strict=True)]
        if lines:
            parts.append(f"{all_of(texts)} by {_method(results, method)}")
    return ", and ".join(parts)


def _blanks(main: Headline) -> Iterator[str]:
    """Which methods lack an estimate or an interval. The outcome's warnings say why."""
    lacking: dict[tuple[str, str], list[Line]] = defaultdict(list)
    for line in main.lines:
        blank = [method for method, each in line.readings.items() if math.isnan(each.estimate)]
        bare = [m for m, each in line.readings.items() if math.isnan(each.lower) and m not in blank]
        for what, methods in ((lower_first(main.name), blank), ("interval", bare)):
            if methods:
                lacking[what, " or ".join(lower_first(titles.METHODS[m]) for m in methods)].append(line)
    for (what, names), lines in lacking.items():
        yield f"There is no {what}{_for(main, lines)} by {names}."


def _conclusions(results: Results, main: Headline) -> Iterator[str]:
    judged = {line: found for line in main.lines if (found := verdicts(line, results.spec.analysis))}
    if margin := main.lines[0].margin:
        yield f"It is judged against {margin.text}."
    changed = [line for line, found in judged.items() if differ(found)]
    for line in changed:
        yield f"The conclusion changes{_for(main, [line])}: {_by_method(results, judged[line])}."
    steady = {line: found for line, found in judged.items() if line not in changed}
    if compared := [line for line, found in steady.items() if len(found) > 1]:
        start = "Otherwise it" if changed else "The conclusion"
        yield f"{start} does not change: {_by_arm(main, {line: steady[line] for line in compared})}."
    if alone := {line: found for line, found in steady.items() if len(found) == 1}:
        yield f"It is {_by_arm(main, alone)}."
    if close := [line for line, found in judged.items() if "mi" in found and found["mi"].close]:
        evidence = (
            f" ({judged[close[0]]['mi'].evidence})" if len(close) == 1 and close[0] not in changed else ""
        )
        yield f"Another seed could change MI's conclusion{_for(main, close)}{evidence}."


def _by_method(results: Results, found: dict[str, Verdict]) -> str:
    """ "significantly above 1 by naive (p = 0.024), but not significant by MI (p = 0.062)"."""
    groups: dict[str, list[str]] = defaultdict(list)
    for method in sorted(found, key="mi".__eq__):
        groups[found[method].words].append(f"{_method(results, method)} ({found[method].evidence})")
    return ", but ".join(f"{words} by {all_of(methods)}" for words, methods in groups.items())


def _by_arm(main: Headline, steady: dict[Line, dict[str, Verdict]]) -> str:
    groups: dict[str, list[Line]] = defaultdict(list)
    for line, found in steady.items():
        groups[next(iter(found.values())).words].append(line)
    return "; ".join(
        words + _for(main, lines, "any" if words.startswith("not ") else "each")
        for words, lines in groups.items()
    )


def stress_sentence(results: Results, main: Headline, stress: Stress) -> str:
    """What the stress test found for an outcome's treatment effects."""
    settings = results.spec.analysis
    held, parts = [], []
    for line in (line for line in main.lines if line.row in stress.copied):
        before = verdicts(line, settings).get("mi")
        after = verdict(line, stress.copied[line.row], settings)
        if before and after and before.words == after.words:
            held.append(line)
        elif before and after:
            change = f"MI's conclusion changes{_for(main, [line])}: {after.words} ({after.evidence})"
            parts.append(f"Under copy reference {change}.")
    if held:
        parts.append(f"Under copy reference MI's conclusion holds{_for(main, held)}.")
    tipped: dict[str, list[Line]] = defaultdict(list)
    for line in (line for line in main.lines if line.row in stress.tips):
        tipped[stress.tips[line.row].clause].append(line)
    parts += [capital_first(f"{_for(main, lines)} {clause}.".lstrip()) for clause, lines in tipped.items()]
    return " ".join(parts)


def _for(headline: Headline, lines: Sequence[Line], every: str = "each") -> str:
    """Which arms a statement is about, unless there is only one that it could be."""
    if len(headline.lines) == 1:
        return ""
    if len(lines) == len(headline.lines):
        return f" in {every} {'comparison' if headline.row.versus else 'arm'}"
    return f" {'for' if headline.row.versus else 'in'} {all_of(line.arm for line in lines)}"


def _method(results: Results, method: str) -> str:
    """Within a sentence, where brackets are kept for figures."""
    unadjusted = method == "mmrm" and results.spec.analysis.mmrm_model == "visit_only"
    name = lower_first(titles.method(results.trial, method)).replace("(", "").replace(")", "")
    return ("unadjusted " if unadjusted else "") + name
