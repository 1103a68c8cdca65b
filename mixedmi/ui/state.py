"""One browser's work, kept outside widgets so that changing page loses nothing."""

import copy
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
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
WORKSPACE = "workspace"  # its entry in the session state
UNDO_STEPS = 5
_PLAN_SECTIONS = ("intercurrent_events", "derived")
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


@dataclass(frozen=True, eq=False)
class Step:
    """The trial as it stood on the other side of a change."""

    change: str
    held: dict[str, Any]  # fields of the workspace
    draft: object  # what the mapping's forms know besides the settings
    read_with: dict[Any, Any]


@dataclass(eq=False)
class Workspace:
    files: dict[str, Upload] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)  # replace a table; never edit one in place
    settings: dict[str, Any] = field(default_factory=dict)  # the analysis file, maybe incomplete
    title: str = ""  # of an example or simulated trial
    run: Run | None = None
    sensitivity: "SensitivityResults | None" = None
    jobs: dict[str, Job] = field(default_factory=dict)
    done: list[Step] = field(default_factory=list)  # what Undo goes back to, the latest last
    undone: list[Step] = field(default_factory=list)  # and Redo
    notice: str = ""  # of work that was dropped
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
        factors = {"analysis": spec.analysis.model_dump(include={"strata", "subgroups"})}
        inputs = (spec.model_dump(exclude=set(_METHOD_SECTIONS)) | factors, dict(self.tables))
        if self._built is None or self._built[0] != inputs:
            self._built = (inputs, _build(Spec.from_dict(inputs[0]), self.tables))
        built = _or_raised(self._built[1])
        methods = {name: getattr(spec, name) for name in _METHOD_SECTIONS}
        return replace(built, spec=built.spec.model_copy(update=methods))

    def mapped_trial(self) -> Trial:
        """The trial of the mapping alone, for mending a plan with which there is none."""
        settings = {
            key: self.settings[key]
            for key in ("open_questions", "reading", "visits", "outcomes")
            if key in self.settings
        }
        subjects = {key: value for key, value in self.settings.get("subjects", {}).items() if key != "cutoff"}
        if (
            subjects == self.settings.get("subjects")
            and not any(map(self.settings.get, _PLAN_SECTIONS))
            and self.mapped
        ):
            return self.trial()
        spec, slot = Spec.from_dict(settings | {"subjects": subjects}), self.slot("mapped trial")
        if slot.get("inputs") != (inputs := (spec, dict(self.tables))):
            slot.update(inputs=inputs, built=_build(spec, self.tables))
        return _or_raised(slot["built"])

    def load(self, tables: Mapping[str, Table | pd.DataFrame], spec: Spec, title: str = "") -> None:
        """Replace the trial with another: an example, a simulated trial or a saved project."""
        read = {name: t if isinstance(t, Table) else table_from_frame(t) for name, t in tables.items()}
        with self.undoable(f"Loaded {title or 'a trial'}"):
            self.clear_trial()
            self.tables, self.settings, self.title = read, spec.to_dict(), title

    def clear_trial(self) -> None:
        self.forget(IMPUTE)
        self.files, self.tables, self.settings, self.title = {}, {}, {}, ""
        self.run = self.sensitivity = None
        self.slot("read with").clear()

    def drop_results(self) -> None:
        """Stop every job, and free what can be worked out again from the tables and settings."""
        for name in list(self.jobs):
            self.forget(name)
        self.run = self.sensitivity = self._built = None
        self._slots = {name: self.slot(name) for name in ("mapping", "read with")}

    def erase(self) -> None:
        """Forget everything. It is done in place, so that nothing lingers in the browser's other tabs."""
        self.drop_results()
        vars(self).update(vars(Workspace()))

    def apply(self, fix: Fix) -> None:
        """Change the settings, unless they would then make no trial. Any results are made again."""
        before = self._step(fix.label)
        with self.undoable(f"Applied “{fix.label}”"):
            fix.apply(self.settings)
            try:
                self.trial()
            except InputError as error:
                self._restore(before)
                self.notice = (
                    f"“{fix.label}” does not fit your other settings, so nothing was changed. {error}"
                )
                return
        if self.run or IMPUTE in self.jobs:
            self.impute()

    @contextmanager
    def undoable(self, change: str) -> Iterator[None]:
        """What the block does to the tables, settings and results can be undone, under this name."""
        before, done = self._step(change), self.done
        yield
        tables, settings = before.held["tables"], before.held["settings"]
        if (tables, settings) != (self.tables, self.settings):
            lost = bool(tables or settings.get("outcomes") or done)
            # A change within the block is part of this one, and no step of its own.
            self.done, self.undone, self.notice = [*done, before][-UNDO_STEPS:] if lost else [], [], ""
            self.slot("steps")["news"] = f"{change}. You can undo this in the sidebar." if lost else ""

    def undo(self) -> None:
        self._move(self.done, self.undone)

    def redo(self) -> None:
        self._move(self.undone, self.done)

    def _move(self, source: list[Step], target: list[Step]) -> None:
        if source:  # a second tab, or a double click, can ask for a step that is gone
            target.append(self._step(source[-1].change))
            self.forget(IMPUTE)
            self._restore(source.pop())

    def _step(self, change: str) -> Step:
        # The forms edit the settings in place, and the draft refers to their parts.
        settings, draft = copy.deepcopy((self.settings, self.slot("mapping").get("draft")), {id(self): self})
        held = {"files": dict(self.files), "tables": dict(self.tables), "settings": settings}
        results = {"title": self.title, "run": self.run, "sensitivity": self.sensitivity}
        return Step(change, held | results, draft, dict(self.slot("read with")))

    def _restore(self, step: Step) -> None:
        vars(self).update(step.held)
        self._slots["read with"] = step.read_with
        if step.draft is not None:
            self.slot("mapping")["draft"] = step.draft

    def slot(self, name: str) -> dict[str, Any]:
        """A page's own choices and results, kept for as long as the workspace is."""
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


def _or_raised(built: Trial | InputError) -> Trial:
    if isinstance(built, InputError):
        raise InputError(*built.problems)
    return built


def workspace() -> Workspace:
    """This browser's workspace, with the results of any jobs that have finished."""
    if WORKSPACE not in st.session_state:
        st.session_state[WORKSPACE] = Workspace()
    work: Workspace = st.session_state[WORKSPACE]
    for job in list(work.jobs.values()):
        job.collect()
    return work
