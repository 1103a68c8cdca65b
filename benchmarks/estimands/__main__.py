"""python -m benchmarks.estimands [NAME ...] [--replicates N]: bias and coverage of each strategy."""

import argparse

from benchmarks.estimands.judging import judge
from benchmarks.estimands.trials import CASES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[""], help="any part of a name")
    parser.add_argument("--replicates", type=int, default=1000)
    parser.add_argument("--subjects", type=int, default=500)
    parser.add_argument("--workers", type=int, default=-1)
    options = parser.parse_args()
    for name in CASES:
        if any(part in name for part in options.names):
            table = judge(name, options.replicates, options.subjects, workers=options.workers)
            print(name, table.round(3).to_string(), sep="\n", flush=True)


if __name__ == "__main__":
    main()
