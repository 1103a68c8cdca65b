import threading

from mixedmi import InputError
from mixedmi.ui.jobs import Job
from mixedmi.ui.state import Workspace


def finished(task):
    kept = []
    job = Job(task, kept.append)
    job.wait()
    job.collect()
    job.collect()
    return job, kept


def test_a_result_is_handed_over_once():
    job, kept = finished(lambda progress: progress(0.5, "Half") or "done")
    assert (kept, job.share, job.doing, job.running) == (["done"], 0.5, "Half", False)


def test_cancel_stops_the_task_at_its_next_report():
    release, reached, kept = threading.Event(), [], []
    job = Job(lambda progress: (release.wait(), progress(0.5, "Half"), reached.append("end")), kept.append)
    assert job.running
    job.cancel()
    release.set()
    job.wait()
    job.collect()
    assert (reached, kept, job.running, job.error) == ([], [], False, None)


def test_an_input_error_is_kept_for_the_user():
    def task(progress):
        raise InputError("Choose an earlier last visit.")

    job, kept = finished(task)
    assert (str(job.error), kept) == ("Choose an earlier last visit.", [])


def test_any_other_error_is_logged_and_not_shown(caplog):
    job, _ = finished(lambda progress: {}["subject 001"])
    assert "subject 001" in caplog.text
    assert "subject 001" not in str(job.error)


def test_a_replaced_job_never_delivers():
    work, release, kept = Workspace(), threading.Event(), []
    work.start("job", lambda progress: release.wait() and "old", kept.append)
    old = work.jobs["job"]
    work.start("job", lambda progress: "new", kept.append)
    release.set()
    for job in (work.jobs["job"], old):
        job.wait()
        job.collect()
    assert kept == ["new"]
