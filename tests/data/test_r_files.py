"""What R saves, written by R itself."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

from mixedmi import InputError
from mixedmi.data import one_process, read_table, sheets
from mixedmi.data.guess import guess_mapping
from mixedmi.data.values import categories, labels
from tests.data.small import said

pytestmark = pytest.mark.skipif(not shutil.which("Rscript"), reason="R writes the files")

SCRIPT = r"""
Sys.setenv(TZ = "Europe/Berlin")
days <- c("2021-01-14", "2021-07-01", NA)
d <- data.frame(id = 1:3, text = c("Plac\u00e9bo", NA, "NA"), site = as.character(c(7L, NA, 9L)),
  latin = iconv(c("\u00e9", "b", "c"), "UTF-8", "latin1"), with_na = addNA(factor(c("P", NA, "A"))),
  visit = factor(c("End", "Start", "Middle"), c("Start", "Middle", "End")),
  midnight = as.POSIXct(days),
  never = structure(c(18641, Inf, NA), class = "Date"), span = as.difftime(c(1, 2.5, NA), units = "weeks"))
d$parts <- as.POSIXlt(days)
spss <- function(x, ...) structure(x, ..., class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr"))
d <- unclass(d)
d$listed <- spss(c(3, -1, 5), na_values = -1)
d$ranged <- spss(c(3, 97, 98), na_range = c(90, Inf))
d$coded <- spss(c("a", "x", "b"), na_values = "x")
d$matrix <- cbind(time = c(5, 6, 7), status = c(1, 0, 1))
d$nested <- list(1, 1:2, "a")
class(d) <- "data.frame"
saveRDS(d, "plain.rds"); saveRDS(d, "ascii.rds", ascii = TRUE); saveRDS(d, "old.rds", version = 2)
save(d, file = "bzip.rda", compress = "bzip2", compression_level = 1)
save(d, file = "ascii.rda", ascii = TRUE)
adam <- list(adsl = d, adae = d[1]); save(adam, d, file = "lists.rda")
stages <- c("Baseline", "Induction", "Consolidation", "Maintenance")
long <- expand.grid(visit = factor(sort(stages), stages), id = 1:30)
saveRDS(transform(long, arm = c("Placebo", "Drug")[1 + id %% 2], score = sin(1:120)), "visits.rds")
saveRDS(list(d, raw(2)), "raw.rds")
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    (folder / "write.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "write.R"], cwd=folder, check=True)
    with one_process():
        yield folder


@pytest.mark.parametrize("name", ["plain.rds", "ascii.rds", "old.rds", "bzip.rda", "ascii.rda"])
def test_every_kind_of_column_in_every_kind_of_file(folder, name):
    table = read_table(folder / name)
    assert {name: labels(column).tolist() for name, column in table.frame.drop(columns="span").items()} == {
        "id": ["1", "2", "3"],
        "text": ["Placébo", "", ""],
        "site": ["7", "", "9"],
        "latin": ["é", "b", "c"],
        "with_na": ["P", "", "A"],
        "visit": ["End", "Start", "Middle"],
        "midnight": ["2021-01-14", "2021-07-01", ""],
        "never": ["2021-01-14", "", ""],
        "parts": ["2021-01-14", "2021-07-01", ""],
        "listed": ["3", "", "5"],
        "ranged": ["3", "", ""],
        "coded": ["a", "", "b"],
        "matrix.time": ["5", "6", "7"],
        "matrix.status": ["1", "0", "1"],
    }
    np.testing.assert_array_equal(table.frame["span"] / pd.Timedelta(days=1), [7, 17.5, np.nan])
    assert "'nested' was left out" in said(table, "warning")


def test_a_factors_order_becomes_the_order_of_the_visits(folder):
    table = read_table(folder / "visits.rds")
    assert categories(table.frame["visit"]).levels == (
        "Baseline",
        "Induction",
        "Consolidation",
        "Maintenance",
    )
    assert guess_mapping({"t": table}).settings["visits"]["labels"] == [
        "Induction",
        "Consolidation",
        "Maintenance",
    ]


def test_data_frames_within_lists_are_found(folder):
    assert sheets((folder / "lists.rda").read_bytes(), "lists.rda") == ["adam$adsl", "adam$adae", "d"]


def test_an_object_that_cannot_be_parsed_is_not_called_damaged(folder):
    with pytest.raises(InputError, match="only R can read"):
        read_table(folder / "raw.rds")
