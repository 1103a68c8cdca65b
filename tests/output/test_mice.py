"""R's mice reads the export and pools to mixedmi's own estimates."""

import io
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import mixedmi
from mixedmi.output.exports import write_export
from mixedmi.simulation import simulate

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
    if not path or subprocess.run([path, "-e", "find.package('mice')"], capture_output=True).returncode:
        stop = pytest.fail if os.environ.get("MIXEDMI_REQUIRE_ALL_TESTS") else pytest.skip
        stop("this test needs R with the mice package")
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
