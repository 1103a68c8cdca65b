"""The settings that say how to impute and analyse, each with a line of help."""

from typing import Any

import streamlit as st

from mixedmi.spec.settings import MAX_BOOTSTRAP_SAMPLES, MAX_IMPUTATIONS, Analysis, Imputation
from mixedmi.trial import Trial, titles
from mixedmi.ui import widgets
from mixedmi.ui.escaping import plain

Section = dict[str, Any]
_LARGEST_IN_BROWSER = 2**53 - 1
_DEFAULTS = Imputation().model_dump() | Analysis().model_dump()

# A setting's label, then each option's name and help.
_CHOICES: dict[str, tuple[str, dict[Any, tuple[str, str]]]] = {
    "method": (
        "Method",
        {
            "stabilised": ("Stabilised", "Follows the data closely, and holds up in small trials."),
            "published": ("As published", "The paper to the letter; stops where its fits break down."),
        },
    ),
    "history": (
        "History used as predictors",
        {
            "auto": ("Automatic", "The full history where the data supports it, and less where not."),
            "full": ("Full", "Every earlier value of every outcome."),
            "compact": ("Compact", "The baseline, the last value, and the mean of those between."),
            "last": ("Last visit", "Only the last values, as in the paper's tables; can leave bias."),
        },
    ),
    "by_arm": (
        "Models for the arms",
        {
            "auto": ("Automatic", "A model for each arm where every arm has the data, and otherwise one."),
            True: ("Always by arm", "Lets every relation differ between arms, but needs more subjects."),
            False: ("Always shared", "Arm is one predictor in one model; biased if the arms differ more."),
        },
    ),
    "dependence": (
        "Dependence between outcomes",
        {
            "full": ("Full", "Every outcome helps to predict every other."),
            "reduced": ("Reduced", "Events and visit outcomes ignore each other; can leave bias."),
            "biomarkers_first": ("Biomarkers first", "Visit outcomes predict events, but not the reverse."),
        },
    ),
    "gaps": (
        "Missed visits before a later one",
        {
            "chained": ("All the data", "Drawn given both the earlier and the later data."),
            "past_only": ("Earlier visits only", "Drawn as a dropout's value would be."),
            "interpolate": ("Interpolate", "Filled in from the visits either side; understates uncertainty."),
        },
    ),
    "inference": (
        "Standard errors for MI",
        {
            "rubin": ("Rubin's rules", "The usual pooling of variance within and between imputations."),
            "bootstrap": (
                "Bootstrap",
                "Resamples subjects, then imputes; slower, but needs fewer assumptions.",
            ),
        },
    ),
    "mmrm_model": (
        "MMRM means",
        {
            "adjusted": ("Adjusted", "Arm by visit, baseline by visit, and the covariates."),
            "visit_only": ("Visit only", "A separate model of visit means in each arm, as in the paper."),
        },
    ),
    "mmrm_df": (
        "MMRM degrees of freedom",
        {
            "kenward_roger": ("Kenward-Roger", "Also corrects the standard errors for a small sample."),
            "satterthwaite": ("Satterthwaite", "Leaves the model's standard errors as they are."),
        },
    ),
}
_METHOD_HELP = {
    "mi": "Multiple imputation of all outcomes together.",
    "naive": "The same estimators on the observed data alone, for comparison.",
    "mmrm": "A mixed model for repeated measures of each continuous outcome, for comparison.",
}


def main_options(imputation: Section) -> None:
    _number(
        "Imputations",
        imputation,
        "m",
        (2, MAX_IMPUTATIONS),
        "More imputations make results depend less on the seed. 50 suits a first look.",
    )
    help = "The same data, settings and seed always give the same results."
    if imputation.get("seed", 0) > _LARGEST_IN_BROWSER:
        st.text_input("Seed", str(imputation["seed"]), help=help, disabled=True, width=220)
    else:
        _number("Seed", imputation, "seed", (0, _LARGEST_IN_BROWSER), help)


def imputation_options(imputation: Section, trial: Trial) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        _choice(imputation, "method")
        _choice(imputation, "history")
        _choice(imputation, "by_arm")
    with right:
        _choice(imputation, "dependence")
        _predictors(imputation, titles.outcomes(trial))
        _choice(imputation, "gaps")
        _number(
            "Sweeps",
            imputation,
            "iterations",
            (2, 200),
            "Used for whatever is missing before later data. Raise it if the traces in Diagnostics drift.",
        )
        widgets.checkbox(
            "Keep outcomes that contain each other consistent",
            imputation,
            "containment",
            default=_DEFAULTS["containment"],
            help="Where the data shows one outcome to follow from others, as progression-free survival does "
            "from death or a responder from a score, it is worked out from them in every imputation.",
        )


def analysis_options(analysis: Section) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        methods = _methods(analysis)
        widgets.checkbox(
            "Estimate treatment effects",
            analysis,
            "contrasts",
            default=_DEFAULTS["contrasts"],
            help="Compares each arm with the reference arm. Otherwise there are only estimates within arms.",
        )
        widgets.select(
            "Confidence level",
            analysis,
            "confidence",
            sorted({0.8, 0.9, 0.95, 0.975, 0.99, analysis.get("confidence", 0.95)}),
            default=_DEFAULTS["confidence"],
            format_func=lambda level: f"{level * 100:g}%",
            help="Intervals and p-values are two-sided, with no allowance for multiplicity.",
            width=220,
        )
        if _choice(analysis, "inference", disabled="mi" not in methods) == "bootstrap":
            _number(
                "Bootstrap samples",
                analysis,
                "bootstrap_samples",
                (20, MAX_BOOTSTRAP_SAMPLES),
                "Each sample is imputed twice. Use at least 200.",
            )
    with right:
        _choice(analysis, "mmrm_model", disabled="mmrm" not in methods)
        _choice(analysis, "mmrm_df", disabled="mmrm" not in methods)


def _choice(section: Section, name: str, disabled: bool = False) -> str:
    label, options = _CHOICES[name]
    return widgets.radio(
        f"**{label}**",
        section,
        name,
        options,
        default=_DEFAULTS[name],
        format_func=lambda option: options[option][0],
        captions=[help for _, help in options.values()],
        disabled=disabled,
    )


def _number(label: str, section: Section, name: str, limits: tuple[int, int], help: str) -> None:
    bounds: dict[str, Any] = {"min_value": limits[0], "max_value": limits[1], "step": 1}
    width = 150 if name in ("m", "seed") else 280
    widgets.number(label, section, name, default=_DEFAULTS[name], help=help, width=width, **bounds)


def _methods(analysis: Section) -> list[str]:
    """A box for each method; the last one ticked cannot be cleared."""
    chosen = list(analysis.get("methods", _DEFAULTS["methods"]))
    ticked = {method: method in chosen for method in titles.METHODS}
    st.markdown("**Methods to compare**")
    with st.container(horizontal=True):
        for method, label in titles.METHODS.items():
            widgets.checkbox(
                label,
                ticked,
                method,
                key=f"methods-{method}",
                help=_METHOD_HELP[method],
                disabled=chosen == [method],
                on_change=lambda: analysis.update(
                    methods=[name for name in ticked if ticked[name]] or chosen
                ),
            )
    return chosen


def _predictors(imputation: Section, labels: dict[str, str]) -> None:
    """For outcomes that the user singles out, the other outcomes that they depend on."""
    others = {name: [other for other in labels if other != name] for name in labels}
    named = imputation["predictors"] = {
        name: [other for other in predictors if other in labels]
        for name, predictors in imputation.get("predictors", {}).items()
        if name in labels
    }
    if len(labels) < 2:
        return
    singled = {"outcomes": list(named)}
    widgets.multiselect(
        "Choose the predictors of",
        singled,
        "outcomes",
        labels,
        key="predictors",
        format_func=labels.get,
        placeholder="No outcome: follow the rule above",
        help="Overrides the rule above. Arm, covariates and an outcome's own past are always predictors.",
        on_change=lambda: imputation.update(
            predictors={name: named.get(name, others[name]) for name in singled["outcomes"]}
        ),
    )
    for name in named:
        widgets.multiselect(
            f"{plain(labels[name])} depends on",
            named,
            name,
            others[name],
            key=f"predictors-{name}",
            format_func=labels.get,
            placeholder="No other outcome",
            help="The other outcomes whose history enters this outcome's models.",
        )
