"""What the overview says of the whole trial."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from mixedmi.analysis import Results
from mixedmi.diagnostics.precision import ROUND_NUMBERS, needed_imputations
from mixedmi.messages.phrases import series
from mixedmi.output.overview.findings import Finding
from mixedmi.output.overview.headlines import Line
from mixedmi.output.overview.stress import Stress
from mixedmi.output.overview.verdicts import verdict
from mixedmi.trial import titles
from mixedmi.trial.populations import among

_COMPARED = {  # for the main effect of each type of outcome
    "mean_difference": "a {} mean",
    "risk_difference": "a {} proportion",
    "odds_ratio": "{} categories",
    "hazard_ratio": "a {} hazard",
    "rate_ratio": "a {} rate",
    "win_ratio": "a {} share of wins",
}


def conclusion(results: Results, found: Sequence[Finding], complete: bool, stress: Stress | None) -> str:
    """`complete` says that nothing at all is missing."""
    parts = []
    if complete:
        parts.append("Nothing is missing, so there is nothing to impute.")
    elif not (results.estimates["method"] == "mi").any():
        parts.append("Nothing was imputed, since MI is not among the methods.")
    judged = [finding for finding in found if any(finding.verdicts.values())]
    if judged:
        parts += [*_agreement(found), *_effects(results, judged)]
    else:
        parts.append(_why_no_verdict(results))
    if stress and judged:
        parts.append(_under_stress(results, judged, stress))
    return " ".join(parts)


def _agreement(found: Sequence[Finding]) -> Iterator[str]:
    compared = [f for f in found if any(len(by_method) > 1 for by_method in f.verdicts.values())]
    if changed := [finding for finding in compared if finding.changes]:
        yield f"The conclusion depends on the method for {_named(changed)}."
    elif len(compared) == len(found):
        yield f"The methods reach the same conclusion{' for every outcome' if len(found) > 1 else ''}."
    elif compared:
        yield "The methods reach the same conclusion wherever they can be compared."


def _effects(results: Results, judged: Sequence[Finding]) -> Iterator[str]:
    """Where the leading method shows an effect."""
    used = {method for finding in judged for by_method in finding.verdicts.values() for method in by_method}
    method = next(method for method in titles.METHODS if method in used)
    shown = [f for f in judged if any(each[method].shown for each in f.verdicts.values() if method in each)]
    name = titles.METHODS[method].replace("Naive", "the naive analysis")
    level = f"at the {100 * (1 - results.spec.analysis.confidence):.3g}% level"
    bounded = [finding for finding in judged if finding.has_margin]
    if met := [finding for finding in bounded if finding in shown]:
        outcomes = series(_shown(results, met, method))
        yield f"By {name}, non-inferiority is shown for {outcomes}."
    if unmet := [finding for finding in bounded if finding not in shown]:
        yield f"By {name}, non-inferiority is not shown for {_named(unmet)}."
    if significant := [finding for finding in shown if finding not in bounded]:
        against = titles.arm(results.trial, results.trial.arms[0])
        effects = series(_shown(results, significant, method))
        yield f"Against {against}, {level}, {name} shows {effects}."
    elif len(bounded) < len(judged):
        yield f"By {name}, no {'other effect' if bounded else 'effect'} is significant {level}."
    if narrow := [finding for finding in shown if _only_just(finding, method)]:
        yield f"That only just holds for {_named(narrow)}."


def _shown(results: Results, found: Sequence[Finding], method: str) -> list[str]:
    """As in "a lower hazard for Death in both arms". Non-inferiority has no direction to state."""
    phrases = []
    for finding in found:
        endpoint, arms = results.trial.endpoint(finding.name), defaultdict(list)
        for line, by_method in finding.verdicts.items():
            if method in by_method and by_method[method].shown:
                arms["" if line.margin else f"{_direction(line, method)} for "].append(line.arm)
        who = "" if method == "mmrm" else among(results.trial, endpoint).value
        for start, own in arms.items():
            phrases.append(f"{start}{finding.label}{who}{_in_arms(own, len(finding.verdicts))}")
    return phrases


def _direction(line: Line, method: str) -> str:
    side = "higher" if line.readings[method].estimate > line.null else "lower"
    return _COMPARED.get(line.row.estimand, "a {} value").format(side)


def _in_arms(arms: list[str], compared: int) -> str:
    if len(arms) < compared:
        return f" in {series(arms)}"
    return {1: "", 2: " in both arms"}.get(compared, " in every arm")


def _only_just(finding: Finding, method: str) -> bool:
    """Whether another seed could take away every effect that this method shows for the outcome."""
    found = [by_method[method] for by_method in finding.verdicts.values() if method in by_method]
    return all(each.close for each in found if each.shown)


def _why_no_verdict(results: Results) -> str:
    if len(results.trial.arms) == 1:
        return "With one arm there is no treatment effect, so these are the estimates within it."
    if (results.estimates["versus"] != "").any():
        return "No treatment effect has an interval, so nothing can be concluded."
    return "No treatment effect was estimated, so these are the estimates within each arm."


def _under_stress(results: Results, judged: Sequence[Finding], stress: Stress) -> str:
    def overturned(finding: Finding) -> Iterator[bool]:
        for line, before in finding.verdicts.items():
            if "mi" in before and line.row in stress.copied:
                after = verdict(line, stress.copied[line.row], results.spec.analysis)
                yield bool(after and after.words != before["mi"].words)

    if changed := [finding for finding in judged if any(overturned(finding))]:
        return f"Copy reference changes MI's conclusion for {_named(changed)}."
    return "Copy reference changes none of MI's conclusions."


def _named(found: Sequence[Finding]) -> str:
    return series([finding.label for finding in found])


def imputations_needed(results: Results, found: Sequence[Finding]) -> tuple[int, str] | None:
    """How many imputations to use and why, if these are too few."""
    rows = results.estimates[(results.estimates["method"] == "mi") & (results.estimates["se"] > 0)]
    fmi = rows.loc[rows["time"] == rows.groupby("outcome")["time"].transform("max"), "fmi"].max()
    m = results.imputed.data.sets if results.imputed else 0
    close = [f for f in found if any("mi" in each and each["mi"].close for each in f.verdicts.values())]
    if close and m < ROUND_NUMBERS[-1]:
        needed, reason = ROUND_NUMBERS[-1], f"another seed could change the conclusion for {_named(close)}"
    elif fmi > 0 and m < needed_imputations(fmi):
        needed, reason = needed_imputations(fmi), f"up to {fmi:.0%} of the information is missing"
    else:
        return None
    return needed, f"More imputations are needed: use {needed} rather than {m:,}, since {reason}."
