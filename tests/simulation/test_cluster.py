import os
import sys

import pytest

import mixedmi
from mixedmi.cli import cluster, main

if not os.environ.get("MIXEDMI_REQUIRE_ALL_TESTS"):
    pytest.importorskip("distributed", reason="the cluster extra is not installed")

STUDY = ["study", "terminal", "--replicates=12", "--m=3", "--set", "subjects=120"]


def local_cluster(workers):
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    )


@pytest.fixture(scope="module")
def two_workers():
    with local_cluster(2) as started:
        yield started


def refusal(address, capsys):
    with pytest.raises(SystemExit) as stop:
        main([*STUDY, "--scheduler", address])
    assert stop.value.code == 2
    return capsys.readouterr().err


def test_a_cluster_gives_the_same_files_as_one_process(two_workers, tmp_path):
    for name, where in {
        "here": "--workers=1",
        "there": f"--scheduler={two_workers.scheduler_address}",
    }.items():
        with pytest.raises(SystemExit) as stop:
            main([*STUDY, where, f"--out={tmp_path / name}"])
        assert stop.value.code == 0
    for file in ("table.csv", "curves.csv", "failures.csv"):
        assert (tmp_path / "there" / file).read_bytes() == (tmp_path / "here" / file).read_bytes()
    finished = [event for event in two_workers.scheduler.transition_log if event.finish == "memory"]
    assert sum("_run_batch" in str(event.key) for event in finished) >= 5


def test_workers_with_another_version_are_refused(two_workers, monkeypatch, capsys):
    installed = mixedmi.__version__
    monkeypatch.setattr(mixedmi, "__version__", "99.0")
    assert f"has mixedmi {installed}. Install mixedmi 99.0" in refusal(two_workers.scheduler_address, capsys)


def test_a_scheduler_without_workers_and_one_that_has_stopped_are_named(monkeypatch, capsys):
    monkeypatch.setattr(cluster, "WAIT_SECONDS", 1)
    with local_cluster(0) as empty:
        address = empty.scheduler_address
        assert f"'{address}' has no workers" in refusal(address, capsys)
    assert f"No Dask scheduler answers at '{address}'" in refusal(address, capsys)


def test_without_dask_the_message_says_how_to_install_it(two_workers, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "pip install '.[cluster]'" in refusal(two_workers.scheduler_address, capsys)
