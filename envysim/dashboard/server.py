"""Starts Streamlit for this machine alone, with nothing sent to any other."""

import socket
import threading
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

from envysim.errors import InputError, MissingExtraError

__all__ = ["ADDRESS", "free_port", "require_streamlit", "serve"]

ADDRESS = "127.0.0.1"

_STREAMLIT = "streamlit>=1.61.1"
_USUAL_PORTS = range(8501, 8601)
_SETTINGS = {
    "global.developmentMode": "false",  # else it is on wherever Streamlit is not in site-packages
    "server.address": ADDRESS,
    "server.allowedHosts": ADDRESS,  # and localhost, in `serve`
    "server.headless": "true",  # else Streamlit asks for an e-mail address
    "server.enableCORS": "true",
    "server.enableXsrfProtection": "true",
    "server.fileWatcherType": "none",
    "browser.serverAddress": ADDRESS,
    "browser.gatherUsageStats": "false",
    "logger.level": "warning",
    "logger.hideWelcomeMessage": "true",
    "client.showErrorLinks": "false",
    "runner.magicEnabled": "false",
    "runner.fastReruns": "false",  # an event waits for the drawing in progress
    "runner.postScriptGC": "false",  # a full collection would slow every click
    "client.toolbarMode": "minimal",
    "theme.base": "light",
    "theme.primaryColor": "#0072B2",
}


def require_streamlit() -> None:
    """Raise a `MissingExtraError` with the line that installs Streamlit, if it is missing."""
    if find_spec("streamlit") is None:
        raise MissingExtraError(
            "The dashboard needs Streamlit. In the envysim checkout, run: "
            f'pip install ".[dashboard]" (without a checkout: pip install "{_STREAMLIT}").'
        )


def free_port(wanted: int | None) -> int:
    """The wanted port, or else the first free one from 8501."""
    for port in _USUAL_PORTS if wanted is None else [wanted]:
        try:
            socket.create_server((ADDRESS, port)).close()
        except (OSError, OverflowError):
            continue
        return port
    taken = f"{_USUAL_PORTS[0]} to {_USUAL_PORTS[-1]}" if wanted is None else wanted
    raise InputError(f"Cannot listen on port {taken}. Choose another with --port.")


def serve(target: Path | None, port: int, when_ready: Callable[[str], None]) -> None:
    """Serve until Ctrl-C, opening on `target`. `when_ready` is called with the page's address."""
    from streamlit import net_util
    from streamlit.web import cli

    from envysim.dashboard import jobs

    # To judge a request from a foreign page, Streamlit would look up this machine's outward
    # addresses on the internet. It listens on none of them.
    net_util.get_internal_ip = net_util.get_external_ip = lambda: None
    jobs.warm_up()
    threading.Thread(target=_announce, args=(port, when_ready), daemon=True).start()
    flags = [f"--{key}={value}" for key, value in (_SETTINGS | {"server.port": port}).items()]
    flags.append("--server.allowedHosts=localhost")
    script = Path(__file__).with_name("app.py")
    opening = [] if target is None else [str(target)]
    try:
        cli.main(["run", str(script), *flags, "--", *opening], "streamlit", standalone_mode=False)
    finally:
        jobs.shut_down()


def _announce(port: int, when_ready: Callable[[str], None]) -> None:
    while True:
        try:
            socket.create_connection((ADDRESS, port)).close()
        except OSError:
            time.sleep(0.1)
        else:
            when_ready(f"http://{ADDRESS}:{port}")
            return
