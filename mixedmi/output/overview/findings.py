"""What the overview says of one outcome."""

from dataclasses import dataclass

from mixedmi.analysis import Results
from mixedmi.output.overview.headlines import Headline, Line, headlines
from mixedmi.output.overview.missing import missing_shares
from mixedmi.output.overview.sentences import outcome_sentence
from mixedmi.output.overview.verdicts import Verdict, differ, verdicts
from mixedmi.output.subgroups import subgroup_sentence
from mixedmi.trial import titles


@dataclass(frozen=True, eq=False)
class Finding:
    name: str
    label: str
    headlines: tuple[Headline, ...]  # the main effect first
    missing: dict[str, float]  # each arm's share
    verdicts: dict[Line, dict[str, Verdict]]  # on each arm's main effect, by method
    sentence: str
    on_subgroups: str = ""
    under_stress: str = ""  # a further sentence, once the stress test has been run

    @property
    def changes(self) -> bool:
        """Whether the conclusion for any arm depends on the method."""
        return any(map(differ, self.verdicts.values()))

    @property
    def has_margin(self) -> bool:
        return any(line.margin for line in self.verdicts)

    @property
    def parts(self) -> list[str]:
        return [part for part in (self.sentence, self.under_stress, self.on_subgroups) if part]

    @property
    def text(self) -> str:
        return " ".join(self.parts)


def findings(results: Results) -> tuple[Finding, ...]:
    """One for each outcome, in the trial's order."""
    return tuple(_finding(results, name, label) for name, label in titles.endpoints(results.trial).items())


def _finding(results: Results, name: str, label: str) -> Finding:
    shown, missing = headlines(results, name), missing_shares(results.trial, name)
    lines = shown[0].lines if shown else ()
    judged = {line: verdicts(line, results.spec.analysis) for line in lines if line.row.versus}
    sentence = outcome_sentence(results, shown, complete=not any(missing.values()))
    return Finding(name, label, shown, missing, judged, sentence, subgroup_sentence(results, name))
