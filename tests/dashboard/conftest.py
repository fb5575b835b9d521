import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from envysim.dashboard import jobs
from envysim.dashboard.visit import Visit
from tests.dashboard.analyst import Analyst
from tests.support.browser import chromium
from tests.support.shop import write_shop

PATIENCE_MS = 120_000  # the first plan may have to compile the kernels


class Server(NamedTuple):
    process: subprocess.Popen
    port: int
    folder: Path


@pytest.fixture(scope="session", autouse=True)
def workers_end():
    yield
    jobs.shut_down()


@pytest.fixture(autouse=True)
def fresh_server(tmp_path, monkeypatch):
    """Work is kept under the current folder, and in the server's memory."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Visit, "_all", {})


@pytest.fixture
def analyst(tmp_path):
    """Somebody who has opened the shop."""
    return Analyst(write_shop(tmp_path / "shop"))


@pytest.fixture(scope="module")
def browser():
    with chromium() as opened:
        yield opened


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    """`envysim dashboard shop`, which must end cleanly on Ctrl-C and have logged no crash."""
    folder = tmp_path_factory.mktemp("dashboard")
    write_shop(folder / "shop")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    words = [sys.executable, "-m", "envysim", "dashboard", "shop", "--no-browser", f"--port={port}"]
    with subprocess.Popen(
        words, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    ) as process:
        try:
            assert any(f"http://127.0.0.1:{port}" in line for line in process.stdout)
            yield Server(process, port, folder)
            process.send_signal(signal.SIGINT)
            log = process.communicate(timeout=60)[0]
        finally:
            process.kill()
    assert (process.returncode, "Traceback" in log) == (0, False), log


@pytest.fixture(scope="module")
def context(browser):
    """One context for all pages, so that Streamlit's scripts are fetched once."""
    from playwright.sync_api import expect

    expect.set_options(timeout=PATIENCE_MS)
    shared = browser.new_context(viewport={"width": 1024, "height": 768}, reduced_motion="reduce")
    shared.set_default_timeout(PATIENCE_MS)
    return shared


@pytest.fixture
def page(context, server):
    """A new visit to the dashboard, which must ask nothing of any other address."""
    address, asked, crashes = f"http://127.0.0.1:{server.port}", [], []
    opened = context.new_page()
    opened.on("request", lambda request: asked.append(request.url))
    opened.on("pageerror", lambda error: crashes.append(error.message))
    opened.goto(address)
    yield opened
    crashes += opened.get_by_test_id("stException").all_inner_texts()
    opened.close()
    assert crashes == []
    assert [url for url in asked if not url.startswith((address, "data:", "blob:"))] == []
