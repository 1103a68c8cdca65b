import os
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.browser.driver import CHROMIUM_FLAGS, App, serve


@pytest.fixture(scope="session")
def chromium():
    found = [
        path for name in ("chromium", "chromium-browser", "google-chrome") if (path := shutil.which(name))
    ]
    if not found:
        stop = pytest.fail if os.environ.get("MIXEDMI_REQUIRE_ALL_TESTS") else pytest.skip
        stop("the browser tests need Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found[0], args=CHROMIUM_FLAGS)


@pytest.fixture(scope="session")
def server(chromium, tmp_path_factory):
    """The address and log of the one app that all browser tests share."""
    log = tmp_path_factory.mktemp("server") / "server.log"
    with serve(log) as address:
        yield address, log


@pytest.fixture
def new_app(chromium, server):
    """Opens browser sessions; afterwards, none may have asked another host for anything or hit a fault."""
    address, log = server
    start = len(log.read_text())
    apps = []

    def open_session(**options):
        apps.append(App(chromium, address, **options))
        return apps[-1]

    yield open_session
    for app in apps:
        app.context.close()
    assert [url for app in apps for url in app.foreign_requests] == []
    assert "Traceback" not in log.read_text()[start:]


@pytest.fixture
def app(new_app):
    return new_app()
