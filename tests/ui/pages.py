"""Running pages without a browser."""

from pathlib import Path

from streamlit.testing.v1 import AppTest

from mixedmi.ui.state import Workspace

ROOT = Path(__file__).resolve().parents[2]


def open_page(name, work=None):
    """Run the page of this name ("Home", "Data", ...) on a workspace."""
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=90)
    app.session_state["workspace"] = work or Workspace()
    if name != "Home":
        (path,) = ROOT.glob(f"pages/*_{name}.py")
        app.switch_page(f"pages/{path.name}")
    return settle(app.run())


def settle(app):
    """Wait for background jobs, and check that the page met no fault."""
    while running := [job for job in app.session_state["workspace"].jobs.values() if job.running]:
        for job in running:
            job.wait()
        app.run()
    assert not app.exception
    assert "fault of its own" not in page_text(app)
    return app


def imputed_workspace(tables, spec):
    work = Workspace()
    work.load(tables, spec)
    work.impute()
    for job in work.jobs.values():
        job.wait()
        job.collect()
        assert job.error is None
    return work


def page_text(app):
    """The page's headings, messages and prose, with Markdown escapes undone."""
    kinds = ("title", "header", "subheader", "markdown", "caption", "info", "success", "warning", "error")
    text = "\n".join(element.value for kind in kinds for element in getattr(app.main, kind))
    return text.replace("\\", "").replace("\u2060", "")
