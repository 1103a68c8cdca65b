import hashlib
import html
import re

import numpy as np
import pytest

import mixedmi
from benchmarks.designs.catalogue import DESIGNS
from mixedmi.data import read_tables
from mixedmi.output.report import report
from mixedmi.output.report.methods import methods_paragraphs
from mixedmi.pipeline import run_trial
from mixedmi.sensitivity import assess
from mixedmi.simulation import simulate
from mixedmi.spec.settings import Sensitivity


def section(page, title):
    """A section's text, without its figures."""
    [body] = re.findall(rf"<h2>{title}</h2>(.*?)</section>", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<figure>.*?</figure>|<.*?>", " ", body)).split())


def shows(text, before, estimate, lower, upper):
    """Whether the text has this interval, to some number of decimals."""
    return any(f"{before}{estimate:z.{d}f} ({lower:z.{d}f}, {upper:z.{d}f})" in text for d in range(1, 6))


def methods(simulated, tables=None, **changes):
    spec = simulated.spec.updated(imputation={"m": 2}).updated(**changes)
    results = mixedmi.run(spec, tables or simulated.tables())
    return results, " ".join(methods_paragraphs(results))


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("confidential")
    simulated = simulate(subjects=40, categorical=True)
    for name, frame in simulated.tables().items():
        frame.to_csv(folder / f"{name}.csv", index=False)
    (folder / "analysis.toml").write_text(simulated.spec.updated(imputation={"m": 4, "seed": 77}).to_toml())
    spec = mixedmi.Spec.load(folder / "analysis.toml")
    tables = read_tables(spec)
    results = mixedmi.run(spec, tables)
    jump = {"name": "Jump", "assumptions": [{"outcome": "continuous", "strategy": "jump_to_reference"}]}
    asked = Sensitivity(scenarios=[jump], tipping_points=[{"outcome": "continuous", "points": 3}])
    sensitivity = assess(results, asked)
    return results, sensitivity, folder, report(results, tables, sensitivity)


def test_the_report_has_every_estimate_and_a_figure_for_each_outcome(reported):
    results, _, _, page = reported
    text = section(page, "Results")
    for row in results.estimates.dropna(subset="lower").itertuples():
        assert shows(text, " ", row.estimate, row.lower, row.upper), row
    assert mixedmi.overview(results).conclusion in section(page, "Summary")
    assert page.count("<figure>") >= len(results.trial.outcomes) + 2


def test_the_report_has_the_dropout_counts(reported):
    results, _, _, page = reported
    trial = results.trial
    left = np.isnan(trial.outcome("continuous").values[trial.arm == 0, -1])
    counts = f"Control {len(left)} {(~left).sum()} ({(~left).mean():.0%}) {left.sum()} ({left.mean():.0%})"
    assert counts in section(page, "Data and dropout")


def test_the_report_has_every_note_and_the_sensitivity_results(reported):
    results, sensitivity, _, page = reported
    assert {note.level for note in results.notes} == {"warning", "info"}
    for note in results.notes:
        general = "Warnings" if note.level == "warning" else "Notes"
        assert note.text in section(page, "Results" if note.outcomes else general)
    jump = sensitivity.comparisons[0].table.iloc[-1]
    text = section(page, "Sensitivity")
    assert sensitivity.tipping_points[0].sentence in text
    assert jump["assumes"] in text
    assert shows(text, "Jump ", *jump[["estimate", "lower", "upper"]])


def test_the_report_says_where_it_came_from_without_the_users_folders(reported):
    _, _, folder, page = reported
    text = section(page, "Provenance")
    assert hashlib.sha256((folder / "visits.csv").read_bytes()).hexdigest() in text
    for expected in (
        f"mixedmi {mixedmi.__version__}",
        f"numpy {np.__version__}",
        "Seed 77",
        "jump_to_reference",
    ):
        assert expected in text
    assert folder.name not in page


def test_the_checksum_of_a_data_frame_follows_its_cells():
    simulated = simulate(subjects=40)
    spec = simulated.spec.updated(analysis={"methods": ["mmrm"]})
    frames = simulated.tables()
    results = mixedmi.run(spec, frames)

    def checksums():
        page = report(results, read_tables(spec, frames))
        return set(re.findall("[0-9a-f]{64}", section(page, "Provenance")))

    before = checksums()
    frames["visits"].loc[3, "continuous"] += 1e-12
    assert (len(before), len(before & checksums())) == (3, 2)


def test_the_methods_follow_the_settings():
    simulated = simulate("independent", gaps=0.05)
    _, usual = methods(simulated)
    _, other = methods(
        simulated,
        imputation={
            "m": 3,
            "seed": 9,
            "method": "published",
            "history": "last",
            "dependence": "reduced",
            "predictors": {"continuous": ["event"]},
            "gaps": "interpolate",
            "assumptions": [{"outcome": "binary", "strategy": "copy_reference"}],
        },
        analysis={
            "methods": ["mi", "mmrm"],
            "confidence": 0.9,
            "mmrm_df": "satterthwaite",
            "contrasts": False,
        },
    )
    for only_usual, only_other in [
        ("2 times (seed 1)", "3 times (seed 9)"),
        ("stabilised", "published"),
        ("normal priors", "maximum likelihood"),
        ("ANCOVA on arm, the baseline value and x.", "drawn independently"),
        ("every earlier visit", "they took the last visit only"),
        ("history of every outcome", "ignored each other"),
        ("given the later data", "by interpolation"),
        ("assumed to be missing at random", "go on like subjects in Control"),
        ("naive", "(Y3) was predicted from its own history and from Time to event (Y1)"),
        ("Kenward-Roger", "Satterthwaite"),
        ("a Cox model on arm, with Efron's method", "90%"),
    ]:
        assert (only_usual in usual, only_usual in other) == (True, False), only_usual
        assert (only_other in usual, only_other in other) == (False, True), only_other


def test_the_methods_follow_the_model_log():
    simulated = simulate(subjects=60, terminal=True)
    tables = simulated.tables()
    tables["subjects"]["twice"] = 2 * tables["subjects"]["x"]
    tables["subjects"]["age"] = [np.nan] * 3 + list(range(57))
    changes = {"subjects": {"covariates": ["x", "twice", "age"]}, "imputation": {"by_arm": True}}
    results, text = methods(simulated, tables, **changes)
    log = results.imputed.model_log
    fitted = log[(log["stage"] == "dropout") & (log["rows"] > 0)]
    for expected in (
        "fitted within each arm and could use x, twice, age and",
        f"Of {len(fitted)} models,",
        f"{(fitted['history'] == 'last').sum()} took the last visit only",
        f"dropped from {(log['dropped'] != '').sum()} models",
        "Missing baselines and covariates (3 values)",
        "Nothing exists after the terminal event",
    ):
        assert expected in text
    assert "Visits missed" not in text


def test_the_methods_claim_no_imputation_where_there_was_none():
    simulated = simulate(subjects=40)
    _, text = methods(simulated, analysis={"methods": ["naive"]})
    assert text.startswith("No data was imputed.")
    assert not re.search("Rubin|MMRM", text)
    assert methods_paragraphs(run_trial(simulated.complete))[0].startswith("Nothing was missing")


def test_the_methods_name_the_bootstrap():
    analysis = {"methods": ["mi"], "inference": "bootstrap", "bootstrap_samples": 20}
    _, text = methods(simulate(subjects=80), analysis=analysis)
    assert "20 bootstrap samples within arm" in text
    assert "Rubin" not in text


@pytest.mark.parametrize(
    ("design", "words"),
    [("time not at risk", "Only time at risk counts"), ("period counts", "for each period")],
)
def test_the_methods_say_what_time_counts(design, words):
    results = run_trial(DESIGNS[design][0](100, 1).observed)
    assert words in " ".join(methods_paragraphs(results))
