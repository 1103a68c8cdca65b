"""What `mixedmi run` reads: an analysis file with its tables, or a saved project."""

from collections.abc import Mapping
from pathlib import Path

from mixedmi import data
from mixedmi.cli.starting import importing_meanwhile
from mixedmi.output import PROJECT_SUFFIX
from mixedmi.spec import Spec


def read_inputs(source: Path, files: Mapping[str, Path]) -> tuple[Spec, dict[str, "data.Table"]]:
    """`source` is an analysis file or a saved project, and `files` replace its tables by name.

    The process that reads binary files starts before pandas is loaded, and works while the rest is.
    """
    if source.suffix.lower() == PROJECT_SUFFIX:
        from mixedmi.output.project import open_project

        spec, held = open_project(source.read_bytes())
    else:
        spec, held = Spec.load(source), {}
    paths = spec.tables | {name: str(file) for name, file in files.items()}
    with data.one_process(path for name, path in paths.items() if name in files or name not in held):
        data.check_table_names(spec, files, held)
        spec = spec.updated(tables=paths)
        with importing_meanwhile("mixedmi.cli.run_folder"):
            return spec, data.read_tables(spec, {**held, **files})
