"""Lesson 4: Rubin's rules on the first m of many imputations of one trial."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from mixedmi.analysis import Estimates, estimate, pool
from mixedmi.imputation import impute
from mixedmi.messages.formats import ABSENT
from mixedmi.teaching.trial import END, glucose_trial, hba1c, leaving_times, with_settings
from mixedmi.trial.censoring import censor

SUBJECTS = 400
IMPUTATIONS = 1000  # so many that their spread is known, whatever m is shown
CHOICES = (1, 2, 3, 5, 10, 20, 50, 100)
_TERMS_SHOWN = 3
_NORMAL_QUANTILE = special.ndtri(0.975)


@dataclass(frozen=True, eq=False)
class Pooling:
    """The treatment effect on HbA1c at month 12, from the first `m` imputations."""

    every: Estimates
    m: int

    @property
    def estimates(self) -> np.ndarray:
        return self.every.values[: self.m, 0]

    @property
    def standard_errors(self) -> np.ndarray:
        return np.sqrt(self.every.variances[: self.m, 0])

    @property
    def margins(self) -> np.ndarray:
        """Half of each imputation's own 95% interval."""
        return special.stdtrit(self.every.df[0], 0.975) * self.standard_errors

    @property
    def within(self) -> float:
        return float(np.mean(self.standard_errors**2))

    @property
    def between(self) -> float:
        """One imputation has no spread to measure."""
        return float(self.estimates.var(ddof=1)) if self.m > 1 else np.nan

    @cached_property
    def pooled(self) -> pd.Series:
        """The analysis's own row for these imputations. A single one is taken as observed."""
        first = replace(
            self.every, values=self.every.values[: self.m], variances=self.every.variances[: self.m]
        )
        return pool(first, "mi").iloc[0]

    @property
    def in_the_long_run(self) -> "Pooling":
        return replace(self, m=len(self.every.values))

    def real_error(self, m: int) -> float:
        """The standard error that the mean of m imputations really has."""
        return float(np.sqrt(self.in_the_long_run.within + (1 + 1 / m) * self.in_the_long_run.between))

    @property
    def single_coverage(self) -> float:
        """How often the 95% interval of one imputation would hold the truth, over many such trials."""
        claimed = np.sqrt(self.in_the_long_run.within)
        return float(2 * special.ndtr(_NORMAL_QUANTILE * claimed / self.real_error(1)) - 1)

    @property
    def table(self) -> pd.DataFrame:
        """The rules, worked with this lesson's numbers."""
        m, pooled, within, between = self.m, self.pooled, self.within, self.between
        worked = [
            (
                "Estimate",
                "The mean of the estimates",
                _mean_of(self.estimates, 3),
                f"{pooled['estimate']:.3f}",
            ),
            (
                "Within, W",
                "The mean of their variances",
                _mean_of(self.standard_errors**2, 5),
                f"{within:.5f}",
            ),
        ]
        if m == 1:
            worked.append(("Between, B", "The variance of the estimates", "One estimate has none", ABSENT))
            worked.append(("Standard error", "√W, as if observed", f"√{within:.5f}", f"{pooled['se']:.3f}"))
        else:
            squares, total = between * (m - 1), pooled["se"] ** 2
            worked += [
                (
                    "Between, B",
                    "Their squared distances from the mean, over m − 1",
                    f"{squares:.5f} / {m - 1}",
                    f"{between:.5f}",
                ),
                (
                    "Total, T",
                    "W + (1 + 1/m) B",
                    f"{within:.5f} + (1 + 1/{m}) × {between:.5f}",
                    f"{total:.5f}",
                ),
                ("Standard error", "√T", f"√{total:.5f}", f"{pooled['se']:.3f}"),
                (
                    "Share due to missing data",
                    "(T − W) / T",
                    f"{total - within:.5f} / {total:.5f}",
                    f"{1 - within / total:.0%}",
                ),
            ]
        quantile = special.stdtrit(pooled["df"], 0.975)
        limits = f"{pooled['estimate']:.3f} ± {quantile:.2f} × {pooled['se']:.3f}"
        rule = f"Student's t, on {pooled['df']:.1f} degrees of freedom"
        worked.append(("95% interval", rule, limits, f"{pooled['lower']:.2f} to {pooled['upper']:.2f}"))
        return pd.DataFrame(worked, columns=["Quantity", "Rule", "With these numbers", "Result"])

    @property
    def conclusion(self) -> tuple[str, str]:
        first = (
            f"One imputation claims a standard error of {self.standard_errors[0]:.3f} and really has one of "
            f"{self.real_error(1):.3f}, so its 95% interval holds the truth in about "
            f"{self.single_coverage:.0%} of trials."
        )
        if self.m == 1:
            return (
                first,
                "It takes drawn values for real ones, and has no second draw to show how far they vary.",
            )
        noise = np.sqrt(self.in_the_long_run.between / self.m)
        return first, (
            f"With m = {self.m}, Rubin's rules add the spread between imputations and give "
            f"{self.pooled['se']:.3f}. Imputing again would move the estimate by about {noise:.3f}."
        )


def _mean_of(values: np.ndarray, decimals: int) -> str:
    terms = [f"{value:.{decimals}f}" for value in values[:_TERMS_SHOWN]]
    if len(values) > _TERMS_SHOWN:
        terms.append("…")
    return f"({' + '.join(terms).replace('+ -', '− ')}) / {len(values)}"


def imputed_effects(share: float, seed: int, imputations: int = IMPUTATIONS) -> Estimates:
    random = np.random.default_rng(seed)
    complete = glucose_trial(SUBJECTS, random)
    observed = censor(complete, leaving_times(hba1c(complete), "MAR", share, random))
    data = impute(with_settings(observed, m=imputations)).data
    return estimate(data, estimands=["mean_difference"], times=[END])
