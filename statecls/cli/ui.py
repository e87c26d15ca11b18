"""The MLflow UI for a store, served on the loopback address only."""

import logging
import os
import signal
import socket
import warnings
from contextlib import suppress
from typing import Any

from statecls.evaluation.tracking.folders import ARTIFACT_COLUMNS
from statecls.evaluation.tracking.locations import Location, Tracking, connect_to_existing, quiet
from statecls.evaluation.tracking.store import VIEW_TAG
from statecls.review.server import listen

_HOST = "127.0.0.1"
_SERVER_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_ENABLE_AI_GATEWAY": "false",
    "MLFLOW_MODEL_CATALOG_URI": "",  # Otherwise fetched from the internet.
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# The UI keeps these two preferences in the browser. Without them, it returns to its GenAI pages
# at every click, and opens the panel of an assistant that is not served here.
_PREFERENCES_SCRIPT = b"""<script>
localStorage["mlflow.workflowType_v1"] = '"machine_learning"';
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true";
</script>"""


def serve(tracking: Tracking = True, port: int = 5000, *, update_paths: bool = False) -> int:
    """Serve the UI until Ctrl-C or SIGTERM, and return the exit status. Port 0 takes a free one.

    The server runs in this process, so nothing can outlive it. A tracking server has a UI of its
    own, and only its address is printed. Opening the store changes nothing in it, unless
    `update_paths` asks to record the present place of a folder that has moved.
    """
    location, client = connect_to_existing(tracking)
    if update_paths:
        location.connect(create=True)
    page = _runs_page(client)
    if location.uri.startswith(("http://", "https://")):
        print(f"This tracking server has its own UI: {location.printable_uri.rstrip('/')}/{page}")
        return 0
    with listen(port) as listener:
        server = _create_server(location, listener)
        # SIGTERM raises KeyboardInterrupt, so that it stops the server as Ctrl-C does.
        previous_handler = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            with suppress(KeyboardInterrupt):
                address = f"http://{_HOST}:{listener.getsockname()[1]}/{page}"
                print(f"The runs in {location} are at\n{address}\nStop with Ctrl-C.", flush=True)
                server.serve_forever()
        finally:
            server.server_close()
            signal.signal(signal.SIGTERM, previous_handler)
    return 0


def _runs_page(client: Any) -> str:
    """The URL fragment of the list of runs, for the experiment with the latest run."""
    with quiet():
        tags = {found.experiment_id: found.tags for found in client.search_experiments()}
        if not tags:
            return ""
        latest = client.search_runs(list(tags), max_results=1, order_by=["start_time DESC"])
    chosen = latest[0].info.experiment_id if latest else next(iter(tags))
    view = f"&viewStateShareKey={VIEW_TAG.rpartition('.')[2]}" if VIEW_TAG in tags[chosen] else ""
    return f"#/experiments/{chosen}/runs?workflowType=machine_learning{view}"


def _create_server(location: Location, listener: socket.socket) -> Any:
    """A server for MLflow's WSGI application, without MLflow's job runners and shell assistant."""
    # The application reads these variables on import. Naming a store also turns on its Host and
    # Origin checks, which keep other web pages from reading the runs.
    os.environ.update(
        _SERVER_ENVIRONMENT,
        _MLFLOW_SERVER_FILE_STORE=location.uri,
        _MLFLOW_SERVER_ARTIFACT_ROOT=location.artifacts or "./mlruns",
    )
    from mlflow.server import app
    from werkzeug.serving import make_server

    app.after_request(_with_preferences)
    _translate_artifact_uris(location)
    warnings.simplefilter("ignore")
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    logging.getLogger("mlflow").setLevel(logging.CRITICAL)  # Each preview logs a harmless error.
    return make_server(_HOST, listener.getsockname()[1], app, threaded=True, fd=listener.fileno())


def _translate_artifact_uris(location: Location) -> None:
    """Let the UI find the files of a moved folder, by changing each URI as its row is read."""
    from sqlalchemy import event
    from sqlalchemy.orm import Mapper
    from sqlalchemy.orm.attributes import set_committed_value

    translate = location.uri_translator()

    def on_read(row: Any, *_: object) -> None:
        for column in ARTIFACT_COLUMNS.get(getattr(row, "__tablename__", ""), ()):
            if recorded := vars(row).get(column):
                # Unlike an assignment, this is never written back to the database.
                set_committed_value(row, column, translate(recorded))

    event.listen(Mapper, "load", on_read)
    event.listen(Mapper, "refresh", on_read)


def _with_preferences(response: Any) -> Any:
    """Insert the script that sets the preferences into the UI's start page."""
    from flask import request

    if request.path == "/" and response.status_code == 200:
        response.direct_passthrough = False
        response.set_data(
            response.get_data().replace(b"</head>", _PREFERENCES_SCRIPT + b"</head>", 1)
        )
    return response
