"""Print a table of bias and coverage: python -m benchmarks.designs [--replicates N] [part of a name ...]."""

import argparse

from benchmarks.designs.catalogue import DESIGNS, MAIN, VARIANTS
from benchmarks.designs.judging import judge


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", default=["main"], help="main, variants, or part of a design's name"
    )
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--subjects", type=int, default=500)
    parser.add_argument("--m", type=int, default=50)
    parser.add_argument("--workers", type=int, default=-1)
    parser.add_argument("--details", action="store_true", help="print every estimand")
    options = parser.parse_args()
    groups = {"main": list(MAIN), "variants": list(VARIANTS)}
    names = [name for part in options.names for name in groups.get(part) or [n for n in DESIGNS if part in n]]
    print(
        "| Design | Largest bias | Lowest coverage | The same without dropout | Blank |\n" + "|---" * 5 + "|"
    )
    for name in dict.fromkeys(names):
        table = judge(name, options.replicates, options.subjects, options.m, options.workers)
        biased, lowest = table.iloc[table["bias"].abs().argmax()], table.iloc[table["coverage"].argmin()]
        cells = [name, f"{biased.bias:+.2f} ({biased.bias_mcse:.2f})", f"{lowest.coverage:.3f}"]
        cells += [f"{lowest.complete_coverage:.3f}", str(table["blank"].max())]
        print(
            f"| {' | '.join(cells)} |",
            *([table.round(3).to_string()] if options.details else []),
            sep="\n",
            flush=True,
        )


if __name__ == "__main__":
    main()
