"""What `mixedmi run` reads: an analysis file with its tables, or a saved project."""

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path

from mixedmi import data
from mixedmi.output import PROJECT_SUFFIX
from mixedmi.spec import Reading, Spec


def read_inputs(source: Path, files: Mapping[str, Path]) -> tuple[Spec, dict[str, "data.Table"]]:
    """`source` is an analysis file or a saved project, and `files` replace its tables by name.

    Another process reads the binary files while this one loads pandas and the rest of the program.
    """
    if source.suffix.lower() == PROJECT_SUFFIX:
        from mixedmi.output.project import open_project

        spec, held = open_project(source.read_bytes())
    else:
        spec, held = Spec.load(source), {}
    paths = spec.tables | {name: str(file) for name, file in files.items()}
    with data.one_process() as worker:
        for name, path in paths.items():
            if name in files or name not in held:
                worker.read_ahead(path, spec.reading.get(name) or Reading())
        import_module("mixedmi.cli.run_folder")
        data.check_table_names(spec, files, held)
        spec = spec.updated(tables=paths)
        return spec, data.read_tables(spec, {**held, **files})
