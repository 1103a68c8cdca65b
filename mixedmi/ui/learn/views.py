"""The controls, picture and conclusion of each lesson but the third."""

from typing import get_args

import streamlit as st

from mixedmi.output.figures.lessons import pictures
from mixedmi.teaching import dependent_censoring, estimands, mechanisms, methods, rubin, two_truths
from mixedmi.teaching.trial import Mechanism
from mixedmi.ui import widgets
from mixedmi.ui.display import show_table
from mixedmi.ui.learn.desk import Desk


def _dropout(desk: Desk) -> tuple[Mechanism, float]:
    with desk.controls():
        mechanism = desk.choice("Why subjects leave", "mechanism", get_args(Mechanism), default="MAR")
        share = desk.share("How many leave", 20, 50)
        desk.offer_another_trial()
    return mechanism, share


def show_mechanisms(desk: Desk) -> None:
    lesson = desk.worked_out(mechanisms.mechanisms, *_dropout(desk), desk.seed)
    desk.show_picture(pictures.mechanisms_picture(lesson))
    desk.conclude(lesson.conclusion)
    st.caption(
        f"The arm has {mechanisms.SUBJECTS:,} subjects, so that chance hides nothing, and the dots are a "
        "sample of them. The truth is the same arm had nobody left. MAR holds when the leavers' dashed "
        "line lies on the stayers' solid one. A real trial never sees the leavers' line."
    )


def show_methods(desk: Desk) -> None:
    lesson = desk.worked_out(methods.compare_methods, *_dropout(desk), desk.seed)
    desk.show_picture(pictures.methods_picture(lesson))
    desk.conclude(lesson.conclusion)
    show_table(lesson.table)
    st.caption(
        f"HbA1c at month 12 in {methods.SUBJECTS:,} subjects, with standard errors in brackets. The truth is "
        "the same trial had nobody left. The treatment effect is adjusted for baseline, so it need not be "
        "the difference of the two means. Mean imputation repeats the mean of the complete cases, and "
        "claims a smaller standard error than even the truth has."
    )


def show_rubin(desk: Desk) -> None:
    with desk.controls():
        m = desk.choice("Imputations, m", "m", rubin.CHOICES, default=5)
        share = desk.share("How many leave", 20, 50)
        desk.offer_another_trial()
    lesson = rubin.Pooling(desk.worked_out(rubin.imputed_effects, share, desk.seed), m)
    desk.show_picture(pictures.rubin_picture(lesson))
    desk.conclude(lesson.conclusion)
    show_table(lesson.table)
    st.caption(
        f"The real standard error takes W and B from {rubin.IMPUTATIONS:,} imputations. With few, B is "
        "itself uncertain, so the reported one scatters around it. Few degrees of freedom widen the "
        "interval for that."
    )


def show_censoring(desk: Desk) -> None:
    leaving, risks = dependent_censoring.DROPOUT_LINKS, dependent_censoring.RISK_LINKS
    with desk.controls():
        dropout = desk.choice("HbA1c drives dropout", "dropout", leaving, default="Strongly")
        risk = desk.choice("HbA1c drives risk", "risk", risks, default="Strongly")
        desk.offer_another_trial()
    lesson = desk.worked_out(dependent_censoring.censoring, leaving[dropout], risks[risk], desk.seed)
    desk.show_picture(pictures.censoring_picture(lesson))
    desk.conclude(lesson.conclusion)
    st.caption(
        f"The arm has {dependent_censoring.SUBJECTS:,} subjects, and the truth is its curve had nobody left. "
        "Each curve is one minus Kaplan-Meier's, and in all those of admission a death censors."
    )


def show_two_truths(desk: Desk) -> None:
    with desk.controls():
        analyses, limits = two_truths.ANALYSES, {"min_value": 0.5, "max_value": 2.0, "step": 0.25}
        analysis = desk.choice("The analysis assumes", "analysis", analyses, format_func=analyses.get)
        label = "In truth B, leavers are worse by"
        worse_by = widgets.slider(label, desk.store, "worse_by", default=1.5, width=220, **limits)
        desk.offer_another_trial()
    shared = desk.worked_out(two_truths.evidence, desk.seed)
    lesson = desk.worked_out(two_truths.two_truths, shared, worse_by, analysis)
    desk.show_picture(pictures.two_truths_picture(lesson))
    desk.conclude(lesson.conclusion)
    st.caption(
        f"Half of {two_truths.SUBJECTS:,} subjects leave. The slider changes truth B and no observed value, "
        "so only the delta analysis, which is told the slider's value, moves with it. The placebo arm's "
        "leavers are MAR throughout. At the tipping point the 95% interval first reaches 0."
    )


def show_estimands(desk: Desk) -> None:
    afterwards = {False: "No treatment", True: "Rescue medication"}
    with desk.controls():
        rescued = desk.choice(
            "After stopping, subjects get", "rescued", afterwards, format_func=afterwards.get
        )
        share = desk.share("How many stop", 0, 50)
        desk.offer_another_trial()
    lesson = desk.worked_out(estimands.estimands, share, rescued, desk.seed)
    desk.show_picture(pictures.estimands_picture(lesson))
    desk.conclude(lesson.conclusion)
    show_table(lesson.table)
    st.caption(
        f"The trial has {estimands.SUBJECTS:,} subjects, and is imputed under each strategy as on the Plan "
        "page. Treatment policy imputes from those who were measured after stopping. While on treatment "
        "compares groups that randomisation did not make."
    )
