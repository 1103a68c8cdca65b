# Usage: Rscript peers.R mice|mice_sweeps|gls FILE.csv REPEATS. Prints the median wall time in seconds.
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[2], stringsAsFactors = TRUE)

impute_with_mice <- function() {
  binary <- startsWith(names(data), "binary")
  data[binary] <- lapply(data[binary], factor)
  method <- ifelse(colSums(is.na(data)) == 0, "", ifelse(binary, "logreg", "norm"))
  # The columns stand in time order, and each is predicted by those before it: one pass is enough.
  earlier <- 1 * lower.tri(diag(ncol(data)))
  dimnames(earlier) <- list(names(data), names(data))
  mice::mice(data, m = 50, maxit = 1, method = method, predictorMatrix = earlier, printFlag = FALSE, seed = 1)
}

sweep_with_mice <- function() {
  mice::mice(data, m = 2, maxit = 10, method = "norm", printFlag = FALSE, seed = 1)
}

fit_with_gls <- function() {
  nlme::gls(
    FEV1 ~ RACE + SEX + ARMCD * AVISIT, data,
    correlation = nlme::corSymm(form = ~ VISITN | USUBJID),
    weights = nlme::varIdent(form = ~ 1 | AVISIT),
    na.action = na.omit
  )
}

work <- switch(arguments[1], mice = impute_with_mice, mice_sweeps = sweep_with_mice, gls = fit_with_gls)
invisible(work())
cat(median(replicate(as.integer(arguments[3]), system.time(work())[["elapsed"]])))
