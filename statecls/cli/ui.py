"""The MLflow UI for a store, served to this computer alone."""

import errno
import logging
import os
import signal
import socket
import warnings
from contextlib import suppress
from typing import Any

from statecls.errors import InputError
from statecls.evaluation.tracking.locations import Location, Tracking, existing, quiet
from statecls.evaluation.tracking.store import VIEW_TAG

_HOST = "127.0.0.1"
_SETTINGS = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",  # Otherwise fetched from the internet.
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# The UI keeps these two in the browser. Unset, it falls back to its GenAI pages at every click,
# and opens the panel of an assistant that is not served here.
_PREFERENCES = b"""<script>
localStorage["mlflow.workflowType_v1"] = '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true";
</script>"""


def serve(tracking: Tracking = True, port: int = 5000) -> int:
    """Serve the UI until Ctrl-C or SIGTERM, and return the exit status. Port 0 takes a free one.

    The server runs in this process, so nothing can outlive it. A tracking server has a UI of its
    own, and only its address is printed.
    """
    location, client = existing(tracking)
    page = _runs_page(client)
    if location.uri.startswith(("http://", "https://")):
        print(f"This tracking server has its own UI: {location.printable_uri.rstrip('/')}/{page}")
        return 0
    with _listening(port) as listener:
        server = _server(location, listener)
        before = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            with suppress(KeyboardInterrupt):
                address = f"http://{_HOST}:{listener.getsockname()[1]}/{page}"
                print(f"The runs in {location} are at\n{address}\nStop with Ctrl-C.", flush=True)
                server.serve_forever()
        finally:
            server.server_close()
            signal.signal(signal.SIGTERM, before)
    return 0


def _runs_page(client: Any) -> str:
    """The list of runs of the experiment that was logged to last."""
    with quiet():
        tags = {found.experiment_id: found.tags for found in client.search_experiments()}
        if not tags:
            return ""
        latest = client.search_runs(list(tags), max_results=1, order_by=["start_time DESC"])
    chosen = latest[0].info.experiment_id if latest else next(iter(tags))
    view = f"&viewStateShareKey={VIEW_TAG.rpartition('.')[2]}" if VIEW_TAG in tags[chosen] else ""
    return f"#/experiments/{chosen}/runs?workflowType=machine_learning{view}"


def _listening(port: int) -> socket.socket:
    if not 0 <= port < 2**16:
        raise InputError(f"There is no port {port}: choose one from 1024 to 65535.")
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        cause = "is in use" if error.errno == errno.EADDRINUSE else "may not be used"
        raise InputError(f"Port {port} {cause}: choose another with --port.") from None


def _server(location: Location, listener: socket.socket) -> Any:
    """MLflow's WSGI application, which has neither its job runners nor its shell assistant."""
    # The application reads these on import; a store among them also turns on its Host and
    # Origin checks, which keep web pages from reading the runs.
    os.environ.update(
        _SETTINGS,
        _MLFLOW_SERVER_FILE_STORE=location.uri,
        _MLFLOW_SERVER_ARTIFACT_ROOT=location.artifacts or "./mlruns",
    )
    from mlflow.server import app
    from werkzeug.serving import make_server

    app.after_request(_with_preferences)
    warnings.simplefilter("ignore")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    logging.getLogger("mlflow").setLevel(logging.CRITICAL)  # Each preview logs a harmless error.
    return make_server(_HOST, listener.getsockname()[1], app, threaded=True, fd=listener.fileno())


def _with_preferences(response: Any) -> Any:
    from flask import request

    if request.path == "/" and response.status_code == 200:
        response.direct_passthrough = False
        response.set_data(response.get_data().replace(b"</head>", _PREFERENCES + b"</head>", 1))
    return response
