"""The overview itself: its sentences, its table and its figure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
import plotly.graph_objects as go

from mixedmi.analysis import Results, Row
from mixedmi.messages import Note, Progress, no_progress
from mixedmi.messages.phrases import all_of
from mixedmi.output.figures.forest import forest_figure
from mixedmi.output.figures.style import captioned
from mixedmi.output.overview.conclusion import conclusion, imputations_needed
from mixedmi.output.overview.findings import Finding, findings
from mixedmi.output.overview.forest_rows import forest_of
from mixedmi.output.overview.missing import ABOUT_MISSING, nothing_missing
from mixedmi.output.overview.sentences import stress_sentence
from mixedmi.output.overview.stress import ABOUT_STRESS, Stress, stress_test
from mixedmi.output.remarks import about_methods


@dataclass(frozen=True, eq=False, repr=False)
class Overview:
    """`conclusion`, `sentences`, `advice`, `table` and `figure` are public. Printing gives the words."""

    results: Results
    findings: tuple[Finding, ...]
    complete: bool  # nothing is missing
    stress: Stress | None
    conclusion: str  # on the whole trial
    imputations_needed: int | None
    advice: str  # why, if more are needed

    @property
    def sentences(self) -> dict[str, str]:
        """What is said of each outcome, by its name."""
        return {finding.name: finding.text for finding in self.findings}

    @property
    def table(self) -> pd.DataFrame:
        """The forest plot's numbers: one row for each effect and method, with the shares missing."""
        records = []
        for finding in self.findings:
            for line in (line for headline in finding.headlines for line in headline.lines):
                row, readings = line.row, dict(line.readings)
                if self.stress and row in self.stress.copied:
                    readings["copy_reference"] = self.stress.copied[row]
                shares = {
                    "missing": finding.missing[row.arm],
                    "missing_versus": finding.missing.get(row.versus),
                }
                records += [
                    row._asdict() | {"method": method} | reading._asdict() | shares
                    for method, reading in readings.items()
                ]
        return pd.DataFrame(records)

    def figure(self, part: Sequence[Finding] = ()) -> go.Figure:
        """The forest plot, of all the findings unless some are given."""
        figure = forest_figure(forest_of(self.results, part or self.findings, self.stress))
        return captioned(figure, "Main results by each method", self.key)

    @property
    def notes(self) -> tuple[Note, ...]:
        """Those of the results, and any warning that only the stress test gives."""
        return (*self.results.notes, *(self.stress.notes if self.stress else ()))

    @property
    def can_be_stressed(self) -> bool:
        return not self.complete and bool(_effects(self.findings))

    @property
    def key(self) -> str:
        """How to read the forest plot."""
        methods = set(self.results.estimates["method"])
        parts = about_methods(self.results, methods)
        if {"mi", "naive"} <= methods:
            parts.append("Imputation's move is from naive to MI, and SE is MI's standard error.")
        if terms := {term: None for f in self.findings for each in f.headlines for term in each.adjusted_for}:
            parts.append(f"Adjusted effects allow for {all_of(terms)}.")
        parts += ["Each outcome has its own scale, and ratios a logarithmic one.", ABOUT_MISSING]
        if self.results.trial.terminal:
            parts.append("A death is not missing.")
        if any(finding.has_margin for finding in self.findings):
            parts.append("A dashed line is a margin, and NI says that non-inferiority is shown.")
        if any(finding.changes for finding in self.findings):
            parts.append("Shading marks where the conclusion depends on the method.")
        if self.stress:
            parts.append(ABOUT_STRESS)
            if self.results.spec.analysis.inference == "bootstrap":
                parts.append("It is found by Rubin's rules.")
        return " ".join(parts)

    def __repr__(self) -> str:
        lines = [f"{finding.label}: {finding.text}" for finding in self.findings]
        return "\n".join(filter(None, [self.conclusion, *lines, self.advice]))


def overview(results: Results, *, stress: bool = False, progress: Progress = no_progress) -> Overview:
    """Every outcome's main effect by each method, and in plain words whether the conclusion changes.

    Args:
        results: What `run` or `analyse` returned.
        stress: Whether to add copy reference and the tipping point to every treatment effect. This needs MI.
        progress: Called with the share done, and what is under way, during the stress test.

    Returns:
        An overview with a `conclusion`, `sentences` by outcome, any `advice` to use more imputations, a
        `table` of the numbers and a `figure()` of them. Printing it gives all of its words.

    Example:
        >>> import mixedmi
        >>> from mixedmi.simulation import simulate
        >>> simulated = simulate(subjects=200)
        >>> found = mixedmi.overview(mixedmi.run(simulated.spec, simulated.tables()))
        >>> found.sentences["continuous"].startswith("Imputation moves the mean difference")
        True
    """
    found, complete, tested = findings(results), nothing_missing(results.trial), None
    if stress and not complete:
        tested = stress_test(results, _effects(found), progress)
        found = tuple(
            replace(each, under_stress=stress_sentence(results, each.headlines[0], tested))
            if each.verdicts
            else each
            for each in found
        )
    needed, advice = imputations_needed(results, found) or (None, "")
    return Overview(
        results, found, complete, tested, conclusion(results, found, complete, tested), needed, advice
    )


def _effects(found: tuple[Finding, ...]) -> list[Row]:
    """The main treatment effects on which MI reaches a conclusion."""
    return [line.row for finding in found for line, judged in finding.verdicts.items() if "mi" in judged]
