"""One browser session's work, kept outside widgets so that changing page loses nothing."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import pandas as pd
import streamlit as st

from mixedmi.data import Table, build_trial, table_from_frame
from mixedmi.messages import Fix, InputError, Progress, stage
from mixedmi.spec import Spec
from mixedmi.trial import Trial
from mixedmi.ui.jobs import Job

if TYPE_CHECKING:
    from mixedmi.analysis import Results
    from mixedmi.sensitivity import SensitivityResults

Value = TypeVar("Value")
IMPUTE = "impute"
_METHOD_SECTIONS = ("imputation", "analysis", "sensitivity", "models")


class Upload(NamedTuple):
    filename: str
    content: bytes


@dataclass(frozen=True, eq=False)
class Run:
    """Results, with the settings and tables that they came from."""

    spec: Spec
    tables: dict[str, Table]
    results: "Results"
    derived: dict[Any, Any] = field(default_factory=dict)  # what pages work out from these results


@dataclass(eq=False)
class Workspace:
    files: dict[str, Upload] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)  # replace a table; never edit one in place
    settings: dict[str, Any] = field(default_factory=dict)  # the analysis file, maybe incomplete
    title: str = ""  # of an example or simulated trial
    run: Run | None = None
    sensitivity: "SensitivityResults | None" = None
    jobs: dict[str, Job] = field(default_factory=dict)
    _slots: dict[str, dict[str, Any]] = field(default_factory=dict)
    _built: tuple[object, Trial | InputError] | None = None

    @property
    def results(self) -> "Results | None":
        return self.run.results if self.run else None

    @property
    def stale(self) -> bool:
        """Whether the data or settings have changed since the results were made."""
        if self.run is None:
            return False
        try:
            spec = self.spec()
        except InputError:
            return True
        ignored = {"sensitivity", "models", "tables"}
        changed = spec.model_dump(exclude=ignored) != self.run.spec.model_dump(exclude=ignored)
        return changed or self.tables != self.run.tables

    @property
    def mapped(self) -> bool:
        """Whether the tables and settings make a trial."""
        try:
            return bool(self.tables and self.trial())
        except InputError:
            return False

    def spec(self) -> Spec:
        return Spec.from_dict(self.settings)

    def trial(self) -> Trial:
        """The checked trial, which is built again only when the tables or their mapping change."""
        spec = self.spec()
        inputs = (spec.model_dump(exclude=set(_METHOD_SECTIONS)), dict(self.tables))
        if self._built is None or self._built[0] != inputs:
            self._built = (inputs, _build(Spec.from_dict(inputs[0]), self.tables))
        built = self._built[1]
        if isinstance(built, InputError):
            raise InputError(*built.problems)
        methods = {name: getattr(spec, name) for name in _METHOD_SECTIONS}
        return replace(built, spec=built.spec.model_copy(update=methods))

    def load(self, tables: Mapping[str, Table | pd.DataFrame], spec: Spec, title: str = "") -> None:
        """Replace the trial with another: an example, a simulated trial or a saved project."""
        self.forget(IMPUTE)
        self.files = {}
        self.tables = {name: t if isinstance(t, Table) else table_from_frame(t) for name, t in tables.items()}
        self.settings = spec.to_dict()
        self.title = title
        self.run = self.sensitivity = None

    def apply(self, fix: Fix) -> None:
        """Change the settings. If there are results, they are made again."""
        self.settings.update(fix.applied(self.settings))
        if self.run and self.mapped:
            self.impute()

    def slot(self, name: str) -> dict[str, Any]:
        """A page's own choices and results, kept for the whole session."""
        return self._slots.setdefault(name, {})

    def derived(self, key: object, make: Callable[[], Value]) -> Value:
        """`make()`, worked out once for the present results."""
        kept = self.run.derived if self.run else {}
        if key not in kept:
            kept[key] = make()
        return kept[key]

    def start(self, name: str, task: Callable[[Progress], Value], then: Callable[[Value], None]) -> None:
        """Run `task` in the background, in place of any job of this name. `then` gets its result."""
        self.forget(name)
        self.jobs[name] = Job(task, then)

    def forget(self, name: str) -> None:
        """Cancel the job of this name, if there is one, and drop its messages."""
        if job := self.jobs.pop(name, None):
            job.cancel()

    def impute(self) -> None:
        """Start imputing and analysing the trial as it now stands."""
        from mixedmi.pipeline import run_trial

        trial, spec, tables = self.trial(), self.spec(), dict(self.tables)

        def task(progress: Progress) -> "Results":
            results = run_trial(trial, progress=stage(progress, 0, 0.9))
            progress(0.9, "Working out the curves")
            _ = results.curves  # computed on first use, which would otherwise hold up the Results page
            return results

        def keep(results: "Results") -> None:
            self.run, self.sensitivity = Run(spec, tables, results), None

        self.start(IMPUTE, task, keep)


def _build(spec: Spec, tables: Mapping[str, Table]) -> Trial | InputError:
    try:
        return build_trial(spec, tables)
    except InputError as error:
        return error


def workspace() -> Workspace:
    """This session's workspace, with the results of any jobs that have finished."""
    if "workspace" not in st.session_state:
        st.session_state["workspace"] = Workspace()
    work: Workspace = st.session_state["workspace"]
    for job in list(work.jobs.values()):
        job.collect()
    return work
