"""What the treatment effects are adjusted for, and the subgroups in which they are estimated."""

from typing import Any

import streamlit as st

from mixedmi.analysis.after_baseline import seems_later
from mixedmi.analysis.checks import MAX_SUBGROUP_LEVELS, check_analysis
from mixedmi.analysis.descriptions import effect_models
from mixedmi.messages import InputError
from mixedmi.messages.label_keys import label_key
from mixedmi.messages.phrases import all_of, series
from mixedmi.spec.settings import MAX_FACTORS
from mixedmi.trial import Trial
from mixedmi.trial.limits import MAX_COVARIATE_LEVELS
from mixedmi.ui import widgets
from mixedmi.ui.escaping import bullets, plain, show_error
from mixedmi.ui.plan.margins import margin_form, margin_summary
from mixedmi.ui.state import Workspace

Section = dict[str, Any]
_RATE_MODELS = {"negative_binomial": "Negative binomial", "lwyy": "LWYY"}
_TIES = {"efron": "Efron", "breslow": "Breslow"}


def show(work: Workspace, trial: Trial) -> None:
    """A trial with one arm has no treatment effects, and so nothing to choose."""
    if len(trial.arms) == 1:
        return
    section, settings = work.settings.setdefault("analysis", {}), trial.spec.analysis
    st.subheader("Treatment effects", anchor=False)
    st.caption(plain(" ".join(filter(None, [_summary(trial), margin_summary(trial)]))))
    try:
        check_analysis(trial, settings)
    except InputError as error:
        show_error(error)
    widgets.fold("Covariates, strata and models", "plan-adjustment", lambda: _adjustment(section, trial))
    widgets.fold("Subgroups", "plan-subgroups", lambda: _subgroups(section, trial))
    widgets.fold("Non-inferiority margins", "plan-margins", lambda: margin_form(work, section, trial))


def _summary(trial: Trial) -> str:
    """The settings that are folded away, so that none acts unseen."""
    settings = trial.spec.analysis
    if settings.adjust_for is None:
        parts = ["Only continuous outcomes are adjusted, for any baseline and covariates."]
    else:
        terms = all_of([*settings.adjust_for, "any baseline value"])
        parts = [f"Each outcome's main effect adjusts for {terms}."]
    if len(trial.endpoints) > len(trial.outcomes):
        parts.append("Win statistics are not adjusted.")
    for start, names in (("Stratified by", settings.strata), ("Subgroups by", settings.subgroups)):
        if names:
            parts.append(f"{start} {series(names)}.")
    return " ".join(parts)


def _adjustment(section: Section, trial: Trial) -> None:
    settings, covariates = trial.spec.analysis, trial.spec.subjects.covariates
    asked = {"adjusts": settings.adjust_for is not None}

    def switch() -> None:
        section.pop("adjust_for", None)
        section.update({"adjust_for": list(covariates)} if asked["adjusts"] else {})

    widgets.checkbox(
        "Adjust every effect for covariates and its outcome's baseline",
        asked,
        "adjusts",
        on_change=switch,
        help="Otherwise only ANCOVA and MMRM adjust, for all of the covariates.",
    )
    left, right = st.columns(2)
    with left:
        _columns(
            "Adjust for",
            section,
            "adjust_for",
            covariates if settings.adjust_for is None else settings.adjust_for,
            list(covariates),
            disabled=settings.adjust_for is None,
            help="Among the covariates of the Variables page. The imputation uses all of them regardless.",
        )
    with right:
        _columns(
            "Strata",
            section,
            "strata",
            settings.strata,
            _categorical(trial, MAX_COVARIATE_LEVELS),
            max_selections=MAX_FACTORS,
            help="Usually those of the randomisation. Cox, LWYY and Mantel-Haenszel compare subjects within "
            "them, and other models take them as factors.",
        )
    types = {outcome.type for outcome in trial.outcomes}
    with st.container(horizontal=True, gap="large"):
        if "recurrent" in types:
            widgets.segments(
                "Rate ratio by",
                section,
                "rate_model",
                _RATE_MODELS,
                format_func=_RATE_MODELS.get,
                help="LWYY is the Andersen-Gill model with a robust standard error. It assumes neither a "
                "constant rate nor a form for the overdispersion.",
            )
        if "time_to_event" in types or ("recurrent" in types and settings.rate_model == "lwyy"):
            widgets.segments(
                "Tied event times",
                section,
                "ties",
                _TIES,
                format_func=_TIES.get,
                help="Efron's method is R's default, and Breslow's is that of SAS.",
            )
    st.caption(bullets(effect_models(trial, settings)))


def _subgroups(section: Section, trial: Trial) -> None:
    _columns(
        "Estimate each effect within",
        section,
        "subgroups",
        trial.spec.analysis.subgroups,
        _categorical(trial, MAX_SUBGROUP_LEVELS),
        max_selections=MAX_FACTORS,
    )
    st.caption(
        f"These columns seem to be known at baseline, and have up to {MAX_SUBGROUP_LEVELS} values. To offer "
        "another, make it a covariate. Each outcome gets a forest plot and a test of the interaction with "
        "arm, which the imputation keeps too."
    )


def _columns(
    label: str, section: Section, key: str, chosen: tuple[str, ...], offered: list[str], **more: Any
) -> None:
    """A file may spell a column in another case than its table does."""
    own = {label_key(name): name for name in chosen}
    options = {label_key(name): name for name in offered} | own
    store = {key: list(chosen)}
    widgets.multiselect(
        label,
        store,
        key,
        options.values(),
        placeholder="None",
        on_change=lambda: section.update(store),
        **more,
    )


def _categorical(trial: Trial, most: int) -> list[str]:
    """The subject table's columns with few enough values, the covariates first.

    None restates the arm, or seems to have been recorded after baseline.
    """
    subjects, table = trial.spec.subjects, trial.attributes
    taken = {label_key(name or "") for name in (subjects.arm, *subjects.id[: len(subjects.id) == 1])}
    few = [
        name
        for name, count in table.mask(table == "").nunique().items()
        if 1 < count <= min(most, trial.size // 2)
        and label_key(name) not in taken
        and not seems_later(trial.spec, name)
        and table[name].groupby(trial.arm).nunique().max() > 1
    ]
    covariates = set(map(label_key, subjects.covariates))
    return sorted(map(str, few), key=lambda name: label_key(name) not in covariates)
