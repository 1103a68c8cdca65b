"""The Python and the command that give an analysis's results again.

`source` is the file name of a saved project, or of an analysis file that stands beside its data files.
"""

import shlex

from mixedmi.output.project import SUFFIX
from mixedmi.spec import Spec
from mixedmi.spec.settings import Sensitivity


def python_code(spec: Spec, source: str) -> str:
    imports = ["import mixedmi"]
    if source.lower().endswith(SUFFIX):
        imports = [
            "from pathlib import Path",
            "",
            *imports,
            "from mixedmi.output.project import open_project",
        ]
        steps = [
            f"spec, tables = open_project(Path({source!r}).read_bytes())",
            "results = mixedmi.run(spec, tables)",
        ]
    else:
        steps = [f"spec = mixedmi.Spec.load({source!r})", "results = mixedmi.run(spec)"]
    steps.append("print(results.estimates)")
    if spec.sensitivity != Sensitivity():
        imports.append("from mixedmi.sensitivity import assess")
        steps += ["", "sensitivity = assess(results)", "print(sensitivity.scenarios)"]
    if spec.sensitivity.tipping_points:
        steps.append("print(sensitivity.tipping_table)")
    return "\n".join([*imports, "", *steps, ""])


def command(source: str) -> str:
    path = f"./{source}" if source.startswith("-") else source
    return f"mixedmi run {shlex.quote(path)} --out results"
