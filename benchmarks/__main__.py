"""Print a Markdown table of each target against what this machine measures."""

import argparse
import os
import platform
from pathlib import Path

import numpy as np

from benchmarks.rows import ROWS, Options

FEV = Path(__file__).resolve().parents[2] / "shared" / "trials" / "fev" / "fev.csv"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; default: all")
    parser.add_argument(
        "--repeats", type=int, default=5, help="runs of quick work, of which the median counts"
    )
    parser.add_argument("--slow-repeats", type=int, default=3, help="runs of work that takes many seconds")
    parser.add_argument("--fev", type=Path, default=FEV, help="fev_data of the R package mmrm, as CSV")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.rows if name not in ROWS]:
        parser.error(f"there is no row '{unknown[0]}'; choose from {', '.join(ROWS)}")
    if min(arguments.repeats, arguments.slow_repeats) < 1:
        parser.error("repeats must be 1 or more")

    versions = f"Python {platform.python_version()}, NumPy {np.__version__}"
    print(f"{os.cpu_count()} cores, {platform.system()} on {platform.machine()}, {versions}\n")
    print("| Work | Target | Measured | Met |\n|---|---|---|---|")
    options = Options(arguments.repeats, arguments.slow_repeats, arguments.fev)
    for name in arguments.rows or ROWS:
        for line in ROWS[name](options):
            print(line, flush=True)


if __name__ == "__main__":
    main()
