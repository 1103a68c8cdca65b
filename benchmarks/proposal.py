"""Print how often the proposed mapping is right, asks, or is wrong in silence, on simulated trials."""

import argparse
from collections import Counter

from tests.data.guess.written.judging import ASKED, RIGHT, VERDICTS, judged, written
from tests.data.guess.written.layouts import LAYOUTS
from tests.data.guess.written.names import STYLES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.proposal", description=__doc__)
    parser.add_argument("--first-seed", type=int, default=6000)
    parser.add_argument("--seeds", type=int, default=30, help="trials for each layout and style of names")
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.seeds)
    results = {
        style: {(layout, seed): judged(written(layout, style, seed)) for layout in LAYOUTS for seed in seeds}
        for style in STYLES
    }
    trials = len(LAYOUTS) * len(seeds)
    print(f"| Share of {trials} trials for each style of names | {' | '.join(map(str.capitalize, STYLES))} |")
    print("|---" * (1 + len(STYLES)) + "|")
    verdicts = [Counter(verdict for verdict, _ in own.values()) for own in results.values()]
    for verdict in VERDICTS:
        print(f"| {verdict} | {' | '.join(f'{counts[verdict] / trials:.1%}' for counts in verdicts)} |")
    asked = [
        [count for verdict, count in own.values() if verdict in (RIGHT, ASKED)] for own in results.values()
    ]
    brief = (f"{sum(count <= 1 for count in counts) / trials:.1%}" for counts in asked)
    print(f"| Right after at most one question | {' | '.join(brief)} |")
    means = (f"{sum(counts) / len(counts):.1f}" for counts in asked)
    print(f"| Questions for each trial | {' | '.join(means)} |\n")
    for style, own in results.items():
        for (layout, seed), (verdict, _) in own.items():
            if verdict not in (RIGHT, ASKED):
                print(f"{verdict}: {layout}, {style} names, seed {seed}")


if __name__ == "__main__":
    main()
