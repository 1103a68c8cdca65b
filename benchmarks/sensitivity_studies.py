"""Do a true delta and the bootstrap do their jobs? Each study prints a Markdown table.

python -m benchmarks.sensitivity_studies deltas --replicates 200
python -m benchmarks.sensitivity_studies coverage --replicates 1000
"""

import argparse
from collections.abc import Iterator

import numpy as np

from benchmarks.known_departures import Truth, draw
from mixedmi import impute
from mixedmi.analysis import analyse, estimate
from mixedmi.sensitivity import bootstrap
from mixedmi.sensitivity.effects import row_of, rows_at
from mixedmi.spec.settings import Effect
from mixedmi.trial import VisitOutcome
from mixedmi.trial.datasets import DataSets

DEPARTURES = {
    "Continuous, delta 1": ("continuous", Truth(1.0)),
    "Continuous, delta 1 carried forward": ("continuous", Truth(1.0, carries=True)),
    "Binary, odds × 3": ("binary", Truth(np.log(3))),
    "Ordinal, odds × 3": ("ordinal", Truth(np.log(3))),
    "Time to event, hazard × 3": ("time_to_event", Truth(np.log(3))),
    "Recurrent, rate × 2": ("recurrent", Truth(np.log(2))),
    "Nominal, copy reference": ("nominal", Truth(copies_reference=True)),
}
COVERED = {"Missing at random": Truth(), "Copy reference": Truth(copies_reference=True)}
COVERED_KINDS = ("continuous", "binary")
COVERED_VISITS = 2
TRUTH_SUBJECTS = 4_000_000
TRUTH_SEED = 10**9  # beyond every replicate's


def delta_errors(name: str, replicates: int, subjects: int = 1000) -> np.ndarray:
    """(replicates, 3) the fully observed estimate, then the errors of MAR and of the true assumption."""
    kind, truth = DEPARTURES[name]
    found = []
    for seed in range(replicates):
        trial, complete = draw([kind], truth, subjects, visits=3, seed=seed)
        imputed = impute(trial, trial.spec.updated(imputation={"m": 10}))
        stacks = DataSets.observed(complete), imputed.data, imputed.under(truth.assumptions([kind])).data
        whole, at_random, assumed = (_usual_estimate(data, kind) for data in stacks)
        found.append([whole, at_random - whole, assumed - whole])
    return np.array(found)


def _usual_estimate(data: DataSets, kind: str) -> float:
    """The treatment effect, with a ratio on the log scale; if nominal, the active arm's share in B."""
    row = row_of(data.trial, Effect(outcome=kind, level="B" if kind == "nominal" else None))
    estimates = estimate(data, estimands=[row.estimand], times=[row.time])
    return float(estimates.values[:, estimates.rows.index(row)].mean())


def true_effects(truth: Truth, subjects: int = TRUTH_SUBJECTS) -> np.ndarray:
    """(outcomes,) the plain difference between the arms' last means, in a very large trial."""
    complete = draw(COVERED_KINDS, truth, subjects, COVERED_VISITS, TRUTH_SEED)[1]
    last = np.array([o.values[:, -1] for o in complete.outcomes if isinstance(o, VisitOutcome)])
    return last[:, complete.arm == 1].mean(axis=1) - last[:, complete.arm == 0].mean(axis=1)


def intervals(truth: Truth, seed: int, subjects: int = 200, samples: int = 40) -> np.ndarray:
    """(Rubin then bootstrap, outcomes, 4) one trial's estimate, standard error and limits."""
    trial = draw(COVERED_KINDS, truth, subjects, COVERED_VISITS, seed)[0]
    assumptions = [each.model_dump() for each in truth.assumptions(COVERED_KINDS)]
    spec = trial.spec.updated(
        imputation={"assumptions": assumptions}, analysis={"bootstrap_samples": samples}
    )
    results = bootstrap(analyse(impute(trial, spec)), workers=1)
    assert results.failed == 0, f"seed {seed}: {results.failed} bootstrap samples failed"
    rows = [row_of(trial, Effect(outcome=kind)) for kind in COVERED_KINDS]
    tables = results.rubin.estimates, results.estimates
    numbers = ["estimate", "se", "lower", "upper"]
    return np.array([[rows_at(table, row)[numbers].to_numpy()[0] for row in rows] for table in tables])


def delta_lines(replicates: int) -> Iterator[dict[str, str]]:
    for name in DEPARTURES:
        found = delta_errors(name, replicates)
        yield {
            "Dropouts in the active arm": name,
            "Fully observed": f"{found[:, 0].mean():.3f}",
            "SD": f"{found[:, 0].std(ddof=1):.3f}",
            "Bias under MAR": _mean(found[:, 1], 4),
            "Bias under the true assumption": _mean(found[:, 2], 4),
        }


def coverage_lines(replicates: int) -> Iterator[dict[str, str]]:
    for name in COVERED:
        found = np.array([intervals(COVERED[name], seed) for seed in range(replicates)])
        for position, true in enumerate(true_effects(COVERED[name])):
            value, se, lower, upper = found[:, :, position].T
            covered = (lower <= true) & (true <= upper)
            yield {
                "Assumption": name,
                "Outcome": COVERED_KINDS[position],
                "Truth": f"{true:.3f}",
                "Bias": _mean(value[1] - true),
                "SD": f"{value[1].std(ddof=1):.4f}",
                "Bootstrap SE": f"{se[1].mean():.4f}",
                "Bootstrap coverage": _mean(covered[1]),
                "Rubin SE": f"{se[0].mean():.4f}",
                "Rubin coverage": _mean(covered[0]),
            }


def _mean(values: np.ndarray, decimals: int = 3) -> str:
    """With its Monte Carlo standard error."""
    return f"{values.mean():z.{decimals}f} ({values.std(ddof=1) / np.sqrt(len(values)):.{decimals}f})"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("study", choices=["deltas", "coverage"])
    parser.add_argument("--replicates", type=int, default=200)
    options = parser.parse_args()
    study = delta_lines if options.study == "deltas" else coverage_lines
    for number, line in enumerate(study(options.replicates)):
        if not number:
            print(f"| {' | '.join(line)} |\n{'|---' * len(line)}|")
        print(f"| {' | '.join(line.values())} |", flush=True)


if __name__ == "__main__":
    main()
