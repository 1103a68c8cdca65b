"""The command line, from the start of its process to the end."""

import os
import resource
import statistics
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

from benchmarks.measuring import Line, duration, seconds

if TYPE_CHECKING:
    from benchmarks.rows import Options

ROOT = Path(__file__).resolve().parents[1]


def commands(options: "Options") -> Iterator[Line]:
    pilot = options.fev.parents[1] / "cdisc-pilot"
    with TemporaryDirectory() as folder:
        # Python keeps compiled code after a first run, unless it is told not to or cannot write.
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}

        def mixedmi(*arguments: str) -> tuple[float, float]:
            """Seconds on the clock, and seconds of processor time."""
            command, before = [sys.executable, "-m", "mixedmi", *arguments], _processor_seconds()
            wall = seconds(
                lambda: subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, check=True)
            )
            return wall, _processor_seconds() - before

        def line(work: str, target: float, *arguments: str) -> Line:
            runs = [mixedmi(*arguments) for _ in range(1 + options.repeats)][1:]
            wall, processor = map(statistics.median, zip(*runs, strict=True))
            return Line(
                work,
                f"{duration(wall)}; {duration(processor)} of processor time",
                duration(target),
                wall <= target,
            )

        yield line("`mixedmi --version`", 0.3, "--version")
        work = "`mixedmi run` on the CDISC pilot, from its five XPT files to the report and the imputed data"
        if not (files := sorted(map(str, pilot.glob("*.xpt")))):
            yield Line(work, f"not measured: there are no files in {pilot}")
            return
        mixedmi("init", *files, "--out", f"{folder}/analysis.toml")
        yield line(work, 2.5, "run", f"{folder}/analysis.toml", "--out", f"{folder}/results")


def _processor_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
