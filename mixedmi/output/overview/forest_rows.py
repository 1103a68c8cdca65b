"""The overview's findings as the rows of a forest plot."""

from collections.abc import Iterator, Sequence

from mixedmi.analysis import Results
from mixedmi.messages import formats
from mixedmi.output.figures.forest import Axis, Entry, Forest, Group
from mixedmi.output.overview.findings import Finding
from mixedmi.output.overview.headlines import Headline, Line
from mixedmi.output.overview.missing import share_text
from mixedmi.output.overview.stress import Stress
from mixedmi.output.overview.verdicts import differ, p_text, verdict
from mixedmi.output.remarks import short_name
from mixedmi.trial import titles


def forest_of(results: Results, found: Sequence[Finding], stress: Stress | None) -> Forest:
    trial = results.trial
    axes = [
        Axis(
            finding.name,
            finding.label if headline is finding.headlines[0] else "",
            headline.title + (", adjusted" if headline.adjusted_for else ""),
            headline.lines[0].null if headline.row.versus else None,
            [_group(results, finding, headline, line, stress) for line in headline.lines],
            margin.limit if (margin := headline.lines[0].margin) else None,
        )
        for finding in found
        for headline in finding.headlines
    ]
    compared = any(axis.null is not None for axis in axes)
    return Forest(
        axes,
        f"Against {titles.arm(trial, trial.arms[0])}" if compared else "Arm",
        f"Estimate ({formats.confidence(results.spec.analysis.confidence)})",
        "p or NI" if any(finding.has_margin for finding in found) else "p",
    )


def _group(
    results: Results, finding: Finding, headline: Headline, line: Line, stress: Stress | None
) -> Group:
    shares = " v ".join(share_text(finding.missing[arm]) for arm in (line.row.arm, line.row.versus) if arm)
    return Group(
        line.arm,
        results.trial.arms.index(line.row.arm),
        f"{shares} missing" if headline is finding.headlines[0] else "",
        list(_entries(results, headline, line, stress)),
        differ(finding.verdicts.get(line, {})),
    )


def _entries(results: Results, headline: Headline, line: Line, stress: Stress | None) -> Iterator[Entry]:
    settings, readings = results.spec.analysis, dict(line.readings)
    names = {method: short_name(results, method) for method in readings} | {"copied": "Copy ref."}
    if stress and line.row in stress.copied:
        readings["copied"] = stress.copied[line.row]
    for method, reading in readings.items():
        found = verdict(line, reading, settings)
        p_value = p_text(reading.p_value, 1 - settings.confidence) if line.row.versus else ""
        yield Entry(
            names[method],
            formats.interval(*reading[:3], headline.decimals),
            ("NI" if found.shown else "not NI") if found and line.margin else p_value,
            bool(found and found.shown),
            method,
            reading[:3],
        )
    if stress and line.row in stress.tips:
        yield Entry("Tips at", stress.tips[line.row].brief)
