"""Rules of the `[analysis]` section that need no data. Each check yields its problems in words."""

from collections.abc import Iterator

from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import listed
from mixedmi.spec.sections import Sections


def problems_in_analysis(spec: Sections) -> Iterator[str]:
    settings, subjects = spec.analysis, spec.subjects
    covariates = set(map(label_key, subjects.covariates))
    if strays := [name for name in settings.adjust_for or () if label_key(name) not in covariates]:
        yield (
            f"{listed(strays)} is in `adjust_for` but not among the subjects' `covariates`. Add it there, or "
            "remove it."
        )
    # Subjects may be numbered within each site, which is then a part of the id.
    taken = set(map(label_key, [subjects.arm or "", *(subjects.id if len(subjects.id) == 1 else ())]))
    for key in ("adjust_for", "strata", "subgroups"):
        names = getattr(settings, key) or ()
        keys = list(map(label_key, names))
        if repeated := [name for name in names if keys.count(label_key(name)) > 1]:
            yield f"{listed(repeated)} is in `{key}` twice. Keep one."
        if key != "adjust_for" and (unsuited := [name for name in names if label_key(name) in taken]):
            yield f"{listed(unsuited)} cannot be in `{key}`. Give columns other than the arm and the id."
    if strays := [name for name in settings.worse if name not in settings.margins]:
        yield f"{listed(strays)} is in `worse` but has no margin. Give it one in `margins`, or remove it."
