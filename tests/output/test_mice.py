"""R's mice reads the export and pools to mixedmi's own estimates."""

import io
import os
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mixedmi
from mixedmi.output.exports import write_export
from mixedmi.simulation import simulate
from mixedmi.trial import Covariate

pytestmark = pytest.mark.slow

SCRIPT = """
suppressPackageStartupMessages({library(mice); library(survival)})
wide <- as.mids(read.csv("wide/imputed_subjects.csv"))
long <- as.mids(read.csv("long/imputed_visits.csv"))
fits <- list(
  wide = with(wide, lm(continuous_Month_12 ~ arm + continuous_Baseline + x)),
  long = with(long, lm(continuous ~ arm + continuous_baseline + x, subset = time == 12)),
  event = with(wide, coxph(Surv(event_time, event_event) ~ arm)),
  binary = with(long, glm(binary == "Yes" ~ arm, binomial, subset = time == 12, epsilon = 1e-14))
)
pooled <- lapply(fits, function(fit) subset(summary(pool(fit)), term == "armTreatment"))
write.csv(do.call(rbind, pooled))
"""


@pytest.fixture(scope="module")
def rscript():
    path = shutil.which("Rscript")
    if (
        not path
        or subprocess.run(
            [path, "-e", "find.package('mice'); find.package('MASS')"], capture_output=True
        ).returncode
    ):
        stop = pytest.fail if os.environ.get("MIXEDMI_REQUIRE_ALL_TESTS") else pytest.skip
        stop("this test needs R with the packages mice and MASS")
    return path


@pytest.mark.parametrize("terminal", [False, True])
def test_mice_pools_the_export_to_our_estimates(rscript, terminal, tmp_path):
    simulated = simulate(subjects=200, gaps=0.05, dropout="any_time", terminal=terminal)
    tables = simulated.tables()
    tables["subjects"].loc[:9, "x"] = np.nan
    results = mixedmi.run(simulated.spec.updated(imputation={"m": 5}, analysis={"methods": ["mi"]}), tables)
    for layout in ("wide", "long"):
        (tmp_path / layout).mkdir()
        write_export(results.imputed, tmp_path / layout, layout, "csv", "mice")
    (tmp_path / "pool.R").write_text(SCRIPT)
    done = subprocess.run([rscript, "pool.R"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    pooled = pd.read_csv(io.StringIO(done.stdout), index_col=0)

    ours = results.estimates.query("time == 12").set_index("estimand")
    for fit, estimand, scale in [
        ("wide", "mean_difference", float),
        ("long", "mean_difference", float),
        ("event", "hazard_ratio", np.log),
        ("binary", "odds_ratio", np.log),
    ]:
        assert ours.loc[estimand, "fmi"] > 0.01
        assert pooled.loc[fit, "estimate"] == pytest.approx(scale(ours.loc[estimand, "estimate"]), rel=1e-6)
        assert pooled.loc[fit, "std.error"] == pytest.approx(ours.loc[estimand, "se"], rel=1e-6)
    if not terminal:
        assert pooled.loc["wide", "df"] == pytest.approx(ours.loc["mean_difference", "df"], rel=1e-6)


AWKWARD = {
    "arm": 'arm"); file.create("ran") #',
    "arms": {"Control": "Placébo \\", "Treatment": '=Drug"); file.create("ran"); ("'},
    "covariate": "function",
}
SHOW = """
invisible(capture.output(source("imputed.R")))
effects <- lapply(pooled, function(rows) rows[grep("^arm", rows$term), c("estimate", "std.error")])
write.csv(do.call(rbind, effects), row.names = FALSE)
"""


@pytest.mark.parametrize(
    ("layout", "locale", "plan"),
    [
        ("wide", "C", {}),
        (
            "long",
            "C.UTF-8",
            {"adjust_for": ("function",), "strata": ("Łódź", "recursive"), "ties": "breslow"},
        ),
    ],
)
def test_the_script_gives_our_effects_and_keeps_text_as_text(rscript, layout, locale, plan, tmp_path):
    trial = simulate(subjects=200, gaps=0.05, dropout="any_time", categorical=True).trial
    spec = trial.spec.updated(imputation={"m": 4}, analysis={"methods": ["mi"]})
    spec = spec.model_copy(update={"subjects": spec.subjects.model_copy(update={"arm": AWKWARD["arm"]})})
    spec = spec.model_copy(update={"analysis": spec.analysis.model_copy(update=plan)})
    sites = Covariate("Łódź", np.arange(200.0) % 3, ("30", "10", "20"))
    regions = Covariate("recursive", np.arange(200.0) // 7 % 2, ("NA", "EU"))
    trial = replace(
        trial,
        spec=spec,
        arms=tuple(AWKWARD["arms"].values()),  # the reference sorts last
        covariates=(replace(trial.covariates[0], name=AWKWARD["covariate"]), sites, regions),
    )
    results = mixedmi.analyse(mixedmi.impute(trial))
    write_export(results.imputed, tmp_path, layout, "csv", "mice")
    (tmp_path / "show.R").write_text(SHOW)
    environment = os.environ | {"LC_ALL": locale}
    done = subprocess.run([rscript, "show.R"], cwd=tmp_path, capture_output=True, text=True, env=environment)
    assert done.returncode == 0 and "Error" not in done.stderr, done.stderr
    assert not (tmp_path / "ran").exists()

    compared = {  # the estimand, and the tolerances of it and of its standard error
        "continuous": ("mean_difference", 1e-6, 1e-6),
        "time_to_event": ("hazard_ratio", 1e-6, 1e-6),
        "binary": ("odds_ratio", 1e-3, 1e-3),  # R's default rules stop these two fits early
        "ordinal": ("odds_ratio", 1e-3, 1e-3),
        "recurrent": ("rate_ratio", 1e-4, 1e-4),
    }
    outcomes = [outcome for outcome in trial.outcomes if outcome.type in compared]
    assert {outcome.type for outcome in outcomes} == set(compared)
    ours = results.estimates.query("time == 12").set_index(["outcome", "estimand"]).sort_index()
    for outcome, (estimate, se) in zip(
        outcomes, pd.read_csv(io.StringIO(done.stdout)).to_numpy(), strict=True
    ):
        estimand, *tolerances = compared[outcome.type]
        own = ours.loc[[(outcome.name, estimand)]].iloc[0]
        expected = own["estimate"] if estimand == "mean_difference" else np.log(own["estimate"])
        assert estimate == pytest.approx(expected, rel=tolerances[0])
        assert se == pytest.approx(own["se"], rel=tolerances[1])
