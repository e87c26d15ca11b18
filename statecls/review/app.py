"""The routes of the review page, and the checks that keep other web pages out."""

import json
import math
import re
from pathlib import Path
from typing import Any

from flask import Flask, Response, abort, request, send_from_directory
from werkzeug.exceptions import HTTPException

from statecls._core.types import Array
from statecls.errors import InputError
from statecls.review.pages import Filters
from statecls.review.session import Session, StaleError
from statecls.review.spectrogram import spectrogram

_STATIC = Path(__file__).with_name("static")
# Stated here, because the system's own table can be wrong, and browsers then refuse a script.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:\d{1,5})?")
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",  # EEG stays out of the browser's cache on disk.
}
_MAX_BODY = 1 << 16  # Bytes.
_MAX_PAGE = 300.0  # Seconds.
_MAX_SECONDS = 1e9


def create_app(session: Session) -> Flask:
    """The application that serves one result. Recordings are asked for by number, never by path."""
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = _MAX_BODY
    app.before_request(_refuse_other_sites)
    app.after_request(_with_headers)
    for kind in (InputError, OSError, HTTPException):
        app.register_error_handler(kind, _error_response)
    static_files = {file.name for file in _STATIC.iterdir() if file.suffix in _TYPES}

    @app.get("/")
    @app.get("/static/<name>")
    def static_file(name: str = "index.html") -> Response:
        if name not in static_files:
            abort(404)
        return send_from_directory(_STATIC, name, mimetype=_TYPES[Path(name).suffix])

    @app.get("/api/result")
    def result() -> dict[str, Any]:
        return session.describe()

    @app.get("/api/state")
    def state() -> dict[str, Any]:
        return session.state(unless=request.args.get("unless"))

    @app.post("/api/decide")
    def decide() -> dict[str, Any]:
        return {"selected": session.decide(_body()), **session.state()}

    @app.post("/api/undo")
    def undo() -> dict[str, Any]:
        return {"selected": session.undo(_body().get("revision")), **session.state()}

    @app.post("/api/rebuild")
    def rebuild() -> dict[str, Any]:
        return {"message": session.rebuild()}

    @app.get("/api/timelines/<int:index>")
    def timeline(index: int) -> dict[str, Any]:
        return session.viewer(index, request.args.get("result")).describe()

    @app.get("/api/timelines/<int:index>/page")
    def page(index: int) -> Response:
        viewer = session.viewer(index, request.args.get("result"))
        filters = Filters(
            _number("highpass", 0, 100, 0),
            _number("lowpass", 0, 1e4, 0),
            _number("notch", 0, 1e3, 0),
        )
        start, seconds = _number("start", 0, _MAX_SECONDS), _number("seconds", 0.1, _MAX_PAGE, 10)
        pixels = int(_number("pixels", 10, 8000, 1500))
        return _binary(*viewer.page(start, seconds, pixels, _montage(), filters))

    @app.get("/api/timelines/<int:index>/baseline")
    def baseline(index: int) -> dict[str, Any]:
        viewer = session.viewer(index, request.args.get("result"))
        return viewer.baseline(_number("before", 0, _MAX_SECONDS), _montage())

    @app.get("/api/timelines/<int:index>/spectrogram")
    def overview(index: int) -> Response:
        viewer = session.viewer(index, request.args.get("result"))
        start, seconds = _number("start", 0, _MAX_SECONDS), _number("seconds", 0.1, _MAX_SECONDS)
        columns = int(_number("columns", 10, 2000, 600))
        return _binary(*spectrogram(viewer.recording, start, seconds, columns))

    return app


def _refuse_other_sites() -> None:
    """Another Host name means DNS rebinding, and another Origin a request from another page."""
    host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
    if not _OWN_HOST.fullmatch(host):
        abort(403, "This page is served only as 127.0.0.1 or localhost.")
    is_change = request.method not in ("GET", "HEAD")
    site = request.headers.get("Sec-Fetch-Site", "none")
    is_embedded = request.path != "/" and site not in ("same-origin", "none")
    if is_embedded or ((is_change or origin is not None) and origin != f"http://{host}"):
        abort(403, "Requests are taken only from the review page itself.")
    if is_change and request.mimetype != "application/json":
        abort(415, "Changes are taken only as JSON.")


def _with_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response


def _error_response(error: Exception) -> tuple[dict[str, Any], int]:
    if isinstance(error, HTTPException):
        return {"error": error.description}, error.code or 500
    if isinstance(error, InputError):
        return {"error": str(error)}, 409 if isinstance(error, StaleError) else 400
    cause = getattr(error, "strerror", None) or error
    return {"error": f"{cause}: check the folder's permissions and the free disk space."}, 500


def _body() -> dict[str, Any]:
    if not isinstance(body := request.get_json(), dict):
        raise InputError("The request is no JSON object.")
    return body


def _montage() -> str:
    return request.args.get("montage", "")


def _number(name: str, lowest: float, highest: float, default: float = math.nan) -> float:
    value = request.args.get(name, math.nan, float) if name in request.args else default
    if not lowest <= value <= highest:
        raise InputError(f"{name} must be a number from {lowest:g} to {highest:g}.")
    return value


def _binary(header: dict[str, Any], values: Array) -> Response:
    """The length of a JSON header as four bytes, that header, and then the array's own bytes."""
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 4)  # A Float32Array must start at a multiple of four.
    content = len(text).to_bytes(4, "little") + text + values.tobytes()
    return Response(content, mimetype="application/octet-stream")
